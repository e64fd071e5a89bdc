"""Channels that come from several sources, as one source."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegtime.base.arrays import Integers, Samples, in_place
from eegtime.base.workers import Workers
from eegtime.data.signal import Segment, Signal, segment_at
from eegtime.data.source import Source, Stage, as_index


@dataclass(frozen=True, eq=False)
class Stack(Source):
    """Row i is the row of the source in `members[i]`. They all have one rate."""

    members: Sequence[tuple[Source, int]]

    def cost(self, rows: Sequence[int]) -> float:
        parts = self._parts(rows).items()
        return max(8 * len(rows), *(source.cost(list(own.values())) for source, own in parts))

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        parts = self._parts(rows)
        feeds = [
            source.blocks(list(own.values()), start, stop, length, workers)
            for source, own in parts.items()
        ]
        unused: list[Samples] = [np.empty((0, 0))] * len(feeds)
        for first in range(start, stop, length):
            out = np.empty((len(rows), min(length, stop - first)))
            for index, own in enumerate(parts.values()):
                column = 0
                while column < out.shape[1]:
                    block = unused[index] if unused[index].size else next(feeds[index])
                    taken, unused[index] = np.split(block, [out.shape[1] - column], axis=1)
                    out[list(own), column : column + taken.shape[1]] = taken
                    column += taken.shape[1]
            yield out

    def following(self, rows: Sequence[int]) -> Stage:
        parts = self._parts(rows)
        stages = [source.following(list(own.values())) for source, own in parts.items()]
        places = [as_index(list(own)) for own in parts.values()]
        # A part that is ahead waits for one that trails, as resampled channels do.
        waiting = [np.empty((len(own), 0)) for own in parts.values()]

        def joined(outputs: list[Samples | None]) -> Samples:
            for index, new in enumerate(outputs):
                if new is not None:
                    old = waiting[index]
                    waiting[index] = np.hstack([old, new]) if old.size else new
            out = np.empty((len(rows), min(part.shape[1] for part in waiting)))
            for index, own in enumerate(places):
                out[own] = waiting[index][:, : out.shape[1]]
                waiting[index] = waiting[index][:, out.shape[1] :].copy()
            return out

        return Stage(
            lambda chunk: joined([stage.process(chunk) for stage in stages]),
            lambda length: joined([stage.finish(length) for stage in stages]),
        )

    def _parts(self, rows: Sequence[int]) -> dict[Source, dict[int, int]]:
        """For each source, its own row for each place among `rows`."""
        parts: dict[Source, dict[int, int]] = {}
        for place, row in enumerate(rows):
            source, own = self.members[row]
            parts.setdefault(source, {})[place] = own
        return parts


@dataclass(frozen=True, eq=False)
class Held(Source):
    """A trigger channel beside resampled ones: its highest code within each of their samples."""

    trigger: Signal
    sfreq: float
    segments: tuple[Segment, ...]

    def cost(self, rows: Sequence[int]) -> float:
        return max(self.trigger.cost, 8) * max(self.trigger.sfreq / self.sfreq, 1)

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        index = segment_at(self.segments, start)
        ours = self.segments[index]
        theirs = self.trigger.segments[index]
        if not theirs.length:
            return np.zeros((1, stop - start))
        first = start - ours.start + ours.skipped
        edges = self._edges(first, first + stop - start) - theirs.skipped
        edges = theirs.start + edges.clip(0, theirs.length)
        low = min(int(edges[0]), theirs.stop - 1)
        codes = self.trigger.read(low, min(int(edges[-1]) + 1, theirs.stop))
        return _highest(codes, edges - low)

    def following(self, rows: Sequence[int]) -> Stage:
        read = self.trigger.source.following(self.trigger.rows).process
        step = self.trigger.sfreq / self.sfreq
        # The codes that may still be needed, the index of their first, and the outputs so far.
        codes = np.empty((1, 0))
        first = given = 0

        def give(until: int) -> Samples:
            nonlocal codes, first, given
            edges = (self._edges(given, max(until, given)) - first).clip(0, codes.shape[1])
            out = _highest(codes, edges) if codes.size else np.zeros((1, len(edges) - 1))
            spare = max(min(int(edges[-1]), codes.shape[1] - 1), 0)
            codes = codes[:, spare:]
            first += spare
            given += out.shape[1]
            return out

        def process(chunk: Samples) -> Samples:
            nonlocal codes
            codes = np.hstack([codes, self.trigger.physical(in_place(read(chunk)))])
            return give(int((first + codes.shape[1] - 1) / step) - 1)

        def finish(length: int) -> Samples:
            nonlocal codes, first, given
            out = give(length)
            codes = codes[:, :0]
            first = given = 0
            return out

        return Stage(process, finish)

    def _edges(self, first: int, last: int) -> Integers:
        """The trigger's first sample within each of ours, counted from the last gap."""
        step = self.trigger.sfreq / self.sfreq
        times = np.arange(first, last + 1) - 0.5
        return np.ceil(times * step - (0.5 if step < 1 else 0)).astype(np.int64)


def _highest(codes: Samples, edges: Integers) -> Samples:
    """The highest code from each edge to the next, or else the one at that edge."""
    firsts = np.minimum(edges[:-1], codes.shape[1] - 1)
    if not len(firsts):
        return codes[:, :0]
    return np.maximum.reduceat(codes[:, : max(edges[-1], firsts[-1] + 1)], firsts, axis=1)
