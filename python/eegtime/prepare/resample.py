"""A change of rate. The new samples lie on a grid from the start of each stretch of the file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Samples, in_place
from eegtime.base.workers import Workers
from eegtime.data.contents import Contents
from eegtime.data.signal import Segment, Signal, segment_at
from eegtime.data.source import Source, Stage
from eegtime.prepare.filter import narrowed
from eegtime.prepare.stage import signals_by_rate, staged


@dataclass(frozen=True, eq=False)
class _Resampled(Source):
    parent: Signal
    sfreq: float
    segments: tuple[Segment, ...]
    # The parent's samples on either side of one of ours that it is made from.
    margin: int

    def cost(self, rows: Sequence[int]) -> float:
        read = max(self.parent.some(rows).cost, len(rows)) * self.parent.sfreq / self.sfreq
        return max(read, 8 * len(rows))

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        index = segment_at(self.segments, start)
        old = self.parent.segments[index]
        if not old.length:  # A slow channel has no sample in a short segment.
            return iter([np.full((len(rows), stop - start), np.nan)])
        # These count from the start of the file's stretch.
        first = start - self.segments[index].start + self.segments[index].skipped
        step = self.parent.sfreq / self.sfreq
        low = max(math.floor(first * step) - self.margin, old.skipped)
        high = min(math.ceil((first + stop - start) * step) + self.margin, old.skipped + old.length)

        def open_kernel(channels: int) -> _native.Resampler:
            kernel = _native.Resampler(channels, self.parent.sfreq, self.sfreq)
            kernel.seek(low, first)
            return kernel

        shift = old.start - old.skipped
        parent = self.parent.some(rows)
        blocks = parent.blocks(low + shift, high + shift, math.ceil(length * step), workers)
        return staged(open_kernel, blocks, len(rows), range(stop - start), length, workers)

    def following(self, rows: Sequence[int]) -> Stage:
        read = self.parent.source.following(self.parent.some(rows).rows).process
        kernel = _native.Resampler(len(rows), self.parent.sfreq, self.sfreq)
        given = 0

        def process(chunk: Samples) -> Samples:
            nonlocal given
            out = np.empty((len(rows), kernel.upcoming(chunk.shape[1])))
            kernel.write(in_place(read(chunk)), out)
            given += out.shape[1]
            return out

        def finish(length: int) -> Samples:
            nonlocal given
            out = np.full((len(rows), length - given), np.nan)
            kernel.drain(out)
            kernel.reset()
            given = 0
            return out

        return Stage(process, finish)


def resample(contents: Contents, sfreq: float) -> Contents:
    segments = contents.segments(sfreq)
    contents = replace(contents, first_rate=contents.first_rate or contents.fastest)
    if not any(segment.length for segment in segments):
        raise ValueError(f"sfreq must leave the recording at least one sample, got {sfreq:g}")
    for rows in signals_by_rate(contents):
        old = contents.signal(rows)
        if old.sfreq != sfreq:
            source = _Resampled(old, sfreq, segments, _native.Resampler(1, old.sfreq, sfreq).delay)
            new = replace(old, source=source, rows=range(len(rows)), sfreq=sfreq, segments=segments)
            contents = contents.with_signal(rows, new)
    return contents.with_tracks(
        track._replace(
            aside=track.channel.sfreq != sfreq,
            passband=narrowed(track.passband, (0, sfreq / 2)),
        )
        for track in contents.tracks
    )
