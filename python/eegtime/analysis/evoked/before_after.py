"""The before/after test: does the EEG after a stimulus differ from the EEG before it?

Lloyd and Binnie (1972) ask the question of Hjorth's descriptors, and give no test. In this one,
each trial gives after-minus-before differences D of log activity, mobility and complexity on each
channel. The statistic is the largest |ΣD|/√(ΣD²), and its p-value comes from flipping the signs of
whole trials at random.

A gate does not treat the two windows alike, even with the same limits: the tail of a rejected blink
passes in "before" windows only. So the same differences are taken at sham times spread over the
run, through the same gate, and their mean is subtracted from D.
"""

import numpy as np

from eegtime import _native
from eegtime.analysis.events import Stimuli
from eegtime.analysis.evoked.offline import judge
from eegtime.analysis.evoked.settings import Criteria, Window
from eegtime.analysis.evoked.study import Study, Summary
from eegtime.analysis.evoked.sweeps import Measuring, SweepPositions, SweepSource, locate
from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.data.signal import Signal
from eegtime.engine.input import Input

FLIPS = 1999
# With fewer trials, no pattern of signs is as rare as 1 in 20.
FEWEST_TRIALS = 6


class Pairing(Measuring):
    """The measures of the events that have both windows, shaped (2, events, channels, 4).

    The later window is the test's. The earlier one is as long, and ends just before the event.
    `paired` has the index of each event, and then −1 for each sham time.
    """

    def __init__(
        self, data: Input, stimuli: Stimuli, window: Window, sections: _native.Design
    ) -> None:
        self.paired, places, length = _pairs(data.signal, stimuli, window)
        super().__init__(SweepSource(data, places, length, sections, causal=True))

    def result(self, data: Input, entries: Floats) -> Floats:
        measures = super().result(data, entries)[np.argsort(self.events)]
        return measures.reshape(2, len(self.paired), *measures.shape[1:])


def _pairs(
    signal: Signal, stimuli: Stimuli, window: Window
) -> tuple[Integers, SweepPositions, int]:
    sample = stimuli.sample
    start = window.offset + window.test[0]
    length = window.test[1] - window.test[0]
    if start < 0 or length < 4:
        raise ValueError(
            "the before/after test needs a test_window of 4 samples or more after the event, got "
            f"{length} from {start / window.sfreq:g} s"
        )
    distinct = np.unique(sample, return_index=True)[1]
    shams = _sham_times(sample[distinct], length)
    both = locate(signal, np.r_[sample[distinct], shams] - length, 2 * length + start, stimuli.bad)
    distinct = np.r_[distinct, np.full(len(shams), -1)]
    whole = both.cut == 0
    first = both.start[whole]
    segment = np.tile(both.segment[whole], 2)
    places = SweepPositions(np.zeros_like(segment), segment, np.r_[first, first + length + start])
    return distinct[whole], places, length


def _sham_times(events: Integers, length: int) -> Integers:
    """Many times the events, so that their mean adds little noise, and in step with no rhythm."""
    span = int(events[-1] - events[0])
    count = min(16 * len(events), 4 * span // length)
    shares = np.arange(1, count + 1) * (5**0.5 - 1) / 2 % 1
    return np.asarray(events[0] + shares * span // 1, np.int64)


def retest(study: Study, criteria: Criteria, summary: Summary, exclude: Flags | None) -> Summary:
    """`summary` with this test's p-values. A trial counts if both its windows pass one gate."""
    assert study.pairs is not None
    assert study.paired is not None
    sham = study.paired < 0
    kept = np.ones_like(sham) if exclude is None else sham | ~exclude[study.paired]
    pairs = study.pairs if exclude is None else study.pairs[:, kept]
    sham = sham[kept]
    pooled = np.ascontiguousarray(pairs.reshape(-1, *pairs.shape[2:]))
    passed = ~judge(study.window, criteria, pooled)[0][:, 0].reshape(2, -1).any(axis=0)
    before, after = pairs[..., :3][np.ix_(np.arange(2), passed, np.array(criteria.tested))]
    with np.errstate(divide="ignore", invalid="ignore"):
        differences = np.log(after / before)
    usual = differences[sham[passed]]
    differences = differences[~sham[passed]]
    finite = np.isfinite(usual)
    differences -= np.where(finite, usual, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)
    p_values = np.full(criteria.channels, np.nan)
    p_value = np.nan
    if len(differences) >= FEWEST_TRIALS:
        p_values[criteria.tested], p_value = flip_signs(differences, study.seed)
    return summary._replace(p_values=list(p_values), p_value=p_value, tested=len(differences))


def flip_signs(differences: Floats, seed: int) -> tuple[Floats, float]:
    """Each channel's p-value and that of all, for an array shaped (trials, channels, 3)."""
    trials, channels, _ = differences.shape
    live = np.isfinite(differences).any(axis=(0, 2))
    columns = np.where(np.isfinite(differences), differences, 0).reshape(trials, -1)
    norms = np.linalg.norm(columns, axis=0)
    columns /= np.where(norms > 0, norms, 1)
    flips = np.random.default_rng(seed).integers(0, 2, (1 + FLIPS, trials), np.int8)
    flips[0] = 0
    sums = (np.abs((1.0 - 2 * some) @ columns) for some in np.array_split(flips, 20))
    largest = np.concatenate([each.reshape(-1, channels, 3).max(axis=2) for each in sums])
    observed = largest[0] * (1 - 1e-12)
    each = np.where(live, (largest >= observed).mean(axis=0), np.nan)
    return each, float((largest.max(axis=1) >= observed.max()).mean()) if live.any() else np.nan
