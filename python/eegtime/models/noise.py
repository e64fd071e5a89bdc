"""The background and the artefacts."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.models.setup import Channels, Setup, frequencies, not_negative, vector
from eegtime.models.simulation import Simulation
from eegtime.models.trains import Stimuli, Train, onsets

_BLINKS = Train(0.2, poisson=True)
_BURSTS = Train(0.05, poisson=True)


def background(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 10.0,
    exponent: float = 1.0,
    low: float = 0.5,
    seed: int | None = None,
) -> Simulation:
    """Simulate Gaussian noise with a 1/f spectrum, independent on each channel.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The expected RMS, in µV. It is one value, or one for each channel.
    exponent
        The power falls as the frequency to this power.
    low
        There is no power below this frequency, in hertz.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds ``exponent``.

    Examples
    --------
    >>> round(float(background(600, 100, seed=0).get_data().std()))
    10
    """
    setup = Setup("background", duration, sfreq, channels, seed)
    if not_negative("low", low):
        setup.frequency("low", low)
    if abs(checks.number("exponent", exponent)) > 10:
        raise ValueError(f"exponent must be from -10 to 10, got {exponent}")
    noise = _coloured(setup, (low, np.inf), lambda frequency: frequency**-exponent)
    return setup.result(noise * setup.each("amplitude", amplitude), exponent=float(exponent))


def tape_noise(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 100.0,
    snr_db: float = 45.0,
    high: float = 50.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate the white noise of an FM tape recorder.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The recorder's full scale, as the peak of a sine in µV. It is one value, or one for each
        channel.
    snr_db
        The decibels by which the noise lies below that sine.
    high
        The noise reaches up to this frequency in hertz, or to half of `sfreq`.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds each channel's expected ``rms``.

    References
    ----------
    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> tape_noise(10, 100, snr_db=40).truth["tape_noise"]["rms"].round(3).tolist()
    [0.707]
    """
    setup = Setup("tape_noise", duration, sfreq, channels, seed)
    if abs(checks.number("snr_db", snr_db)) > 400:
        raise ValueError(f"snr_db must be from -400 to 400, got {snr_db}")
    rms = np.abs(setup.each("amplitude", amplitude)) / np.sqrt(2) * 10 ** (-snr_db / 20)
    noise = _coloured(setup, (0, checks.positive("high", high)), np.ones_like)
    return setup.result(noise * rms, rows={"rms": rms[:, 0]})


def mains(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 5.0,
    frequency: float = 50.0,
    harmonics: ArrayLike = (1.0, 0.05, 0.15),
    seed: int | None = None,
) -> Simulation:
    """Simulate mains hum, in one phase on all the channels.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The peak of the fundamental, in µV. It is one value, or one for each channel.
    frequency
        The mains frequency, in hertz.
    harmonics
        The relative sizes at 1, 2, 3, ... times the frequency. Those from half of `sfreq` up are
        left out, as an anti-aliasing filter would.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds the ``frequencies`` that are present and their ``phases``
        at time 0.

    Examples
    --------
    >>> mains(1, 250, frequency=60).truth["mains"]["frequencies"].tolist()
    [60.0, 120.0]
    """
    setup = Setup("mains", duration, sfreq, channels, seed)
    sizes = vector("harmonics", harmonics)
    lines = setup.frequency("frequency", frequency) * np.arange(1.0, len(sizes) + 1)
    lines = lines[lines < setup.sfreq / 2]
    times = setup.times()
    hum = np.zeros(setup.n_samples)
    phases = setup.rng.uniform(-np.pi, np.pi, len(lines))
    for size, line, phase in zip(sizes, lines, phases, strict=False):
        hum += size * np.cos(2 * np.pi * line * times + phase)
    return setup.result(hum * setup.each("amplitude", amplitude), frequencies=lines, phases=phases)


def blinks(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 100.0,
    times: Stimuli = _BLINKS,
    width: float = 0.4,
    seed: int | None = None,
) -> Simulation:
    """Simulate eye blinks on every channel, as humps that rise faster than they fall.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The peak in µV, about which the blinks scatter by 20%. It is one value, or one for each
        channel.
    times
        When they start, in seconds or as a `Train`. By default at random, 12 a minute.
    width
        The seconds that each lasts.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds their ``times``, and a ``mask`` of the samples that they
        touch. Each is an event labelled ``blink``.

    Examples
    --------
    >>> blinks(10, 100, times=[2, 7]).events.sample.tolist()
    [200, 700]
    """
    setup = Setup("blinks", duration, sfreq, channels, seed)
    return _bursts(setup, "blink", times, width, blink_shape, setup.each("amplitude", amplitude))


def muscle(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 30.0,
    times: Stimuli = _BURSTS,
    width: float = 1.0,
    low: float = 20.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate bursts of muscle activity. The channels share the bursts, but not their noise.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The RMS in mid-burst in µV, about which the bursts scatter by 20%. It is one value, or one
        for each channel.
    times
        When they start, in seconds or as a `Train`. By default at random, 3 a minute.
    width
        The seconds that each lasts.
    low
        The noise lies above this frequency in hertz, and fades above 100 Hz.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds their ``times``, and a ``mask`` of the samples that they
        touch. Each is an event labelled ``muscle``.

    Examples
    --------
    >>> int(muscle(10, 250, times=3).truth["muscle"]["mask"].sum())
    250
    """
    setup = Setup("muscle", duration, sfreq, channels, seed)
    band = setup.frequency("low", low), np.inf
    noise = _coloured(setup, band, lambda frequency: 1 / (1 + (frequency / 100) ** 4))
    noise *= setup.each("amplitude", amplitude)
    return _bursts(setup, "muscle", times, width, _plateau, noise)


def blink_shape(elapsed: Floats) -> Floats:
    """A blink of height 1, as `elapsed` goes from 0 to 1. It peaks a third of the way through."""
    shape: Floats = np.sin(np.pi * elapsed ** (np.log(2) / np.log(3))) ** 2
    return shape


def _plateau(elapsed: Floats) -> Floats:
    shape: Floats = np.sin(np.pi / 2 * np.minimum(5 * np.minimum(elapsed, 1 - elapsed), 1)) ** 2
    return shape


def _bursts(
    setup: Setup,
    label: str,
    times: Stimuli,
    width: float,
    shape: Callable[[Floats], Floats],
    carrier: Floats,
) -> Simulation:
    """`carrier` under an envelope of one `shape` for each time."""
    width = checks.positive("width", width)
    # The times have a seed of their own, so that artefacts do not fall on a train of stimuli.
    starts = onsets(times, setup.duration, int(setup.rng.integers(2**63)), "times")
    clock = setup.times()
    envelope = np.zeros(setup.n_samples)
    mask = np.zeros(setup.n_samples, bool)
    for start, size in zip(starts, setup.rng.lognormal(0, 0.2, len(starts)), strict=True):
        span = slice(*np.searchsorted(clock, [start, start + width]))
        envelope[span] += size * shape((clock[span] - start) / width)
        mask[span] = True
    events = setup.events(starts, label, np.minimum(width, setup.duration - starts))
    return setup.result(carrier * envelope, events, times=starts, mask=mask)


def _coloured(setup: Setup, band: tuple[float, float], power: Callable[[Floats], Floats]) -> Floats:
    """Gaussian noise of expected variance 1 with this spectrum inside the band, and none at 0."""
    from scipy import fft

    # Noise made by a transform is periodic, so the end that meets the start is cut off.
    length = fft.next_fast_len(setup.n_samples + max(setup.n_samples // 8, 64), real=True)
    frequency = frequencies(length, setup.sfreq)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    inside &= 2 * np.arange(len(frequency)) < length
    if not inside.any():
        raise ValueError(
            f"duration must be long enough to resolve the band from {band[0]:g} to "
            f"{min(band[1], setup.sfreq / 2):g} Hz, got {setup.duration:g}"
        )
    weights = np.zeros(len(frequency))
    weights[inside] = power(frequency[inside])
    weights = np.sqrt(weights / weights.sum()) * length / 2
    noise = np.empty(setup.shape)
    for row in noise:
        spectrum = setup.rng.standard_normal(2 * len(weights)).view(complex) * weights
        row[:] = fft.irfft(spectrum, length)[: setup.n_samples]
    return noise
