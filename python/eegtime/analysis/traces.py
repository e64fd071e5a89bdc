"""Results that mark places on a trace, and the way back from them to its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Result, figure
from eegtime.data.events import Events
from eegtime.data.signal import Signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    if TYPE_CHECKING:  # Each kind declares these among its own fields, in its own order.

        @property
        def channel(self) -> Integers: ...
        @property
        def start(self) -> Floats: ...
        @property
        def end(self) -> Floats: ...
        @property
        def amplitude(self) -> Floats: ...

    def __len__(self) -> int:
        return len(self.start)

    @property
    def duration(self) -> Floats:
        """Seconds from start to end."""
        return self.end - self.start

    def _channel_shape(self) -> tuple[int, ...]:
        return self._shape


class Detections(Marks):
    """Marks that are rare enough to be drawn one by one."""

    def plot(
        self, *, start: float = 0.0, stop: float | None = None, hypnogram: Events | None = None
    ) -> "Figure":
        """Mark them on the traces, with some close up, and their density under any hypnogram."""
        return figure(self, start=start, stop=stop, hypnogram=hypnogram)


def channels_of(rows: Floats) -> Integers:
    """A kernel's rows have the bits of the channel's index in their first column."""
    return rows[:, 0].view(np.int64)


def trace_of(marks: Marks) -> Trace:
    return marks._trace
