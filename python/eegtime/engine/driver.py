"""Gaps and true times: a plan's kernels, from one segment to the next.

Files, streams and live runs all go through this, so no epoch, wave or filter spans a gap in any.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers, runs
from eegtime.data.signal import Segment, Signal
from eegtime.data.source import as_index
from eegtime.engine.input import Group
from eegtime.engine.plan import ChannelGroup, Kernel, Plan, Pool


class _Work(NamedTuple):
    """One kernel, and its rows of each block."""

    rows: slice | list[int]
    kernel: Kernel
    # The signal whose gains the block needs, unless the kernel applies them.
    scaled: Signal | None

    def process(self, block: Samples | None) -> Samples | None:
        if block is None:
            return self.kernel.finish()
        part = block[self.rows]
        return self.kernel.process(part if self.scaled is None else self.scaled.physical(part))


class Driver:
    """For a plan's channels of one rate, which are the rows `places` of each block.

    `keep` gets the entries as they come, and whether their segment has ended.
    """

    def __init__(
        self,
        plan: Plan[Any],
        group: Group,
        places: Sequence[int],
        keep: Callable[[list[Samples], bool], None],
    ) -> None:
        self.plan = plan
        self.group = group
        self.work: list[_Work] = []
        self._places = places
        self._keep = keep
        self._pool: Pool | None = None
        self._number = -1

    def begin(self, segment: Segment, workers: Workers) -> None:
        self._number += 1
        resuming = [work.kernel.resume for work in self.work if work.kernel.resume]
        for resume in resuming:
            resume(segment)
        if not resuming:
            self.work = []  # If opening fails, it has none.
            self.work = self._opened(segment, workers)
            self._pool = self.plan.pool(self.group.signal) if self.work else None

    def deliver(self, outputs: Sequence[Samples | None], workers: Workers, last: bool) -> None:
        parts = [part for part in outputs if part is not None]
        self._keep(self._pool(parts, workers) if parts and self._pool else parts, last)

    def _opened(self, segment: Segment, workers: Workers) -> list[_Work]:
        plan = self.plan
        members, whole = self.group
        channels = len(members)
        shares = workers.shares(channels, widest=plan.width)
        work = []
        for rows in runs(channels, plan.width) if plan.pooled else shares:
            signal = whole if rows.stop - rows.start == channels else whole.some(rows)
            kernel = plan.open(ChannelGroup(signal, members[rows], self._number, segment))
            if kernel is not None:
                work.append(
                    _Work(as_index(self._places[rows]), kernel, None if plan.stored else signal)
                )
        return work


def feed(drivers: Sequence[Driver], block: Samples | None, workers: Workers) -> None:
    """Give a block to every kernel, on all the threads. None ends the segment."""
    work = [each for driver in drivers for each in driver.work]
    outputs = iter(workers.map(lambda each: each.process(block), work))
    for driver in drivers:
        driver.deliver([next(outputs) for _ in driver.work], workers, block is None)
