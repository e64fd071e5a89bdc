"""Running methods over their input: rate by rate, segment by segment and block by block.

Each block is read once, by all the threads. They then share its channels, and each share has a
kernel of its own, which is new after every gap.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Generic, NamedTuple

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.text import listing
from eegtime.base.workers import Workers, runs
from eegtime.engine import progress
from eegtime.engine.input import Group
from eegtime.engine.method import Kernel, Method, R, Share
from eegtime.engine.store import Grid, Rows, Store

# The entries in one piece of a result.
PIECE_BYTES = 1 << 23
# The bytes of work that repay starting threads, when they were asked for and when not.
_ASKED_WORK = 1 << 15
_UNASKED_WORK = 1 << 20
# The values in a block that costs no memory. Ctrl-C is heard only between blocks.
_VIEWED_VALUES = 1 << 27
# The bytes of entries that such a block may give. They are held twice for a moment.
_VIEWED_ENTRIES = 1 << 25


class _Job(NamedTuple):
    rows: slice
    share: Share
    kernel: Kernel
    stored: bool

    def process(self, block: Samples | None) -> Samples | None:
        if block is None:
            return self.kernel.finish()
        part = block[self.rows]
        return self.kernel.process(part if self.stored else self.share.signal.physical(part))


class Outcome(Generic[R]):
    """A method's entries, from which its result is made whole or in pieces."""

    def __init__(self, method: Method[R], spill: bool) -> None:
        self.method = method
        self.spill = spill
        self._stores: list[tuple[Sequence[int], Store]] = []

    def whole(self) -> R:
        data = self.method.data
        return self.method.result(data, self._take(slice(0, math.prod(data.shape))))

    def pieces(self) -> Iterator[R]:
        """The results of a few channels at a time, in order."""
        channels = math.prod(self.method.data.shape)
        size = sum(store.nbytes for _, store in self._stores)
        if size <= PIECE_BYTES or self.method.pooled:
            yield self.whole()
            return
        for rows in runs(channels, max(channels * PIECE_BYTES // size, 1)):
            yield self.method.result(self.method.data.some(rows), self._take(rows))

    def begin(self, group: Group) -> None:
        method = self.method
        if method.counts is None:
            self._stores.append((group.rows, Rows(method, len(group.rows), self.spill)))
        else:
            channels = 1 if method.pooled else len(group.rows)
            self._stores.append((group.rows, Grid(method, method.counts, channels, self.spill)))

    def jobs(self, group: Group, number: int, workers: Workers) -> list[_Job]:
        method = self.method
        channels = len(group.rows)
        shares = workers.shares(channels, widest=method.width)
        jobs = []
        for rows in runs(channels, method.width) if method.pooled else shares:
            signal = group.signal if rows.stop - rows.start == channels else group.signal.some(rows)
            share = Share(signal, group.rows[rows], number)
            if (kernel := method.open(share)) is not None:
                jobs.append(_Job(rows, share, kernel, method.stored))
        return jobs

    def add(self, outputs: list[Samples | None], workers: Workers, last: bool) -> None:
        store = self._stores[-1][1]
        if parts := [part for part in outputs if part is not None]:
            store.add(self.method.pool(parts, workers), workers)
        if last:
            store.end_segment()

    def close(self) -> None:
        for _, store in self._stores:
            store.close()

    def _take(self, rows: slice) -> Samples:
        if len(self._stores) == 1:
            return self._stores[0][1].take(rows)
        shape = rows.stop - rows.start, sum(self.method.counts or ()), self.method.fields
        entries = np.empty(shape)
        for members, store in self._stores:
            own = slice(*np.searchsorted(members, [rows.start, rows.stop]).tolist())
            if members[own]:
                entries[np.subtract(members[own], rows.start)] = store.take(own)
        return entries


def run(method: Method[R], threads: int | None) -> R:
    """The whole result, in memory."""
    with scan([method], threads, spill=False) as (outcome,):
        result: R = outcome.whole()
        return result


@contextmanager
def scan(
    methods: Sequence[Method[Any]], threads: int | None, *, spill: bool = True
) -> Iterator[list[Outcome[Any]]]:
    """Read the methods' one input once. With `spill`, memory does not grow with the results."""
    groups = methods[0].data.groups
    sizes = [len(group.rows) * group.signal.n_samples for group in groups]
    work = sum(sizes) * max(method.footprint for method in methods)
    count = checks.thread_count(threads)
    outcomes = [Outcome(method, spill) for method in methods]
    report = progress.listener()
    try:
        least = _UNASKED_WORK if threads is None else _ASKED_WORK
        with Workers(count if work >= least else 1) as workers:
            done = 0
            for group in groups:
                for values in _read(outcomes, group, workers, group is groups[0]):
                    done += values
                    report(done / sum(sizes))
        report(1.0)
        yield outcomes
    finally:
        for outcome in outcomes:
            outcome.close()


def _read(
    outcomes: list[Outcome[Any]], group: Group, workers: Workers, fastest: bool
) -> Iterator[int]:
    """Feed the channels of one rate to the methods. It yields the values in each block."""
    signal = group.signal
    methods = [outcome.method for outcome in outcomes]
    length = min(min(signal.block_length(each.footprint), each.longest) for each in methods)
    if not signal.cost and all(each.method.streams and not each.spill for each in outcomes):
        entries = sum(8 * each.fields * sum(each.counts or ()) for each in methods)
        values = min(_VIEWED_VALUES, _VIEWED_ENTRIES * signal.n_samples // max(entries, 1))
        length = max(length, values // signal.n_channels)
    for outcome in outcomes:
        outcome.begin(group)
    for number, segment in enumerate(signal.segments):
        try:
            jobs = [outcome.jobs(group, number, workers) for outcome in outcomes]
        except ValueError as error:
            if fastest:
                raise
            # The settings suited the fastest rate, but not this.
            names = listing([(methods[0].data.ch_names or [])[row] for row in group.rows], 6)
            warnings.warn(f"{names} at {signal.sfreq:g} Hz left as NaN: {error}", stacklevel=6)
            for outcome in outcomes * (len(signal.segments) - number):
                outcome.add([], workers, last=True)
            return
        stop = segment.stop if any(jobs) else segment.start
        for block in signal.blocks(segment.start, stop, length, workers):
            _feed(outcomes, jobs, block, workers)
            yield block.size
            del block  # Or it would stay in memory beside the next.
        _feed(outcomes, jobs, None, workers)


def _feed(
    outcomes: list[Outcome[Any]], jobs: list[list[_Job]], block: Samples | None, workers: Workers
) -> None:
    """None ends the segment."""
    outputs = iter(
        workers.map(lambda job: job.process(block), [job for own in jobs for job in own])
    )
    for outcome, own in zip(outcomes, jobs, strict=True):
        outcome.add([next(outputs) for _ in own], workers, last=block is None)
