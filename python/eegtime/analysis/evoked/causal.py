"""A whole recording played through the stream's kernel."""

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.pieces import Places
from eegtime.analysis.evoked.settings import Criteria
from eegtime.analysis.evoked.study import Findings, Study, Summary, all_rejected, tally
from eegtime.base.arrays import Floats
from eegtime.data.signal import Signal


def replay(
    signal: Signal,
    places: Places,
    study: Study,
    criteria: Criteria,
    sections: _native.Design,
    keep: bool,
) -> tuple[Findings, Floats | None]:
    """The findings, and the sweeps if they are kept."""
    window, whole = study.window, np.flatnonzero(places.cut == 0)
    outcomes = np.column_stack([study.cut, np.full(len(study.cut), -1)])
    if not whole.size:
        raise all_rejected(tally(study.cut))
    events = whole[np.argsort(places.start[whole], kind="stable")]
    # The kernel is told of one lost sample between segments, which restarts its filter. Each event
    # is announced with the block in which its sweep begins.
    starts = places.start[events] + places.segment[events]
    delay = max(window.offset, 0) / window.sfreq
    kernel = _native.EvokedStream(window.native(), criteria, sections, delay, keep)
    parts, told = [], 0
    for segment in signal.segments:
        for block in signal.blocks(segment):
            known = int(np.searchsorted(starts, kernel.position() + block.shape[1]))
            parts.append(kernel.process(block, (starts[told:known] - window.offset).tolist()))
            told = known
        kernel.skip(1)
    kernel.finish()
    settled, running, samples = map(np.concatenate, zip(*filter(None, parts), strict=True))
    outcomes[events] = settled.reshape(-1, 3)[:, 1:]
    accepted = outcomes[events, 0] == 0
    if not accepted.any():
        raise all_rejected(tally(outcomes[:, 0]))
    kept = None
    if keep:
        kept = np.full((len(outcomes), *samples.shape[1:]), np.nan)
        kept[events] = window.correct(samples)
    running = running[accepted].transpose(1, 0, 2)
    summary, count = Summary(*kernel.summary()), int(accepted.sum())
    return Findings(outcomes, kernel.bounds(), running, summary, count, kernel.verdict()), kept
