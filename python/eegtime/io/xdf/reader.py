"""Lab Streaming Layer's XDF files, through pyxdf. They are loaded whole."""

import io
import logging
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.channels import lsl_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import Events, label_text, merged
from eegtime.data.source import ArraySource
from eegtime.data.timeline import Timeline, read_clock
from eegtime.data.triggers import as_annotations
from eegtime.io.foreign import reading_with
from eegtime.io.formats import Options
from eegtime.io.xdf.chunks import whole_chunks

Stream = dict[str, Any]

_MARKERS = r"marker|event|trig|stim|annot"


class _Damage(logging.Handler):
    """pyxdf skips what it cannot read, and only logs that."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def open_file(path: Path, options: Options) -> Contents:
    name = options.stream
    streams = _load(path)
    with reading_with("pyxdf", path):
        signals = [one for one in streams if _is_signal(one)]
        held = listing([f"{_field(one, 'name')!r} ({len(one['time_stamps'])})" for one in streams])
    chosen = [one for one in signals if name in (None, _field(one, "name"))]
    if not chosen:
        what = "continuous signal" if name is None else f"continuous signal named {name!r}"
        raise ValueError(f"{path}: the file holds no {what}; its streams (samples) are {held}")
    stream = max(chosen, key=lambda s: (_field(s, "type").lower() == "eeg", s["time_series"].size))
    timeline, clock = _timeline(path, stream)
    notes = [f"stream {_field(stream, 'name')!r} of {held}; --stream picks"] * (len(signals) > 1)
    with reading_with("pyxdf", path):
        labels, units, kinds = _channels(stream)
        events = _events(streams, timeline, clock)
    tracks = [
        lsl_track(row, timeline.sfreq, label, units[row], kinds[row])
        for row, label in enumerate(unique_names(labels, str(path)))
    ]
    source = ArraySource(stream["time_series"].T)
    return Contents.of(source, tracks, timeline.spans, "XDF", events, notes)


def _load(path: Path) -> list[Stream]:
    pyxdf = optional("pyxdf", extra="xdf", purpose="Reading XDF")
    file = io.BytesIO(whole_chunks(path))
    logger = logging.getLogger("pyxdf")
    damage = _Damage()
    logger.addHandler(damage)
    try:
        with reading_with("pyxdf", path):  # Its dejittering would hide gaps under a second.
            streams: list[Stream] = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
    finally:
        logger.removeHandler(damage)
    if damage.messages:
        warnings.warn(f"{path}: a damaged part was left out: {damage.messages[0]}", stacklevel=2)
    return streams


def _field(node: Any, name: str) -> str:
    values = node.get("info", node).get(name) or [None]
    return values[0].strip() if isinstance(values[0], str) else ""


def _is_regular(stream: Stream) -> bool:
    is_text = _field(stream, "channel_format") == "string"
    return float(_field(stream, "nominal_srate")) > 0 and not is_text


def _is_marker(stream: Stream) -> bool:
    """Its type must say so, or else it must be text or single codes that come at no set rate."""
    kind = _field(stream, "type")
    if re.search(_MARKERS, kind, re.IGNORECASE) or _field(stream, "channel_format") == "string":
        return True
    values = np.asarray(stream["time_series"], np.float64)
    is_named = not kind or re.search(_MARKERS, _field(stream, "name"), re.IGNORECASE)
    return (
        not _is_regular(stream)
        and bool(is_named)
        and values.shape[1:] == (1,)
        and not (values % 1).any()
    )


def _is_signal(stream: Stream) -> bool:
    has_samples = (
        len(stream["time_stamps"]) > 1 and stream["time_series"].size if _is_regular(stream) else 0
    )
    return bool(has_samples) and not _is_marker(stream)


def _timeline(path: Path, stream: Stream) -> tuple[Timeline, Floats]:
    """Where the samples lie, and the time of each on the recorder's clock without the jitter."""
    from scipy.ndimage import uniform_filter1d

    stamps = stream["time_stamps"]
    rate = float(_field(stream, "nominal_srate"))
    try:
        clock = read_clock(stamps)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if abs(clock.rate / rate - 1) > 0.01 + clock.precision:
        warnings.warn(
            f"{path}: the stream declares {rate:g} Hz, but its samples come at {clock.rate:.6g} "
            "Hz, which is used",
            stacklevel=2,
        )
        rate = clock.rate
    timeline = Timeline.with_gaps(rate, len(stamps), clock.after, np.maximum(clock.seconds, 0))
    smooth = []
    for part in np.split(stamps, clock.after):
        steady = part[0] + np.arange(len(part)) / clock.rate
        size = min(round(5 * rate) | 1, 2 * len(part) + 1)
        smooth.append(steady + uniform_filter1d(part - steady, size, mode="reflect"))
    return timeline, np.maximum.accumulate(np.concatenate(smooth))


def _channels(stream: Stream) -> tuple[list[str], list[str], list[str]]:
    count = stream["time_series"].shape[1]
    try:
        described = [one or {} for one in stream["info"]["desc"][0]["channels"][0]["channel"]]
    except (TypeError, KeyError, IndexError):
        described = []
    described = described if len(described) == count else [{}] * count
    labels, units, kinds = (
        [_field(one, key) for one in described] for key in ("label", "unit", "type")
    )
    return labels, units, kinds


def _events(streams: list[Stream], timeline: Timeline, clock: Floats) -> Events:
    """Each marker is placed from the sample nearest before it, so that clocks may drift."""
    parts = []
    for stream in filter(_is_marker, streams):
        stamps = np.asarray(stream["time_stamps"])
        rows = stream["time_series"]
        if _is_regular(stream) and len(stamps) > 1:
            # One that does keep its rate is a trigger line, and only its changes are events.
            period = np.median(np.diff(stamps)) * float(_field(stream, "nominal_srate"))
            changes = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)] | (period > 2)
            kept = changes & rows.any(axis=1)
            stamps = stamps[kept]
            rows = rows[kept]
        labels = ["/".join(map(label_text, row)) for row in rows]
        before = np.maximum(np.searchsorted(clock, stamps, side="right") - 1, 0)
        events = Events.from_onsets(
            timeline.times(before) + (stamps - clock[before]), 1, label=labels
        )
        if not re.search(_MARKERS, _field(stream, "type") or "marker", re.IGNORECASE):
            events = as_annotations(events)
        # A 0 after every code is a port's return to rest.
        is_reset = (events.label == "0") & (len(events) > 3 and (events.label[1::2] == "0").all())
        parts.append(replace(events, kind=np.where(is_reset, "system", events.kind).astype(object)))
    return merged(parts)
