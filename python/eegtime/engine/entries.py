"""A plan's entries for a whole recording, from which its result is made whole or in pieces."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Generic

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers, runs
from eegtime.engine.input import Group
from eegtime.engine.plan import Plan, R, RecordPlan
from eegtime.engine.store import Grid, Records, Store

# The entries in one piece of a result.
PIECE_BYTES = 1 << 23


class Entries(Generic[R]):
    """With `spill`, memory does not grow with them."""

    def __init__(self, plan: Plan[R], spill: bool) -> None:
        self.plan = plan
        self.spill = spill
        self._stores: list[tuple[Sequence[int], Store]] = []

    def whole(self) -> R:
        data = self.plan.data
        return self.plan.result(data, self._take(slice(0, math.prod(data.shape))))

    def pieces(self) -> Iterator[R]:
        channels = math.prod(self.plan.data.shape)
        size = sum(store.nbytes for _, store in self._stores)
        if size <= PIECE_BYTES or self.plan.pooled:
            yield self.whole()
            return
        pieces = runs(channels, max(channels * PIECE_BYTES // size, 1))
        self.plan.review(map(self._take, pieces))
        for rows in pieces:
            yield self.plan.result(self.plan.data.some(rows), self._take(rows))

    def keeper(self, group: Group, workers: Workers) -> Callable[[list[Samples], bool], None]:
        """What a `Driver` gives the entries of one rate to."""
        plan = self.plan
        store: Store
        if isinstance(plan, RecordPlan):
            store = Records(plan, len(group.rows), self.spill)
        else:
            store = Grid(plan, 1 if plan.pooled else len(group.rows), self.spill)
        self._stores.append((group.rows, store))

        def keep(parts: list[Samples], last: bool) -> None:
            if parts:
                store.add(parts, workers)
            if last:
                store.end_segment()

        return keep

    def close(self) -> None:
        for _, store in self._stores:
            store.close()

    def _take(self, rows: slice) -> Samples:
        if len(self._stores) == 1:
            return self._stores[0][1].take(rows)
        entries = np.empty((rows.stop - rows.start, sum(self.plan.counts), self.plan.fields))
        for members, store in self._stores:
            own = slice(*np.searchsorted(members, [rows.start, rows.stop]).tolist())
            if members[own]:
                entries[np.subtract(members[own], rows.start)] = store.take(own)
        return entries
