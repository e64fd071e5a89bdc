"""Hjorth's descriptors: activity, mobility and complexity."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.lazy import optional
from eegtime.base.result import Result
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.engine.epochs import EpochPlan, check_epochs, epoch_grid
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
)
from eegtime.prepare.filter import Band, Notch, OwnBand, check_filter, design

FIELDS = ("activity", "mobility", "complexity", "frequency", "bandwidth")
_ZERO = np.float64(0)


@dataclass(frozen=True, eq=False)
class Hjorth(Result, title="Hjorth's descriptors", units={"activity": "{}²", "mobility": "rad/s"}):
    """The result of `hjorth`, shaped (..., epochs). For a whole signal the last axis is dropped.

    A flat epoch has activity 0 and NaN for the rest. One that holds NaN or infinity is all NaN.

    Attributes
    ----------
    activity
        The variance, in `unit` squared.
    mobility
        The root-mean-square frequency in rad/s; rad/sample if no rate was given.
    complexity
        The mobility of the slope over that of the signal. It is about 1 for a sine.
    frequency
        Mobility in hertz, corrected for differencing, so that a 10 Hz sine gives 10.
    bandwidth
        Denoth's complexity, in hertz.
    start, end
        Each epoch's limits in seconds; in samples if no rate was given.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> result = et.hjorth(x, 250, epoch=10)
    >>> result.start.tolist(), result.activity.round().tolist()
    ([0.0, 10.0], [200.0, 200.0])
    """

    activity: Floats
    mobility: Floats
    complexity: Floats
    frequency: Floats
    bandwidth: Floats
    start: Floats
    end: Floats

    def compute(self) -> "Hjorth":
        """For a Dask array's result, every field as a NumPy array, from one pass over the data.

        Any other result is returned as it is.
        """
        return self

    def _channel_shape(self) -> tuple[int, ...]:
        return self.activity.shape[: self.activity.ndim - self.start.ndim]

    def _columns(self) -> Columns:
        shape = math.prod(self._channel_shape()), self.start.size
        table: Columns = {
            "start_s": self.start,
            "activity": self.activity.reshape(shape),
            "mobility_rad_s": self.mobility.reshape(shape),
            "complexity": self.complexity.reshape(shape),
            "frequency_hz": self.frequency.reshape(shape),
            "bandwidth_hz": self.bandwidth.reshape(shape),
        }
        return self._by_channel(1, table)


@dataclass(frozen=True, eq=False)
class _LazyHjorth(Hjorth):
    """A result whose descriptors are Dask arrays."""

    # Not keyword-only, because `dask.compute` rebuilds a dataclass from its fields in order.
    ch_names: list[str] | None = field()
    ch_units: list[str] | None = field()
    bads: list[str] = field()
    _positions: None = field(repr=False)
    _bad_spans: None = field(repr=False)

    def compute(self) -> Hjorth:
        dask = optional("dask", extra="dask", purpose="A Dask array")
        values = dask.compute(*(getattr(self, name) for name in FIELDS))
        return Hjorth(*(*values, self.start, self.end))

    def _columns(self) -> Columns:
        return self.compute()._columns()


def _fields(values: Floats, start: Floats, end: Floats) -> dict[str, Any]:
    """From the kernel's values, whose last axis is `FIELDS`."""
    named = zip(FIELDS, values.transpose(-1, *range(values.ndim - 1)), strict=True)
    return dict(named, start=start, end=end)


class HjorthMethod(Method[Hjorth]):
    epoch: Annotated[float | None, Help("S", "Seconds in each epoch.")] = None
    step: Annotated[float | None, Help("S", "Seconds between epochs; by default --epoch.")] = None
    band: OwnBand = None
    notch: Notch = None

    needs_rate = False

    def check(self) -> None:
        check_epochs(self.epoch, self.step)
        check_filter(self.band, self.notch)

    def why_not_live(self) -> str:
        return "a stream has no whole signal, so give an epoch" * (self.epoch is None)

    def plan(self, data: Input) -> "HjorthPlan":
        return HjorthPlan(data, self)


class HjorthPlan(EpochPlan[Hjorth]):
    fields = len(FIELDS)
    stored = True
    footprint = 1
    width = 1 << 16

    def __init__(self, data: Input, method: HjorthMethod) -> None:
        super().__init__(data, method.epoch, method.step)
        self.design = partial(design, band=method.band, notch=method.notch)
        self.is_light = method.band is None and method.notch is None

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        signal = group.signal
        kernel = _native.Hjorth(signal.n_channels, epochs, self.design(signal.sfreq))

        def process(block: Samples) -> Floats:
            values = kernel.process(block)
            if signal.gain is not None and values.size:
                values[..., 0] *= signal.gain[:, np.newaxis] ** 2
                values[np.isnan(signal.gain)] = np.nan
            return values

        return Kernel(process)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> Hjorth:
        return Hjorth(**_fields(values, start, end), **data.labels)


def _of_small_array(data: Samples, sfreq: float | None) -> Hjorth | None:
    """One window, as in a BCI loop, where the engine would take far longer than the sums."""
    if sfreq is not None and type(sfreq) is not float and type(sfreq) is not int:
        sfreq = checks.positive("sfreq", sfreq)
    if (found := _native.small_hjorth(data, 1.0 if sfreq is None else sfreq)) is None:
        return None
    values, seconds = found
    values = values if data.ndim == 1 else values.reshape(-1, len(FIELDS)).T
    return _unlabelled(values, _ZERO, np.float64(seconds))


def _unlabelled(values: Floats, start: Any, end: Any) -> Hjorth:
    """The first axis of `values` is `FIELDS`. A frozen dataclass's own constructor is slow."""
    result = object.__new__(Hjorth)
    own = vars(result)
    for index, name in enumerate(FIELDS):
        own[name] = values[index]
    own["start"] = start
    own["end"] = end
    own["bads"] = []
    return result


@runs(HjorthMethod)
def hjorth(
    data: Data,
    sfreq: float | None = None,
    *,
    epoch: float | None = None,
    step: float | None = None,
    axis: int = -1,
    threads: int | None = None,
    band: Band = None,
    notch: Notch = None,
) -> Hjorth:
    """Compute Hjorth's activity, mobility and complexity for every channel and epoch.

    With v0, v1 and v2 the variances of x and of its first and second differences in the epoch:
    activity = v0, mobility = sfreq·√(v1/v0) and complexity = √(v0·v2)/v1.

    Parameters
    ----------
    data
        An array, a `Recording` or an MNE object. A file is read in blocks, each channel at its
        own rate. A Dask array gives Dask arrays, and nothing is computed until they are.
    sfreq
        Samples per second, for an array. Without it, times and frequencies count in samples.
    epoch
        Seconds in each epoch. By default the whole signal is one, and the time axis is dropped.
    step
        Seconds from one epoch's start to the next; by default `epoch`. Overlap costs no more per
        sample. An incomplete last epoch is left out, and epochs restart after a gap.
    axis
        An array's time axis.
    threads
        The most threads to share the channels among; by default one for each processor. Each
        task of a Dask array has one.
    band, notch
        Filter causally first, as `FilterStream` does.

    Returns
    -------
    Hjorth
        The descriptors, shaped (..., epochs), and the times of the epochs.

    References
    ----------
    Hjorth, B. (1970). EEG analysis based on time domain properties.

    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10 * np.arange(2000) / 250)
    >>> hjorth(x, 250, epoch=4).frequency.round(1)
    array([10., 10.])
    """
    is_whole = epoch is None and step is None and band is None and notch is None
    if is_whole and type(data) is np.ndarray and type(axis) is int and axis == -1:
        if threads is not None:
            checks.thread_count(threads)
        if (result := _of_small_array(data, sfreq)) is not None:
            return result
    if not type(data).__module__.startswith("dask.array"):
        return HjorthMethod.among(locals()).run(data, sfreq, threads, axis)
    from eegtime.engine.dask_arrays import lazy_epochs

    checks.thread_count(threads)
    sfreq = 1.0 if sfreq is None else checks.positive("sfreq", sfreq)
    sections = design(sfreq, band, notch)
    kernel = partial(_native.Hjorth, design=sections)
    filters = sections.settling > 0
    lazy = lazy_epochs(
        data, sfreq, epoch, step, axis=axis, kernel=kernel, fields=len(FIELDS), filters=filters
    )
    unknown: dict[str, Any] = dict.fromkeys(["ch_names", "ch_units", "_positions", "_bad_spans"])
    return _LazyHjorth(**_fields(*lazy) | unknown, bads=[])


class HjorthStream(Stream):
    """Compute Hjorth's descriptors live, with the epochs and the values that `hjorth` gives.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    epoch, step, band, notch
        As in `hjorth`.

    References
    ----------
    Hjorth, B. (1970). EEG analysis based on time domain properties.

    Examples
    --------
    >>> stream = HjorthStream(4, 250, epoch=1, step=0.5)
    >>> chunks = np.random.default_rng(0).normal(size=(3, 4, 200))
    >>> [stream.process(chunk).start.tolist() for chunk in chunks]
    [[], [0.0, 0.5], [1.0]]
    """

    _kernel: _native.Hjorth

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        epoch: float = 1.0,
        step: float | None = None,
        band: Band = None,
        notch: Notch = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._epochs = epoch_grid(self.sfreq, epoch, step)
        prefilter = design(self.sfreq, band, notch)
        self._kernel = _native.Hjorth(self.n_channels, self._epochs, prefilter)

    def process(self, chunk: ArrayLike) -> Hjorth:
        """Take the next samples; return the epochs that they complete, (channels, epochs)."""
        first = self._kernel.completed
        values = self._kernel.process(self._chunk(chunk))
        start, end = self._epochs.times(first, values.shape[1], self._sfreq)
        return _unlabelled(values.transpose(2, 0, 1), start, end)


class ExponentialHjorthStream(Stream):
    """Compute Hjorth's descriptors live, with exponentially fading weights in place of a window.

    A sample that is t seconds old weighs exp(−t/`time_constant`). The weights are normalised, so
    the first reports are noisy but not biased. NaN or infinity restarts its channel, which gives
    NaN until it has four samples again. A large artefact fades only as fast as the weights do.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    time_constant
        Seconds.
    step
        Seconds between reports, rounded to whole samples; by default every sample.
    band, notch
        Filter first, as `FilterStream` does.

    References
    ----------
    Hjorth, B. (1970). EEG analysis based on time domain properties.

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10 * np.arange(2000) / 250)
    >>> ExponentialHjorthStream(1, 250, time_constant=2, step=4).process(x).frequency.round(1)
    array([[10., 10.]])
    """

    _kernel: _native.ExponentialHjorth

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        time_constant: float = 1.0,
        step: float | None = None,
        band: Band = None,
        notch: Notch = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = _native.ExponentialHjorth(
            self.n_channels,
            self.sfreq,
            checks.positive("time_constant", time_constant),
            1 / self.sfreq if step is None else checks.positive("step", step),
            design(self.sfreq, band, notch),
        )

    def process(self, chunk: ArrayLike) -> Hjorth:
        """Take the next samples; return the reports due, (channels, reports).

        Each report's `end` is its time, and its `start` that of the report before.
        """
        first = self._kernel.completed
        values = self._kernel.process(self._chunk(chunk))
        times = np.arange(first, first + values.shape[1] + 1) * self._kernel.interval / self._sfreq
        return _unlabelled(values.transpose(2, 0, 1), times[:-1], times[1:])
