"""Following a stream: a method takes its blocks, and gives what is complete when it is asked."""

from collections.abc import Sequence
from typing import Any, Generic

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.workers import ALONE
from eegtime.data.signal import Segment
from eegtime.engine.driver import Driver, feed
from eegtime.engine.epochs import EpochPlan
from eegtime.engine.plan import ChannelGroup, Plan, R, RecordPlan, TotalPlan
from eegtime.engine.store import by_channel


class Follower(Generic[R]):
    """Between `begin` and `end` it gets the blocks of one segment, of its input's channels."""

    # Whether it needs `mark`.
    takes_events = False
    # Whether it takes the stored values, and applies the gain itself.
    stored = False

    def begin(self, segment: Segment) -> None:
        raise NotImplementedError

    def process(self, block: Samples) -> None:
        raise NotImplementedError

    def end(self) -> None:
        raise NotImplementedError

    def mark(self, events: Sequence[tuple[float, str | None]]) -> None:
        """Take note of events, each a true time and any label."""

    def take(self) -> R | None:
        """What has been completed since the last call. None if it has a result only at the end."""
        return None

    def finish(self) -> R | None:
        """The same, once the stream has ended."""
        return self.take()


class _Driven(Follower[R]):
    """It has the kernels that the plan would have on a file."""

    stored = True

    def __init__(self, plan: Plan[R]) -> None:
        (group,) = plan.data.groups
        self._data = plan.data
        self._drivers = [Driver(plan, group, group.rows, self._keep)]
        self._onset = 0.0
        # Settings that do not suit the rate are refused now, and not at the first chunk.
        plan.open(ChannelGroup(group.signal.some([0]), [0], 0, group.signal.segments[0]))

    def begin(self, segment: Segment) -> None:
        self._onset = segment.onset
        self._drivers[0].begin(segment, ALONE)

    def process(self, block: Samples) -> None:
        feed(self._drivers, block, ALONE)

    def end(self) -> None:
        feed(self._drivers, None, ALONE)

    def _keep(self, parts: list[Samples], last: bool) -> None:
        raise NotImplementedError


class _EpochFollower(_Driven[R]):
    def __init__(self, plan: EpochPlan[R]) -> None:
        super().__init__(plan)
        self._plan = plan
        self._values = [np.empty((*plan.data.shape, 0, plan.fields))]
        self._limits: list[Floats] = [np.empty((2, 0))]
        self._count = 0
        # Most chunks complete no epoch, and a result takes longer to make than a kernel to run.
        self._nothing: R | None = None

    def take(self) -> R:
        if len(self._values) == 1 and self._nothing is not None:
            return self._nothing
        values = np.concatenate(self._values, axis=1)
        start, end = np.concatenate(self._limits, axis=1)
        del self._values[1:], self._limits[1:]
        result = self._plan.measured(self._data, values, start, end)
        self._nothing = None if start.size else result
        return result

    def _keep(self, parts: list[Samples], last: bool) -> None:
        if parts and (count := parts[0].shape[1]):
            self._values.append(np.concatenate(parts))
            self._limits.append(self._plan.limits_of(self._onset, self._count, count))
            self._count += count
        if last:
            self._count = 0


class RecordFollower(_Driven[R]):
    def __init__(self, plan: RecordPlan[R]) -> None:
        super().__init__(plan)
        self._plan = plan
        self._parts: list[Samples] = []
        # The records that the latest result was made from.
        self.records = nothing = np.empty(0, plan.dtype)
        self._nothing = nothing, plan.result(plan.data, nothing)

    def take(self) -> R:
        if not self._parts:
            self.records, result = self._nothing
            return result
        self.records = by_channel(self._parts, self._plan.dtype, self._data.shape[0])
        self._parts = []
        return self._plan.result(self._data, self.records)

    def _keep(self, parts: list[Samples], last: bool) -> None:
        self._parts += [part for part in parts if len(part)]


class _TotalFollower(_Driven[R]):
    def __init__(self, plan: TotalPlan[R]) -> None:
        super().__init__(plan)
        self._plan = plan
        self._total = np.zeros((*plan.data.shape, 1, plan.fields))

    def finish(self) -> R:
        return self._plan.result(self._data, self._total)

    def _keep(self, parts: list[Samples], last: bool) -> None:
        if parts:
            self._total += np.concatenate(parts)


def follower_of(plan: Plan[Any]) -> Follower[Any]:
    if isinstance(plan, EpochPlan):
        return _EpochFollower(plan)
    if isinstance(plan, RecordPlan):
        return RecordFollower(plan)
    assert isinstance(plan, TotalPlan), "any other method must follow a stream itself, or refuse"
    return _TotalFollower(plan)
