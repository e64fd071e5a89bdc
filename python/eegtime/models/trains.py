"""Trains of stimuli: when flashes, tones or gating impulses occur."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.data.events import Events
from eegtime.models.setup import bounded, finite, generator, not_negative

MAX_EVENTS = 1 << 26
# Times that differ by less than this many periods differ by rounding error.
_SLACK = 1e-9


@dataclass(frozen=True)
class Train:
    """Stimuli at a steady rate: periodic, jittered or Poisson, in one run or in blocks.

    Wherever a model takes a train, it also takes one time, a list of times in seconds, or `Events`.

    Parameters
    ----------
    rate
        Stimuli per second while the train is on.
    jitter
        The standard deviation, in seconds, of each stimulus's own Gaussian shift.
    poisson
        Place the stimuli at random, independently of one another.
    start
        The time of the first stimulus, in seconds.
    count
        Stop after this many. A Poisson train then spreads exactly so many over the same time.
    on, off
        Run for `on` seconds, rest for `off`, and repeat. `off` equals `on` by default.

    Examples
    --------
    >>> Train(2, start=1, on=1, off=2).times(6).tolist()
    [1.0, 1.5, 4.0, 4.5]
    """

    rate: float
    _: KW_ONLY
    jitter: float = 0.0
    poisson: bool = False
    start: float = 0.0
    count: int | None = None
    on: float | None = None
    off: float | None = None

    def __post_init__(self) -> None:
        checks.positive("rate", self.rate)
        not_negative("start", self.start)
        if not_negative("jitter", self.jitter) and self.poisson:
            raise ValueError(f"jitter must be 0 for a Poisson train, got {self.jitter}")
        if self.count is not None:
            checks.integer("count", self.count)
        if self.on is not None:
            checks.positive("on", self.on)
        if self.off is not None:
            not_negative("off", self.off)
        if self.off is not None and self.on is None:
            raise ValueError(f"on must be given with off, got off={self.off} and on=None")

    def times(self, duration: float, *, seed: int | None = None) -> Floats:
        """The stimuli from 0 to `duration` seconds, in order."""
        times = realisation(self, checks.positive("duration", duration), generator("train", seed))
        return times[(times >= 0) & (times < duration)]

    def _blocks(self, duration: float) -> tuple[Floats, Floats]:
        """The start and the length of each stretch in which the train is on."""
        span = max(duration - self.start, 0.0)
        bounded("rate × duration", self.rate * span, MAX_EVENTS)
        if self.on is None:
            return np.array([float(self.start)]), np.array([span])
        cycle = self.on + (self.on if self.off is None else self.off)
        bounded("duration / (on + off)", span / cycle, MAX_EVENTS)
        starts = np.arange(max(math.ceil(span / cycle), 1)) * float(cycle)
        return self.start + starts, np.minimum(self.on, span - starts)

    def _regular(self, duration: float) -> Floats:
        """The times without jitter. Each block begins with a stimulus."""
        starts, lengths = self._blocks(duration)
        counts = np.ceil(lengths * self.rate - _SLACK).astype(np.int64)
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        times: Floats = np.repeat(starts, counts) + within / self.rate
        return times[: self.count]

    def _spread(self, duration: float) -> tuple[Floats, Floats, int | None]:
        """The blocks that a Poisson train fills, and its number of stimuli if that is fixed."""
        starts, lengths = self._blocks(duration)
        if self.count is None:
            return starts, lengths, None
        left = self.count / self.rate - (np.cumsum(lengths) - lengths)
        lengths = np.clip(left, 0, lengths)
        return starts, lengths, round(lengths.sum() * self.rate)


Stimuli: TypeAlias = Train | Events | ArrayLike


def realisation(train: Train, duration: float, rng: np.random.Generator) -> Floats:
    """The times of one run. Jitter can carry a stimulus outside the duration."""
    if not train.poisson:
        times = train._regular(duration)
        return np.sort(times + rng.normal(0, train.jitter, len(times)))
    starts, lengths, count = train._spread(duration)
    ends = np.cumsum(lengths)
    count = rng.poisson(train.rate * ends[-1]) if count is None else count
    elapsed = np.sort(rng.uniform(0, ends[-1], count))
    shifts: Floats = (starts + lengths - ends)[np.searchsorted(ends, elapsed)]
    return elapsed + shifts


def expected_power(train: Train, frequency: Floats, duration: float) -> Floats:
    """The expected |Σ exp(−2πi·f·tₖ)|² over all realisations."""
    if not train.poisson:
        times = train._regular(duration)
        coherent: Floats = np.exp(-((2 * np.pi * frequency * train.jitter) ** 2))
        lines: Floats = coherent * impulse_power(times, frequency)
        return len(times) * (1 - coherent) + lines
    starts, lengths, count = train._spread(duration)
    if not (total := lengths.sum()):
        return np.zeros_like(frequency)
    window = sum(
        length * np.sinc(frequency * length) * np.exp(-2j * np.pi * frequency * middle)
        for middle, length in zip(starts + lengths / 2, lengths, strict=True)
    )
    mean = train.rate * total if count is None else count
    pairs = mean**2 if count is None else count * (count - 1)
    power: Floats = mean + pairs * np.abs(window / total) ** 2
    return power


def impulse_power(times: Floats, frequency: Floats) -> Floats:
    """|Σ exp(−2πi·f·tₖ)|² at each frequency."""
    total = np.zeros(len(frequency), complex)
    for part in np.array_split(times, 1 + len(times) * len(frequency) // (1 << 20)):
        total += np.exp(-2j * np.pi * np.outer(frequency, part)).sum(axis=1)
    return np.abs(total) ** 2


def onsets(
    stimuli: Stimuli | None, duration: float, seed: int | None, name: str = "stimuli"
) -> Floats:
    """The times of the stimuli, in order. Given times must lie within the duration."""
    if isinstance(stimuli, Train):
        return stimuli.times(duration, seed=seed)
    given = () if stimuli is None else stimuli.onset if isinstance(stimuli, Events) else stimuli
    times = np.atleast_1d(finite(name, given))
    if times.ndim != 1:
        raise ValueError(f"{name} must be a Train or a list of times, got shape {times.shape}")
    if (outside := (times < 0) | (times >= duration)).any():
        raise ValueError(
            f"{name} must be times in seconds, from 0 to below {duration:g}, "
            f"got {times[outside][0]:g}"
        )
    return np.sort(times)
