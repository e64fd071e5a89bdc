"""An offline average. It reads the sweeps twice, as the limits are learned from all of them."""

from functools import partial

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.settings import EXCLUDED, Criteria, Window
from eegtime.analysis.evoked.study import Findings, Study, Summary, all_rejected, tally
from eegtime.analysis.evoked.sweeps import Cutting, Measuring, Places, SweepMethod
from eegtime.base.arrays import Flags, Floats, Integers, Samples
from eegtime.engine.input import as_input
from eegtime.engine.method import Kernel, Share
from eegtime.engine.run import run
from eegtime.prepare.filter import design


def judge(window: Window, criteria: Criteria, measures: Floats) -> tuple[Integers, Floats]:
    """Each sweep's reason and channel, and the limits, which are learned from all of them."""
    outcomes, bounds = _native.judge_sweeps(window.native(), criteria, measures)
    return outcomes.reshape(-1, 3)[:, 1:], np.array(bounds)


class _Adding(SweepMethod[Floats]):
    """Its entries are the running measures after each sweep."""

    fields = 3

    def __init__(
        self, cutting: Cutting, accepted: Flags, study: Study, criteria: Criteria, measures: Floats
    ) -> None:
        super().__init__(cutting, cutting.in_order(accepted))
        self._onsets = study.sample
        self._new = partial(
            _native.SweepAverage, study.window.native(), criteria, measures=measures
        )
        self.shares: dict[int, _native.SweepAverage] = {}

    def open(self, share: Share) -> Kernel | None:
        if (first := share.rows[0]) not in self.shares:
            self.shares[first] = self._new(first, self.gains[share.rows])
        return super().open(share)

    def measure(self, share: Share, block: Samples, starts: list[int], events: Integers) -> Floats:
        return self.shares[share.rows[0]].add(block, starts, self._onsets[events].tolist())


def average(
    study: Study, cutting: Cutting, criteria: Criteria, measures: Floats, threads: int | None
) -> Findings:
    """`measures` are those of the sweeps that `cutting` has whole."""
    outcomes = np.column_stack([cutting.places.cut, np.full(len(study.cut), -1)])
    outcomes[cutting.in_order()], bounds = judge(study.window, criteria, measures)
    accepted = outcomes[:, 0] == 0
    if not accepted.any():
        raise all_rejected(tally(outcomes[:, 0]))
    adding = _Adding(cutting, accepted, study, criteria, measures)
    running = run(adding, threads)
    shares = list(adding.shares.values())
    summary, verdict = _native.conclude_sweeps(study.window.native(), criteria, shares)
    return Findings(outcomes, bounds, running, Summary(*summary), int(accepted.sum()), verdict)


def average_kept(study: Study, kept: Floats, criteria: Criteria, exclude: Flags) -> Findings:
    """The kept sweeps are laid end to end in order of time, and averaged as a recording's."""
    events, channels, length = kept.shape
    order = np.argsort(study.sample, kind="stable")
    samples = np.take(kept.transpose(1, 0, 2), order, axis=1).reshape(channels, -1)
    cut = np.where(exclude & (study.cut == 0), EXCLUDED, study.cut)
    places = Places(cut, np.zeros(events, np.int64), np.argsort(order) * length)
    sfreq = study.window.sfreq
    cutting = Cutting(as_input(samples, sfreq), places, length, design(sfreq, None), causal=True)
    return average(study, cutting, criteria, run(Measuring(cutting), None), None)
