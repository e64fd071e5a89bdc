"""The time-varying power spectrum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegtime import _native
from eegtime.analysis.filter import Band, band_edges
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Segment, Signal
from eegtime.engine.epochs import over_epochs
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUAL_HIGH = 30.0
_USUAL_RESOLUTION = 0.5
_VALUES_AT_ONCE = 1 << 18


@dataclass(frozen=True, eq=False)
class Spectra(Result):
    """One power spectrum for each channel and epoch.

    Attributes
    ----------
    power
        The one-sided density in `unit` squared per hertz, shaped (..., epochs, frequencies). It is
        0 for a flat epoch, and NaN for one that holds NaN or infinity.
    frequencies
        Hertz.
    start, end
        Each epoch's limits in seconds.
    """

    power: Floats
    frequencies: Floats
    start: Floats
    end: Floats

    def plot(self) -> "Figure":
        """Stacked traces, shaded in grey by their height."""
        from eegtime.plot import spectra

        return spectra(self)

    def _labels(self) -> tuple[list[str], list[str]]:
        return self._row_labels(self.power.shape[:-2])

    def _columns(self) -> Columns:
        names, units = self._labels()
        row = np.arange(len(names)).reshape(-1, 1, 1)
        return {
            "channel": Text(names, row),
            "start_s": self.start[:, np.newaxis],
            "frequency_hz": self.frequencies,
            "power": self.power.reshape(len(names), *self.power.shape[-2:]),
            "unit": Text(units, row),
        }


def spectra(
    data: Data,
    sfreq: float | None = None,
    *,
    epoch: float = 4.0,
    step: float | None = None,
    band: Band = None,
    resolution: float | None = None,
) -> Spectra:
    """The power spectrum of every channel and epoch, by Welch's method (Lai 1975).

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

    Examples
    --------
    >>> result = spectra(np.sin(2 * np.pi * 10 * np.arange(2000) / 250), 250)
    >>> result.frequencies[result.power.argmax(axis=-1)]
    array([10., 10.])
    """
    source, epoch = as_input(data, sfreq), checks.positive("epoch", epoch)
    piece = min(1 / _USUAL_RESOLUTION, epoch)
    if resolution is not None:
        piece = 1 / checks.positive("resolution", resolution)
    if piece > epoch * (1 + 1e-9):
        raise ValueError(
            f"resolution must be at least 1/epoch ({1 / epoch:g} Hz), got {resolution}"
        )
    fastest = source.groups[0][1]
    # An epoch longer than the data is refused below, and must not size anything before that.
    longest = max(part.length for part in fastest.segments) / fastest.sfreq
    frequencies = _frequencies(fastest.sfreq, min(piece, max(longest, 2.0)), band)

    def measure(signal: Signal, segment: Segment, epochs: _native.Epochs) -> Iterator[Floats]:
        length = min(_piece_length(signal.sfreq, piece), epochs.length)
        bins = np.rint(frequencies * length / signal.sfreq).astype(np.int64)
        for samples in _epochs_of(signal, segment, epochs):
            yield _welch(samples, length, bins) / signal.sfreq

    power, start, end = over_epochs(source, epoch, step, len(frequencies), measure)
    return Spectra(
        power, frequencies, start, end, ch_names=source.ch_names, ch_units=source.ch_units
    )


def _piece_length(sfreq: float, seconds: float) -> int:
    if (length := round(seconds * sfreq)) < 4:
        raise ValueError(
            f"epoch and 1/resolution must be at least 4 samples ({4 / sfreq:g} s), got {seconds:g}"
        )
    return length


def _frequencies(sfreq: float, piece: float, band: Band) -> Floats:
    length, (low, high) = _piece_length(sfreq, piece), band_edges(band)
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


def _epochs_of(signal: Signal, segment: Segment, epochs: _native.Epochs) -> Iterator[Samples]:
    """A few epochs at a time, shaped (channels, epochs, samples)."""
    most = max(_VALUES_AT_ONCE // (signal.n_channels * epochs.length), 1)
    held: Samples = np.empty((signal.n_channels, 0), np.int16)
    taken = done = 0
    for block in signal.blocks(segment, bounded=True):
        held = np.concatenate([held[:, -epochs.length :], block], axis=1)
        taken += block.shape[1]
        while count := min(epochs.completed(taken) - done, most):
            windows = np.lib.stride_tricks.sliding_window_view(held, epochs.length, axis=1)
            yield windows[:, epochs.starts(done, count) - (taken - held.shape[1])]
            done += count


def _welch(epochs: Samples, length: int, bins: Integers) -> Floats:
    """The one-sided density at these bins, for a rate of 1."""
    from scipy import fft

    taper = np.sin(np.pi * np.arange(length) / length) ** 2
    pieces = np.lib.stride_tricks.sliding_window_view(epochs, length, axis=-1)
    pieces = pieces[..., :: length - length // 2, :]
    with np.errstate(invalid="ignore", over="ignore"):
        # Measured from one of its own samples, a flat piece is exactly 0.
        centred = np.subtract(pieces, pieces[..., :1], dtype=np.float64)
        centred -= centred.mean(axis=-1, keepdims=True)
        centred *= taper
        lines = fft.rfft(centred, overwrite_x=True)[..., np.minimum(bins, length // 2)]
        power: Floats = np.mean(lines.real**2 + lines.imag**2, axis=-2) / (taper @ taper)
    power *= np.select([2 * bins < length, 2 * bins == length], [2, 1], np.nan)
    power[~np.isfinite(epochs).all(axis=-1)] = np.nan
    return power
