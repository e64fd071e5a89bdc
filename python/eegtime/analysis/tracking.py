"""Following one rhythm, sample by sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream, check_out
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Result, figure
from eegtime.base.tables import Columns
from eegtime.data.signal import Segment
from eegtime.engine.follow import Follower
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Form: TypeAlias = Literal["error-free", "low-pass"]


@dataclass(frozen=True, eq=False)
class Track(Result, title="a rhythm after every sample"):
    """The result of `track`: a rhythm after every sample. Each array is shaped as the data was.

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

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> rhythm = et.track(x, 250)
    >>> rhythm.phase.shape, round(float(rhythm.amplitude[-1]))
    ((5000,), 20)
    """

    amplitude: Floats
    phase: Floats
    sfreq: float
    # The frequencies that the loop held, and for how many samples it held each.
    _held: Floats = field(repr=False)
    _runs: Integers = field(repr=False)
    _components: Sequence[Floats] = field(repr=False)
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
        return figure(self, channel=channel)

    def _component(self, index: int) -> Floats:
        if not len(self._components):
            raise AttributeError("the components are kept only when tracking with components=True")
        return self._components[index]

    def _change(self, values: Floats, index: int) -> Floats:
        before = np.where(np.isnan(self._before[0]), np.nan, self._before[index])
        change = np.diff(values, prepend=before[..., np.newaxis])
        firsts = np.cumsum([part.length for part in self._segments[:-1]], dtype=int)
        change[..., firsts[firsts < change.shape[-1]]] = np.nan
        return change

    def _channel_shape(self) -> tuple[int, ...]:
        return self.amplitude.shape[:-1]

    def _columns(self) -> Columns:
        shape = math.prod(self._channel_shape()), self.times.size
        fields = {
            "amplitude": self.amplitude,
            "phase_rad": self.phase,
            "frequency_hz": self.frequency,
            **dict(zip(("in_phase", "quadrature", "carrier_rad"), self._components, strict=False)),
        }
        shaped = {name: values.reshape(shape) for name, values in fields.items()}
        return self._by_channel(1, {"time_s": self.times, **shaped})


class TrackMethod(Method[Track]):
    frequency: float = 10.0
    bandwidth: float = 2.0
    frequency_range: tuple[float, float] | None = None
    time_constant: float = 1.0
    form: Form = "error-free"
    components: bool = False

    def check(self) -> None:
        for name in ("frequency", "bandwidth", "time_constant"):
            checks.positive(name, getattr(self, name))
        checks.choice("form", self.form, ("error-free", "low-pass"))
        self._limits()

    def kernel(self, channels: int, sfreq: float) -> _native.Tracker:
        return _native.Tracker(
            channels,
            sfreq,
            frequency=self.frequency,
            bandwidth=self.bandwidth,
            time_constant=self.time_constant,
            frequency_range=self._limits(),
            low_pass=self.form == "low-pass",
        )

    def plan(self, data: Input) -> "_Following":
        return _Following(data, self)

    def follow(self, data: Input) -> "_TrackFollower":
        return _TrackFollower(data, self)

    def _limits(self) -> tuple[float, float] | None:
        limits = self.frequency_range
        return None if limits is None else checks.pair("frequency_range", limits)


class _TrackFollower(Follower[Track]):
    def __init__(self, data: Input, method: TrackMethod) -> None:
        self._labels = data.labels
        self._stream = RhythmTracker(data.signal.n_channels, data.signal.sfreq, **vars(method))
        self._parts = [self._stream.process(np.empty((*data.shape, 0)))]
        self._onset = 0.0

    def begin(self, segment: Segment) -> None:
        self._stream.reset()
        self._onset = segment.onset

    def process(self, block: Samples) -> None:
        part = self._stream.process(block)
        (span,) = part._segments
        self._parts.append(
            replace(part, _segments=(span._replace(onset=self._onset + span.onset),))
        )

    def end(self) -> None:
        """Nothing waits."""

    def take(self) -> Track:
        parts = self._parts[1:] or self._parts
        del self._parts[1:]
        if len(parts) == 1:
            return replace(parts[0], **self._labels)
        names = ("amplitude", "phase", "_held", "_runs", "_components")
        joined: dict[str, Any] = {
            x: np.concatenate([getattr(it, x) for it in parts], axis=-1) for x in names
        }
        segments = tuple(span for part in parts for span in part._segments)
        return replace(parts[0], **joined | self._labels, _segments=segments)


class _Following(Plan[Track]):
    """The kernels write straight into the result, so they give the engine no entries."""

    def __init__(self, data: Input, method: TrackMethod) -> None:
        super().__init__(data)
        self._method = method
        self._components = components = bool(method.components)
        shape = math.prod(data.shape), data.signal.n_samples
        self._planes = np.empty((5 if components else 2, *shape))
        # For each group, the frequencies that the loop held, and for how many samples.
        self._held: dict[int, list[Floats]] = {}
        self._runs: list[Integers] = [np.empty(0, np.int64)]
        self._firsts = np.cumsum([0, *(segment.length for segment in data.signal.segments)])

    def open(self, group: ChannelGroup) -> Kernel:
        kernel = self._method.kernel(len(group.rows), group.signal.sfreq)
        all_held = self._held.setdefault(group.rows[0], [np.empty((len(group.rows), 0))])
        out = list(self._planes[:, group.rows[0] : group.rows[-1] + 1])
        first = int(self._firsts[group.number])

        def process(block: Samples) -> None:
            nonlocal first
            _, held, runs = kernel.process(block, self._components, out, first)
            first += block.shape[1]
            all_held.append(held)
            if group.rows[0] == 0:
                self._runs.append(runs)

        return Kernel(process)

    def result(self, data: Input, entries: Floats) -> Track:
        signal = data.signal
        planes = self._planes.reshape(len(self._planes), *data.shape, signal.n_samples)
        held = np.block(list(self._held.values()))
        held = held.reshape(*data.shape, held.shape[1])
        loop = held, np.concatenate(self._runs), list(planes[2:]), signal.segments
        before = np.full((3, *data.shape), np.nan)
        return Track(planes[0], planes[1], signal.sfreq, *loop, before, **data.labels)


@runs(TrackMethod)
def track(
    data: Data,
    sfreq: float | None = None,
    *,
    frequency: float = TrackMethod.frequency,
    bandwidth: float = TrackMethod.bandwidth,
    frequency_range: tuple[float, float] | None = None,
    time_constant: float = TrackMethod.time_constant,
    form: Form = TrackMethod.form,
    components: bool = TrackMethod.components,
    threads: int | None = None,
) -> Track:
    """Follow the amplitude, phase and frequency of one rhythm, from earlier samples only.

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

    Returns
    -------
    Track
        The amplitude, the phase in radians and the frequency in hertz, after every sample.

    References
    ----------
    Ein-Gal and Lai (1973), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> x = 20 * np.cos(2 * np.pi * 11 * np.arange(2500) / 250)
    >>> rhythm = track(x, 250, components=True)
    >>> print(rhythm.amplitude[-1].round(1), rhythm.frequency[-1].round(2))
    20.0 11.0
    >>> bool(abs(rhythm.reconstruct() - x).max() < 1e-12)
    True
    """
    return TrackMethod.among(locals()).run(data, sfreq, threads)


class RhythmTracker(Stream):
    """Follow a rhythm in live data, with the values that `track` gives.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, bandwidth, frequency_range, time_constant, form, components
        As in `track`.

    References
    ----------
    Ein-Gal and Lai (1973), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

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
        frequency: float = TrackMethod.frequency,
        bandwidth: float = TrackMethod.bandwidth,
        frequency_range: tuple[float, float] | None = None,
        time_constant: float = TrackMethod.time_constant,
        form: Form = TrackMethod.form,
        components: bool = TrackMethod.components,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = TrackMethod.among(locals()).kernel(self.n_channels, self.sfreq)
        self._components = bool(components)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        self._position = 0
        self._last = np.full((3, self._n_channels), np.nan)

    def process(self, chunk: ArrayLike, *, out: Sequence[Floats] | None = None) -> Track:
        """Take the next samples; return the rhythm after each, shaped (channels, samples).

        `out` may give contiguous float64 arrays of that shape for the result to use: the amplitude
        and the phase, and with `components` also the in-phase, the quadrature and the carrier.
        """
        samples = self._chunk(chunk)
        if out is not None:
            samples = check_out(samples, out, 5 if self._components else 2)
        # Empty arrays may share an address, which the kernel would take for an overlap.
        given = list(out) if out is not None and samples.size else None
        made, held, runs = self._kernel.process(samples, self._components, given, 0)
        planes = given or made
        span = Segment(self._position / self._sfreq, 0, samples.shape[1])
        before = self._last
        if span.length:
            self._position += span.length
            self._last = np.array([planes[0][:, -1], planes[1][:, -1], held[:, -1]])
        return Track(planes[0], planes[1], self._sfreq, held, runs, planes[2:], (span,), before)


class FrequencyDiscriminator(Stream):
    """Measure live how far a rhythm lies from a given frequency, by its zero crossings.

    After a four-pole Butterworth band-pass, the output is 1/(the latest period between upward zero
    crossings) − `frequency`, held until the next crossing. It does not depend on amplitude. It is
    NaN until two crossings have passed since the start, a NaN, or half a second of flat input.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, bandwidth
        The centre and the width of the band, in hertz.

    References
    ----------
    Lai and Lux (1972), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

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

    def process(self, chunk: ArrayLike, *, out: Floats | None = None) -> Floats:
        """Take the next samples; return the deviation in hertz after each, (channels, samples).

        It is written to `out`, if that is given: a contiguous float64 array of that shape.
        """
        if out is None:
            return self._kernel.process(self._chunk(chunk))
        self._kernel.write(check_out(self._chunk(chunk), [out]), out)
        return out
