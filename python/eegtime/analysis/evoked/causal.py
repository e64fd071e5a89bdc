"""A whole recording played through the stream's kernel."""

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.settings import Criteria
from eegtime.analysis.evoked.study import Average, Findings, Study, Summary, all_rejected, tally
from eegtime.analysis.evoked.sweeps import SweepSource
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
)


class Replaying(Plan[None]):
    """One kernel takes all the channels and segments, and is told of a lost sample between two."""

    pooled = True

    def __init__(self, source: SweepSource, study: Study, criteria: Criteria, keep: bool) -> None:
        super().__init__(source.data)
        window = study.window
        self.width = criteria.channels
        self.events = source.in_order()
        if not self.events.size:
            raise all_rejected(tally(study.cut))
        signal = source.data.signal
        firsts = np.cumsum([0, *(segment.length + 1 for segment in signal.segments)])
        shifts = firsts[:-1] - [segment.start for segment in signal.segments]
        self._starts = source.places.start[self.events] + shifts[source.places.segment[self.events]]
        self._offset = window.offset
        self._told = 0
        delay = max(window.offset, 0) / window.sfreq
        self.kernel = _native.EvokedStream(window.native(), criteria, source.sections, delay, keep)
        self.settled: list[tuple[Integers, Floats, Floats] | None] = []

    def open(self, group: ChannelGroup) -> Kernel:
        return Kernel(self._process, lambda: self.kernel.skip(1))

    def _process(self, block: Samples) -> None:
        """Each event is announced with the block in which its sweep begins."""
        known = int(self._starts.searchsorted(self.kernel.position() + block.shape[1]))
        onsets = self._starts[self._told : known] - self._offset
        self.settled.append(self.kernel.process(block, onsets.tolist()))
        self._told = known


def findings(replay: Replaying, study: Study, keep: bool) -> tuple[Findings, Floats | None]:
    """What a replay found, and the sweeps if they are kept."""
    kernel = replay.kernel
    events = replay.events
    kernel.finish()
    outcomes = np.column_stack([study.cut, np.full(len(study.cut), -1)])
    settled, running, samples = map(np.concatenate, zip(*filter(None, replay.settled), strict=True))
    outcomes[events] = settled.reshape(-1, 3)[:, 1:]
    accepted = outcomes[events, 0] == 0
    if not accepted.any():
        raise all_rejected(tally(outcomes[:, 0]))
    kept = None
    if keep:
        kept = np.full((len(outcomes), *samples.shape[1:]), np.nan)
        kept[events] = study.window.correct(samples)
    running = running[accepted].transpose(1, 0, 2)
    average = Average(running, Summary(*kernel.summary()), int(accepted.sum()), kernel.verdict())
    return Findings(outcomes, kernel.bounds(), kernel.unwatched(), average), kept
