"""What the live commands run: a method, fed chunk by chunk."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Generic, NamedTuple

import numpy as np

from eegtime.base.arrays import Flags, Floats
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.engine.method import Method, R
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.preprocessor import LivePreprocessor

MOST_TRACES = 8
_POINTS = 600


class Picture(NamedTuple):
    """Traces shaped (names, x) for the live plot."""

    x: Floats
    traces: Floats
    names: Sequence[str]
    xlabel: str
    ylabel: str
    # For a scalp map of one value a channel: any positions, and the channels to mark.
    scalp: tuple[Mapping[str, Sequence[float]] | None, Flags] | None = None


class Task:
    """`labels` name the `values` that it publishes. `updates` counts how often they changed."""

    labels: list[str]
    ylabel = ""
    # What it will send, if anything.
    plan: Plan | None = None

    def __init__(self, run: Acquisition, feed: LivePreprocessor) -> None:
        self.run = run
        self.feed = feed
        self.sfreq = feed.sfreq
        self.done = False
        self.updates = 0
        self.names = feed.names
        self.values: Floats = np.empty(0)
        self._trail: deque[tuple[float, Floats]] = deque(maxlen=_POINTS)
        self._traced = self.names[:MOST_TRACES]

    def begin(self, least_interval: float = 0.0) -> None:
        """The run is open and its outputs are armed. They need so many seconds between triggers."""

    def process(self, chunk: Chunk) -> Columns | None:
        """Take a chunk of the `feed`'s, and return any new rows of the table."""
        raise NotImplementedError

    def afterwards(self) -> Columns | None:
        """Any rows that no decision waits for. It is called after each chunk."""
        return None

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

    def _publish(self, time: float, values: Floats, traced: Floats) -> None:
        self.values = values
        self.updates = self.updates + 1
        self._trail.append((time, traced[:MOST_TRACES]))


class MethodTask(Task, Generic[R]):
    """Its table is that of a method, which follows the prepared samples."""

    def __init__(self, run: Acquisition, feed: LivePreprocessor, method: Method[R]) -> None:
        super().__init__(run, feed.only(method.choose))
        self.follower = self.feed.flow.follow(method)

    def process(self, chunk: Chunk) -> Columns | None:
        result = self.follower.take()
        return columns(result) if result is not None and self.take(result) else None

    def finish(self) -> Columns | None:
        """There may be no rows, and then the table is its header."""
        result = self.follower.finish()
        assert result is not None
        self.take(result)
        return columns(result)

    def take(self, result: R) -> bool:
        """Take note of what is new, and say whether it has rows."""
        raise NotImplementedError
