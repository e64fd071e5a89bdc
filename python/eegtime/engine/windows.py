"""Whole windows out of a run of blocks, for the kernels that need them."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from eegtime.base.arrays import Integers, Samples
from eegtime.base.workers import runs

# The windows that are measured at once hold about this many values.
_BATCH_VALUES = 1 << 22

# Takes samples, where windows start in them, and which of all the windows those are.
Measure = Callable[[Samples, list[int], slice], Samples]


class Positions(Protocol):
    """Where windows lie, in order. A grid of epochs is one, and needs no end."""

    @property
    def length(self) -> int: ...

    def completed(self, samples: int, /) -> int:
        """How many end within so many samples."""

    def starts(self, first: int, count: int, /) -> Integers:
        """That of one past the last is negative."""


class Listed(NamedTuple):
    """Windows at some samples, which are in order."""

    at: Integers
    length: int

    def completed(self, samples: int) -> int:
        return int(self.at.searchsorted(samples - self.length, "right"))

    def starts(self, first: int, count: int) -> Integers:
        return self.at[first : first + count] if first < len(self.at) else np.full(count, -1)


class Windows:
    """The blocks have time last. Only the windows that cross from one into the next are copied."""

    def __init__(self, positions: Positions, measure: Measure) -> None:
        self._positions = positions
        self._length = positions.length
        self._measure = measure
        self._held: deque[Samples] = deque()
        self._kept = 0
        self._seen = 0
        self._done = 0

    def process(self, block: Samples) -> Samples | None:
        """The measures of the windows that this block completes, joined along axis 1."""
        positions = self._positions
        first = self._seen
        self._seen += block.shape[-1]
        complete = positions.completed(self._seen)
        inside = min(max(positions.completed(first + self._length - 1), self._done), complete)
        parts = []
        if self._done < inside:
            head = block[..., : positions.starts(inside - 1, 1)[0] + self._length - first]
            joined = np.concatenate([*self._held, head], axis=-1)
            parts += self._measured(joined, first + head.shape[-1] - joined.shape[-1], inside)
        parts += self._measured(block, first, complete)
        following = int(positions.starts(complete, 1)[0])
        self._hold(block, self._seen - following if following >= 0 else 0)
        return None if not parts else parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _measured(self, samples: Samples, origin: int, until: int) -> list[Samples]:
        done = self._done
        self._done = until
        channels = samples.size // max(samples.shape[-1], 1)
        batches = runs(until - done, max(_BATCH_VALUES // max(channels * self._length, 1), 1))
        starts = self._positions.starts(done, until - done) - origin
        return [
            self._measure(samples, starts[at].tolist(), slice(done + at.start, done + at.stop))
            for at in batches
        ]

    def _hold(self, block: Samples, samples: int) -> None:
        """Keep at least the last so many."""
        if samples > 0:
            self._held.append(block[..., -samples:].copy(order="K"))
            self._kept += self._held[-1].shape[-1]
        while self._held and self._kept - samples >= self._held[0].shape[-1]:
            self._kept -= self._held.popleft().shape[-1]
