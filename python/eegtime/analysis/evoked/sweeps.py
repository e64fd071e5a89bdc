"""Where a recording's sweeps lie, and the plans that take them one by one."""

from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.settings import BAD_SPAN, EDGE, GAP
from eegtime.base.arrays import Flags, Floats, Integers, Samples
from eegtime.data.signal import Signal
from eegtime.data.source import as_index
from eegtime.engine.input import Input
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
    R,
)
from eegtime.engine.windows import Listed, Windows
from eegtime.prepare.filter import Prefilter


class SweepPositions(NamedTuple):
    """Where stretches lie. `segment` and `start` mean nothing unless `cut` is 0."""

    cut: Integers  # EDGE, GAP, BAD_SPAN or 0
    segment: Integers
    start: Integers  # the first sample in the source


def locate(signal: Signal, firsts: Integers, length: int, bad: Integers) -> SweepPositions:
    """Find the stretches of `length` samples that begin at these columns of the recording.

    `bad` has the first and last column of each bad span, in order.
    """
    onsets = np.array(signal.columns)
    starts = np.array([segment.start for segment in signal.segments])
    lengths = np.array([segment.length for segment in signal.segments])
    segment = np.maximum(np.searchsorted(onsets, firsts, side="right") - 1, 0)
    within = firsts - onsets[segment]
    reach = np.append(np.iinfo(np.int64).min, np.maximum.accumulate(bad[:, 1]))
    cut = np.where(reach[bad[:, 0].searchsorted(firsts + length)] >= firsts, BAD_SPAN, 0)
    cut[within + length > lengths[segment]] = GAP
    cut[(firsts < onsets[0]) | (firsts + length > onsets[-1] + lengths[-1])] = EDGE
    return SweepPositions(cut, segment, starts[segment] + within)


class SweepSource(NamedTuple):
    """Sweeps of `length` samples, after a filter."""

    data: Input
    places: SweepPositions
    length: int
    sections: _native.Design
    causal: bool

    def in_order(self, wanted: Flags | None = None) -> Integers:
        """The events whose sweeps are whole, and wanted, in order of time."""
        whole = np.flatnonzero((self.places.cut == 0) & (True if wanted is None else wanted))
        return whole[np.argsort(self.places.start[whole], kind="stable")]


class SweepPlan(Plan[R]):
    """One entry for each of `events`, which are in order of time."""

    # The samples before each sweep that its block must hold too. Before a segment they are NaN.
    lead = 0

    def __init__(self, source: SweepSource, events: Integers) -> None:
        super().__init__(source.data)
        signal = source.data.signal
        self.events = events
        self._source = source
        self._segments = source.places.segment[events]
        self.counts = np.bincount(self._segments, minlength=len(signal.segments)).tolist()
        # A gain can wait for the results. So can an offset that the filter removes.
        self.stored = signal.offset is None or not source.sections.offset_gain
        self.gains = signal.gains if self.stored else np.ones(signal.n_channels)
        self.footprint = 1 if self.stored and not source.sections.settling else 4
        if self.footprint == 1:  # There are no temporary arrays to keep in the cache.
            self.width = 128

    def open(self, group: ChannelGroup) -> Kernel | None:
        _, places, length, sections, causal = self._source
        events = self.events[slice(*self._segments.searchsorted([group.number, group.number + 1]))]
        if not len(events):
            return None
        prefilter = Prefilter(
            sections, len(group.rows), causal=causal, samples=group.segment.length
        )
        windows = Windows(
            Listed(places.start[events] - group.segment.start, self.lead + length),
            lambda block, starts, which: self.measure(group, block, starts, events[which]),
        )
        if self.lead:
            windows.process(np.full((len(group.rows), self.lead), np.nan))
        return Kernel(
            lambda block: windows.process(prefilter.process(block)),
            lambda: windows.process(prefilter.rest()),
        )

    def measure(
        self, group: ChannelGroup, block: Samples, starts: list[int], events: Integers
    ) -> Floats:
        raise NotImplementedError


class Measuring(SweepPlan[Floats]):
    """What the gate knows of each sweep, shaped (events, channels, 4). It can fill `kept` too."""

    fields = 4
    order = (1, 0, 2)

    def __init__(self, source: SweepSource, kept: Floats | None = None) -> None:
        super().__init__(source, source.in_order())
        self._kept = kept

    def measure(
        self, group: ChannelGroup, block: Samples, starts: list[int], events: Integers
    ) -> Floats:
        length = self._source.length
        if self._kept is not None:
            rows = as_index(group.rows)
            sweeps = block[:, np.add.outer(starts, np.arange(length))].transpose(1, 0, 2)
            self._kept[events, rows] = sweeps * self.gains[rows, np.newaxis]
        return _native.measure_sweeps(block, starts, length, group.signal.sfreq).transpose(1, 0, 2)

    def result(self, data: Input, entries: Floats) -> Floats:
        measures = np.ascontiguousarray(entries.transpose(1, 0, 2))
        if (self.gains != 1).any():
            measures[..., 0] *= self.gains**2
            measures[..., 3] *= np.abs(self.gains)
        return measures
