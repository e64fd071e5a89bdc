"""Collura's transient-event model: one wavelet, repeated at the impulses of a gating train."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.models.setup import (
    Channels,
    Setup,
    bounded,
    frequencies,
    generator,
    not_negative,
    vector,
)
from eegtime.models.simulation import Simulation
from eegtime.models.trains import Stimuli, Train, expected_power, impulse_power, onsets, realisation

# An impulse between two samples is a windowed sinc of this many samples to each side.
_TAPS = 32
_GATING = Train(10.0)


def wavelet(
    sfreq: float, *, frequency: float = 45.0, latency: float = 0.2, width: float = 0.254
) -> Floats:
    """Make Collura's wavelet, cos(2π·frequency·t)·exp(−(2π(t − latency)/width)²), from t = 0 on.

    Parameters
    ----------
    sfreq
        Samples per second.
    frequency
        That of its oscillation, in hertz.
    latency, width
        The time of its peak and its width, in seconds. The defaults are Collura's.

    Returns
    -------
    numpy.ndarray
        The samples, which end one width after the latency.

    References
    ----------
    Collura, T. F. (1987). A model for transient brain processes underlying EEG power spectra.

    Examples
    --------
    >>> round(float((wavelet(125) ** 2).sum()), 5)
    3.16677
    """
    end = not_negative("latency", latency) + checks.positive("width", width)
    setup = Setup("wavelet", end + 2 / checks.positive("sfreq", sfreq), sfreq, 1, 0)
    times = setup.times()
    carrier = np.cos(2 * np.pi * setup.frequency("frequency", frequency) * times)
    samples: Floats = carrier * np.exp(-((2 * np.pi * (times - latency) / width) ** 2))
    return samples


def wavelets(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 10.0,
    stimuli: Stimuli = _GATING,
    shape: ArrayLike | None = None,
    seed: int | None = None,
) -> Simulation:
    """Simulate a copy of one wavelet from each impulse on, the same on every channel.

    An impulse between samples delays the wavelet by band-limited interpolation. Each is an event
    labelled ``stimulus``.

    Parameters
    ----------
    duration, sfreq
        The seconds to simulate, and samples per second.
    channels
        The number of channels, or their names.
    amplitude
        The factor that scales the wavelet to µV. It is one value, or one for each channel.
    stimuli
        The times of the impulses: one time in seconds, a list or a `Train`. By default at 10 Hz.
    shape
        The wavelet's samples. By default ``wavelet(sfreq)``.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    Simulation
        The signal in µV. Its truth holds the ``times`` and the ``shape``.

    References
    ----------
    Collura, T. F. (1987). A model for transient brain processes underlying EEG power spectra.

    Examples
    --------
    >>> sim = wavelets(1.024, 125, stimuli=np.array([15, 28, 41, 54, 67, 80]) / 125)
    >>> int(abs(np.fft.rfft(sim.get_data()[0])).argmax())
    49
    """
    setup = Setup("wavelets", duration, sfreq, channels, seed)
    samples = _samples(shape, setup.sfreq)
    times = onsets(stimuli, setup.duration, seed)
    signal = _superposed(times * setup.sfreq, samples, setup.n_samples)
    scale = setup.each("amplitude", amplitude)
    return setup.result(signal * scale, setup.events(times), times=times, shape=samples)


@dataclass(frozen=True, eq=False)
class WaveletSpectrum(Result, title="the spectrum of a train of wavelets"):
    """The result of `wavelet_spectrum`: squared Fourier transforms at each `frequency` in hertz.

    Attributes
    ----------
    wavelet, gating
        ``|H|²`` of one wavelet, and the expected ``|X|²`` of the impulses.
    predicted
        Their product.
    simulated
        The mean ``|W|²`` of the simulated epochs.

    Examples
    --------
    >>> spectrum = et.models.wavelet_spectrum(1.024, 125, stimuli=[0.24, 0.4])
    >>> np.allclose(spectrum.predicted, spectrum.wavelet * spectrum.gating)
    True
    """

    frequency: Floats
    wavelet: Floats
    gating: Floats
    predicted: Floats
    simulated: Floats

    def _columns(self) -> Columns:
        names = ("wavelet", "gating", "predicted", "simulated")
        return {"frequency_hz": self.frequency, **{name: getattr(self, name) for name in names}}


def wavelet_spectrum(
    duration: float,
    sfreq: float,
    *,
    stimuli: Stimuli = _GATING,
    shape: ArrayLike | None = None,
    runs: int = 200,
    seed: int | None = None,
) -> WaveletSpectrum:
    """Compare the spectrum that Collura's model predicts for `wavelets` with a simulated one.

    The prediction is ``|H|²·E|X|²``. For K impulses with jitter σ about the times tₖ,
    ``E|X|² = K(1 − g) + g·|Σ exp(−2πi·f·tₖ)|²``, where g = exp(−(2πfσ)²). A random train is
    simulated `runs` times. The two differ where the end of the epoch cuts wavelets short.

    Parameters
    ----------
    duration, sfreq
        The seconds in the epoch, and samples per second.
    stimuli
        The times of the impulses: one time in seconds, a list or a `Train`. By default at 10 Hz.
    shape
        The wavelet's samples. By default ``wavelet(sfreq)``.
    runs
        How many times a random train is simulated.
    seed
        Makes the random numbers repeatable.

    Returns
    -------
    WaveletSpectrum
        Both spectra, and the two factors of the prediction.

    References
    ----------
    Collura, T. F. (1987). A model for transient brain processes underlying EEG power spectra.

    Examples
    --------
    >>> spectrum = wavelet_spectrum(1.024, 125, stimuli=[0.24, 0.4])
    >>> np.allclose(spectrum.simulated, spectrum.predicted)
    True
    """
    setup = Setup("wavelets", duration, sfreq, 1, seed)
    samples = _samples(shape, setup.sfreq)
    length = setup.n_samples
    frequency = frequencies(length, setup.sfreq)
    runs = checks.integer("runs", runs)
    if isinstance(stimuli, Train) and (stimuli.jitter or stimuli.poisson):
        bounded("runs × duration × sfreq", runs * length)
        gating = expected_power(stimuli, frequency, setup.duration)
        rng = generator("train", seed)
        trains = (realisation(stimuli, setup.duration, rng) for _ in range(runs))
    else:
        times = onsets(stimuli, setup.duration, seed)
        runs = 1
        gating = impulse_power(times, frequency)
        trains = (times for _ in range(runs))
    simulated = np.zeros(len(frequency))
    for train in trains:
        simulated += np.abs(np.fft.rfft(_superposed(train * setup.sfreq, samples, length))) ** 2
    folded = np.bincount(np.arange(len(samples)) % length, samples, length)
    power = np.abs(np.fft.rfft(folded)) ** 2
    return WaveletSpectrum(frequency, power, gating, power * gating, simulated / runs)


@dataclass(frozen=True, eq=False)
class Resonance(Result, title="the response against the rate", units={"rate": "Hz"}):
    """The result of `resonance`: the steady response to each rate of stimulation.

    Attributes
    ----------
    rate
        Stimuli per second.
    predicted, simulated
        The RMS of the response, by the formula and by simulation.

    Examples
    --------
    >>> curve = et.models.resonance([30, 45], 500)
    >>> bool(curve.simulated[1] > curve.simulated[0])
    True
    """

    rate: Floats
    predicted: Floats
    simulated: Floats

    def _columns(self) -> Columns:
        return {"rate_hz": self.rate, "predicted": self.predicted, "simulated": self.simulated}


def resonance(rates: ArrayLike, sfreq: float, *, shape: ArrayLike | None = None) -> Resonance:
    """Find how strongly periodic stimuli at each rate drive the linear model of `wavelets`.

    A train at rate r keeps only the harmonics of the wavelet's transform H, so that the variance
    is 2r²·Σ|H(kr)|² over k ≥ 1. It peaks where a harmonic meets the wavelet's frequency.

    Parameters
    ----------
    rates
        Stimuli per second.
    sfreq
        Samples per second.
    shape
        The wavelet's samples. By default ``wavelet(sfreq)``.

    Returns
    -------
    Resonance
        The RMS of the response at each rate.

    References
    ----------
    Collura, T. F. (1987). A model for transient brain processes underlying EEG power spectra.

    Examples
    --------
    >>> curve = resonance(np.arange(30, 60), 500)
    >>> float(curve.rate[curve.simulated.argmax()])
    46.0
    """
    sfreq = checks.positive("sfreq", sfreq)
    rate = vector("rates", rates)
    if (outside := (rate <= 0) | (rate >= sfreq / 2)).any():
        raise ValueError(
            f"rates must lie between 0 and half of sfreq ({sfreq / 2:g} Hz), got {rate[outside][0]}"
        )
    samples = _samples(shape, sfreq)
    bounded("sfreq / rates", sfreq / rate.min(), 1 << 20)
    values = [(_line_rms(one / sfreq, samples), _steady_rms(one / sfreq, samples)) for one in rate]
    predicted, simulated = np.array(values).T
    return Resonance(rate, predicted, simulated)


def _line_rms(rate: float, samples: Floats) -> float:
    """The RMS of the harmonics of a train of `rate` wavelets a sample."""
    lines = np.polyval(samples, np.exp(2j * np.pi * np.arange(rate, 0.5, rate)))
    return float(rate * np.sqrt(2 * (np.abs(lines) ** 2).sum()))


def _steady_rms(rate: float, samples: Floats) -> float:
    """The RMS about the mean of whole periods of the same train, once it has built up."""
    settled = len(samples) + 2 * _TAPS
    length = settled + round(max(np.ceil(4096 * rate), 4) / rate)
    places = np.arange(0, length + _TAPS, 1 / rate)
    return float(_superposed(places, samples, length)[settled:].std())


def _samples(shape: ArrayLike | None, sfreq: float) -> Floats:
    return wavelet(sfreq) if shape is None else vector("shape", shape)


def _convolved(impulses: Floats, samples: Floats) -> Floats:
    if len(impulses) * len(samples) < 1 << 22:  # Here a transform costs more than it saves.
        return np.convolve(impulses, samples).astype(np.float64, copy=False)
    from scipy.signal import oaconvolve

    total: Floats = oaconvolve(impulses, samples)
    return total


def _superposed(places: Floats, samples: Floats, length: int) -> Floats:
    """`length` samples of the sum of copies of `samples` that begin at these fractional indices."""
    margin = len(samples) + 2 * _TAPS
    places = places[(places > _TAPS - margin) & (places < length + _TAPS)] + margin
    impulses = np.zeros(margin + length + 2 * _TAPS + 1)
    taps = np.arange(-_TAPS, _TAPS + 1)
    for part in np.array_split(places[:, np.newaxis], 1 + len(places) // (1 << 14)):
        index = np.rint(part).astype(np.int64) + taps
        window = np.cos(np.pi / 2 * (index - part) / (_TAPS + 0.5)) ** 4
        np.add.at(impulses, index, np.sinc(index - part) * window)
    total: Floats = _convolved(impulses, samples)[margin : margin + length]
    return total
