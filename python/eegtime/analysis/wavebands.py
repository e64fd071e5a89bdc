"""Power in wavebands, from windows that double in width (Lloyd and Binnie 1972)."""

from dataclasses import dataclass

import numpy as np

from eegtime import _native
from eegtime.analysis.waves import WIDEST, HalfWindow, checked_half_window
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    TotalPlan,
)
from eegtime.prepare.filter import Band, Notch, OwnBand, Prefilter, check_filter, design


@dataclass(frozen=True, eq=False)
class Wavebands(
    Result, title="power in wavebands", units={"power": "{}²", "low": "Hz", "high": "Hz"}
):
    """The result of `wavebands`, shaped (..., bands), with the fastest band first.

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

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> bands = et.wavebands(x, 250)
    >>> strongest = bands.power.argmax()
    >>> bool(bands.low[strongest] <= 10 < bands.high[strongest])
    True
    """

    power: Floats
    count: Integers
    half_window: Integers
    low: Floats
    high: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.power.shape[:-1]

    def _columns(self) -> Columns:
        table: Columns = {
            "half_window": self.half_window,
            "low_hz": self.low,
            "high_hz": self.high,
            "count": self.count.reshape(-1, self.low.size),
            "power": self.power.reshape(-1, self.low.size),
        }
        return self._by_channel(1, table)


class WavebandMethod(Method[Wavebands]):
    half_window: HalfWindow = None
    n_bands: int = 5
    band: OwnBand = None
    notch: Notch = None

    needs_rate = False

    def check(self) -> None:
        checked_half_window(self.half_window, 1)
        checks.integer("n_bands", self.n_bands)
        check_filter(self.band, self.notch)

    def plan(self, data: Input) -> "_BandCount":
        return _BandCount(data, self)


class _BandCount(TotalPlan[Wavebands]):
    """Each segment's entry holds each band's count, energy and finite samples."""

    width = 8

    def __init__(self, data: Input, method: WavebandMethod) -> None:
        super().__init__(data)
        self._sfreq = data.signal.sfreq
        self._narrowest = checked_half_window(method.half_window, self._sfreq)
        most = (WIDEST // self._narrowest).bit_length()
        self._bands = checks.integer("n_bands", method.n_bands, 1, most)
        self._sections = design(self._sfreq, method.band, method.notch)
        self.fields = 3 * self._bands

    def open(self, group: ChannelGroup) -> Kernel:
        prefilter = Prefilter(self._sections, len(group.rows))
        kernel = _native.Wavebands(len(group.rows), self._narrowest, self._bands)
        return Kernel(lambda block: kernel.process(prefilter.process(block)), kernel.finish)

    def result(self, data: Input, entries: Floats) -> Wavebands:
        sums = entries.sum(axis=1).reshape(*data.shape, self._bands, 3)
        count, energy, finite = np.moveaxis(sums, -1, 0)
        power = energy / np.where(finite > 0, finite, np.nan)
        windows = self._narrowest << np.arange(self._bands)
        edges = np.append(self._sfreq / windows[1:], 0), self._sfreq / windows
        return Wavebands(power, count.astype(np.int64), windows, *edges, **data.labels)


@runs(WavebandMethod)
def wavebands(
    data: Data,
    sfreq: float | None = None,
    *,
    half_window: int | None = None,
    n_bands: int = WavebandMethod.n_bands,
    band: Band = None,
    notch: Notch = None,
    threads: int | None = None,
) -> Wavebands:
    """Count the waves and their power in octave bands, with no wave counted twice.

    It works from the narrowest window to the widest. A wave counts if it lasts at most 4n samples
    (any length at the widest window) and is over 1.5 times the height of every wave counted so far
    that peaks inside it. It is then filed by its duration. Riding waves add to the height of the
    slow ones under them, so the powers do not sum to the variance.

    Parameters
    ----------
    data, sfreq, band, notch, threads
        As in `waves`.
    half_window
        The narrowest window's n, in samples; by default 20 ms. Each next one is twice as wide.
    n_bands
        The number of windows. The defaults divide the bands near 25, 12.5, 6.25 and 3.1 Hz.

    Returns
    -------
    Wavebands
        The power and the count, shaped (..., bands), and the limits of the bands in hertz.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> result = wavebands(np.sin(2 * np.pi * 10 * np.arange(6000) / 100 + 0.3), 100)
    >>> result.low.tolist(), result.count.tolist()
    ([25.0, 12.5, 6.25, 3.125, 0.0], [0, 0, 598, 0, 0])
    """
    return WavebandMethod.among(locals()).run(data, sfreq, threads)
