"""EDF, EDF+ and BDF recordings."""

import math
import warnings
from functools import partial
from pathlib import Path

from eegtime.base.text import listing
from eegtime.data.channels import Track, guess_kind, make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.triggers import channel_events, merged
from eegtime.io.edf.annotations import read_annotations, read_spans
from eegtime.io.edf.header import Header, read_header
from eegtime.io.edf.records import EdfSource
from eegtime.io.formats import Options


def open_file(path: Path, options: Options) -> Contents:
    header = read_header(path)
    tracks = _tracks(path, header)
    if not tracks:
        events = read_annotations(header, 1.0)
        raise ValueError(
            f"{path}: the file holds no signal, only {len(events)} annotations "
            f"({listing(sorted(set(events.label)), 8)})"
        )
    plain = Contents.of(EdfSource(header), tracks, read_spans(header), header.format)
    return plain.with_events(partial(_events, header, plain, options.mask or 0xFFFF))


def _events(header: Header, contents: Contents, mask: int) -> Events:
    """Annotations, and the codes on stimulus channels."""
    decoded = contents.with_tracks(_codes(header, contents, track) for track in contents.tracks)
    return merged([read_annotations(header, 1.0), *channel_events(decoded, mask)])


def _codes(header: Header, contents: Contents, track: Track) -> Track:
    """Codes are the digital values. But a program that exports EDF may stretch them over the
    digital range like any signal: then the lowest digital value stands for a physical 0."""
    if track.channel.kind != "stim":
        return track
    lowest = -(1 << 8 * header.width - 1)
    if 0 < track.gain < 1 and abs(track.offset + (lowest + 0.5) * track.gain) <= track.gain:
        signal = contents.with_tracks([track]).signal()
        start = next(signal.blocks(0, signal.segments[0].stop))
        if start.min() <= lowest + 1:
            return track
    return track._replace(gain=1.0, offset=0.0)


def _tracks(path: Path, header: Header) -> list[Track]:
    signals = {
        row: one for row, one in enumerate(header.signals) if one.count and not one.is_annotations
    }
    names = unique_names([signal.label for signal in signals.values()], str(path))
    tracks = []
    for name, (row, one) in zip(names, signals.items(), strict=True):
        sfreq = header.sfreq(one)
        scale = {"gain": one.gain, "offset": one.offset}
        if guess_kind(one.label, one.unit) != "stim":
            tracks.append(make_track(row, name, sfreq, one.unit, kind=None, **scale))
        else:  # Codes have no unit, whatever the header says. BioSemi's are the digital values.
            scale = {} if header.width == 3 and name.casefold() == "status" else scale
            tracks.append(make_track(row, name, sfreq, "", kind="stim", **scale))
    if spoiled := [repr(track.channel.name) for track in tracks if math.isnan(track.gain)]:
        warnings.warn(
            f"{path}: the header gives no usable range for {listing(spoiled)} (minimum equal to "
            "maximum, or not a number), so the values there are NaN",
            stacklevel=2,
        )
    return tracks
