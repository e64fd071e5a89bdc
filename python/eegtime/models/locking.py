"""What flashes do to the van der Pol oscillator: its regimes, and the shift from one flash."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats
from eegtime.base.result import Result
from eegtime.base.tables import Columns, Text
from eegtime.models.oscillators import Oscillators
from eegtime.models.setup import bounded, vector

REGIMES = ("combined", "harmonic", "subharmonic", "superharmonic")

# An oscillator that drifts by fewer cycles than this against the flashes is locked.
_STILL = 1e-3
# One that neither stands still nor slips runs for twice as long, up to this many times.
_DOUBLINGS = 5
# The fewest flashes from which a regime is judged.
_FEWEST = 24


@dataclass(frozen=True, eq=False)
class LockingMap(Result, title="locking to flashes", units={"rate": "Hz"}):
    """The result of `locking_map`, for each flash `rate` and `strength`: (strengths, rates).

    Attributes
    ----------
    frequency
        The oscillator's mean frequency, in hertz.
    ratio
        Its cycles for each flash where it is locked, and NaN elsewhere.
    regime
        ``"harmonic"`` for one cycle a flash, ``"subharmonic"`` for one cycle in several flashes,
        ``"superharmonic"`` for several cycles a flash, and otherwise ``"combined"``.

    Examples
    --------
    >>> et.models.locking_map([5, 10], [1000]).regime.tolist()
    [['superharmonic', 'harmonic']]
    """

    rate: Floats
    strength: Floats
    frequency: Floats
    ratio: Floats
    regime: NDArray[np.object_]

    def _columns(self) -> Columns:
        return {
            "strength": self.strength[:, np.newaxis],
            "rate_hz": self.rate,
            "frequency_hz": self.frequency,
            "ratio": self.ratio,
            "regime": Text(REGIMES, regime_codes(self.ratio)),
        }


def locking_map(
    rates: ArrayLike,
    strengths: ArrayLike = 1000.0,
    *,
    frequency: float = 10.0,
    damping: float = 10.0,
    width: float = 1e-5,
    duration: float = 60.0,
    threads: int | None = None,
) -> LockingMap:
    """Find how `van_der_pol` locks to periodic flashes, for every rate and strength.

    Each oscillator runs for `duration` seconds, and is judged on the second half. It is locked if
    it drifts by under a thousandth of a cycle from the nearest ratio n:1 or 1:n. Near the edge of
    a region it can neither settle nor slip in that time, and then runs on, up to 32 times as long.

    Parameters
    ----------
    rates, strengths
        Flashes a second, and their heights. Each is one value or a list.
    frequency, damping, width
        As in `van_der_pol`.
    duration
        The seconds for which each oscillator runs at first.
    threads
        By default one for each processor. They share the rates.

    Returns
    -------
    LockingMap
        The frequency and the regime, shaped (strengths, rates).

    References
    ----------
    Nickolls, Lai and Anliker (1974), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> locking_map([5, 10.3, 12, 19.95]).regime[0].tolist()
    ['superharmonic', 'harmonic', 'combined', 'subharmonic']
    """
    rate = vector("rates", rates)
    strength = vector("strengths", strengths)
    checks.positive("rates", float(rate.min()))
    natural = checks.positive("frequency", frequency)
    mu = checks.positive("damping", damping)
    area = strength * checks.positive("width", width)
    duration = checks.positive("duration", duration)
    bounded(
        "rates × duration × the number of strengths", rate.max() * duration * len(area), 1 << 25
    )
    with ThreadPoolExecutor(checks.thread_count(threads)) as pool:
        states = list(pool.map(lambda one: _settle(one, natural, mu, area, duration), rate))
    cycles, ratio = np.transpose(states, (1, 2, 0))
    regime = np.array(REGIMES, dtype=object)[regime_codes(ratio)]
    return LockingMap(rate, strength, cycles * rate, ratio, regime)


def regime_codes(ratio: Floats) -> NDArray[np.int64]:
    """The index in `REGIMES` of each locking ratio."""
    return np.select([ratio == 1, ratio < 1, ratio > 1], [1, 2, 3], 0)


def _settle(
    rate: float, frequency: float, damping: float, area: Floats, duration: float
) -> tuple[Floats, Floats]:
    """The cycles a flash for each area, and the same where it is locked, with NaN elsewhere."""
    cycles = np.empty(len(area))
    ratio = np.empty(len(area))
    pending = np.arange(len(area))
    half = max(math.ceil(rate * duration / 2), _FEWEST)
    _, state = Oscillators(frequency, damping, area).strobe(rate, half)
    for doubling in range(_DOUBLINGS + 1):
        oscillators = Oscillators(frequency, damping, area[pending])
        turned, state = oscillators.strobe(rate, half << doubling, state)
        cycles[pending], ratio[pending], undecided = _judge(turned / (2 * np.pi))
        undecided &= area[pending] != 0
        pending = pending[undecided]
        state = state[:, undecided]
        if not len(pending):
            break
    ratio[area == 0] = np.nan  # Without flashes, a rate that happens to fit is no lock.
    return cycles, ratio


def _judge(done: Floats) -> tuple[Floats, Floats, Flags]:
    """From the cycles done after each flash: the mean, the locking ratio, and who is undecided."""
    periods = len(done) - 1
    mean = (done[-1] - done[0]) / periods
    # The nearest lock has `turns` cycles in `flashes` flashes, and one of the two is 1.
    turns = np.maximum(np.rint(mean), 1)
    flashes = np.rint(1 / np.clip(mean, 4 / periods, 1)).astype(np.int64)
    locked = np.empty(len(mean), bool)
    undecided = np.empty(len(mean), bool)
    for count in np.unique(flashes):
        # Every second repeat also serves a locked motion whose cycles alternate.
        seen = done[:: 2 * count, (group := flashes == count)]
        lag = seen - 2 * turns[group] * np.arange(len(seen))[:, np.newaxis]
        drift = np.ptp(lag, axis=0)
        (early, late) = np.array_split(lag, 2)
        # A lag that swings to and fro without dying down is a second frequency.
        swings = np.abs(np.diff(lag, axis=0)).sum(axis=0) > 4 * drift
        lasting = swings & (np.ptp(late, axis=0) > 0.9 * np.ptp(early, axis=0))
        locked[group] = drift < _STILL
        # Stable phases lie 1/count of a cycle apart, so a larger drift has passed one by.
        undecided[group] = (drift >= _STILL) & (drift < 1 / count) & ~lasting
    ratio = np.where(locked, turns / flashes, np.nan)
    return np.where(locked, ratio, mean), ratio, undecided


@dataclass(frozen=True, eq=False)
class PhaseResponse(Result, title="the phase shift by one flash", units={"shift": "rad"}):
    """The result of `phase_response`: the lasting shift that one flash causes at each phase.

    Attributes
    ----------
    phase
        When the flash falls, as radians through the free cycle, with 0 at the positive peak.
    shift
        The shift in radians. A positive one is an advance.

    Examples
    --------
    >>> et.models.phase_response(1000).shift.shape
    (73,)
    """

    phase: Floats
    shift: Floats

    def _columns(self) -> Columns:
        return {"phase_rad": self.phase, "shift_rad": self.shift}


def phase_response(
    strength: float = 1000.0,
    *,
    phases: ArrayLike | None = None,
    frequency: float = 10.0,
    damping: float = 10.0,
    width: float = 1e-5,
) -> PhaseResponse:
    """Find the phase shift of `van_der_pol` that one flash causes.

    It is measured once the amplitude has recovered. For a weak flash and little damping, it is
    −π·frequency·strength·width·cos(phase).

    Parameters
    ----------
    strength, width
        The height of the flash, and the seconds that it lasts.
    phases
        The radians at which the flash falls. By default 73 values from −π to π.
    frequency, damping
        The oscillator's free frequency in hertz, and its μ per second.

    Returns
    -------
    PhaseResponse
        The shift in radians at each phase.

    References
    ----------
    Nickolls, Lai and Anliker (1974), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> phase_response(100, phases=[0, np.pi], damping=1).shift.round(3).tolist()
    [-0.031, 0.031]
    """
    phase = np.linspace(-np.pi, np.pi, 73) if phases is None else vector("phases", phases)
    bounded("the number of phases", len(phase), 1 << 14)
    natural = checks.positive("frequency", frequency)
    mu = checks.positive("damping", damping)
    area = checks.number("strength", strength) * checks.positive("width", width)
    # Amplitude recovers as exp(−μt). Heavy damping stretches the cycle, to about 1.6μ/ω².
    cycle = 1 / natural + 2 * mu / (2 * np.pi * natural) ** 2
    recovery = 20 / mu + 4 * cycle
    free = Oscillators(natural, mu, 0.0)
    times, motion = _after(free, None, recovery, 3 * cycle, 1 << 15)
    first, second = _peaks(times, motion[1, 0])[:2]
    when = first + (second - first) * (phase / (2 * np.pi) % 1)
    start = np.array([np.interp(when, times, row[0]) for row in motion])
    peak = []
    for oscillators in (free, Oscillators(natural, mu, area)):
        times, motion = _after(oscillators, start, recovery, 1.5 * cycle, 1 << 10)
        peak.append(np.array([_peaks(times, velocity)[0] for velocity in motion[1]]))
    return PhaseResponse(
        phase, np.angle(np.exp(2j * np.pi * (peak[0] - peak[1]) / (second - first)))
    )


def _after(
    oscillators: Oscillators, start: Floats | None, wait: float, span: float, samples: int
) -> tuple[Floats, Floats]:
    """The times and the motion over `span` seconds that begin `wait` seconds after one flash."""
    count = 1 if start is None else start.shape[1]
    settled = oscillators.trace(np.zeros((count, 2)), 1 / wait, np.zeros(1), start)[..., -1]
    motion = oscillators.trace(np.zeros((count, samples)), samples / span, np.zeros(0), settled)
    return np.linspace(0, span, samples, endpoint=False, dtype=np.float64), motion


def _peaks(times: Floats, velocity: Floats) -> Floats:
    """The times at which the velocity falls through zero."""
    before = np.flatnonzero((velocity[:-1] > 0) & (velocity[1:] <= 0))
    fraction = velocity[before] / (velocity[before] - velocity[before + 1])
    peaks: Floats = times[before] + fraction * times[1]
    return peaks
