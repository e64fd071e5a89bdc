"""The individual alpha frequency."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.data.channels import Track, good_eeg
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
    TotalPlan,
)
from eegtime.engine.windows import Windows

_WINDOW = 4.0
# A rhythm stands this many times above the background; more in a record of few windows.
_PROMINENCE = 4.0
# The period is timed over this many cycles of the autocorrelation.
_CYCLES = 3


@dataclass(frozen=True, eq=False)
class AlphaFrequency(
    Result, title="the individual alpha frequency", units={"channel_frequency": "Hz"}
):
    """The result of `alpha_frequency`, for all the channels together and for each one.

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

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> alpha = et.alpha_frequency(x)
    >>> bool(alpha.found), round(float(alpha.frequency))
    (True, 10)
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

    def _channel_shape(self) -> tuple[int, ...]:
        return self.channel_frequency.shape

    def _columns(self) -> Columns:
        table: Columns = {
            "frequency_hz": self.channel_frequency.ravel(),
            "prominence": self.channel_prominence.ravel(),
        }
        return self._by_channel(0, table, unit=False)


class AlphaMethod(Method[AlphaFrequency]):
    band: tuple[float, float] = (7.0, 14.0)

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        return good_eeg(tracks)

    def check(self) -> None:
        checks.closed_band(self.band)

    def plan(self, data: Input) -> Plan[AlphaFrequency]:
        return _AlphaSearch(data, self.band)


class _AlphaSearch(TotalPlan[AlphaFrequency]):
    """Each segment's entry is the sum of its windows' spectra, and then their number."""

    stored = True
    footprint = 2

    def __init__(self, data: Input, band: object) -> None:
        super().__init__(data)
        signal = data.signal
        self._band = low, high = checks.closed_band(band, signal.sfreq)
        self._grid = _native.Epochs(signal.sfreq, _WINDOW, _WINDOW / 2)
        if signal.longest < self._grid.length:
            seconds = signal.longest / signal.sfreq
            raise ValueError(f"data must hold {_WINDOW:g} s without a gap, got {seconds:g} s")
        lines = np.fft.rfftfreq(self._grid.length, 1 / signal.sfreq).astype(np.float64)
        kept = (0.42 * low <= lines) & (lines <= min(1.8 * high, 0.48 * signal.sfreq))
        self._frequencies = lines = lines[kept]
        self._flanks = (lines <= 0.86 * low) | (lines >= 1.07 * high)
        self._inside = (low <= lines) & (lines <= high)
        if min(self._flanks.sum(), self._inside.sum()) < 4:
            raise ValueError(
                f"band must be at least 1 Hz wide, with room beside it, got {low, high}"
            )
        bins = np.flatnonzero(kept).tolist()
        self._plan = _native.Fourier(np.hanning(self._grid.length), bins, linear=True)
        self.fields = len(bins) + 1

    def open(self, group: ChannelGroup) -> Kernel:
        total = np.zeros((len(group.rows), 1, self.fields))
        known = np.isfinite(group.signal.gains)[:, np.newaxis, np.newaxis]
        windows = Windows(self._grid, self._relative_power)

        def process(block: Samples) -> None:
            if (spectra := windows.process(block)) is not None:
                np.add(total, known * spectra.sum(axis=1, keepdims=True), out=total)

        return Kernel(process, lambda: total)

    def result(self, data: Input, entries: Floats) -> AlphaFrequency:
        sums = entries.sum(axis=1)
        counts = sums[:, -1]
        excess = self._over_background(sums[:, :-1], counts)
        measured = counts > 0
        pooled = excess[measured].mean(axis=0) if measured.any() else excess[0]
        excess = np.vstack([excess, pooled])
        counts = np.append(counts, counts.max())

        inside = self._inside
        prominence = _highest_peak(excess, inside)
        needed = np.maximum(_PROMINENCE, 1 + 3 * _PROMINENCE / np.sqrt(np.maximum(counts, 1)))
        lags = np.linspace(0, (_CYCLES + 1) / self._band[0], 2001)
        cosines = np.cos(2 * np.pi * np.outer(self._frequencies[inside], lags))
        with np.errstate(invalid="ignore"):
            correlation = np.maximum(excess[:, inside] - 1, 0) @ cosines
            correlation /= correlation[:, :1]
        frequency = np.where(prominence >= needed, _CYCLES / _peak_lag(correlation, lags), np.nan)
        return AlphaFrequency(
            float(frequency[-1]),
            float(prominence[-1]),
            frequency[:-1].reshape(data.shape),
            prominence[:-1].reshape(data.shape),
            lags,
            correlation[-1],
            **data.labels,
        )

    def _relative_power(self, block: Samples, starts: list[int], _: slice) -> Floats:
        """Each window counts in proportion to its own background, so no artefact dominates."""
        power = self._plan.power(block, starts, self._grid.length)
        highest = power.max(axis=-1, keepdims=True)
        usable = highest > 0
        power = np.where(usable, power + 1e-12 * highest, 1)
        level = np.exp(np.log(power[..., self._flanks]).mean(axis=-1, keepdims=True))
        return np.concatenate([usable * power / level, usable], axis=-1)

    def _over_background(self, total: Floats, counts: Floats) -> Floats:
        """Each channel's power over a power law that is fitted on either side of the band."""
        logs = np.log(np.where(total > 0, total, 1))
        axis = np.log(self._frequencies)
        fit = np.polyfit(axis[self._flanks], logs[:, self._flanks].T, 1)
        slope, intercept = fit[..., np.newaxis]
        excess: Floats = np.exp(logs - slope * axis - intercept)
        excess[counts == 0] = np.nan
        return excess


@runs(AlphaMethod)
def alpha_frequency(
    data: Data,
    sfreq: float | None = None,
    *,
    band: tuple[float, float] = AlphaMethod.band,
    threads: int | None = None,
) -> AlphaFrequency:
    """Estimate the individual alpha frequency from the autocorrelation of resting EEG.

    Noise in a narrow band has a periodic autocorrelation too. So a power law, fitted either side
    of `band`, is taken for the background, and only a peak of four times its power counts as a
    rhythm. The autocorrelation is that of what stands above the background, and its third peak
    gives the period. Windows of 4 s that are flat or hold NaN are left out.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object; 4 s or more. Of
        channels whose kinds are known, it takes the good EEG and any that were picked by name.
    sfreq
        Samples per second, for an array.
    band
        Where to look, in hertz.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    AlphaFrequency
        The frequency in hertz, which is NaN if there is no alpha rhythm.

    References
    ----------
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=15_000)
    >>> alpha = np.sin(2 * np.pi * 9.6 * np.arange(15_000) / 250)
    >>> round(alpha_frequency(alpha + noise, 250).frequency, 1), alpha_frequency(noise, 250).found
    (9.6, False)
    """
    return AlphaMethod(band=band).run(data, sfreq, threads)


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
    before = correlation[:, :-2]
    middle = correlation[:, 1:-1]
    after = correlation[:, 2:]
    passed = np.cumsum((middle > before) & (middle >= after), axis=1) >= _CYCLES
    at = np.arange(len(correlation)), passed.argmax(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        shift = (before[at] - after[at]) / (before[at] - 2 * middle[at] + after[at]) / 2
    return np.where(passed[:, -1], (at[1] + 1 + shift) * lags[1], np.nan)
