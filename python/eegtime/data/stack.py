"""Channels that come from several sources, as one source."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers
from eegtime.data.signal import Segment, Signal, segment_at
from eegtime.data.source import Source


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
        times = np.arange(start, stop + 1) - ours.start + ours.skipped - 0.5
        step = self.trigger.sfreq / self.sfreq
        edges = np.ceil(times * step - (0.5 if step < 1 else 0)).astype(np.int64) - theirs.skipped
        edges = theirs.start + edges.clip(0, theirs.length)
        firsts = np.minimum(edges[:-1], theirs.stop - 1)
        codes = self.trigger.read(int(firsts[0]), int(max(edges[-1], firsts[-1] + 1)))
        return np.maximum.reduceat(codes, firsts - firsts[0], axis=1)
