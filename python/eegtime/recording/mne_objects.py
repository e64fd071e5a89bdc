"""MNE's objects as recordings. MNE itself is never imported here: a caller that has one has it."""

import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.text import listing
from eegtime.base.workers import Workers
from eegtime.data.channels import Track, classified, make_track, microvolts_per
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.kinds import stated_kind
from eegtime.data.source import ArraySource, Source
from eegtime.data.timeline import Timeline
from eegtime.data.triggers import as_annotations

_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "°C", 6: "mol", 3: "s"}
# Annotations that mark a place where the recording was stopped, or where parts were joined.
_BREAKS = ("boundary", "edge boundary", "new segment/")


def is_mne(data: object, *classes: str) -> bool:
    """Whether `data` is one of these: BaseRaw, BaseEpochs, Evoked."""
    if not any(each.__module__.startswith("mne.") for each in type(data).__mro__):
        return False
    mne = sys.modules["mne"]
    return isinstance(data, tuple(getattr(mne.io, n, None) or getattr(mne, n) for n in classes))


@dataclass(frozen=True, eq=False)
class _RawSource(Source):
    """Samples that MNE reads on demand, without those that it filled in for a pause."""

    raw: Any
    starts: Samples
    firsts: Samples

    def cost(self, rows: Sequence[int]) -> float:
        return 8 * len(self.raw.ch_names)  # MNE reads every channel, however few are asked for.

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        parts = [np.empty((len(rows), 0))]
        while start < stop:
            stretch = np.searchsorted(self.starts, start, side="right") - 1
            end = min(stop, int(self.starts[stretch + 1]))
            shift = int(self.firsts[stretch] - self.starts[stretch])
            parts.append(self.raw.get_data(list(rows), start + shift, end + shift, verbose="error"))
            start = end
        return parts[1] if len(parts) == 2 else np.hstack(parts)


def tracks(instance: Any) -> list[Track]:
    """MNE holds SI units. It calls some voltages unitless, and takes unknown units for volts."""
    written = getattr(instance, "_orig_units", None) or {}
    # Where a format has no types, MNE's reader calls every channel EEG.
    has_types = not re.match(r"mne\.io\.(?!fiff|array|_)", type(instance).__module__)
    found = []
    for row, kind in enumerate(instance.get_channel_types()):
        name = instance.ch_names[row]
        code = int(instance.info["chs"][row]["unit"])
        unit = _UNITS.get(code, "")
        if kind == "stim" or (code == 107 and written.get(name) == "n/a"):
            unit = ""
        elif name in written and code in (107, -1):
            unit = "V" if microvolts_per(written[name]) else written[name]
            unit = {"n/a": "", "µS": "S", "uS": "S"}.get(unit, unit)
        sfreq = float(instance.info["sfreq"])
        stated = None if kind == "eeg" and not has_types else stated_kind(kind)
        track = make_track(row, name, sfreq, unit, kind=stated)
        passband = float(instance.info["highpass"] or 0), float(instance.info["lowpass"] or np.inf)
        found.append(track._replace(bad=name in instance.info["bads"], passband=passband))
    if waiting := [each["desc"] for each in instance.info["projs"] if not each["active"]]:
        warnings.warn(
            f"MNE has not applied the projectors {listing(waiting, 4)}, and neither does eegtime: "
            "call apply_proj() first to use them",
            stacklevel=2,
        )
    return classified(found)


def from_raw(raw: Any) -> Contents:
    """Its events are its annotations, without the triggers."""
    sfreq = float(raw.info["sfreq"])
    notes = raw.annotations
    at = (notes.onset - raw.first_time) * sfreq
    labels = list(map(str, notes.description))
    timeline, firsts = _timeline(raw, at, labels)
    source: Source = _RawSource(raw, timeline.starts, firsts)
    if raw.preload and timeline.starts[-1] == raw.n_times:
        source = ArraySource(raw._data)
    stretch = np.maximum(np.searchsorted(firsts - 0.5, at, side="right") - 1, 0)
    onsets = timeline.onsets[stretch] + (at - firsts[stretch]) / sfreq
    events = as_annotations(
        Events.from_onsets(onsets, sfreq, duration=notes.duration, label=labels)
    )
    first_time = (int(raw.first_samp) + int(firsts[0])) / sfreq
    date = raw.info["meas_date"]
    return replace(
        Contents.of(source, tracks(raw), timeline.spans, "MNE", events),
        first_time=first_time,
        start=date and date.replace(tzinfo=None) + timedelta(seconds=first_time),
        has_bad_spans="bad" in events.kind,
        info=raw.info,
        files=tuple(Path(name) for name in raw.filenames if name),
    )


def _timeline(raw: Any, at: Samples, labels: list[str]) -> tuple[Timeline, Samples]:
    """The stretches, and the sample of `raw` at which each begins."""
    sfreq = float(raw.info["sfreq"])
    length = int(raw.n_times)
    cuts = {0, length}
    skipped = []
    for sample, duration, label in zip(at, raw.annotations.duration, labels, strict=True):
        if label.casefold() in _BREAKS:
            cuts.add(int(np.ceil(sample - 0.25)))  # EEGLAB puts it between two samples.
        elif label.upper() == "BAD_ACQ_SKIP":
            skipped.append((round(sample), round(sample + duration * sfreq)))
            cuts.update(skipped[-1])
    edges = np.array(sorted(cut for cut in cuts if 0 <= cut <= length))
    kept = np.ones(len(edges) - 1, bool)
    for low, high in skipped:
        kept &= (edges[:-1] < low) | (edges[:-1] >= high)
    if not kept.any():
        raise ValueError("the recording holds no samples")
    firsts = edges[:-1][kept]
    onsets = firsts / sfreq
    starts = np.r_[0, np.cumsum(np.diff(edges)[kept])]
    return Timeline(sfreq, starts, onsets - onsets[0]), firsts
