"""Running plans over a recording or an array, which is read once for them all."""

from collections.abc import Iterator, Sequence
from typing import Any, Generic, NamedTuple, Self

from eegtime.base import checks
from eegtime.base.workers import Workers
from eegtime.data.contents import Contents
from eegtime.engine import progress
from eegtime.engine.entries import Entries
from eegtime.engine.plan import CompoundPlan, Outcome, Plan, R
from eegtime.engine.reader import Reader, Served

# The bytes of work that repay starting threads, when they were asked for and when not.
_ASKED_WORK = 1 << 15
_UNASKED_WORK = 1 << 20


class _Concluded(NamedTuple, Generic[R]):
    result: R

    def whole(self) -> R:
        return self.result

    def pieces(self) -> Iterator[R]:
        yield self.result


class Scan:
    """One reading. Add the plans, `read`, and then take each one's `outcome`, all in its block.

    With `spill`, memory does not grow with the results.
    """

    def __init__(self, threads: int | None, *, spill: bool = True) -> None:
        self._threads = threads
        self._count = checks.thread_count(threads)
        self._spill = spill
        self._entries: dict[Plan[Any], list[Entries[Any]]] = {}
        # The readers of each point in a chain of steps, from the first point to the last.
        self._points: list[list[Reader]] = []
        self._again: list[Plan[Any]] = []

    def add(self, plan: Plan[Any]) -> None:
        """A plan that shares its input with no other."""
        entries = self._enter(plan)
        self._points.append(
            [
                Reader(group.signal, [Served(it, group, range(len(group.rows))) for it in entries])
                for group in plan.data.groups
            ]
        )

    def share(self, plans: Sequence[Plan[Any]], contents: Contents, *, more: bool) -> Contents:
        """Plans for some channels each of `contents`.

        If `more` is to be read, take that from what is returned, which is the same recording.
        """
        entries = [each for plan in plans for each in self._enter(plan)]
        passed = {row for row, kind in enumerate(contents.kinds) if more and kind != "stim"}
        needed = passed.union(*(plan.data.picked for plan in plans))
        tracks = list(contents.tracks)
        self._points.append([])
        for rows in contents.rates.values():
            place = {row: index for index, row in enumerate(x for x in rows if x in needed)}
            served = [
                Served(each, group, [place[each.plan.data.picked[row]] for row in group.rows])
                for each in entries
                for group in each.plan.data.groups
                if each.plan.data.picked[group.rows[0]] in place
            ]
            if served:
                self._points[-1].append(reader := Reader(contents.signal(place), served))
                for row in passed.intersection(place):
                    tracks[row] = tracks[row].read_from(reader, place[row])
        return contents.with_tracks(tracks)

    def read(self) -> None:
        """The last point draws its blocks through the earlier ones, which then read the rest."""
        readers = [reader for point in reversed(self._points) for reader in point]
        total = sum(each.signal.n_channels * each.signal.n_samples for each in readers)
        footprint = max((x.entries.plan.footprint for it in readers for x in it.served), default=0)
        least = _UNASKED_WORK if self._threads is None else _ASKED_WORK
        done = 0

        def count(values: int) -> None:
            nonlocal done
            done += values
            report(done / total)

        with (
            progress.one_pass(0, 1 + len(self._again)) as report,
            Workers(self._count if total * footprint >= least else 1) as workers,
        ):
            for reader in readers:
                reader.open(workers, count)
            for reader in readers:
                reader.finish()
            report(1.0)

    def outcome(self, plan: Plan[R]) -> Outcome[R]:
        """Ask once for each plan, in the order in which they were added."""
        if not isinstance(plan, CompoundPlan):
            return self._entries[plan][0]
        passes = 1 + len(self._again)
        with progress.one_pass(1 + self._again.index(plan) if plan.reads_again else 0, passes):
            return _Concluded(plan.conclude(self._entries[plan], self._threads))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for reader in (reader for point in self._points for reader in point):
            reader.close()
        for entries in (each for own in self._entries.values() for each in own):
            entries.close()

    def _enter(self, plan: Plan[Any]) -> list[Entries[Any]]:
        if isinstance(plan, CompoundPlan):
            self._entries[plan] = [Entries(part, plan.takes_pieces) for part in plan.parts]
            self._again += [plan] * plan.reads_again
        else:
            self._entries[plan] = [Entries(plan, self._spill)]
        return self._entries[plan]


def run(plan: Plan[R], threads: int | None) -> R:
    """The whole result, in memory."""
    with Scan(threads, spill=False) as scan:
        scan.add(plan)
        scan.read()
        return scan.outcome(plan).whole()
