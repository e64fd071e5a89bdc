"""Following one rhythm, sample by sample."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.pairs import pair
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Form: TypeAlias = Literal["error-free", "low-pass"]


@dataclass(frozen=True, eq=False)
class Track(Result):
    """A rhythm after every sample. Each array is shaped as the data was.

    The rates are differences from the sample before, so they are NaN at the first sample and after
    a gap. They, `frequency` and `times` are computed when first asked for.

    Attributes
    ----------
    amplitude
        The envelope, in `unit`.
    phase
        Radians from −π to π, with 0 at the positive peak. It is 0 where the amplitude is.
    sfreq
        Samples per second.
    """

    amplitude: Floats
    phase: Floats
    sfreq: float
    # The frequencies that the loop held, and for how many samples it held each.
    _held: Floats = field(repr=False)
    _runs: Integers = field(repr=False)
    _components: Floats = field(repr=False)
    _segments: tuple[Segment, ...] = field(repr=False)
    # The amplitude, phase and frequency of the sample before the first.
    _before: Floats = field(repr=False)

    @cached_property
    def frequency(self) -> Floats:
        """The loop's centre frequency, in hertz."""
        frequency = np.repeat(self._held, self._runs, axis=-1)
        frequency[np.isnan(self.amplitude)] = np.nan
        return frequency

    @cached_property
    def times(self) -> Floats:
        """The time of each sample, in seconds."""
        parts = [part.onset + np.arange(part.length) / self.sfreq for part in self._segments]
        return np.concatenate(parts)

    @cached_property
    def amplitude_rate(self) -> Floats:
        """The change of amplitude, in `unit` per second."""
        return self._change(self.amplitude, 0) * self.sfreq

    @cached_property
    def phase_rate(self) -> Floats:
        """The change of phase in rad/s, which is 2π times the instantaneous frequency."""
        return ((self._change(self.phase, 1) + np.pi) % (2 * np.pi) - np.pi) * self.sfreq

    @cached_property
    def frequency_rate(self) -> Floats:
        """The change of frequency in Hz/s. The loop moves in steps, so average it over some."""
        return self._change(self.frequency, 2) * self.sfreq

    @property
    def in_phase(self) -> Floats:
        """The component along cos(`carrier`), in `unit`. It needs ``components=True``."""
        return self._component(0)

    @property
    def quadrature(self) -> Floats:
        """The component along sin(`carrier`), in `unit`. It needs ``components=True``."""
        return self._component(1)

    @property
    def carrier(self) -> Floats:
        """The oscillator's angle, in radians from −π to π. It needs ``components=True``."""
        return self._component(2)

    def reconstruct(self) -> Floats:
        """The signal from its components: the input if they are error-free, else the rhythm."""
        return self.in_phase * np.cos(self.carrier) + self.quadrature * np.sin(self.carrier)

    def plot(self, channel: str | int = 0) -> "Figure":
        """One channel's polar trajectory, beside its traces over time."""
        from eegtime.plot import track

        return track(self, channel=channel)

    def _component(self, index: int) -> Floats:
        if not len(self._components):
            raise AttributeError("the components are kept only when tracking with components=True")
        component: Floats = self._components[index]
        return component

    def _change(self, values: Floats, index: int) -> Floats:
        before = np.where(np.isnan(self._before[0]), np.nan, self._before[index])
        change = np.diff(values, prepend=before[..., np.newaxis])
        change[..., [part.start for part in self._segments[1:] if part.length]] = np.nan
        return change

    def _columns(self) -> Columns:
        names, units = self._row_labels(self.amplitude.shape[:-1])
        row = np.arange(len(names))[:, np.newaxis]
        fields = {
            "amplitude": self.amplitude,
            "phase_rad": self.phase,
            "frequency_hz": self.frequency,
            **dict(zip(("in_phase", "quadrature", "carrier_rad"), self._components, strict=False)),
        }
        return {
            "channel": Text(names, row),
            "time_s": self.times,
            **{name: each.reshape(len(names), self.times.size) for name, each in fields.items()},
            "unit": Text(units, row),
        }


def tracker(
    n_channels: int,
    sfreq: float,
    frequency: float,
    bandwidth: float,
    frequency_range: object,
    time_constant: float,
    form: str,
    threads: int,
) -> _native.Tracker:
    """The kernel, from unchecked arguments."""
    tuning = (
        checks.positive("frequency", frequency),
        checks.positive("bandwidth", bandwidth),
        checks.positive("time_constant", time_constant),
    )
    limits = None if frequency_range is None else pair("frequency_range", frequency_range)
    low_pass = checks.choice("form", form, ("error-free", "low-pass")) == "low-pass"
    return _native.Tracker(n_channels, threads, sfreq, tuning, limits, low_pass)


def track(
    data: Data,
    sfreq: float | None = None,
    *,
    frequency: float = 10.0,
    bandwidth: float = 2.0,
    frequency_range: tuple[float, float] | None = None,
    time_constant: float = 1.0,
    form: Form = "error-free",
    components: bool = False,
    threads: int | None = None,
) -> Track:
    """The amplitude, phase and frequency of one rhythm, causally (Ein-Gal and Lai 1973).

    An oscillator H = (cos θ, sin θ) resolves each channel y into in-phase and quadrature
    components, and a loop steers it to the rhythm. Offsets do not matter. NaN or infinity gives
    NaN, after which the channel starts afresh; so does every channel after a gap.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object.
    sfreq
        Samples per second, for an array.
    frequency
        Where the loop starts, in hertz.
    bandwidth
        The width of the band about the tracked frequency, in hertz. A wider one follows faster
        and lets in more noise.
    frequency_range
        The loop's limits in hertz; by default half of `frequency` either side. Equal limits hold
        the frequency fixed.
    time_constant
        Seconds in which the loop makes up 63% of a change of frequency.
    form
        ``"error-free"``: X̂ ← X̂ + gH(y − HᵀX̂) with g = 2π·bandwidth/sfreq. The components
        X = X̂ + H(y − HᵀX̂) rebuild the input exactly, noise and all, so amplitude and phase come
        from X̂. ``"low-pass"``: 2Hy through a two-pole filter, which is smoother and later.
    components
        Whether to keep `in_phase`, `quadrature` and `carrier` too, which doubles time and memory.
    threads
        The most threads to share the channels among; by default one for each processor.

    Examples
    --------
    >>> x = 20 * np.cos(2 * np.pi * 11 * np.arange(2500) / 250)
    >>> rhythm = track(x, 250, components=True)
    >>> print(rhythm.amplitude[-1].round(1), rhythm.frequency[-1].round(2))
    20.0 11.0
    >>> bool(abs(rhythm.reconstruct() - x).max() < 1e-12)
    True
    """
    source = as_input(data, sfreq)
    signal, total = source.signal, sum(part.length for part in source.signal.segments)
    # Starting a thread costs as much as tracking some hundred thousand values.
    threads = min(checks.thread_count(threads), 1 + (signal.n_channels * total >> 18))
    settings = frequency, bandwidth, frequency_range, time_constant, form
    kernel = tracker(signal.n_channels, signal.sfreq, *settings, threads)
    planes, held, runs = _follow(kernel, signal, bool(components))
    planes = planes.reshape(len(planes), *source.shape, total)
    return Track(
        planes[0],
        planes[1],
        signal.sfreq,
        held.reshape(*source.shape, len(runs)),
        runs,
        planes[2:],
        signal.segments,
        np.full((3, *source.shape), np.nan),
        ch_names=source.ch_names,
        ch_units=source.ch_units,
    )


def _follow(
    kernel: _native.Tracker, signal: Signal, components: bool
) -> tuple[Floats, Floats, Integers]:
    """What the kernel gives for the whole signal. One block's results are not copied."""
    planes, held, runs = kernel.process(np.empty((signal.n_channels, 0)), components)
    shape = (*planes.shape[:2], sum(part.length for part in signal.segments))
    parts, done = [(held, runs)], 0
    for segment in signal.segments:
        kernel.reset()
        for block in signal.blocks(segment):
            piece, held, runs = kernel.process(block, components)
            if piece.shape == shape:
                return piece, held, runs
            planes = planes if done else np.empty(shape)
            planes[..., done : done + block.shape[1]] = piece
            parts.append((held, runs))
            done += block.shape[1]
    held, runs = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return planes, held, runs


class RhythmTracker(Stream):
    """`track` on live data: the same numbers, chunk by chunk.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, bandwidth, frequency_range, time_constant, form, components
        As in `track`.

    Examples
    --------
    >>> stream = RhythmTracker(1, 250)
    >>> x = np.cos(2 * np.pi * 9 * np.arange(2500) / 250)
    >>> [stream.process(chunk).frequency[0, -1].round(1).item() for chunk in np.split(x, 2)]
    [9.0, 9.0]
    """

    _kernel: _native.Tracker

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        frequency: float = 10.0,
        bandwidth: float = 2.0,
        frequency_range: tuple[float, float] | None = None,
        time_constant: float = 1.0,
        form: Form = "error-free",
        components: bool = False,
    ) -> None:
        super().__init__(n_channels, sfreq)
        settings = frequency, bandwidth, frequency_range, time_constant, form
        self._kernel = tracker(self.n_channels, self.sfreq, *settings, 1)
        self._components = bool(components)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        self._position, self._last = 0, np.full((3, self._n_channels), np.nan)

    def process(self, chunk: ArrayLike) -> Track:
        """Take the next samples; return the rhythm after each, shaped (channels, samples)."""
        planes, held, runs = self._kernel.process(self._chunk(chunk), self._components)
        span, before = Segment(self._position / self._sfreq, 0, planes.shape[2]), self._last
        if span.length:
            self._position += span.length
            self._last = np.array([planes[0, :, -1], planes[1, :, -1], held[:, -1]])
        return Track(planes[0], planes[1], self._sfreq, held, runs, planes[2:], (span,), before)


class FrequencyDiscriminator(Stream):
    """The zero-crossing frequency discriminator (Lai and Lux 1972).

    After a four-pole Butterworth band-pass, the output is 1/(the latest period between upward zero
    crossings) − `frequency`, held until the next crossing. It does not depend on amplitude. It is
    NaN until two crossings have passed since the start, a NaN, or half a second of flat input.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, bandwidth
        The centre and the width of the band, in hertz.

    Examples
    --------
    >>> x = 1e-6 * np.sin(2 * np.pi * 10.4 * np.arange(1000) / 250)
    >>> FrequencyDiscriminator(1, 250).process(x)[:, -1].round(3)
    array([0.4])
    """

    _kernel: _native.Discriminator

    def __init__(
        self, n_channels: int, sfreq: float, *, frequency: float = 10.0, bandwidth: float = 1.5
    ) -> None:
        super().__init__(n_channels, sfreq)
        band = checks.positive("frequency", frequency), checks.positive("bandwidth", bandwidth)
        self._kernel = _native.Discriminator(self.n_channels, self.sfreq, *band)

    def process(self, chunk: ArrayLike) -> Floats:
        """Take the next samples; return the deviation in hertz after each, (channels, samples)."""
        return self._kernel.process(self._chunk(chunk))
