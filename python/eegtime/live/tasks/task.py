"""What the live commands run: a method, fed chunk by chunk."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk, units_of

MOST_TRACES = 8
_POINTS = 600


class Picture(NamedTuple):
    """Traces shaped (names, x) for the live plot."""

    x: Floats
    traces: Floats
    names: Sequence[str]
    xlabel: str
    ylabel: str


class Task:
    """`labels` name the `values` that it publishes. `updates` counts how often they changed."""

    labels: list[str]
    ylabel = ""

    def __init__(self, run: Acquisition, rows: Sequence[int]) -> None:
        self.run = run
        self.sfreq = run.source.sfreq
        self.done = False
        self.updates = 0
        self.names = [run.source.ch_names[row] for row in rows]
        self.units = [units_of(run.source)[row] for row in rows]
        self.values: Floats = np.empty(0)
        self._rows = None if list(rows) == list(range(len(run.source.ch_names))) else list(rows)
        self._trail: deque[tuple[float, Floats]] = deque(maxlen=_POINTS)
        self._traced = self.names[:MOST_TRACES]

    def process(self, chunk: Chunk) -> Columns | None:
        """Take a chunk, and return any new rows of the table."""
        data = chunk.data if self._rows is None else chunk.data[self._rows]
        return self._process(chunk, data)

    def finish(self) -> Columns | None:
        """The last rows of the table."""
        return None

    def lines(self) -> list[str]:
        """The present state, in words."""
        raise NotImplementedError

    def picture(self) -> Picture | None:
        if not self._trail:
            return None
        times, traces = zip(*self._trail, strict=True)
        return Picture(np.array(times), np.array(traces).T, self._traced, "Time (s)", self.ylabel)

    def _process(self, chunk: Chunk, data: Samples) -> Columns | None:
        raise NotImplementedError

    def _publish(self, time: float, values: Floats, traced: Floats) -> None:
        self.values = values
        self.updates = self.updates + 1
        self._trail.append((time, traced[:MOST_TRACES]))
