"""Denoth's error budget: what a converter and a sampling rate do to the moments of a sine."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from eegtime.analysis.moments import Moments, spectral_moments
from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.hardware.adc import Adc, checked

# The 95% limit of the mean square of N second differences of white noise, over its mean, times
# √N. Their correlations at lags 1 and 2 are −4/6 and 1/6.
_SCATTER = 1.96 * math.sqrt(2 * (1 + 2 * (4 / 6) ** 2 + 2 * (1 / 6) ** 2))

# The most input samples that are emulated at one frequency.
_MOST_SAMPLES = 1 << 24


def _white(variance: float, sfreq: float) -> Floats:
    """The m0, m2 and m4 of white noise."""
    return np.array([variance, 2 * sfreq**2 * variance, 6 * sfreq**4 * variance])


def remove_bias(moments: Moments, sfreq: float, *, adc: Adc) -> Moments:
    """Subtract an ADC's own noise from the spectral moments of its output.

    It subtracts ``adc.noise**2`` × (1, 2·sfreq², 6·sfreq⁴), where `sfreq` is the output's rate, and
    stops at 0. That assumes a white rounding error. Without dither, it fails when the signal
    moves by much less than a step from one sample to the next.

    Parameters
    ----------
    moments
        What `spectral_moments` gave for `Conversion.values`.
    sfreq
        The samples per second of the ADC's output.
    adc
        The ADC.

    Returns
    -------
    tuple
        The corrected m0, m2 and m4, shaped as they were.

    References
    ----------
    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> adc = Adc(bits=10, full_scale=2)
    >>> x = adc.convert(np.sin(2 * np.pi * 1.37 * np.arange(100_000) / 100)).values
    >>> moments = et.spectral_moments(x, 100)
    >>> true = (2 * np.pi * 1.37) ** 4 / 2
    >>> [round(float(each.m4 / true), 1) for each in (moments, remove_bias(moments, 100, adc=adc))]
    [1.3, 1.0]
    """
    if not isinstance(moments, tuple | list) or len(moments) != 3:
        raise TypeError(f"moments must be (m0, m2, m4), got {type(moments).__name__}")
    bias = _white(checked(adc).noise ** 2, checks.positive("sfreq", sfreq))
    pairs = zip(moments, bias, strict=True)
    return Moments(*(np.maximum(numeric("moments", each) - part, 0) for each, part in pairs))


@dataclass(frozen=True)
class _Setup:
    """A sine in white noise, through a converter. Frequencies are in cycles per output sample."""

    adc: Adc
    amplitude: float
    noise: float
    samples: int
    unbiased: bool

    def over_truth(self, moments: Floats, cycles: Floats) -> Floats:
        """Moments shaped (..., 3), over those of the continuous sine."""
        angular = 2 * np.pi * cycles[..., np.newaxis]
        ratios: Floats = moments / (self.amplitude**2 / 2 * angular ** np.array([0, 2, 4]))
        return ratios

    def predicted(self, cycles: Floats) -> Floats:
        gain = 1 + self.adc.gain_error
        group = self.adc.oversample
        variance = (gain * self.noise) ** 2 / group + (0 if self.unbiased else self.adc.noise**2)
        differencing = np.sinc(cycles)[..., np.newaxis]
        averaging = differencing / np.sinc(cycles / group)[..., np.newaxis]
        sine = (gain * averaging) ** 2 * differencing ** np.array([0, 2, 4])
        return np.asarray(sine + self.over_truth(_white(variance, 1), cycles))

    def emulated(self, cycles: float, rng: np.random.Generator) -> Floats:
        # Whole cycles, as a part of one would add an error of its own.
        samples = round(math.ceil(self.samples * cycles) / cycles) * int(self.adc.oversample)
        if samples > _MOST_SAMPLES:
            raise ValueError(
                f"emulating needs at most {_MOST_SAMPLES} input samples at each frequency, got "
                f"{samples}: raise the lowest frequency, or lower samples or oversample"
            )
        phase = 2 * np.pi * (cycles / self.adc.oversample * np.arange(samples) + rng.random())
        x = self.amplitude * np.sin(phase) + rng.normal(0, self.noise, samples)
        moments = spectral_moments(self.adc.convert(x).values)
        moments = remove_bias(moments, 1, adc=self.adc) if self.unbiased else moments
        return self.over_truth(np.array(moments), np.array(cycles))

    def usable(self, tolerance: float) -> tuple[float, float]:
        removed = _white(self.adc.noise**2 if self.unbiased else 0, 1)

        def error(cycles: float, side: int) -> float:
            at = np.array(cycles)
            scatter = self.over_truth(removed, at) * _SCATTER / math.sqrt(self.samples)
            return float((self.predicted(at) + side * scatter)[2] - 1)

        low = _falls_to(tolerance, lambda cycles: error(cycles, 1))
        high = _falls_to(-tolerance, lambda cycles: error(cycles, 0))
        return (low, high) if low < high else (math.nan, math.nan)


def _falls_to(level: float, falling: Callable[[float], float]) -> float:
    """Where a function that falls with frequency meets `level`; ½ if it stays above."""
    low = 1e-12
    high = 0.5
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if falling(middle) > level else (low, middle)
    return high


@dataclass(frozen=True, eq=False)
class ErrorBudget(Result, title="the descriptors' errors from an ADC"):
    """The result of `error_budget`: errors against frequency, each as measured/true − 1.

    Attributes
    ----------
    frequency
        The sine's, in hertz.
    m2_error, m4_error, complexity_error
        Of the two moments, and of Hjorth's complexity, which is 1 for a sine.
    bandwidth
        Denoth's complexity in hertz. It is 0 for a sine, so all of it is error.
    usable
        The lowest and highest frequency, in hertz, at which m4 is predicted to lie within
        `tolerance`. Both are NaN if there is none.
    tolerance, sfreq
        As given.

    Examples
    --------
    >>> adc = et.hardware.Adc(bits=10, full_scale=200)
    >>> np.round(et.hardware.error_budget(adc, 100, amplitude=100).usable, 1).tolist()
    [1.8, 12.6]
    """

    frequency: Floats
    m2_error: Floats
    m4_error: Floats
    complexity_error: Floats
    bandwidth: Floats
    usable: tuple[float, float]
    tolerance: float
    sfreq: float
    _setup: _Setup = field(repr=False)

    def emulate(self, *, seed: int = 0) -> "ErrorBudget":
        """The same errors, measured by passing each sine through the ADC.

        Where the rate is a whole multiple of the frequency, the rounding error is periodic, not
        white, and the two disagree unless there is noise or dither.
        """
        rng = np.random.default_rng(checks.integer("seed", seed, 0, 2**64 - 1))
        cycles = self.frequency.ravel() / self.sfreq
        ratios = np.reshape([self._setup.emulated(each, rng) for each in cycles], (-1, 3))
        m2, m4, complexity, bandwidth = _errors(
            ratios.reshape(*self.frequency.shape, 3), self.frequency
        )
        return replace(
            self, m2_error=m2, m4_error=m4, complexity_error=complexity, bandwidth=bandwidth
        )

    def _columns(self) -> Columns:
        return {
            "frequency_hz": self.frequency,
            "m2_error": self.m2_error,
            "m4_error": self.m4_error,
            "complexity_error": self.complexity_error,
            "bandwidth_hz": self.bandwidth,
        }


def _errors(ratios: Floats, frequency: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    m0, m2, m4 = np.moveaxis(ratios, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # A sine under one step may vanish.
        bandwidth = frequency * np.sqrt(np.maximum(m4 / m2 - m2 / m0, 0))
        return m2 - 1, m4 - 1, np.sqrt(m0 * m4) / m2 - 1, bandwidth


def error_budget(
    adc: Adc,
    sfreq: float,
    *,
    amplitude: float,
    frequency: ArrayLike | None = None,
    noise: float = 0.0,
    tolerance: float = 0.1,
    remove_bias: bool = False,
    samples: int = 1024,
) -> ErrorBudget:
    """Predict the errors that an ADC and a sampling rate cause in Hjorth's complexity.

    Differencing reads fast sines too low, and noise makes slow ones read too high. With
    r = sfreq/frequency, s = sin(π/r)/(π/r), step q and amplitude a, an ideal ADC gives
    e2 = s² − 1 + (q/a)²(r/2π)²/3 and e4 = s⁴ − 1 + (q/a)²(r/2π)⁴. Noise, dither, gain error and
    averaging are allowed for too.

    Parameters
    ----------
    adc, sfreq
        The ADC, and the rate of its output: after averaging, if it oversamples.
    amplitude
        Of the sine, zero to peak, in the unit of the ADC's `full_scale`. It must fit.
    frequency
        In hertz, below sfreq/2. By default, 200 that span the usable range and beyond.
    noise
        The RMS of white noise at the input, in the same unit.
    tolerance
        The error in m4 that bounds the usable range, as a fraction.
    remove_bias
        Predict the errors that remain after `remove_bias`. The bias differs from epoch to epoch,
        so the range then ends where 95% of epochs are still within the tolerance.
    samples
        The samples in an epoch, for that limit and for `ErrorBudget.emulate`.

    Returns
    -------
    ErrorBudget
        The relative errors at each frequency, and the usable range in hertz.

    References
    ----------
    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> budget = error_budget(Adc(bits=10, full_scale=1), 100, amplitude=0.5)
    >>> [round(100 / hertz, 1) for hertz in budget.usable]
    [56.8, 7.9]
    """
    sfreq = checks.positive("sfreq", sfreq)
    samples = checks.integer("samples", samples, 16)
    setup = _Setup(checked(adc), *_levels(adc, amplitude, noise), samples, bool(remove_bias))
    if not checks.positive("tolerance", tolerance) < 1:
        raise ValueError(f"tolerance must be a fraction under 1, got {tolerance}")
    low, high = setup.usable(tolerance)
    if frequency is None:
        frequency = sfreq * np.geomspace(np.fmin(low / 2, 0.02), 0.45, 200)
    hertz = numeric("frequency", frequency).astype(float)
    if (wrong := hertz[~((hertz > 1e-12 * sfreq) & (hertz < sfreq / 2))]).size:
        raise ValueError(f"frequency must lie between 0 and {sfreq / 2:g} Hz, got {wrong[0]:g}")
    errors = _errors(setup.predicted(np.asarray(hertz / sfreq)), hertz)
    return ErrorBudget(hertz, *errors, (low * sfreq, high * sfreq), tolerance, sfreq, setup)


def _levels(adc: Adc, amplitude: float, noise: float) -> tuple[float, float]:
    room = (adc.full_scale - abs(adc.offset)) / (1 + adc.gain_error)
    if checks.positive("amplitude", amplitude) > room:
        raise ValueError(
            f"amplitude must fit the ADC's range (at most {room:g}), as the budget does "
            f"not cover clipping, got {amplitude}"
        )
    if checks.number("noise", noise) < 0:
        raise ValueError(f"noise must not be negative, got {noise}")
    return float(amplitude), float(noise)
