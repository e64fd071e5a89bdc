"""Sums of transient responses: Hjorth's second-order ones, and evoked potentials."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.models.setup import Channels, Setup, bounded, finite, not_negative
from eegtime.models.simulation import Simulation
from eegtime.models.trains import MAX_EVENTS, Stimuli, Train, onsets

# The auditory P1, N1 and P2: latency and standard deviation in seconds, and relative height.
AUDITORY_PEAKS = ((0.05, 0.012, 0.3), (0.1, 0.022, -1.0), (0.19, 0.035, 0.8))

# Responses begin this many decay times before time 0, so that the signal starts in full flow.
_WARM_UP = 8
_TONES = Train(1.0, start=0.5)


def second_order(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 10.0,
    frequency: float = 10.0,
    decay: float = 5.0,
    rate: float = 100.0,
    coupling: float = 0.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate the impulse responses of a second-order system, superposed at random times.

    Each is `amplitude`·exp(−αt)·sin(ωt) µV, with α = `decay` and ω = 2π·`frequency`. Each channel
    has its own onsets, which need not fall on samples. The expected mean is taken off the sum.

    Parameters
    ----------
    duration, sfreq, channels, seed
        As in `background`.
    amplitude, frequency, decay
        Each response's scale, in µV; its frequency, in hertz; and its decay, per second.
    rate
        The mean number of responses a second.
    coupling
        From −1 to 1. The chance of a response is proportional to 1 + coupling·cos φ, where φ is the
        phase of the one before. Positive values synchronise the responses.

    Returns
    -------
    Simulation
        Its truth holds each channel's ``onsets``, some of them before time 0, and the ``offset``
        taken off. Without coupling it also holds the expected ``activity``,
        rate·amplitude²·ω²/(4α(α² + ω²)), and ``mobility``, √(α² + ω²) rad/s.

    References
    ----------
    After Hjorth (1973), as given in:
    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> round(second_order(10, 250).truth["second_order"]["mobility"], 2)
    63.03
    """
    setup = Setup("second_order", duration, sfreq, channels, seed)
    omega = 2 * np.pi * setup.frequency("frequency", frequency)
    rate = checks.positive("rate", rate)
    mobility = math.hypot(checks.positive("decay", decay), omega)
    if abs(checks.number("coupling", coupling)) > 1:
        raise ValueError(f"coupling must be from -1 to 1, got {coupling}")
    lead = _WARM_UP / decay
    scale = setup.each("amplitude", amplitude)
    responses = setup.n_channels * rate * (setup.duration + lead)
    bounded(f"channels × rate × (duration + {_WARM_UP} / decay)", responses, MAX_EVENTS)
    table = _interval_table(rate, omega, coupling) if coupling else None
    signal = np.empty(setup.shape)
    starts = np.empty(setup.n_channels, object)
    for channel in range(setup.n_channels):
        starts[channel] = _renewals(setup.rng, -lead, setup.duration, rate, table)
        signal[channel] = _native.ring(
            setup.sfreq, frequency, decay, starts[channel], setup.n_samples
        )
    offset = rate * omega / mobility**2
    signal -= offset
    signal *= scale
    rows = {"onsets": starts, "offset": offset * scale[:, 0]}
    if coupling:
        return setup.result(signal, rows=rows)
    rows["activity"] = offset * omega / (4 * decay) * scale[:, 0] ** 2
    return setup.result(signal, rows=rows, mobility=mobility)


def _interval_table(rate: float, omega: float, coupling: float) -> tuple[Floats, Floats]:
    """The accumulated chance of a response against the interval, scaled to keep the mean rate."""
    from scipy.optimize import brentq

    def table(base: float) -> tuple[Floats, Floats]:
        # By this time the chance has passed 40, beyond any draw. The second bound is for
        # coupling = −1 at high rates, where the chance grows as the cube of the time.
        end = min(40 / base + 1 / omega, (480 / (base * omega**2)) ** (1 / 3) + 80 / base)
        points = int(np.clip(end * omega * 10, 1 << 12, 1 << 20))
        interval = np.linspace(0, end, points)
        return base * (interval + coupling * np.sin(omega * interval) / omega), interval

    def excess(log_base: float) -> float:
        chance, interval = table(rate * np.exp(log_base))
        return float(np.trapezoid(np.exp(-chance), interval)) * rate - 1

    return table(rate * np.exp(brentq(excess, -2, 40, xtol=1e-6)))


def _renewals(
    rng: np.random.Generator,
    start: float,
    stop: float,
    rate: float,
    table: tuple[Floats, Floats] | None,
) -> Floats:
    """Times from `start` to `stop` whose intervals are independent."""
    parts = []
    while start < stop:
        chances = rng.standard_exponential(round(1.02 * rate * (stop - start)) + 16)
        parts.append(start + np.cumsum(np.interp(chances, *table) if table else chances / rate))
        start = parts[-1][-1]
    times = np.concatenate(parts)
    return times[times < stop]


def evoked(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 5.0,
    stimuli: Stimuli = _TONES,
    peaks: ArrayLike = AUDITORY_PEAKS,
    latency_jitter: float = 0.0,
    amplitude_jitter: float = 0.0,
    label: str = "stimulus",
    seed: int | None = None,
) -> Simulation:
    """Simulate an evoked potential after each stimulus, as a sum of Gaussian peaks.

    Parameters
    ----------
    duration, sfreq, channels, seed
        As in `background`.
    amplitude
        The µV of a peak of height 1.
    stimuli
        By default one a second, from 0.5 s on.
    peaks
        Rows of latency and standard deviation, in seconds, and height. By default the auditory P1,
        N1 and P2, at 50, 100 and 190 ms.
    latency_jitter, amplitude_jitter
        Standard deviations of each response's delay, in seconds, and of its gain about 1.
    label
        The label of the stimuli's events.

    Returns
    -------
    Simulation
        Its truth holds the stimuli's ``times``, each one's ``delay`` and ``gain``, and each
        channel's ``response`` without jitter, sampled from the stimulus on.

    Examples
    --------
    >>> int(evoked(10, 250).truth["evoked"]["response"].argmin())  # N1, at 100 ms
    25
    """
    setup = Setup("evoked", duration, sfreq, channels, seed)
    table = _peak_table(peaks)
    scale = setup.each("amplitude", amplitude)
    times = onsets(stimuli, setup.duration, seed)
    delay = setup.rng.normal(0, not_negative("latency_jitter", latency_jitter), len(times))
    gain = setup.rng.normal(1, not_negative("amplitude_jitter", amplitude_jitter), len(times))
    clock = setup.times()
    signal = np.zeros(setup.n_samples)
    length = response_length(table)
    for start, size in zip(times + delay, gain, strict=True):
        span = slice(*np.searchsorted(clock, [start, start + length]))
        signal[span] += size * response(clock[span] - start, table)
    rows = {"response": scale * response(clock[clock < length], table)}
    events = setup.events(times, str(label))
    return setup.result(signal * scale, events, rows, times=times, delay=delay, gain=gain)


def response(elapsed: Floats, peaks: Floats) -> Floats:
    """The sum of the peaks, `elapsed` seconds after the stimulus."""
    latency, spread, height = peaks.T
    total: Floats = np.exp(-0.5 * ((elapsed[:, np.newaxis] - latency) / spread) ** 2) @ height
    return total


def response_length(peaks: Floats) -> float:
    """The seconds after which every peak has fallen below 2e-8 of its height."""
    return float((peaks[:, 0] + 6 * peaks[:, 1]).max())


def _peak_table(peaks: ArrayLike) -> Floats:
    table = np.atleast_2d(finite("peaks", peaks))
    if table.shape[1:] != (3,) or not len(table) or (table[:, :2] <= 0).any():
        raise ValueError(
            "peaks must be rows of a positive latency, a positive standard deviation and a "
            f"height, got {peaks!r}"
        )
    return table
