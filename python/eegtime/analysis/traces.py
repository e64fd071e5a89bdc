"""Whole channels in memory, a few at a time, and the way back from a result to its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.filter import Band, Notch, band_edges, design
from eegtime.base.arrays import Floats, Samples
from eegtime.data.signal import Segment, Signal

# The channels that are held at once have about this many samples in all.
_VALUES_AT_ONCE = 1 << 23


class Stretch(NamedTuple):
    """Samples without a gap, shaped (channels, samples), and the time of the first."""

    onset: float
    values: Samples


def some_rows(signal: Signal, rows: slice) -> Signal:
    gain, offset = (None if each is None else each[rows] for each in (signal.gain, signal.offset))
    return replace(signal, rows=signal.rows[rows], gain=gain, offset=offset)


def channel_groups(signal: Signal) -> Iterator[tuple[int, list[Stretch]]]:
    """The first row of each group of channels, and all of that group's samples."""
    samples = sum(segment.length for segment in signal.segments)
    width = max(1, _VALUES_AT_ONCE // max(samples, 1))
    for first in range(0, signal.n_channels, width):
        group = some_rows(signal, slice(first, first + width))
        yield first, [Stretch(each.onset, _whole(group, each)) for each in group.segments]


def _whole(signal: Signal, segment: Segment) -> Samples:
    blocks = list(signal.blocks(segment)) or [np.empty((signal.n_channels, 0))]
    return blocks[0] if len(blocks) == 1 else np.hstack(blocks)


def prefilter(channels: int, sfreq: float, band: Band, notch: Notch) -> _native.Filter | None:
    """The causal filter, or None if there is nothing for it to do."""
    if band_edges(band) == (None, None) and notch is None:
        return None
    return _native.Filter(channels, design(sfreq, band, notch))


def causal(values: Samples, sfreq: float, band: Band, notch: Notch) -> Samples:
    kernel = prefilter(len(values), sfreq, band, notch)
    return values if kernel is None else kernel.process(values)


@dataclass(frozen=True, eq=False)
class Trace:
    """What a figure draws under its marks. A pickle leaves the samples behind."""

    signal: Signal | None = None
    band: Band = None
    notch: Notch = None

    def __reduce__(self) -> tuple[type["Trace"], tuple[()]]:
        return Trace, ()

    @property
    def duration(self) -> float:
        if self.signal is None:
            return 0.0
        last = self.signal.segments[-1]
        return last.onset + last.length / self.signal.sfreq

    def read(self, row: int, start: float, stop: float) -> Iterator[tuple[Floats, Samples]]:
        """The times and values of one channel, for each stretch between `start` and `stop`."""
        if self.signal is None:
            return
        one, sfreq = some_rows(self.signal, slice(row, row + 1)), self.signal.sfreq
        for onset, first, length in one.segments:
            edges = np.array([start - onset, stop - onset]) * sfreq + [0, 2]
            low, high = np.clip(edges, 0, length).astype(int).tolist()
            if low < high:
                # A filter has to run from the stretch's start, as it did in the analysis.
                begin = low if self.band is None and self.notch is None else 0
                values = causal(one.read(first + begin, first + high), sfreq, self.band, self.notch)
                yield onset + np.arange(low, high) / sfreq, values[0, low - begin :]
