"""Finding lost samples and jumps of the sender's clock in timestamps, as they arrive."""

import math
import statistics
from collections import deque
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Floats

# Seconds before a jump whose stamps it is measured against.
_REACH = 0.3
# Until the jitter is known, a shorter jump, in seconds, is no gap.
_FIRST_GUESS = 0.05
# Stamps whose steps agree to this many seconds were computed, not measured.
_EXACT = 1e-5
# No sender stalls for this many seconds and then catches up. A shorter jump takes up to
# `_LONGEST_WAIT` to judge.
_SURE = 10.0
_LONGEST_WAIT = 1.5
# The most seconds that a link is taken to need at best. Any more is a backlog.
USUAL_DELAY = 0.25


class Break(NamedTuple):
    """Samples were lost ahead of a delivery's sample `at`, or else `earlier` samples before it."""

    at: int
    lost: int
    earlier: int = 0


class Judged(NamedTuple):
    # The delivery's stamps, without the jumps of the clock.
    stamps: Floats
    breaks: list[Break]
    # The seconds in each jump of the clock.
    jumps: list[float]


class _Jump(NamedTuple):
    at: int
    lost: int = 0
    of_clock: float = 0.0


class _Delivery(NamedTuple):
    """Its length; how far its longest step overran and its shortest fell short; their range; and
    how old it was on arrival."""

    samples: int
    overrun: float
    shortfall: float
    roughness: float
    age: float


class StampedGaps:
    """A gap is a jump in the stamps, well above their jitter, that later stamps do not make up.

    No sample waits for the verdict. Computed stamps show a loss at once. Measured ones also jump
    when the sender only stalls, so their gaps are found a little after the fact. If the time of
    arrival does not move with a jump, it is the sender's clock that has jumped.
    """

    def __init__(self) -> None:
        # What is added to the stamps to undo the jumps so far.
        self.shift = 0.0
        # The least age at which a sample has arrived, which shows how the two clocks lie.
        self.least_age = math.inf
        # How fast that age may grow, as two clocks drift apart.
        self.drift = 2e-4
        self._arrived = math.inf
        self._period = math.nan
        self._past: Floats = np.empty(0)
        self._deliveries: deque[_Delivery] = deque(maxlen=64)
        self._is_in_doubt = False

    @property
    def is_exact(self) -> bool:
        return all(each.roughness < _EXACT for each in self._deliveries)

    def add(self, stamps: Floats, arrived: float, period: float) -> Judged:
        """Take some stamps, when they arrived by their own clock, and the likely period."""
        is_exact = self.is_exact
        past = self._past
        own = (past[-1] - past[0]) / (len(past) - 1) if len(past) > 1 else 0
        self._period = own if is_exact and own > 0.1 * period and not self._is_in_doubt else period
        judged = Judged(self._finite(stamps + self.shift, arrived), [], [])
        stamps = judged.stamps
        if math.isinf(self.least_age):
            self.least_age = arrived - stamps[-1]
        first = 0
        while True:
            known = len(self._past)
            series = np.concatenate([self._past, stamps[first:]])
            if (jump := self._first_jump(series, known, arrived - stamps[-1], is_exact)) is None:
                break
            first += max(jump.at - known, 0)
            if jump.lost:
                judged.breaks.append(Break(first, jump.lost, max(known - jump.at, 0)))
            if jump.of_clock:
                stamps[first:] -= jump.of_clock
                self.shift -= jump.of_clock
                judged.jumps.append(jump.of_clock)
            self._past = np.empty(0)
        self._remember(series, len(stamps) - first, arrived)
        return judged

    def _finite(self, stamps: Floats, arrived: float) -> Floats:
        if np.isfinite(stamps).all():
            return stamps
        last = self._past[-1] if len(self._past) else arrived - len(stamps) * self._period
        guessed = last + self._period * np.arange(1, len(stamps) + 1)
        return np.where(np.isfinite(stamps), stamps, guessed)

    def _remember(self, series: Floats, count: int, arrived: float) -> None:
        steps = np.diff(series[-count - 2 :]) - self._period
        if steps.size:
            new = steps[-count:]
            spread = float(np.ptp(steps))
            limits = max(new.max(), 0), max(-new.min(), 0)
            self._deliveries.append(_Delivery(count, *limits, spread, arrived - series[-1]))
        seconds = _REACH + 1.5 * _LONGEST_WAIT * self._is_in_doubt
        self._past = series[-max(round(seconds / self._period), 3) - count :]
        drift = self.drift * max(arrived - self._arrived, 0)
        self.least_age = min(self.least_age + drift, arrived - series[-1])
        self._arrived = arrived

    def _jitter(self) -> float:
        """Losses never shorten a step, and seldom lengthen most deliveries' longest."""
        shortfall = 2 * max((each.shortfall for each in self._deliveries), default=0)
        if len(self._deliveries) < 8:
            return max(_FIRST_GUESS, shortfall)
        return max(shortfall, 4 * statistics.median_low(each.overrun for each in self._deliveries))

    def _noticeable(self) -> float:
        """The change in the data's age that the link's own unsteadiness does not explain."""
        ages = [each.age for each in self._deliveries]
        return _FIRST_GUESS if len(ages) < 8 else max(statistics.median(ages) - min(ages), 0.003)

    def _first_jump(self, stamps: Floats, known: int, age: float, is_exact: bool) -> _Jump | None:
        period = self._period
        late = stamps - stamps[0] - period * np.arange(len(stamps))
        steps = np.diff(late)
        sizes = np.abs(steps)
        is_exact &= 2 * int(np.count_nonzero(sizes < _EXACT)) > len(steps)
        least = max(self._jitter(), 0.6 * period)
        smallest = 0.6 * period if is_exact else least
        # How much older the data is than it has been at best.
        aged = age - min(self.least_age, USUAL_DELAY)
        reach = round(_REACH / period) + 1
        was_in_doubt = self._is_in_doubt
        self._is_in_doubt = False
        for at in (np.flatnonzero(sizes > smallest) + 1).tolist():
            step = float(steps[at - 1])
            is_new = at >= known
            before = np.sort(late[max(at - reach, 0) : at])
            rise = float(late[at:].min() - before[min(int(is_exact), len(before) - 1)])
            if step < 0:
                is_sure = is_exact and len(self._deliveries) >= 8 and -step > 1.5 * period
                is_clear = aged > max(-step / 2, 4 * self._noticeable())
                may_catch_up = was_in_doubt or self._is_in_doubt
                has_fallen = is_new and late[-1] - before[0] < step / 2
                if has_fallen and (is_sure or (is_clear and not may_catch_up)):
                    return self._of_clock(at, step if is_exact else rise, aged)
            elif rise > smallest:
                if is_new and -aged > max(rise / 2, self._noticeable()):
                    return self._of_clock(at, step if is_exact else rise, aged)
                lost = max(round(rise / period), 1)
                is_whole = is_exact and abs(step - lost * period) < _EXACT + 1e-5 * rise
                if is_whole or (rise > least and self._has_lasted(late[at:], rise, least)):
                    return _Jump(at, lost)
                self._is_in_doubt |= rise > least
        return None

    def _of_clock(self, at: int, seconds: float, aged: float) -> _Jump:
        """If the data would be old without the jump, samples were lost too."""
        left = aged + seconds
        lost = round(left / self._period) if left > max(4 * self._noticeable(), 0.1) else 0
        return _Jump(at, lost, seconds - lost * self._period)

    def _has_lasted(self, late: Floats, rise: float, least: float) -> bool:
        """Whether the stamps since a jump show that the sender is not catching up."""
        longest = max((each.samples for each in self._deliveries), default=0) * self._period
        wait = min(max(0.1 if rise > 4 * least else 0.4, 2.5 * longest), _LONGEST_WAIT)
        if rise >= _SURE:
            return True
        if len(late) < max(wait / self._period, 2):
            return False
        first, second = np.array_split(late, 2)
        return bool(first.min() - second.min() < least / 2)
