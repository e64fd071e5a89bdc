"""A rhythm window by window: its amplitude, its frequency and how fast its phase diffuses."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegtime import _native
from eegtime.analysis.pairs import closed_band
from eegtime.analysis.tracking import tracker
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Segment, Signal
from eegtime.engine.epochs import over_epochs
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.windows import detrended, windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Seconds: the lags of the regression, what is dropped at each end, and the shortest window.
_LAGS = (0.2, 0.3, 0.4, 0.5, 0.6)
_EDGE = 0.25
_SHORTEST = 2.0


@dataclass(frozen=True, eq=False)
class RhythmProfile(Result):
    """Lai's candidate measures of alertness, shaped (..., windows).

    A flat window has amplitude 0 and NaN for the rest. One that holds NaN or infinity is all NaN.

    Attributes
    ----------
    amplitude
        The tracker's mean envelope, in `unit`.
    frequency
        The tracker's mean frequency in hertz, weighted by power.
    diffusion
        The phase diffusion b, in rad²/s.
    start, end
        Each window's limits, in seconds.
    """

    amplitude: Floats
    frequency: Floats
    diffusion: Floats
    start: Floats
    end: Floats

    def plot(self) -> "Figure":
        """Traces for a few channels, channel-by-time maps for many."""
        from eegtime.plot import rhythm_profile

        return rhythm_profile(self)

    def _columns(self) -> Columns:
        names, units = self._row_labels(self.amplitude.shape[:-1])
        row, shape = np.arange(len(names))[:, np.newaxis], (len(names), self.start.size)
        return {
            "channel": Text(names, row),
            "start_s": self.start,
            "amplitude": self.amplitude.reshape(shape),
            "frequency_hz": self.frequency.reshape(shape),
            "diffusion_rad2_s": self.diffusion.reshape(shape),
            "unit": Text(units, row),
        }


def rhythm_profile(
    data: Data,
    sfreq: float | None = None,
    *,
    window: float = 10.0,
    step: float | None = None,
    band: tuple[float, float] = (7.0, 13.0),
    bandwidth: float = 2.0,
) -> RhythmProfile:
    """The amplitude and frequency from `track`, and `phase_diffusion`, in each window.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object. A file is read in
        blocks, each channel at its own rate.
    sfreq
        Samples per second, for an array.
    window, step
        Seconds in each window, 2 or more, and from one's start to the next; by default `window`.
    band
        The rhythm's band, in hertz. The tracker starts in its middle and stays inside it.
    bandwidth
        The tracker's bandwidth, in hertz.

    Examples
    --------
    >>> x = 20 * np.cos(2 * np.pi * 11 * np.arange(7500) / 250)
    >>> profile = rhythm_profile(x, 250)
    >>> print(profile.amplitude[1:].round(), profile.frequency[1:].round(2))
    [20. 20.] [11. 11.]
    """
    source = as_input(data, sfreq)
    _check_window(source, checks.positive("window", window))

    def measure(signal: Signal, segment: Segment, epochs: _native.Epochs) -> Iterator[Floats]:
        edges, rate = closed_band(band, signal.sfreq), signal.sfreq
        settle = max(1.0, 0.25 / checks.positive("bandwidth", bandwidth))
        settings = sum(edges) / 2, bandwidth, edges, settle, "error-free"
        kernel = tracker(signal.n_channels, rate, *settings, 1)

        def tracked() -> Iterator[Floats]:
            for block in signal.blocks(segment, bounded=True):
                planes, held, runs = kernel.process(block, False)
                yield np.stack([planes[0], block, np.repeat(held, runs, axis=-1)])

        for amplitude, x, frequency in windows(tracked(), epochs):
            flat, power = (x == x[..., :1]).all(axis=-1), amplitude**2
            with np.errstate(invalid="ignore"):
                centre = np.vecdot(power, frequency) / power.sum(axis=-1)
            fields = [amplitude.mean(axis=-1) * ~flat, np.where(flat, np.nan, centre)]
            yield np.stack([*fields, _diffusion(x, rate, edges)], axis=-1)

    values, start, end = over_epochs(source, window, step, 3, measure)
    amplitude, frequency, diffusion = np.moveaxis(values, -1, 0)
    names, units = source.ch_names, source.ch_units
    return RhythmProfile(
        amplitude, frequency, diffusion, start, end, ch_names=names, ch_units=units
    )


def phase_diffusion(
    data: Data, sfreq: float | None = None, *, band: tuple[float, float] = (7.0, 13.0)
) -> Floats:
    """How fast a rhythm forgets its phase: b in Var[φ(t + τ) − φ(t)] = bτ, in rad²/s (Lai 1975).

    φ is the analytic phase after a zero-phase band-pass, so this is an offline measure. b is the
    slope of that variance against τ = 0.2 to 0.6 s; the intercept absorbs additive noise. Use
    stretches without a stimulus, as locking bounds the variance.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object; 2 s or more, without
        gaps. `rhythm_profile` gives b window by window.
    sfreq
        Samples per second, for an array.
    band
        The rhythm's band, in hertz.

    Returns
    -------
    b for each channel; NaN for one that is flat or holds NaN.

    Examples
    --------
    >>> steps = np.random.default_rng(0).normal(2 * np.pi * 10 / 250, np.sqrt(2 / 250), 100_000)
    >>> print(phase_diffusion(np.cos(np.cumsum(steps)), 250).round())
    2.0
    """
    source = as_input(data, sfreq)
    signal = source.signal
    edges, length = closed_band(band, signal.sfreq), signal.segments[0].length
    if len(signal.segments) > 1:
        raise ValueError("data must have no gaps: rhythm_profile gives b between them")
    if length < _SHORTEST * signal.sfreq:
        raise ValueError(f"data must hold {_SHORTEST:g} s, got {length / signal.sfreq:g} s")
    rows = signal.read(0, length, physical=False)
    each = [_diffusion(row[np.newaxis].astype(np.float64), signal.sfreq, edges) for row in rows]
    return np.reshape(each, source.shape)


def _check_window(source: Input, window: float) -> None:
    fastest = source.groups[0][1]
    longest = max(part.length for part in fastest.segments)
    if window < _SHORTEST or np.rint(window * fastest.sfreq) > longest:
        raise ValueError(
            f"window must be at least {_SHORTEST:g} s and fit in the data "
            f"({longest / fastest.sfreq:g} s), got {window:g}"
        )


def _diffusion(x: Floats, sfreq: float, band: tuple[float, float]) -> Floats:
    analytic, rate = _analytic(detrended(x), sfreq, band)
    edge = round(_EDGE * rate)
    analytic = analytic[..., edge:-edge]
    phase = np.cumsum(np.angle(analytic[..., 1:] * analytic[..., :-1].conj()), axis=-1)
    lags = np.rint(np.multiply(_LAGS, rate)).astype(int)
    variances = np.stack([(phase[..., lag:] - phase[..., :-lag]).var(axis=-1) for lag in lags], -1)
    # The increments lose their own mean, and with it this share of the variance of a diffusion.
    share = lags / (phase.shape[-1] - lags)
    expected = lags / rate * (1 - share + share**2 / 3)
    expected -= expected.mean()
    slope = variances @ expected / (expected @ expected)
    return np.where(analytic.any(axis=-1), slope, np.nan)


def _analytic(x: Floats, sfreq: float, band: tuple[float, float]) -> tuple[np.ndarray, float]:
    """The analytic signal of a band, moved down to 0 Hz and thinned, and its rate.

    The gain is that of an eight-pole Butterworth band-pass, run forwards and backwards.
    """
    (low, high), spectrum = band, np.fft.rfft(x)
    duration = x.shape[-1] / sfreq
    bins = np.arange(1, min(int((high + 2 * (high - low)) * duration), spectrum.shape[-1]))
    frequencies = bins / duration
    gain = 1 / (1 + ((frequencies - low * high / frequencies) / (high - low)) ** 8)
    count = round(max(50, 8 * (high - low)) * duration)
    shifted = np.zeros((*x.shape[:-1], count), complex)
    near = frequencies > low - 2 * (high - low)
    places = bins[near] - round((low + high) / 2 * duration)
    shifted[..., places] = spectrum[..., bins[near]] * gain[near]
    return np.fft.ifft(shifted), count / duration
