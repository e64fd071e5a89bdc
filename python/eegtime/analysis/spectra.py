"""The time-varying power spectrum."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats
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
from eegtime.prepare.filter import Band, band_edges

_USUAL_HIGH = 30.0
_USUAL_RESOLUTION = 0.5


@dataclass(frozen=True, eq=False)
class Spectra(Result, title="power spectra", units={"power": "{}²/Hz"}):
    """The result of `spectra`: one power spectrum for each channel and epoch.

    Attributes
    ----------
    power
        The one-sided density in `unit` squared per hertz, shaped (..., epochs, frequencies). It is
        0 for a flat epoch, and NaN for one that holds NaN or infinity.
    frequencies
        Hertz.
    start, end
        Each epoch's limits in seconds.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> result = et.spectra(x, 250, epoch=10)
    >>> result.frequencies[result.power.argmax(axis=-1)].tolist()
    [10.0, 10.0]
    """

    power: Floats
    frequencies: Floats
    start: Floats
    end: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.power.shape[:-2]

    def _columns(self) -> Columns:
        table: Columns = {
            "start_s": self.start[:, np.newaxis],
            "frequency_hz": self.frequencies,
            "power": self.power.reshape(math.prod(self._channel_shape()), *self.power.shape[-2:]),
        }
        return self._by_channel(2, table)


class SpectraMethod(Method[Spectra]):
    epoch: Annotated[float, Help("S", "Seconds in each epoch.")] = 4.0
    step: Annotated[float | None, Help("S", "Seconds between epochs; by default --epoch.")] = None
    band: Annotated[Band, Help("LOW,HIGH", "The frequencies to keep; by default up to 30 Hz.")] = (
        None
    )
    resolution: Annotated[
        float | None, Help("HZ", "The spacing of the frequencies; by default 0.5 Hz.")
    ] = None

    def check(self) -> None:
        check_epochs(checks.positive("epoch", self.epoch), self.step)
        band_edges(self.band)
        if self.piece > self.epoch * (1 + 1e-9):
            raise ValueError(
                f"resolution must be at least 1/epoch ({1 / self.epoch:g} Hz), "
                f"got {self.resolution}"
            )

    @property
    def piece(self) -> float:
        """The seconds in each periodogram."""
        if self.resolution is None:
            return min(1 / _USUAL_RESOLUTION, self.epoch)
        return 1 / checks.positive("resolution", self.resolution)

    def plan(self, data: Input) -> "_Welch":
        return _Welch(data, self)


class _Welch(EpochPlan[Spectra]):
    stored = True
    footprint = 2

    def __init__(self, data: Input, method: SpectraMethod) -> None:
        _piece_length(data.groups[0].signal.sfreq, min(method.piece, 1e9))
        super().__init__(data, method.epoch, method.step)
        self._piece = method.piece
        self._frequencies = _frequencies(self.fastest.sfreq, self._piece, method.band)
        self.fields = len(self._frequencies)
        self._plan = cache(self._new_plan)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        plan, density = self._plan(group.signal.sfreq, epochs.length)
        scale = group.signal.gains[:, np.newaxis, np.newaxis] ** 2 * density
        windows = Windows(
            epochs,
            lambda block, starts, _: plan.power(block, starts, epochs.length) * scale,
        )
        return Kernel(windows.process)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> Spectra:
        return Spectra(values, self._frequencies, start, end, **data.labels)

    def _new_plan(self, sfreq: float, epoch_length: int) -> tuple[_native.Fourier, Floats]:
        """The transform, and what makes a one-sided density of each squared line."""
        length = min(_piece_length(sfreq, self._piece), epoch_length)
        bins = np.rint(self._frequencies * length / sfreq).astype(np.int64)
        taper = hann(length)
        sides = np.select([2 * bins < length, 2 * bins == length], [2, 1], np.nan)
        plan = _native.Fourier(taper, np.minimum(bins, length // 2).tolist(), linear=False)
        return plan, sides / (taper @ taper) / sfreq


@runs(SpectraMethod)
def spectra(
    data: Data,
    sfreq: float | None = None,
    *,
    epoch: float = SpectraMethod.epoch,
    step: float | None = None,
    band: Band = None,
    resolution: float | None = None,
    threads: int | None = None,
) -> Spectra:
    """Compute the power spectrum of every channel and epoch, by Welch's method.

    Each epoch is cut into de-meaned, Hann-windowed pieces of 1/`resolution` seconds that overlap
    by half, and their periodograms are averaged.

    Parameters
    ----------
    data, sfreq
        An array and its samples per second, a `Recording` or an MNE object. A slower channel of a
        file is given at its nearest frequencies, and as NaN above its Nyquist frequency.
    epoch, step
        Seconds in each epoch, and from one epoch's start to the next; by default `epoch`.
    band
        The (low, high) frequencies to keep, in hertz. By default from the first above 0 to 30 Hz.
    resolution
        Hertz between frequencies; by default 0.5, or 1/`epoch` if that is more.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    Spectra
        The power density, shaped (..., epochs, frequencies), with its frequencies and times.

    References
    ----------
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> result = spectra(np.sin(2 * np.pi * 10 * np.arange(2000) / 250), 250)
    >>> result.frequencies[result.power.argmax(axis=-1)]
    array([10., 10.])
    """
    return SpectraMethod.among(locals()).run(data, sfreq, threads)


def hann(length: int) -> Floats:
    """The periodic taper."""
    return np.sin(np.pi * np.arange(length) / length) ** 2


def _piece_length(sfreq: float, seconds: float) -> int:
    if (length := round(seconds * sfreq)) < 4:
        raise ValueError(
            f"epoch and 1/resolution must be at least 4 samples ({4 / sfreq:g} s), got {seconds:g}"
        )
    return length


def _frequencies(sfreq: float, piece: float, band: Band) -> Floats:
    length = _piece_length(sfreq, piece)
    (low, high) = band_edges(band)
    if max(low or 0, high or 0) > sfreq / 2 or min(low or 0, high or 0) < 0:
        raise ValueError(
            f"band must lie from 0 to the Nyquist frequency of {sfreq / 2:g} Hz, got {band}"
        )
    if high is None:
        high = _USUAL_HIGH if band is None else sfreq / 2
    grid = np.arange(1, length // 2 + 1) * sfreq / length
    kept = grid[(grid >= (low or 0) * (1 - 1e-9)) & (grid <= high * (1 + 1e-9))]
    if not kept.size:
        raise ValueError(
            f"band must go from low to high and hold one of the frequencies, which are "
            f"{sfreq / length:g} Hz apart, got ({low or 0:g}, {high:g})"
        )
    return kept
