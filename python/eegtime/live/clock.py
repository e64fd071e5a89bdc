"""The clock model: when each sample was taken, from times that delivery has made late."""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

# Each stretch of this many seconds gives the fit one point: its least delayed sample.
_STRETCH = 0.25
_POINTS = 120
# The newest points, which overrule the others if they agree on a step.
_RECENT = 5


class _Point(NamedTuple):
    sample: float
    time: float


class _Line(NamedTuple):
    sample: float
    time: float
    period: float


class Clock:
    """A straight line from samples, the lost ones counted, to times.

    Delivery only ever delays, so the line runs along the earliest times of the last 30 s or so. Its
    slope and its offset are medians, which a stall, a burst or a stray stamp does not move. One
    thread may feed it while others read it.
    """

    def __init__(self, sfreq: float) -> None:
        self._nominal = 1 / sfreq
        self._points: deque[_Point] = deque(maxlen=_POINTS)
        self._best: _Point | None = None
        self._opened = math.nan
        self._scatter = 0.0
        self._early = 0.0
        self._line = _Line(0.0, math.nan, self._nominal)
        # The measured rate and its standard error, in hertz, and the seconds that they rest on.
        self.rate = math.nan
        self.error = math.inf
        self.span = 0.0

    @property
    def has_started(self) -> bool:
        return not math.isnan(self._line.time)

    @property
    def period(self) -> float:
        return self._line.period

    def time_of(self, sample: float) -> float:
        """NaN until a sample has been seen."""
        line = self._line
        return line.time + (sample - line.sample) * line.period

    def sample_at(self, time: float) -> float:
        line = self._line
        return line.sample + (time - line.time) / line.period

    def add(self, sample: float, time: float) -> None:
        """Take note that `sample` had been taken by `time`."""
        if self._best is not None and abs(time - self._opened) >= _STRETCH:
            self._points.append(self._best)
            self._best = None
            self._fit()
        best = self._best
        if best is None:
            self._opened = time
        if best is None or time - best.time <= (sample - best.sample) * self.period:
            self._best = _Point(sample, time)
        # Once there is a fit, one early time alone is a stray.
        early = self.time_of(sample) - 4 * self._scatter - time
        if not early <= 0 and (len(self._points) < 4 or self._early > 0):
            spare = max(early - self._early, 0) if len(self._points) >= 4 else 0
            self._line = _Line(sample, time + spare, self.period)
        self._early = early

    def _fit(self) -> None:
        points = list(self._points)
        period = self._slope(points) if len(points) >= 4 else self._nominal
        newest = points[-1].sample
        offsets = [time + (newest - sample) * period for sample, time in points]
        if len(points) < 4:
            self._line = _Line(newest, min(offsets), period)
            return
        self._scatter = median(abs(after - before) for before, after in pairwise(offsets))
        usual = median(offsets)
        recent = median(offsets[-_RECENT:])
        has_stepped = abs(recent - usual) > 3 * self._scatter
        self._line = _Line(newest, recent if has_stepped else usual, period)

    def _slope(self, points: list[_Point]) -> float:
        """The measured period, drawn towards the nominal one for as long as it is in doubt."""
        lag = max(len(points) // 4, 1)
        slopes = [
            (after.time - before.time) / (after.sample - before.sample)
            for before, after in zip(points, points[lag:], strict=False)
            if after.sample > before.sample
        ]
        if not slopes or not (measured := median(slopes)) > 0:
            return self._nominal
        spread = 1.5 * median(abs(slope - measured) for slope in slopes)
        doubt = 2 * spread / math.sqrt(len(slopes))
        self.rate = 1 / measured
        self.error = doubt / measured**2
        self.span = points[-1].time - points[0].time
        off = measured - self._nominal
        return self._nominal + (off**3 / (off**2 + 9 * doubt**2) if off else 0.0)
