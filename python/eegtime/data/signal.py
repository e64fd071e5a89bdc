"""Channels of one rate, as they are read: one segment at a time, in blocks."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Floats, Samples, in_place
from eegtime.base.workers import ALONE, Workers
from eegtime.data.source import Source

# A block stays in the last-level cache between a reader, the steps and a kernel. Its size does not
# depend on the threads, and so neither does the rounding of any sum.
BLOCK_BYTES = 1 << 23
# The most samples in a block: few enough for the slowest kernel to answer Ctrl-C in time.
_LONGEST = 1 << 18
# The length of a segment of a stream, which is not known until it ends.
ENDLESS = 1 << 52


class Segment(NamedTuple):
    """A stretch without a gap."""

    onset: float  # seconds from the recording's first sample
    start: int  # its first sample in the source
    length: int
    skipped: int = 0  # the samples since the last gap in the file, which a crop has left out

    @property
    def stop(self) -> int:
        return self.start + self.length


def column_at(onset: float, sfreq: float) -> int:
    """The nearest sample. Halves go up, so that a shift by whole samples shifts it as far."""
    return math.floor(onset * sfreq + 0.500001)


def segment_at(segments: Sequence[Segment], sample: int) -> int:
    """The index of the segment that holds a sample of the source."""
    return bisect_right(segments, sample, key=lambda segment: segment.stop)


@dataclass(frozen=True, eq=False)
class Signal:
    """Rows of a source. A physical value is ``stored * gain + offset``; None means as stored."""

    source: Source
    rows: Sequence[int]
    sfreq: float
    segments: tuple[Segment, ...]
    gain: Floats | None = None
    offset: Floats | None = None

    @property
    def n_channels(self) -> int:
        return len(self.rows)

    @property
    def n_samples(self) -> int:
        return sum(segment.length for segment in self.segments)

    @property
    def longest(self) -> int:
        """The samples in the longest segment."""
        return max(segment.length for segment in self.segments)

    @property
    def end(self) -> float:
        """The time at which the last sample ends."""
        return self.segments[-1].onset + self.segments[-1].length / self.sfreq

    @property
    def columns(self) -> list[int]:
        """Where each segment begins on a time axis that has a column for every sample period."""
        return [column_at(segment.onset, self.sfreq) for segment in self.segments]

    @property
    def gains(self) -> Floats:
        return np.ones(self.n_channels) if self.gain is None else self.gain

    @property
    def offsets(self) -> Floats:
        return np.zeros(self.n_channels) if self.offset is None else self.offset

    @property
    def cost(self) -> float:
        return self.source.cost(self.rows)

    def some(self, which: slice | Sequence[int]) -> "Signal":
        """Some of the channels."""
        index = which if isinstance(which, slice) else list(which)
        rows = self.rows[index] if isinstance(index, slice) else [self.rows[at] for at in index]
        gain, offset = (None if each is None else each[index] for each in (self.gain, self.offset))
        return replace(self, rows=rows, gain=gain, offset=offset)

    def block_length(self, footprint: int = 8) -> int:
        """The samples in a block, for a reader who needs `footprint` bytes for each value."""
        cost = max(self.cost, footprint * self.n_channels)
        return min(max(int(BLOCK_BYTES / cost), 64), _LONGEST)

    def blocks(
        self, start: int, stop: int, length: int | None = None, workers: Workers = ALONE
    ) -> Iterator[Samples]:
        """The stored values of a span without a gap. The next block may overwrite one."""
        length = length or self.block_length()
        if start < stop:
            yield from map(in_place, self.source.blocks(self.rows, start, stop, length, workers))

    def physical(self, block: Samples) -> Samples:
        """A block in the channels' units."""
        if self.gain is None and self.offset is None:
            return block
        return _native.scale(block, self.gains, self.offsets)

    def read(self, start: int, stop: int, out: Floats | None = None) -> Floats:
        """The physical values of a span without a gap."""
        out = np.empty((self.n_channels, stop - start)) if out is None else out
        column = 0
        for block in self.blocks(start, stop):
            out[:, column : column + block.shape[1]] = self.physical(block)
            column += block.shape[1]
        return out
