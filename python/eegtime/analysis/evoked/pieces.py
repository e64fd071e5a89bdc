"""A recording's sweeps, read and filtered a piece at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.settings import EDGE, GAP
from eegtime.analysis.filter import Band, Notch, band_edges, design
from eegtime.base.arrays import Floats, Integers, Samples, in_place
from eegtime.data.signal import Segment, Signal

# The values in a piece that has to be read or filtered.
_PIECE_VALUES = 1 << 24
# Pieces are kept for the second pass up to this many bytes, and made again beyond it.
_CACHE_BYTES = 1 << 30
# Cycles of a filter's narrowest feature in which its memory fades below 1e-13.
_SETTLING_CYCLES = 13


class Places(NamedTuple):
    """Where stretches lie. `segment` and `start` mean nothing unless `cut` is 0."""

    cut: Integers  # EDGE, GAP or 0
    segment: Integers
    start: Integers  # the first sample in the source


def locate(signal: Signal, firsts: Integers, length: int) -> Places:
    """Find the stretches of `length` samples that begin at these columns of the recording."""
    onsets = np.array([round(segment.onset * signal.sfreq) for segment in signal.segments])
    starts, lengths = np.array([segment[1:] for segment in signal.segments]).T
    segment = np.maximum(np.searchsorted(onsets, firsts, side="right") - 1, 0)
    within = firsts - onsets[segment]
    cut = np.where(within + length > lengths[segment], GAP, 0)
    cut[(firsts < onsets[0]) | (firsts + length > onsets[-1] + lengths[-1])] = EDGE
    return Places(cut, segment, starts[segment] + within)


class Piece(NamedTuple):
    """Samples, and the sweeps among them."""

    block: Samples
    starts: Integers
    # The index of each sweep's event.
    events: Integers


class Sweeps(NamedTuple):
    """Every whole sweep in order of time, in pieces that can be gone through more than once."""

    pieces: Iterable[Piece]
    length: int
    # What each channel's samples are still to be multiplied by.
    gain: Floats

    def measure(self, sfreq: float, threads: int) -> tuple[Integers, Floats]:
        """The events, and for each its measures, shaped (events, channels, 4)."""
        events, parts = [np.empty(0, np.int64)], [np.empty((0, len(self.gain), 4))]
        for piece in self.pieces:
            starts = piece.starts.tolist()
            parts.append(_native.measure_sweeps(piece.block, starts, self.length, sfreq, threads))
            events.append(piece.events)
        measures = parts[1] if len(parts) == 2 else np.concatenate(parts)
        if (self.gain != 1).any():
            ones = np.ones_like(self.gain)
            measures *= np.column_stack([self.gain**2, ones, ones, np.abs(self.gain)])
        return np.concatenate(events), measures

    def copy(self, events: int) -> Floats:
        """The samples, shaped (events, channels, samples), with NaN for a sweep that was cut."""
        kept = np.full((len(self.gain), events, self.length), np.nan)
        for piece in self.pieces:
            for event, start in zip(piece.events, piece.starts, strict=True):
                kept[:, event] = piece.block[:, start : start + self.length]
        kept *= self.gain[:, np.newaxis, np.newaxis]
        return kept.transpose(1, 0, 2)


def from_kept(kept: Floats, events: Integers) -> Sweeps:
    """Some of an array shaped (events, channels, samples), in the order of `events`."""
    _, channels, length = kept.shape
    block = in_place(kept.transpose(1, 0, 2).reshape(channels, -1))
    return Sweeps([Piece(block, events * length, events)], length, np.ones(channels))


@dataclass(frozen=True)
class Filtering:
    """A band and notches, with or without delay."""

    band: Band
    notch: Notch
    causal: bool
    threads: int

    def margin(self, sfreq: float) -> int:
        """The samples that the filter needs to forget where it began; 0 if there is no filter."""
        design(sfreq, self.band, self.notch)
        edges = [0, *filter(None, band_edges(self.band)), sfreq / 2]
        notches = np.array([] if self.notch is None else self.notch, dtype=float, ndmin=1)
        if len(edges) == 2 and not notches.size:
            return 0
        widths = np.diff(edges) / ([1, 2, 1] if len(edges) == 4 else 1)
        return int(_SETTLING_CYCLES * sfreq / min([*widths, *(notches / 30)])) + 1

    def apply(self, block: Samples, sfreq: float) -> Floats:
        sections = design(sfreq, self.band, self.notch)
        if self.causal:
            return _native.Filter(len(block), sections).process(block)
        return _native.filter_both_ways(block, sections, self.threads)


def from_signal(signal: Signal, places: Places, length: int, filtering: Filtering) -> Sweeps:
    """The whole sweeps of a recording. An array that needs no filter is read where it lies."""
    stored = signal.gain is not None and signal.offset is None
    gain = signal.gain if stored and signal.gain is not None else np.ones(signal.n_channels)
    return Sweeps(_Reader(signal, places, length, filtering), length, gain.astype(np.float64))


class _Reader:
    def __init__(self, signal: Signal, places: Places, length: int, filtering: Filtering) -> None:
        self._signal, self._places, self._length = signal, places, length
        self._filtering, self._margin = filtering, filtering.margin(signal.sfreq)
        self._span = max(_PIECE_VALUES // signal.n_channels, 4 * self._margin)
        if not self._margin and signal.offset is None:
            self._span = max(self._span, signal.source.block_length(signal.rows, 1))
        self._cache: dict[int, Piece] = {}
        self._room = _CACHE_BYTES

    def __iter__(self) -> Iterator[Piece]:
        cut, segment, start = self._places
        whole = np.flatnonzero(cut == 0)
        events = whole[np.argsort(start[whole], kind="stable")]
        starts, segments, first = start[events], segment[events], 0
        while first < len(events):
            stop = min(
                int(np.searchsorted(starts, starts[first] + self._span)),
                int(np.searchsorted(segments, segments[first], side="right")),
            )
            piece = self._cache.get(first) or self._read(events[first:stop])
            if first not in self._cache and piece.block.nbytes <= self._room:
                self._cache[first], self._room = piece, self._room - piece.block.nbytes
            yield piece
            first = stop

    def _read(self, events: Integers) -> Piece:
        signal, starts = self._signal, self._places.start[events]
        segment = signal.segments[self._places.segment[events[0]]]
        after = self._length + (0 if self._filtering.causal else self._margin)
        low = max(int(starts[0]) - self._margin, segment.start)
        high = min(int(starts[-1]) + after, segment.start + segment.length)
        parts = list(signal.blocks(Segment(0, low, high - low), physical=signal.offset is not None))
        block = parts[0] if len(parts) == 1 else in_place(np.concatenate(parts, axis=1))
        if self._margin:
            block = self._filtering.apply(block, signal.sfreq)
        return Piece(block, starts - low, events)
