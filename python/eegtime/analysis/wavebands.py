"""Power in wavebands, from windows that double in width (Lloyd and Binnie 1972)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegtime.analysis.filter import Band, Notch
from eegtime.analysis.traces import Stretch, causal, channel_groups
from eegtime.analysis.waves import WIDEST, checked_half_window, waves_in
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Columns, Result, Text
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A wave is new if it is this many times the height of each narrower one that peaks inside it.
_NEW = 1.5


@dataclass(frozen=True, eq=False)
class Wavebands(Result):
    """Results shaped (..., bands), the fastest band first.

    Attributes
    ----------
    power
        Σ(amplitude²/8 × duration) over the length of the signal, in `unit` squared: for a sine,
        its variance. NaN for a channel with no finite sample.
    count
        The number of waves.
    half_window
        Each band's n. It holds the waves of over n and up to 2n samples; the last has no limit.
    low, high
        The same limits in hertz: `low` ≤ 1/duration < `high`.
    """

    power: Floats
    count: Integers
    half_window: Integers
    low: Floats
    high: Floats

    def plot(self) -> "Figure":
        """Bars for a few channels, a channel-by-band map for many."""
        from eegtime.plot import wavebands

        return wavebands(self)

    def _labels(self) -> tuple[list[str], list[str]]:
        return self._row_labels(self.power.shape[:-1])

    def _columns(self) -> Columns:
        names, units = self._labels()
        row = np.arange(len(names))[:, np.newaxis]
        return {
            "channel": Text(names, row),
            "half_window": self.half_window,
            "low_hz": self.low,
            "high_hz": self.high,
            "count": self.count.reshape(len(names), -1),
            "power": self.power.reshape(len(names), -1),
            "unit": Text(units, row),
        }


def wavebands(
    data: Data,
    sfreq: float | None = None,
    *,
    half_window: int | None = None,
    n_bands: int = 5,
    band: Band = None,
    notch: Notch = None,
) -> Wavebands:
    """The number and power of waves in octave bands, with no wave counted twice.

    It works from the narrowest window to the widest. A wave counts if it lasts at most 4n samples
    (any length at the widest window) and is over 1.5 times the height of every wave counted so far
    that peaks inside it. It is then filed by its duration. Riding waves add to the height of the
    slow ones under them, so the powers do not sum to the variance.

    Parameters
    ----------
    data, sfreq, band, notch
        As in `waves`.
    half_window
        The narrowest window's n, in samples; by default 20 ms. Each next one is twice as wide.
    n_bands
        The number of windows. The defaults part the bands near 25, 12.5, 6.25 and 3.1 Hz.

    Examples
    --------
    >>> result = wavebands(np.sin(2 * np.pi * 10 * np.arange(6000) / 100 + 0.3), 100)
    >>> result.low.tolist(), result.count.tolist()
    ([25.0, 12.5, 6.25, 3.125, 0.0], [0, 0, 598, 0, 0])
    """
    source = as_input(data, sfreq, need_rate=False)
    signal = source.signal
    narrowest = checked_half_window(half_window, signal.sfreq)
    n_bands = checks.integer("n_bands", n_bands, 1, (WIDEST // narrowest).bit_length())
    windows = narrowest << np.arange(n_bands)
    count, energy = np.zeros((2, signal.n_channels, n_bands))
    finite = np.zeros((signal.n_channels, 1))
    for first, stretches in channel_groups(signal):
        for _, stored in stretches:
            for row, values in enumerate(causal(stored, signal.sfreq, band, notch), first):
                duration, amplitude = _distinct_waves(values, windows.tolist())
                filed = np.searchsorted(windows[1:], duration)
                count[row] += np.bincount(filed, minlength=n_bands)
                energy[row] += np.bincount(filed, amplitude**2 / 8 * duration, n_bands)
                finite[row] += np.count_nonzero(np.isfinite(values))
    return Wavebands(
        (energy / np.where(finite > 0, finite, np.nan)).reshape(*source.shape, n_bands),
        count.astype(np.int64).reshape(*source.shape, n_bands),
        windows,
        np.append(signal.sfreq / windows[1:], 0),
        signal.sfreq / windows,
        ch_names=source.ch_names,
        ch_units=source.ch_units,
    )


def _distinct_waves(values: Floats, windows: Sequence[int]) -> tuple[Floats, Floats]:
    """The duration in samples and the amplitude of each wave that counts, in one channel."""
    stretch = [Stretch(0.0, np.ascontiguousarray(values)[np.newaxis])]
    durations, amplitudes = [], []
    # At each sample, the amplitude of the counted wave that peaks there.
    tallest = np.zeros(len(values))
    for n in windows:
        found = waves_in(stretch, 1.0, n)
        duration, amplitude = found.duration, found.amplitude
        new = (duration <= 4 * n) | (n == windows[-1])
        if n != windows[0]:
            inside = np.column_stack([found.start + 1, found.end]).astype(np.intp).ravel()
            new &= amplitude > _NEW * np.maximum.reduceat(tallest, inside)[::2]
        tallest[found.peak[new].astype(np.intp)] = amplitude[new]
        durations.append(duration[new])
        amplitudes.append(amplitude[new])
    return np.concatenate(durations), np.concatenate(amplitudes)
