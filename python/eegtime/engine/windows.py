"""Whole windows out of a run of blocks, for the kernels that need them."""

from collections.abc import Callable

import numpy as np

from eegtime.base.arrays import Integers, Samples
from eegtime.base.workers import runs

# The windows that are measured at once hold about this many values.
_BATCH_VALUES = 1 << 22

# Takes samples, where windows start in them, and which of all the windows those are.
Measure = Callable[[Samples, list[int], slice], Samples]


class Windows:
    """Windows of `length` samples at `starts`, which are in order, in blocks with time last.

    Only those that cross from one block into the next are copied.
    """

    def __init__(self, starts: Integers, length: int, measure: Measure) -> None:
        self._starts = starts
        self._length = length
        self._measure = measure
        self._held: list[Samples] = []
        self._seen = 0
        self._done = 0

    def process(self, block: Samples) -> Samples | None:
        """The measures of the windows that this block completes, joined along axis 1."""
        starts = self._starts
        first = self._seen
        self._seen += block.shape[-1]
        complete = int(starts.searchsorted(self._seen - self._length, "right"))
        inside = min(max(int(starts.searchsorted(first)), self._done), complete)
        parts = []
        if self._done < inside:
            head = block[..., : starts[inside - 1] + self._length - first]
            joined = np.concatenate([*self._held, head], axis=-1)
            parts += self._measured(joined, first + head.shape[-1] - joined.shape[-1], inside)
        parts += self._measured(block, first, complete)
        self._hold(block, self._seen - starts[complete] if complete < len(starts) else 0)
        return None if not parts else parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def _measured(self, samples: Samples, origin: int, until: int) -> list[Samples]:
        done = self._done
        self._done = until
        channels = samples.size // max(samples.shape[-1], 1)
        batches = runs(until - done, max(_BATCH_VALUES // max(channels * self._length, 1), 1))
        chosen = [slice(done + batch.start, done + batch.stop) for batch in batches]
        return [self._measure(samples, (self._starts[at] - origin).tolist(), at) for at in chosen]

    def _hold(self, block: Samples, samples: int) -> None:
        """Keep at least the last so many."""
        if samples > 0:
            self._held.append(block[..., -samples:].copy(order="K"))
        spare = sum(part.shape[-1] for part in self._held) - samples
        while self._held and spare >= self._held[0].shape[-1]:
            spare -= self._held.pop(0).shape[-1]
