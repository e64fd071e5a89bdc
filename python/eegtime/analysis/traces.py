"""Results that mark places on a trace, and the way back from them to its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Result, figure
from eegtime.data.events import Events
from eegtime.data.signal import Signal
from eegtime.engine.input import Input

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


def fields_of(records: Samples, data: Input, signal: Signal | None = None) -> dict[str, Any]:
    """The fields of the marks that are these records. `signal` is what they were found on."""
    trace = Trace(None if data.is_stream else signal or data.signal)
    found = named(records) | data.labels | {"_shape": data.shape, "_trace": trace}
    return found | {"channel": records["channel"] - data.first} if data.first else found


def named(records: Samples) -> dict[str, Any]:
    return {name: records[name] for name in records.dtype.names or ()}


def trace_of(marks: Marks) -> Trace:
    return marks._trace
