"""Reading the channels of one rate for some plans, and passing each block on to later steps."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from eegtime.base.arrays import Samples
from eegtime.base.caller import warn
from eegtime.base.text import listing
from eegtime.base.workers import Workers
from eegtime.data.signal import ENDLESS, Segment, Signal
from eegtime.data.source import Source, as_index
from eegtime.engine.driver import Driver, feed
from eegtime.engine.entries import Entries
from eegtime.engine.input import Group

# The values in a block that costs no memory. Ctrl-C is heard only between blocks.
_VIEWED_VALUES = 1 << 27
# The bytes of entries that such a block may give. They are held twice for a moment.
_VIEWED_ENTRIES = 1 << 25


class Served(NamedTuple):
    """A plan's channels of this rate, and their rows in the reader's blocks."""

    entries: Entries[Any]
    group: Group
    places: Sequence[int]


class Reader(Source):
    """It reads `signal` once, in order, for the plans that it serves.

    It is also a source of that signal, for later steps. While it is open, what they ask for moves
    it on, and they get the very blocks that its plans got. Only what lies behind it is read again.
    """

    def __init__(self, signal: Signal, served: Sequence[Served]) -> None:
        self.signal = signal
        self.served = served
        self._blocks: Iterator[tuple[int, Samples]] | None = None
        # The latest block, and its first sample.
        self._block: Samples | None = None
        self._first = 0
        self._is_lent = False

    def open(self, workers: Workers, count: Callable[[int], None]) -> None:
        """`count` is told of the values in each block."""
        self._blocks = self._read(workers, count)

    def finish(self) -> None:
        """Read the rest."""
        self._reach(ENDLESS)
        self.close()

    def close(self) -> None:
        self._blocks = self._block = None
        self.served = ()  # A result's trace may outlive the run, and must not hold its entries.

    def cost(self, rows: Sequence[int]) -> float:
        return self.signal.some(rows).cost

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        own = self.signal.some(rows)
        if self._blocks is None or self._is_lent:  # A second borrower would overwrite the block.
            yield from own.blocks(start, stop, length, workers)
            return
        self._is_lent = True
        try:
            while start < stop:
                block = self._reach(start)
                if block is None or start < self._first:
                    until = stop if block is None else min(self._first, stop)
                    yield from own.blocks(start, until, length, workers)
                else:
                    until = min(self._first + block.shape[1], stop)
                    until = until if until - start < 2 * length else start + length
                    yield block[:, start - self._first : until - self._first][as_index(rows)]
                start = until
        finally:
            self._is_lent = False

    def _reach(self, sample: int) -> Samples | None:
        """The first block that ends after this sample, if any is left."""
        while self._block is None or self._first + self._block.shape[1] <= sample:
            self._block = None  # Or it would stay in memory beside the next.
            self._first, self._block = next(self._blocks or iter(()), (0, None))
            if self._block is None:
                break
        return self._block

    def _read(
        self, workers: Workers, count: Callable[[int], None]
    ) -> Iterator[tuple[int, Samples]]:
        drivers = [
            Driver(entries.plan, group, places, entries.keeper(group, workers))
            for entries, group, places in self.served
        ]
        length = self._block_length()
        fitting = drivers
        for segment in self.signal.segments:
            fitting = [driver for driver in fitting if _begins(driver, segment, workers)]
            first = segment.start
            stop = segment.stop if any(driver.work for driver in drivers) else first
            for block in self.signal.blocks(first, stop, length, workers):
                feed(drivers, block, workers)
                count(block.size)
                yield first, block
                first += block.shape[1]
                del block
            feed(drivers, None, workers)

    def _block_length(self) -> int:
        signal = self.signal
        plans = [each.entries.plan for each in self.served]
        length = min(min(signal.block_length(plan.footprint), plan.longest) for plan in plans)
        is_light = all(x.entries.plan.is_light and not x.entries.spill for x in self.served)
        if signal.cost or not is_light:
            return length
        entries = sum(8 * plan.fields * sum(plan.counts) for plan in plans)
        values = min(_VIEWED_VALUES, _VIEWED_ENTRIES * signal.n_samples // max(entries, 1))
        return max(length, values // signal.n_channels)


def _begins(driver: Driver, segment: Segment, workers: Workers) -> bool:
    """Settings that suit a plan's fastest rate may not suit this one."""
    try:
        driver.begin(segment, workers)
    except ValueError as error:
        data = driver.plan.data
        if driver.group is data.groups[0]:
            raise
        names = listing([(data.ch_names or [])[row] for row in driver.group.rows], 6)
        sfreq = driver.group.signal.sfreq
        warn(f"{names} at {sfreq:g} Hz left as NaN: {error}")
        return False
    return True
