"""Saving as EDF+ or BDF+. The samples are read twice, as each channel's range sets its scale."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Samples
from eegtime.base.output import replacing
from eegtime.base.text import counted, listing
from eegtime.base.workers import runs
from eegtime.data.channels import Track
from eegtime.data.signal import Signal
from eegtime.data.spans import union
from eegtime.recording.export import marked_label
from eegtime.recording.saving.draft import NO_DATE, Draft, Mark, in_runs
from eegtime.recording.saving.edf_layout import (
    WIDTH,
    Records,
    Scale,
    choose_records,
    choose_scale,
    decimal,
)
from eegtime.recording.saving.notes import BAD, EQUIPMENT

_NAME_WIDTH = 16
_MOST_CHANNELS = 9998
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# The records that are packed at once hold about this many values.
_VALUES_AT_ONCE = 1 << 20
# A step of more microvolts than this would show in EEG.
_COARSE = 0.5
# The header states a range to five decimals, of which values under this would use a hundredth.
_TINY = 1e-7


class _Group(NamedTuple):
    """The channels of one rate."""

    rows: Sequence[int]
    signal: Signal


def write(draft: Draft) -> None:
    bits = 24 if draft.path.suffix.lower() == ".bdf" else 16
    file = written(draft, bits)
    _tell_of_rounding(draft, file.scales, bits)
    draft.tell_of_kinds(file.format)
    draft.tell_of_event_kinds(file.format)
    draft.tell_of_bads(file.format)


def written(draft: Draft, bits: int) -> "_File":
    contents = draft.contents
    _check_names(contents.names)
    groups = [_Group(rows, contents.signal(rows)) for rows in contents.rates.values()]
    per_second = sum(len(rows) * signal.sfreq for rows, signal in groups) * bits / 8
    records = choose_records(list(contents.rates), draft.segments(groups[0].signal), per_second)
    marks = draft.marks + _edges(draft, groups[0].signal, records)
    scales: dict[int, Scale] = {}
    for group in groups:
        own, missing = _survey(draft, group, bits)
        scales |= zip(group.rows, own, strict=True)
        marks += missing
    file = _File(draft, groups, records, [scales[row] for row in sorted(scales)], bits, marks)
    with replacing(draft.path) as out:
        out.write(file.header())
        out.writelines(block.data for block in file.blocks())
    if file.has_gaps:
        draft.lose(
            f"it has gaps, so it is {file.format}+D. Some programs refuse that, and MNE closes the "
            "gaps but leaves the events at their times: for MNE, save it as _raw.fif"
        )
    return file


def _check_names(names: list[str]) -> None:
    if len(names) > _MOST_CHANNELS:
        raise ValueError(f"EDF holds at most {_MOST_CHANNELS} channels, got {len(names)}")
    for name in names:
        is_ascii = name.isascii() and name.isprintable()
        if len(name) > _NAME_WIDTH or not is_ascii or name.casefold().endswith("df annotations"):
            raise ValueError(
                f"a channel's name in EDF must be at most {_NAME_WIDTH} ASCII characters, "
                f"got {name!r}: save it as .vhdr, at one rate"
            )


def _edges(draft: Draft, signal: Signal, records: Records) -> list[Mark]:
    """What marks the padding of each segment's last record, and a break that takes no time."""
    marks = []
    padding = 0
    filled = -math.inf
    for segment, count in zip(draft.segments(signal), records.counts, strict=True):
        if segment.onset - filled < 0.5 / signal.sfreq:
            marks.append(Mark(segment.onset, 0, "EDGE boundary"))
        end = segment.onset + segment.length / signal.sfreq
        filled = segment.onset + float(count * records.seconds)
        if extra := round((filled - end) * signal.sfreq):
            marks.append(Mark(end, filled - end, "BAD_padding"))
            padding += extra
    if joins := sum(mark.label == "EDGE boundary" for mark in marks):
        draft.lose(f"EDF cannot hold a break that takes no time, so {joins} are only annotated")
    if padding:
        draft.lose(
            f"EDF holds whole records, so the last sample is repeated {padding} times, under the "
            "annotation BAD_padding"
        )
    return marks


def _survey(draft: Draft, group: _Group, bits: int) -> tuple[list[Scale], list[Mark]]:
    """Each channel's scale, and the spans in which a channel has no value."""
    rows, signal = group
    tracks = [draft.contents.tracks[row] for row in rows]
    low = np.full(len(rows), np.inf)
    high = -low
    grids = np.abs(signal.gains)
    codes = [at for at, track in enumerate(tracks) if track.channel.kind == "stim"]
    is_whole = np.isin(np.arange(len(rows)), codes)
    spans: dict[int, list[Samples]] = {}
    for segment in draft.segments(signal):
        done = 0
        for stored in signal.blocks(segment.start, segment.stop, workers=draft.workers):
            block = draft.physical(rows, signal, stored)
            least, most, is_finite = np.array(_native.finite_ranges(block)).T
            low = np.minimum(low, least)
            high = np.maximum(high, most)
            grids = grids * (stored.dtype.kind == "i")
            is_whole[codes] &= (block[codes] % 1 == 0).all(axis=1)
            for at in np.flatnonzero(is_finite == 0).tolist():
                edges = np.flatnonzero(
                    np.diff(~np.isfinite(block[at]), prepend=False, append=False)
                )
                spans.setdefault(at, []).append(segment.onset + (done + edges) / signal.sfreq)
            done += block.shape[1]
    grids = np.where(is_whole, 1, np.nan_to_num(grids))
    is_empty = low > high
    low[is_empty] = high[is_empty] = 0
    names = [track.channel.name for track in tracks]
    scales = [choose_scale(*each, bits) for each in zip(names, low, high, grids, strict=True)]
    sizes = zip(tracks, np.maximum(high, -low), strict=True)
    if tiny := [x.channel.name for x, size in sizes if 0 < size < _TINY and x.channel.unit != "uV"]:
        draft.lose(
            f"EDF's header cannot state a range as small as that of {listing(tiny, 6)}, so little "
            "or nothing of the signal is kept: save it as .vhdr"
        )
    if wide := [names[at] for at in np.flatnonzero(is_whole) if not scales[at].is_exact]:
        raise ValueError(f"the codes of {listing(wide)} need over {bits} bits: save it as _raw.fif")
    if spans:
        lacking = listing([names[at] for at in spans], 6)
        draft.lose(
            f"EDF has no value for a missing sample, so those of {lacking} are written as the "
            "nearest to 0. Unless a channel has no others, BAD_missing marks them"
        )
    partial = [span for at, own in spans.items() if not is_empty[at] for span in own]
    missing = union(np.concatenate([np.empty(0), *partial]))
    return scales, [Mark(start, stop - start, "BAD_missing") for start, stop in missing.tolist()]


def _tell_of_rounding(draft: Draft, scales: list[Scale], bits: int) -> None:
    tracks = draft.contents.tracks
    rounded = [row for row, scale in enumerate(scales) if not scale.is_exact]
    if not rounded:
        draft.notes.append(f"{bits} bits hold every sample as it was stored")
        return
    eeg = [row for row in rounded if tracks[row].channel.kind == "eeg"]
    row = max(eeg or rounded, key=lambda row: scales[row].step)
    step = scales[row].step
    channel = tracks[row].channel
    unit = f" {channel.unit}".rstrip()
    text = (
        f"{bits} bits round {counted(len(rounded), 'channel')} in steps of up to {step:.2g}{unit} "
        f"({channel.name}), which adds noise of {step / math.sqrt(12):.2g}{unit} RMS"
    )
    draft.notes.append(text)
    if channel.kind == "eeg" and channel.unit == "uV" and step > _COARSE:
        draft.lose(f"{text}: filter out its drift first, or save it as .bdf or .vhdr")


class _File:
    def __init__(
        self,
        draft: Draft,
        groups: list[_Group],
        records: Records,
        scales: list[Scale],
        bits: int,
        marks: list[Mark],
    ) -> None:
        self.format = "BDF" if bits == 24 else "EDF"
        self._draft = draft
        self._groups = groups
        self._records = records
        self.scales = scales
        self._width = bits // 8
        start = draft.start
        if start is not None and not 1985 <= start.year < 2085:
            draft.lose(f"EDF's dates run from 1985 to 2084, so {start} is left out")
            start = None
        self._start = start
        # The header has whole seconds, and every annotation counts from those.
        self._offset = Fraction(start.microsecond if start else 0, 10**6)
        self._onsets = [Fraction(0)]
        self.has_gaps = False
        fastest = groups[0].signal
        for segment, count in zip(draft.segments(fastest)[1:], records.counts, strict=False):
            filled = self._onsets[-1] + count * records.seconds
            is_gap = segment.onset - filled >= 0.5 / fastest.sfreq
            self._onsets.append(Fraction(decimal(Fraction(segment.onset))) if is_gap else filled)
            self.has_gaps |= is_gap
        self._notes = list(map(self._annotation, sorted(marks)))
        # The annotations fill the records in turn, and each has room for its share and one more.
        sizes = list(map(len, self._notes))
        last = self._onsets[-1] + records.counts[-1] * records.seconds + 1
        room = len(f"+{int(last)}.0000000") + 3
        room += -(-sum(sizes) // sum(records.counts)) + max(sizes, default=0)
        counts = {row: round(records.seconds * x.sfreq) for rows, x in groups for row in rows}
        self._counts = [*(counts[row] for row in sorted(counts)), -(-room // self._width)]
        self._firsts = np.cumsum([0, *self._counts]) * self._width

    def header(self) -> bytes:
        start = self._start or NO_DATE
        date = f"{start.day:02}-{_MONTHS[start.month - 1]}-{start.year}" if self._start else "X"
        tracks = self._draft.contents.tracks
        most = 2 ** (8 * self._width - 1)
        fixed = [
            ("X X X X", 80),
            (f"Startdate {date} X X {EQUIPMENT}", 80),
            (f"{start:%d.%m.%y%H.%M.%S}", 16),
            (256 * (len(tracks) + 2), WIDTH),
            (f"{self.format}+{'D' if self.has_gaps else 'C'}", 44),
            (sum(self._records.counts), WIDTH),
            (decimal(self._records.seconds), WIDTH),
            (len(tracks) + 1, 4),
        ]
        signals = [
            (
                x.channel.name,
                x.channel.kind.upper() + BAD * x.bad,
                self._unit(x),
                *scale[:4],
                _filters(x),
            )
            for x, scale in zip(tracks, self.scales, strict=True)
        ]
        signals.append((f"{self.format} Annotations", "", "", "-1", "1", -most, most - 1, ""))
        columns = [*zip(*signals, strict=True), self._counts, [""] * len(signals)]
        widths = (_NAME_WIDTH, 80, *[WIDTH] * 5, 80, WIDTH, 32)
        cells = (
            (cell, width) for column, width in zip(columns, widths, strict=True) for cell in column
        )
        text = "".join(str(cell).ljust(width) for cell, width in (*fixed, *cells))
        return (b"\xffBIOSEMI" if self.format == "BDF" else b"0       ") + text.encode("ascii")

    def blocks(self) -> Iterator[Samples]:
        """The data records, some at a time."""
        draft = self._draft
        at_once = max(_VALUES_AT_ONCE // sum(self._counts), 1)
        notes = self._annotations()
        segments = zip(*(draft.segments(signal) for _, signal in self._groups), strict=True)
        for own, total in zip(segments, self._records.counts, strict=True):
            feeds = [
                in_runs(
                    draft.blocks(rows, signal, segment), len(rows), at_once * count, total * count
                )
                for (rows, signal), segment in zip(self._groups, own, strict=True)
                for count in [self._counts[rows[0]]]
            ]
            for batch in runs(total, at_once):
                out = np.empty((batch.stop - batch.start, self._firsts[-1]), np.uint8)
                for (rows, _), feed in zip(self._groups, feeds, strict=True):
                    layout = [(self._firsts[row], *self.scales[row].to_digital) for row in rows]
                    _native.pack_records(
                        next(feed), out, layout, self._counts[rows[0]], self._width
                    )
                text = b"".join(itertools.islice(notes, len(out)))
                out[:, self._firsts[-2] :] = np.frombuffer(text, np.uint8).reshape(len(out), -1)
                yield out

    def _annotations(self) -> Iterator[bytes]:
        """Each record's time, which is exact, and as many annotations as fit after it."""
        room = self._counts[-1] * self._width
        waiting = self._notes[::-1]
        for onset, count in zip(self._onsets, self._records.counts, strict=True):
            for index in range(count):
                time = decimal(self._offset + onset + index * self._records.seconds)
                text = f"+{time}\x14\x14\0".encode()
                while waiting and len(text) + len(waiting[-1]) <= room:
                    text += waiting.pop()
                yield text.ljust(room, b"\0")

    def _annotation(self, mark: Mark) -> bytes:
        label = marked_label(mark.label, mark.kind).translate(dict.fromkeys((0, 20, 21), " "))
        lasting = f"\x15{decimal(Fraction(mark.duration))}" * (mark.duration > 0)
        time = decimal(self._offset + Fraction(mark.onset))
        return f"+{time}{lasting}\x14{label or 'unlabelled'}\x14\0".encode(errors="replace")

    def _unit(self, track: Track) -> str:
        unit = track.channel.unit.replace("µ", "u").replace("μ", "u").replace("°", "deg")
        if len(unit) <= WIDTH and unit.isascii() and unit.isprintable():
            return unit
        self._draft.lose(f"EDF cannot hold the unit {unit!r} of {track.channel.name}")
        return ""


def _filters(track: Track) -> str:
    edges = zip(("HP", "LP"), track.passband, strict=True)
    return " ".join(
        f"{name}:{np.format_float_positional(edge, 9, trim='-')}Hz"
        for name, edge in edges
        if 0 < edge < math.inf
    )
