"""EDF, EDF+ and BDF recordings."""

import math
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from eegtime.base.text import listing
from eegtime.data.channels import Track, make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.kinds import is_trigger, stated_kind
from eegtime.io.edf.annotations import (
    MentionsBadSpans,
    first_sample_time,
    read_annotations,
    read_spans,
)
from eegtime.io.edf.header import Header, read_header
from eegtime.io.edf.records import EdfSource
from eegtime.io.formats import Options
from eegtime.recording.saving.notes import BAD, EQUIPMENT


def open_file(path: Path, options: Options) -> Contents:
    header = read_header(path)
    tracks = _tracks(path, header)
    if not tracks:
        events = read_annotations(header, 1.0)
        raise ValueError(
            f"{path}: the file holds no signal, only {len(events)} annotations "
            f"({listing(sorted(set(events.label)), 8)})"
        )
    load = partial(read_annotations, header, 1.0)
    contents = Contents.of(EdfSource(header), tracks, read_spans(header), header.format, load)
    return replace(
        contents,
        mask=0xFFFF,
        start=first_sample_time(header),
        has_bad_spans=MentionsBadSpans(header),
    )


def _tracks(path: Path, header: Header) -> list[Track]:
    signals = {
        row: one for row, one in enumerate(header.signals) if one.count and not one.is_annotations
    }
    names = unique_names([signal.label for signal in signals.values()], str(path))
    tracks = []
    for name, (row, one) in zip(names, signals.items(), strict=True):
        sfreq = header.sfreq(one)
        scale = {"gain": one.gain, "offset": one.offset}
        unit = one.unit
        if is_trigger(one.label):  # Codes have no unit. BioSemi's are the digital values.
            is_digital = math.isnan(one.gain) or (header.width == 3 and name.casefold() == "status")
            scale = {} if is_digital else scale
            unit = ""
        noted = one.transducer if header.recording.endswith(f" {EQUIPMENT}") else ""
        track = make_track(
            row, name, sfreq, unit, kind=stated_kind(noted.removesuffix(BAD)), **scale
        )
        tracks.append(track._replace(passband=one.passband, bad=noted.endswith(BAD)))
    if spoiled := [repr(track.channel.name) for track in tracks if math.isnan(track.gain)]:
        warnings.warn(
            f"{path}: the header gives no usable range for {listing(spoiled)} (minimum equal to "
            "maximum, or not a number), so the values there are NaN",
            stacklevel=2,
        )
    return tracks
