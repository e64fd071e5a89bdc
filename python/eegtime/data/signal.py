"""Channels of one rate, as the analyses read them: in blocks, and one segment at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from eegtime.base.arrays import Floats, Samples, in_place, is_in_place

# A block of this many values stays in the cache between the reader and the kernel.
_BLOCK_VALUES = 1 << 19

_progress: ContextVar[Callable[[int], None] | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_progress(advance: Callable[[int], None]) -> Iterator[None]:
    """Call `advance` with the number of values in each block that an analysis has taken."""
    token = _progress.set(advance)
    try:
        yield
    finally:
        _progress.reset(token)


class Source(Protocol):
    """Where a recording's samples are stored. Gaps take no room in it."""

    def read(self, rows: Sequence[int], start: int, stop: int) -> Samples:
        """Stored values shaped (rows, samples). The rows share a rate. It may be a view."""

    def block_length(self, rows: Sequence[int], length: int) -> int:
        """The number of samples to read at a time, where `length` would suit the cache."""


@dataclass(frozen=True, eq=False)
class ArraySource:
    """An array shaped (channels, samples), in memory or mapped."""

    array: Samples

    def read(self, rows: Sequence[int], start: int, stop: int) -> Samples:
        if _is_run(rows):
            return self.array[rows[0] : rows[-1] + 1, start:stop]
        return self.array[:, start:stop][list(rows)]

    def block_length(self, rows: Sequence[int], length: int) -> int:
        if _is_run(rows) and is_in_place(self.array) and _progress.get() is None:
            return max(length, self.array.shape[1])
        return length


def _is_run(rows: Sequence[int]) -> bool:
    if isinstance(rows, range):
        return rows.step == 1
    return list(rows) == list(range(rows[0], rows[0] + len(rows)))


class Segment(NamedTuple):
    """A stretch without a gap."""

    onset: float  # seconds from the recording's first sample
    start: int  # its first sample in the source
    length: int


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

    def read(self, start: int, stop: int, *, physical: bool = True) -> Samples:
        """Samples `start` to `stop` of the source, ready for a kernel. It may be a view."""
        block = in_place(self.source.read(self.rows, start, stop))
        if not physical or self.gain is None:
            return block
        scaled: Floats = block * self.gain[:, np.newaxis]
        if self.offset is not None:
            scaled += self.offset[:, np.newaxis]
        return scaled

    def blocks(
        self, segment: Segment, *, physical: bool = True, bounded: bool = False
    ) -> Iterator[Samples]:
        """A segment, block by block.

        Stored values are faster than `physical` ones, for a method that can apply `gain` to its
        results. An array comes whole unless `bounded` is set, which suits a method whose
        temporary results are as large as its input.
        """
        length = max(_BLOCK_VALUES // self.n_channels, 256)
        if not bounded and (self.gain is None or not physical):
            length = self.source.block_length(self.rows, length)
        stop, advance = segment.start + segment.length, _progress.get()
        for start in range(segment.start, stop, length):
            block = self.read(start, min(start + length, stop), physical=physical)
            yield block
            if advance is not None:
                advance(block.size)
