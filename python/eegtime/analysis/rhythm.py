"""A rhythm window by window: its amplitude, its frequency and how fast its phase diffuses."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np

from eegtime import _native
from eegtime.analysis.tracking import TrackMethod
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.result import Result
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.engine.epochs import EpochPlan, check_epochs
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
)
from eegtime.engine.windows import Windows

# Seconds: the lags of the regression, what is dropped at each end, and the shortest window.
_LAGS = (0.2, 0.3, 0.4, 0.5, 0.6)
_EDGE = 0.25
_SHORTEST = 2.0


@dataclass(frozen=True, eq=False)
class RhythmProfile(Result, title="a rhythm in each window", units={"diffusion": "rad²/s"}):
    """The result of `rhythm_profile`, shaped (..., windows).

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

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> et.rhythm_profile(x, 250, window=10).frequency.round().tolist()
    [10.0, 10.0]
    """

    amplitude: Floats
    frequency: Floats
    diffusion: Floats
    start: Floats
    end: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.amplitude.shape[:-1]

    def _columns(self) -> Columns:
        shape = math.prod(self._channel_shape()), self.start.size
        table: Columns = {
            "start_s": self.start,
            "amplitude": self.amplitude.reshape(shape),
            "frequency_hz": self.frequency.reshape(shape),
            "diffusion_rad2_s": self.diffusion.reshape(shape),
        }
        return self._by_channel(1, table)


class RhythmMethod(Method[RhythmProfile]):
    window: Annotated[float, Help("S", "Seconds in each window.")] = 10.0
    step: Annotated[float | None, Help("S", "Seconds between windows; by default --window.")] = None
    band: Annotated[tuple[float, float], Help("LOW,HIGH", "The rhythm's band, in Hz.")] = (
        7.0,
        13.0,
    )
    bandwidth: Annotated[float, Help("HZ", "The tracker's bandwidth.")] = TrackMethod.bandwidth

    def check(self) -> None:
        if checks.positive("window", self.window) < _SHORTEST:
            raise ValueError(f"window must be at least {_SHORTEST:g} s, got {self.window:g}")
        check_epochs(self.window, self.step)
        checks.closed_band(self.band)
        checks.positive("bandwidth", self.bandwidth)

    def plan(self, data: Input) -> "_Rhythm":
        return _Rhythm(data, self)


class _Rhythm(EpochPlan[RhythmProfile]):
    fields = 3
    footprint = 2
    width = 8

    def __init__(self, data: Input, method: RhythmMethod) -> None:
        fastest = data.groups[0].signal
        if np.rint(method.window * fastest.sfreq) > fastest.longest:
            raise ValueError(
                f"window must be at least {_SHORTEST:g} s and fit in the data "
                f"({fastest.longest / fastest.sfreq:g} s), got {method.window:g}"
            )
        super().__init__(data, method.window, method.step)
        self._band = low, high = checks.closed_band(method.band)
        self._tracker = TrackMethod(
            frequency=(low + high) / 2,
            bandwidth=method.bandwidth,
            frequency_range=self._band,
            time_constant=max(1.0, 0.25 / method.bandwidth),
        )
        self._diffusion = cache(_Diffusion)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        sfreq = group.signal.sfreq
        diffusion = self._diffusion(sfreq, epochs.length, checks.closed_band(self._band, sfreq))
        kernel = self._tracker.kernel(len(group.rows), sfreq)
        tracked = Windows(epochs, lambda x, at, _: _means(x, at, epochs.length))
        raw = Windows(epochs, lambda x, at, _: diffusion.measure(x, at))

        def process(block: Samples) -> Floats | None:
            means = tracked.process(kernel.envelope(block))
            spread = raw.process(block)
            if means is None or spread is None:
                return None
            means[spread[..., 1] > 0] = 0, np.nan
            return np.concatenate([means, spread[..., :1]], axis=-1)

        return Kernel(process)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> RhythmProfile:
        amplitude, frequency, diffusion = np.moveaxis(values, -1, 0)
        return RhythmProfile(amplitude, frequency, diffusion, start, end, **data.labels)


@dataclass(frozen=True, eq=False)
class _DiffusionTable(Result, title="phase diffusion"):
    diffusion: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.diffusion.shape

    def _columns(self) -> Columns:
        return self._by_channel(0, {"diffusion_rad2_s": self.diffusion.ravel()}, unit=False)


class DiffusionMethod(Method[_DiffusionTable]):
    band: tuple[float, float] = RhythmMethod.band

    has_figure = False

    def check(self) -> None:
        checks.closed_band(self.band)

    def why_not_live(self) -> str:
        return "it needs the whole signal, so add rhythm_profile, which gives b window by window"

    def plan(self, data: Input) -> "_WholeDiffusion":
        return _WholeDiffusion(data, self.band)

    def returned(self, result: _DiffusionTable) -> Floats:
        return result.diffusion


class _WholeDiffusion(EpochPlan[_DiffusionTable]):
    """Its one window is the whole signal, which it therefore holds in memory."""

    fields = 2
    stored = True
    width = 8

    def __init__(self, data: Input, band: object) -> None:
        signal = data.signal
        edges = checks.closed_band(band, signal.sfreq)
        if len(signal.segments) > 1:
            raise ValueError("data must have no gaps: rhythm_profile gives b between them")
        if (seconds := signal.longest / signal.sfreq) < _SHORTEST:
            raise ValueError(f"data must hold {_SHORTEST:g} s, got {seconds:g} s")
        super().__init__(data, None, None)
        self._diffusion = _Diffusion(signal.sfreq, signal.longest, edges)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        return Kernel(Windows(epochs, lambda x, at, _: self._diffusion.measure(x, at)).process)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> _DiffusionTable:
        return _DiffusionTable(values[..., 0], **data.labels)


@runs(RhythmMethod)
def rhythm_profile(
    data: Data,
    sfreq: float | None = None,
    *,
    window: float = RhythmMethod.window,
    step: float | None = None,
    band: tuple[float, float] = RhythmMethod.band,
    bandwidth: float = RhythmMethod.bandwidth,
    threads: int | None = None,
) -> RhythmProfile:
    """Summarise a rhythm's amplitude, frequency and phase diffusion in each window.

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
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    RhythmProfile
        The three measures, shaped (..., windows), and the times of the windows.

    References
    ----------
    Ein-Gal and Lai (1973), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> x = 20 * np.cos(2 * np.pi * 11 * np.arange(7500) / 250)
    >>> profile = rhythm_profile(x, 250)
    >>> print(profile.amplitude[1:].round(), profile.frequency[1:].round(2))
    [20. 20.] [11. 11.]
    """
    return RhythmMethod.among(locals()).run(data, sfreq, threads)


@runs(DiffusionMethod)
def phase_diffusion(
    data: Data,
    sfreq: float | None = None,
    *,
    band: tuple[float, float] = DiffusionMethod.band,
    threads: int | None = None,
) -> Floats:
    """Measure how fast a rhythm's phase wanders: b in Var[φ(t + τ) − φ(t)] = bτ, in rad²/s.

    φ is the analytic phase after a zero-phase band-pass, so this is an offline measure. b is the
    slope of that variance against τ = 0.2 to 0.6 s; the intercept absorbs additive noise. Use
    segments without a stimulus, as locking bounds the variance.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object; 2 s or more, without
        gaps. It is held in memory whole: `rhythm_profile` gives b window by window.
    sfreq
        Samples per second, for an array.
    band
        The rhythm's band, in hertz.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    numpy.ndarray
        b for each channel. It is NaN for one that is flat or holds NaN.

    References
    ----------
    Ein-Gal and Lai (1973), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> steps = np.random.default_rng(0).normal(2 * np.pi * 10 / 250, np.sqrt(2 / 250), 100_000)
    >>> print(phase_diffusion(np.cos(np.cumsum(steps)), 250).round())
    2.0
    """
    return DiffusionMethod(band=band).run(data, sfreq, threads).diffusion


def _means(tracked: Floats, starts: list[int], length: int) -> Floats:
    """The mean amplitude, and the mean frequency weighted by power; (channels, windows, 2)."""
    means = np.empty((tracked.shape[1], len(starts), 2))
    with np.errstate(invalid="ignore"):
        for index, start in enumerate(starts):
            amplitude, frequency = tracked[..., start : start + length]
            weighted = np.einsum("ij,ij,ij->i", amplitude, amplitude, frequency)
            means[:, index, 0] = amplitude.mean(axis=1)
            means[:, index, 1] = weighted / np.einsum("ij,ij->i", amplitude, amplitude)
    return means


class _Diffusion:
    """b of windows of one length, from the analytic signal of a band, moved to 0 Hz and decimated.

    The gain is that of an eight-pole Butterworth band-pass, run forwards and backwards.
    """

    def __init__(self, sfreq: float, length: int, band: tuple[float, float]) -> None:
        low, high = band
        duration = length / sfreq
        bins = np.arange(1, min(int((high + 2 * (high - low)) * duration), length // 2 + 1))
        bins = bins[bins / duration > low - 2 * (high - low)]
        frequencies = bins / duration
        self._plan = _native.Fourier(np.ones(length), bins.tolist(), linear=True)
        self._gain = 1 / (1 + ((frequencies - low * high / frequencies) / (high - low)) ** 8)
        self._places = bins - round((low + high) / 2 * duration)
        self._count = round(max(50, 8 * (high - low)) * duration)
        self._rate = self._count / duration

    def measure(self, block: Samples, starts: list[int]) -> Floats:
        """b, and 1 for a window that is flat; shaped (channels, windows, 2)."""
        lines = self._plan.lines(block, starts)
        shifted = np.zeros((*lines.shape[:-1], self._count), complex)
        shifted[..., self._places] = lines * self._gain
        edge = round(_EDGE * self._rate)
        analytic = np.fft.ifft(shifted)[..., edge:-edge]
        phase = np.cumsum(np.angle(analytic[..., 1:] * analytic[..., :-1].conj()), axis=-1)
        lags = np.rint(np.multiply(_LAGS, self._rate)).astype(int)
        variances = [(phase[..., lag:] - phase[..., :-lag]).var(axis=-1) for lag in lags]
        # The increments lose their own mean, and with it this share of a diffusion's variance.
        share = lags / (phase.shape[-1] - lags)
        expected = lags / self._rate * (1 - share + share**2 / 3)
        expected -= expected.mean()
        slope = (np.stack(variances, axis=-1) * expected).sum(axis=-1) / (expected @ expected)
        flat = ~lines.any(axis=-1)
        return np.stack([np.where(flat, np.nan, slope), flat], axis=-1)
