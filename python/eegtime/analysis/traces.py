"""Results that mark places on a trace, and the way back from them to its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.result import Result
from eegtime.data.signal import Signal


@dataclass(frozen=True, eq=False)
class Trace:
    """What a figure draws under its marks. A pickle leaves the samples behind."""

    signal: Signal | None = None

    def __reduce__(self) -> tuple[type["Trace"], tuple[()]]:
        return Trace, ()

    def read(self, row: int, start: float, stop: float) -> Iterator[tuple[Floats, Floats]]:
        """The times and values of one channel, for each stretch between `start` and `stop`."""
        if self.signal is None:
            return
        one = self.signal.some([row])
        for segment in one.segments:
            edges = (np.array([start, stop]) - segment.onset) * one.sfreq + [0, 2]
            low, high = np.clip(edges, 0, segment.length).astype(int).tolist()
            if low < high:
                values = one.read(segment.start + low, segment.start + high)
                yield segment.onset + np.arange(low, high) / one.sfreq, values[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Marks(Result):
    """Things found on a trace. `channel` counts through data of `_shape` in C order."""

    _shape: tuple[int, ...] = field(default=(), repr=False)
    _trace: Trace = field(default=Trace(), repr=False)

    def _channel_shape(self) -> tuple[int, ...]:
        return self._shape


def trace_of(marks: Marks) -> Trace:
    return marks._trace
