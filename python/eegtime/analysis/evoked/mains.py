"""Whether events keep step with the mains."""

import numpy as np

from eegtime.base.arrays import Integers
from eegtime.base.caller import warn

FEWEST_EVENTS = 12
# The mean cosine of the intervals' phases from which they count as whole cycles: within a tenth.
_LOCKED = 0.8


def locked_mains(sample: Integers, sfreq: float) -> list[int]:
    """Those of 50 and 60 Hz whose cycles, or half cycles, fit a whole number of times between
    the events."""
    seconds = np.diff(np.unique(sample)) / sfreq
    if len(seconds) + 1 < FEWEST_EVENTS:
        return []
    return [
        mains
        for mains in (50, 60)
        if any(
            line < sfreq / 2 and np.cos(2 * np.pi * line * seconds).mean() > _LOCKED
            for line in (mains, 2 * mains)
        )
    ]


def warn_if_locked(sample: Integers, sfreq: float) -> bool:
    if locked := locked_mains(sample, sfreq):
        warn(
            f"the triggers are locked to the mains at {' and '.join(map(str, locked))} Hz, so any "
            "hum stays in the average, though the tests ignore it: jitter the intervals",
        )
    return bool(locked)
