"""How a recording fits EDF and BDF: the length of a record, and each channel's scale."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from eegtime.data.signal import Segment

# The width of the header's fields for a number, and the largest value that both signs fit in.
WIDTH = 8
_LARGEST = 9_999_999
# Every record carries a time stamp, so records shorter than a second are used only up to so many.
_MOST_SHORT_RECORDS = 100_000
_LONGEST_RECORD = 1000
# Strict readers refuse a record of over 10 MB.
_MOST_RECORD_BYTES = 9_000_000


class Records(NamedTuple):
    seconds: Fraction
    # For each segment.
    counts: list[int]


class Scale(NamedTuple):
    """The header's four numbers for a channel. The physical ones are as they are written."""

    low: str
    high: str
    lowest: int
    highest: int
    # Whether the samples lie on its steps, so that none is rounded.
    is_exact: bool

    @property
    def step(self) -> float:
        return (float(self.high) - float(self.low)) / (self.highest - self.lowest)

    @property
    def to_digital(self) -> tuple[float, float]:
        """A factor and an offset."""
        return 1 / self.step, self.lowest - float(self.low) / self.step


def decimal(value: Fraction) -> str:
    """To a ten-millionth, which is as fine as readers keep time."""
    whole, part = divmod(round(value * 10**7), 10**7)
    return f"{whole}.{part:07}".rstrip("0").rstrip(".")


def exact_rate(sfreq: float) -> Fraction:
    rate = Fraction(sfreq).limit_denominator(_LONGEST_RECORD)
    if abs(rate - sfreq) > 1e-12 * sfreq:
        raise ValueError(
            f"sfreq must give whole samples within {_LONGEST_RECORD} s for EDF, got {sfreq}: "
            "resample it, or save it as .vhdr"
        )
    return rate


def choose_records(
    rates: Sequence[float], segments: Sequence[Segment], bytes_per_second: float
) -> Records:
    """The longest records, up to a second, that need no padding; or else the longest.

    `segments` are at the first of the `rates`, which is the fastest. No padding may fill a gap.
    """
    exact = list(map(exact_rate, rates))
    unit = Fraction(
        math.lcm(*(x.denominator for x in exact)), math.gcd(*(x.numerator for x in exact))
    )
    # The shortest record that holds whole samples at every rate, and that six decimals can state.
    unit *= (unit * 10**6).denominator
    longest = min(1, _MOST_RECORD_BYTES / bytes_per_second)
    multiples = np.arange(max(int(longest / unit), 1), 0, -1)
    sizes = multiples[:, np.newaxis] * int(unit * exact[0])
    lengths = np.array([segment.length for segment in segments])
    room = np.append(np.diff([segment.onset for segment in segments]) * rates[0], np.inf)
    fitting = None
    for multiple, size in zip(multiples.tolist(), sizes, strict=True):
        counts = -(-lengths // size)
        seconds = multiple * unit
        if len(decimal(seconds)) > WIDTH or not (counts * size < room + 0.5).all():
            continue
        fitting = fitting or Records(seconds, counts.tolist())
        if counts.sum() > _MOST_SHORT_RECORDS or seconds < 1e-3:
            break
        if not (lengths % size).any():
            return Records(seconds, counts.tolist())
    if fitting is None:
        raise ValueError(
            "EDF holds whole records, and no length of record fits this rate and these gaps: save "
            "it as .vhdr or _raw.fif"
        )
    return fitting


def choose_scale(name: str, low: float, high: float, grid: float, bits: int) -> Scale:
    """For values from `low` to `high`. None is rounded if they lie `grid` apart, and fit."""
    if (largest := max(high, -low)) > _LARGEST:
        raise ValueError(
            f"EDF holds finite values up to ±{_LARGEST}, got {largest:g} on channel {name!r}: "
            "save it as .vhdr"
        )
    most = 2 ** (bits - 1)
    steps = max(round((high - low) / grid), 1) if grid else 0
    if 0 < steps < 2 * most:
        ends = _fitted(low, round), _fitted(low + steps * grid, round)
        errors = float(ends[0]) - low, float(ends[1]) - low - steps * grid
        if max(map(abs, errors)) < grid / 100:
            # Codes stay as they are where they can, as BioSemi's are read without a scale.
            is_plain = grid == 1 and -most <= low and low + steps < most
            lowest = round(low) if is_plain else -((steps + 1) // 2)
            return Scale(*ends, lowest, lowest + steps, True)
    ends = _fitted(low, math.floor), _fitted(high, math.ceil)
    if float(ends[0]) == float(ends[1]):
        return Scale(ends[0], _fitted(high + 1, math.ceil), -most, most - 1, True)
    return Scale(*ends, -most, most - 1, False)


def _fitted(value: float, rounding: Callable[[float], int]) -> str:
    """With as many decimals as the field has room for, and no exponent."""
    texts = (f"{rounding(value * 10**n) / 10**n:z.{n}f}" for n in range(WIDTH - 2, -1, -1))
    text = next(text for text in texts if len(text) <= WIDTH)
    return text.rstrip("0").rstrip(".") if "." in text else text
