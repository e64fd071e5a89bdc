"""Averaging sweeps that are all at hand: measure them, learn the limits, add those that pass."""

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.pieces import Sweeps
from eegtime.analysis.evoked.settings import EXCLUDED, Criteria, Window
from eegtime.analysis.evoked.study import Findings, Study, Summary, all_rejected, tally
from eegtime.base.arrays import Flags, Floats, Integers


def judge(window: Window, criteria: Criteria, measures: Floats) -> tuple[Integers, Floats]:
    """Each sweep's reason and channel, and the limits, which are learned from all of them."""
    outcomes, bounds = _native.judge_sweeps(window.native(), criteria, measures)
    return outcomes.reshape(-1, 3)[:, 1:], np.array(bounds)


def average(
    study: Study, sweeps: Sweeps, criteria: Criteria, threads: int, exclude: Flags | None = None
) -> Findings:
    """`sweeps` holds those of the events that were neither cut nor excluded."""
    kernel = _native.SweepAverage(study.window.native(), criteria, threads)
    outcomes = np.column_stack([study.cut, np.full(len(study.cut), -1)])
    if exclude is not None:
        outcomes[exclude & (study.cut == 0), 0] = EXCLUDED
    events, measures = sweeps.measure(study.window.sfreq, threads)
    outcomes[events], bounds = judge(study.window, criteria, measures)
    accepted = outcomes[:, 0] == 0
    if not accepted.any():
        raise all_rejected(tally(outcomes[:, 0]))
    kernel.scale(sweeps.gain, measures)
    parts = []
    for piece in sweeps.pieces:
        keep = accepted[piece.events]
        onsets = study.sample[piece.events[keep]]
        parts.append(kernel.add(piece.block, piece.starts[keep].tolist(), onsets.tolist()))
    running = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
    summary = Summary(*kernel.summary())
    return Findings(outcomes, bounds, running, summary, int(accepted.sum()), kernel.finish())
