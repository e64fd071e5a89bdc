"""The individual alpha frequency."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegtime import _native
from eegtime.analysis.pairs import closed_band
from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Signal
from eegtime.engine.input import Data, as_input
from eegtime.engine.windows import detrended, windows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WINDOW = 4.0
# A rhythm stands this many times above the background; more in a record of few windows.
_PROMINENCE = 4.0
# The period is timed over this many cycles of the autocorrelation.
_CYCLES = 3


@dataclass(frozen=True, eq=False)
class AlphaFrequency(Result):
    """The alpha rhythm of all the channels together, and of each.

    Attributes
    ----------
    frequency
        Hertz; NaN if there is no alpha rhythm.
    prominence
        The power at the band's highest peak over that of the background.
    channel_frequency, channel_prominence
        The same for each channel alone.
    lags, autocorrelation
        The rhythm's autocorrelation, and its lags in seconds.
    """

    frequency: float
    prominence: float
    channel_frequency: Floats
    channel_prominence: Floats
    lags: Floats
    autocorrelation: Floats

    @property
    def found(self) -> bool:
        """Whether there is an alpha rhythm."""
        return not np.isnan(self.frequency)

    def __str__(self) -> str:
        if np.isnan(self.prominence):
            return "no alpha rhythm (every channel is flat or spoiled)"
        verdict = f"alpha at {self.frequency:.2f} Hz" if self.found else "no alpha rhythm"
        return f"{verdict} (the highest peak is {self.prominence:.1f} times the background)"

    def plot(self) -> "Figure":
        """The autocorrelation."""
        from eegtime.plot import alpha_frequency

        return alpha_frequency(self)

    def _columns(self) -> Columns:
        names, _ = self._row_labels(self.channel_frequency.shape)
        return {
            "channel": Text(names, np.arange(len(names))),
            "frequency_hz": self.channel_frequency.ravel(),
            "prominence": self.channel_prominence.ravel(),
        }


def alpha_frequency(
    data: Data, sfreq: float | None = None, *, band: tuple[float, float] = (7.0, 14.0)
) -> AlphaFrequency:
    """The mean frequency of the alpha rhythm, by autocorrelation (Anliker and others 1973).

    Noise in a narrow band has a periodic autocorrelation too. So a power law, fitted either side
    of `band`, is taken for the background, and only a peak of four times its power counts as a
    rhythm. The autocorrelation is that of what stands above the background, and its third peak
    gives the period. Windows of 4 s that are flat or hold NaN are left out.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object; 4 s or more.
    sfreq
        Samples per second, for an array.
    band
        Where to look, in hertz.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=15_000)
    >>> alpha = np.sin(2 * np.pi * 9.6 * np.arange(15_000) / 250)
    >>> round(alpha_frequency(alpha + noise, 250).frequency, 1), alpha_frequency(noise, 250).found
    (9.6, False)
    """
    source = as_input(data, sfreq)
    low, high = closed_band(band, source.signal.sfreq)
    frequencies, excess, counts = _over_background(source.signal, low, high)
    measured = counts > 0
    pooled = excess[measured].mean(axis=0) if measured.any() else excess[0]
    excess, counts = np.vstack([excess, pooled]), np.append(counts, counts.max())

    inside = (low <= frequencies) & (frequencies <= high)
    prominence = _highest_peak(excess, inside)
    needed = np.maximum(_PROMINENCE, 1 + 3 * _PROMINENCE / np.sqrt(np.maximum(counts, 1)))
    lags = np.linspace(0, (_CYCLES + 1) / low, 2001)
    cosines = np.cos(2 * np.pi * np.outer(frequencies[inside], lags))
    with np.errstate(invalid="ignore"):
        correlation = np.maximum(excess[:, inside] - 1, 0) @ cosines
        correlation /= correlation[:, :1]
    frequency = np.where(prominence >= needed, _CYCLES / _peak_lag(correlation, lags), np.nan)
    return AlphaFrequency(
        float(frequency[-1]),
        float(prominence[-1]),
        frequency[:-1].reshape(source.shape),
        prominence[:-1].reshape(source.shape),
        lags,
        correlation[-1],
        ch_names=source.ch_names,
        ch_units=source.ch_units,
    )


def _over_background(signal: Signal, low: float, high: float) -> tuple[Floats, Floats, Integers]:
    """Frequencies, each channel's power over its background, and the windows that it had."""
    grid = _native.Epochs(signal.sfreq, _WINDOW, _WINDOW / 2)
    if (longest := max(part.length for part in signal.segments)) < grid.length:
        raise ValueError(f"data must hold {_WINDOW:g} s on end, got {longest / signal.sfreq:g} s")
    frequencies = np.fft.rfftfreq(grid.length, 1 / signal.sfreq).astype(np.float64)
    kept = (0.42 * low <= frequencies) & (frequencies <= min(1.8 * high, 0.48 * signal.sfreq))
    frequencies = frequencies[kept]
    flanks = (frequencies <= 0.86 * low) | (frequencies >= 1.07 * high)
    if min(flanks.sum(), ((low <= frequencies) & (frequencies <= high)).sum()) < 4:
        raise ValueError(f"band must be at least 1 Hz wide, with room beside it, got {low, high}")
    total, counts = np.zeros((signal.n_channels, kept.sum())), np.zeros(signal.n_channels, np.int64)
    for segment in signal.segments:
        for batch in windows(signal.blocks(segment, bounded=True), grid):
            power = np.abs(np.fft.rfft(detrended(batch) * np.hanning(grid.length))[..., kept]) ** 2
            usable = power.max(axis=-1, keepdims=True) > 0
            power = np.where(usable, power + 1e-12 * power.max(axis=-1, keepdims=True), 1)
            # Each window counts in proportion to its own background, so no artefact dominates.
            level = np.exp(np.log(power[..., flanks]).mean(axis=-1, keepdims=True))
            total += (usable * power / level).sum(axis=1)
            counts += usable.sum(axis=(1, 2))
    logs, axis = np.log(np.where(total > 0, total, 1)), np.log(frequencies)
    slope, intercept = np.polyfit(axis[flanks], logs[:, flanks].T, 1)[..., np.newaxis]
    excess = np.exp(logs - slope * axis - intercept)
    excess[counts == 0] = np.nan
    return frequencies, excess, counts


def _highest_peak(excess: Floats, inside: np.ndarray) -> Floats:
    """The highest local maximum in the band, after smoothing over five bins; 0 if there is none."""
    padded = np.pad(excess, [(0, 0), (3, 3)], mode="edge")
    smooth = np.lib.stride_tricks.sliding_window_view(padded, 5, axis=1).mean(axis=2)
    middle = smooth[:, 1:-1]
    peaks = (middle >= smooth[:, :-2]) & (middle >= smooth[:, 2:]) & inside
    highest: Floats = (middle * peaks).max(axis=1)
    return highest


def _peak_lag(correlation: Floats, lags: Floats) -> Floats:
    """The lag of each row's third peak, on a parabola through its three highest points."""
    before, middle, after = correlation[:, :-2], correlation[:, 1:-1], correlation[:, 2:]
    passed = np.cumsum((middle > before) & (middle >= after), axis=1) >= _CYCLES
    at = np.arange(len(correlation)), passed.argmax(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = (before[at] - after[at]) / (before[at] - 2 * middle[at] + after[at]) / 2
    return np.where(passed[:, -1], (at[1] + 1 + shift) * lags[1], np.nan)
