"""Where samples lie in time: the rate and the gaps that timestamps show."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from eegtime.base.arrays import Floats, Integers

_COMMON_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000])
# Late delivery has caught up within this many seconds. What stays late for longer was lost.
_CATCH_UP = 2.0


@dataclass(frozen=True, eq=False)
class Timeline:
    """Stretches without a gap. Stored samples are numbered straight through."""

    sfreq: float
    starts: Integers  # each stretch's first sample, and then the number of samples
    onsets: Floats  # each stretch's first time

    @classmethod
    def with_gaps(cls, sfreq: float, length: int, after: ArrayLike, seconds: ArrayLike) -> Self:
        """`length` samples, with so many `seconds` missing ahead of each sample in `after`."""
        starts = np.concatenate([[0], after, [length]]).astype(np.int64)
        missing = np.cumsum(np.concatenate([[0], np.rint(np.multiply(seconds, sfreq))]))
        if not missing[-1] < 2**50:
            raise ValueError(f"the gaps add up to {missing[-1] / sfreq:g} s, which cannot be")
        return cls(sfreq, starts, (starts[:-1] + missing) / sfreq)

    @property
    def spans(self) -> list[tuple[float, float]]:
        durations = np.diff(self.starts) / self.sfreq
        return list(zip(self.onsets.tolist(), durations.tolist(), strict=True))

    def times(self, samples: Integers) -> Floats:
        """The times of stored samples, whole or not."""
        stretch = np.searchsorted(self.starts[1:-1] - 0.5, samples, side="right")
        times: Floats = self.onsets[stretch] + (samples - self.starts[stretch]) / self.sfreq
        return times


@dataclass(frozen=True, eq=False)
class Clock:
    """What timestamps say of a signal."""

    rate: float
    precision: float  # the relative error that `rate` may have
    after: Integers  # the first sample after each break
    seconds: Floats  # the time missing there; negative where the clock went back

    def nominal_rate(self) -> float:
        """The rate that the device was set to: a common one if that is within a crystal's and the
        stamps' error, and otherwise the measured one to the digits that it has."""
        common = np.outer([1, 2, 4, 5, 8, 10, 16], _COMMON_RATES).ravel()
        nearest = common[np.argmin(np.abs(common - self.rate))]
        allowed = 2e-3 + self.precision if self.precision > 1e-8 else 1e-8
        if abs(nearest / self.rate - 1) < min(allowed, 0.02):
            return float(nearest)
        rounded = (float(f"{self.rate:.{digits}g}") for digits in range(2, 18))
        return next(rate for rate in rounded if abs(rate / self.rate - 1) <= self.precision)


def read_clock(stamps: Floats) -> Clock:
    """The rate and the breaks of finite timestamps in seconds.

    Stamps that repeat or come in bursts are jitter. A break is a jump that the later stamps do not
    make up for, and that is well above the jitter.
    """
    stamps = stamps - stamps[0] if stamps[0] else stamps
    steps = np.diff(stamps)
    lag = max(min(len(stamps) // 8, 512), 1)
    if len(stamps) < 2 or not -1e12 < stamps.min() <= stamps.max() < 1e12:
        raise ValueError("the times do not advance steadily, so they give no rate")
    period = _exact_period(steps)
    if period is not None:
        after = np.flatnonzero((steps > 1.6 * period) | (steps < 0.4 * period)) + 1
        seconds = steps[after - 1] - period
    else:
        period = typical(stamps[lag:] - stamps[:-lag]) / lag
        if not period > 1e-9:
            raise ValueError("the times do not advance steadily, so they give no rate")
        after, _ = _breaks(stamps - period * np.arange(len(stamps)), period)
        period, _ = _fit(stamps, after, period)  # Long bursts bias the first estimate.
        after, seconds = _breaks(stamps - period * np.arange(len(stamps)), period)
    period, precision = _fit(stamps, after, period)
    return Clock(1 / period, precision, after, seconds)


def typical(values: Floats) -> float:
    """The median, of a spread of the values if there are very many."""
    if len(values) > 20_000:  # An even stride could fall in step with bursts.
        values = values[(np.arange(20_000) * 0.6180339887 % 1 * len(values)).astype(np.intp)]
    return float(np.median(values))


def _exact_period(steps: Floats) -> float | None:
    """The period of stamps that were computed, and at most rounded, rather than measured."""
    usual = typical(steps)
    near = (steps > 0.55 * usual) & (steps < 1.45 * usual)
    regular = steps if near.all() else steps[near]
    if usual < 1e-9 or len(regular) < 0.95 * len(steps) - 1:
        return None
    low = regular.min()
    high = regular.max()
    two_values = not np.any((regular > low + 0.01 * usual) & (regular < high - 0.01 * usual))
    early = np.any((steps > -2 * usual) & (steps < 0.5 * usual))  # Catching up.
    return float(regular.mean()) if two_values and not early else None


def _breaks(late: Floats, period: float) -> tuple[Integers, Floats]:
    """`late` is how far each stamp is behind a steady clock. Its floor steps at a break."""
    reach = int(min(max(_CATCH_UP / period, 8), max(len(late) // 4, 1)))
    blocks = late[: len(late) // reach * reach].reshape(-1, reach)
    least = max(3 * float(np.median(np.ptp(blocks, axis=1))), 1.5 * period)
    jumps = np.diff(late)
    after = np.flatnonzero(np.abs(jumps) > least) + 1
    # The end of the file is padded with the last value, so a late last burst is no gap of its own.
    windows = sliding_window_view(np.pad(late, reach, mode="edge"), reach)
    shifts = np.array([windows[at + reach].min() - windows[at].min() for at in after.tolist()])
    jumps = jumps[after - 1]
    lasting = (np.abs(shifts) > least) & (shifts * jumps > 0)
    sizes = np.sign(jumps) * np.minimum(np.abs(shifts), np.abs(jumps))
    return after[lasting], sizes[lasting]


def _fit(stamps: Floats, after: Integers, guess: float) -> tuple[float, float]:
    """The least-squares period, shared by all stretches, and its relative precision."""
    # Long records are thinned, by a step that shares no factor with the usual burst lengths.
    step = len(stamps) // 200_000 // 30 * 30 + 7 if len(stamps) > 10**6 else 1
    parts = np.split(stamps, after)
    index = np.concatenate([np.arange(0, len(part), step) for part in parts]).astype(np.float64)
    lengths = np.array([len(part[::step]) for part in parts])
    centred = np.concatenate([part[::step] for part in parts])
    for values in (index, centred):
        values -= np.repeat(
            np.add.reduceat(values, np.cumsum(lengths) - lengths) / lengths, lengths
        )
    period = float(index @ centred / max(index @ index, 1e-300))
    if not period > guess / 2:
        return guess, 0.5
    scatter = float(np.abs(centred - period * index).max())
    return period, max(scatter / (period * lengths.max() * step), 1e-12)
