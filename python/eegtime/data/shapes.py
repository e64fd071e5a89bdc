"""What a run of values looks like, where it is no signal: a counter, a clock or a constant."""

import numpy as np

from eegtime.base.arrays import Floats

# Fewer values than this can look like anything.
_FEWEST = 8


def counts(values: Floats) -> bool:
    """Whether it goes up by 1, though it may wrap."""
    values = values[~np.isnan(values)]
    if len(values) < _FEWEST:
        return False
    steps = np.diff(values)
    wraps = (steps == -np.ptp(values)) & (steps < -2)
    return bool(np.mean((steps == 1) | wraps) > 0.95)


def is_time(values: Floats) -> bool:
    """Steady steps, or stamps that repeat but never fall. EEG does neither."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) + 1 < _FEWEST:
        return False
    usual = np.median(steps)
    steady = usual > 0 and np.mean(np.abs(steps - usual) < usual / 2) > 0.8
    return bool(np.mean(steps >= 0) > 0.99 and (steady or np.sum(steps > 0) > 200))


def is_marker(values: Floats) -> bool:
    """Whole numbers from 0 up, most of them 0 or missing, and seldom changing."""
    codes = np.nan_to_num(values)
    rare = np.mean(codes != 0) < 0.25 and np.mean(np.diff(codes) != 0) < 0.1
    return len(codes) >= _FEWEST and bool(rare and codes.min() >= 0 and not (codes % 1).any())


def oddities(rows: Floats) -> list[str]:
    """For each row, what it looks like in words; or nothing, if it may be a signal."""
    missing = np.isnan(rows).mean(axis=1)
    with np.errstate(invalid="ignore"):
        steps = np.diff(rows, axis=1)
        still = (steps == 0).mean(axis=1)
        rising = (steps > 0).mean(axis=1)
        falling = (steps < 0).mean(axis=1)
        even = (np.diff(steps, axis=1) == 0).mean(axis=1)
    is_counter = (falling < rising / 12) | ((even >= 0.5) & (rising >= 0.7))
    looks = np.select(
        [(missing > 0.75) & (missing < 1), still == 1, still > 0.95, is_counter],
        ["mostly empty", "a constant", "a marker or a setting", "a counter or a clock"],
        "",
    )
    return list(map(str, looks))
