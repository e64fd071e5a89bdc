"""Waves: from a minimum to a maximum and back (Lloyd and Binnie 1972)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, TypeAlias

from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.analysis.traces import Marks, fields_of, named
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import figure
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    RecordPlan,
)
from eegtime.prepare.filter import Band, Notch, OwnBand, Prefilter, check_filter, design, filtered

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDEST = 1 << 20
HalfWindow: TypeAlias = Annotated[
    int | None, Help("N", "Samples on each side of an extremum; by default 20 ms.", least=1)
]


@dataclass(frozen=True, eq=False)
class Waves(Marks, title="waves", units={"sharpness": "{}/s²"}):
    """The result of `waves`: one entry for each wave. Without a rate, times count in samples.

    Attributes
    ----------
    channel
        The index of its channel.
    start, peak, end
        The times of its first trough, its peak and its second trough.
    amplitude
        The peak minus the mean of the troughs, in `unit`.
    sharpness
        sfreq²·(2xₚ − xₚ₋₁ − xₚ₊₁) at the peak, in `unit` per second squared.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> found = et.waves(x, 250)
    >>> float(found.duration[0].round(2)), float(found.amplitude[0].round())
    (0.1, 40.0)
    """

    channel: Integers
    start: Floats
    peak: Floats
    end: Floats
    amplitude: Floats
    sharpness: Floats

    @property
    def rise(self) -> Floats:
        """From the first trough to the peak."""
        return self.peak - self.start

    @property
    def fall(self) -> Floats:
        """From the peak to the second trough."""
        return self.end - self.peak

    def plot(self, *, start: float = 0.0, stop: float | None = None) -> "Figure":
        """Peaks and troughs on the traces of the first channels, and amplitude against duration."""
        return figure(self, start=start, stop=stop)

    def _columns(self) -> Columns:
        times = ("start", "peak", "end", "duration", "rise", "fall")
        table: Columns = {f"{name}_s": getattr(self, name) for name in times}
        table |= {"amplitude": self.amplitude, "sharpness": self.sharpness}
        return self._by_channel(self.channel, table)


def checked_half_window(half_window: int | None, sfreq: float) -> int:
    """By default 20 ms, which is Lloyd and Binnie's narrowest at their 100 Hz."""
    if half_window is None:
        return min(max(1, round(0.02 * sfreq)), WIDEST)
    return checks.integer("half_window", half_window, 1, WIDEST)


class WaveFinder:
    """The waves of a group's stored values after a filter. With `sign` −1 they point down."""

    def __init__(
        self,
        group: ChannelGroup,
        half_window: int,
        sections: _native.Design,
        causal: bool,
        sign: int = 1,
    ) -> None:
        signal = filtered(group.signal, sections, causal)
        self._signal = (
            signal if sign > 0 else replace(signal, gain=-signal.gains, offset=-signal.offsets)
        )
        self._kernel = _native.Waves(len(group.rows), signal.sfreq, half_window)
        self._kernel.place(group.rows[0], group.segment.onset)

    def process(self, block: Samples) -> Samples:
        """The waves that the next filtered values confirm."""
        return self._kernel.process(self._signal.physical(block))

    def finish(self) -> Samples:
        return self._kernel.finish()


class WaveMethod(Method[Waves]):
    half_window: HalfWindow = None
    band: OwnBand = None
    notch: Notch = None

    needs_rate = False

    def check(self) -> None:
        checked_half_window(self.half_window, 1)
        check_filter(self.band, self.notch)

    def plan(self, data: Input) -> "_WaveSearch":
        return _WaveSearch(data, self)


class _WaveSearch(RecordPlan[Waves]):
    dtype = _native.Waves.dtype
    stored = True
    footprint = 2
    width = 64

    def __init__(self, data: Input, method: WaveMethod) -> None:
        super().__init__(data)
        self._half_window = checked_half_window(method.half_window, data.signal.sfreq)
        self._sections = design(data.signal.sfreq, method.band, method.notch)

    def open(self, group: ChannelGroup) -> Kernel:
        prefilter = Prefilter(self._sections, len(group.rows))
        finder = WaveFinder(group, self._half_window, self._sections, causal=True)
        return Kernel(lambda block: finder.process(prefilter.process(block)), finder.finish)

    def result(self, data: Input, entries: Samples) -> Waves:
        return Waves(**fields_of(entries, data, filtered(data.signal, self._sections, causal=True)))


@runs(WaveMethod)
def waves(
    data: Data,
    sfreq: float | None = None,
    *,
    half_window: int | None = None,
    band: Band = None,
    notch: Notch = None,
    threads: int | None = None,
) -> Waves:
    """Find and measure every single wave, from trough to peak to trough, on every channel.

    A sample is a maximum if it exceeds the n before it and is at least the n after it; minima
    mirror this. Of consecutive like extrema the most extreme is kept, the earliest on ties. A wave
    is a minimum, a maximum and a minimum, whose peak exceeds both troughs. The n samples next to
    an edge, a gap, NaN or infinity are not labelled, and no wave spans one.

    Parameters
    ----------
    data
        An array with time on its last axis, a `Recording` or an MNE object.
    sfreq
        Samples per second, for an array. Without it, times count in samples.
    half_window
        n, in samples; by default 20 ms. No wave is n samples long or shorter. The cost per sample
        does not grow with it.
    band, notch
        Filter causally first, as `FilterStream` does.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    Waves
        Each wave's channel, times, amplitude and sharpness, in order of channel and then time.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> found = waves([3, 2, 0, 1, 6, 5, 5, 7, 3, 1, 2, 3], half_window=1)
    >>> found.start.tolist(), found.peak.tolist(), found.end.tolist(), found.amplitude.tolist()
    ([2.0, 5.0], [4.0, 7.0], [5.0, 9.0], [3.5, 4.0])
    """
    return WaveMethod.among(locals()).run(data, sfreq, threads)


class WaveStream(Stream):
    """Find the waves that `waves` finds in live data, in the order in which they become certain.

    A wave's last trough may yet give way to a lower one, so the wave comes `half_window` samples
    after the maximum that follows it. `flush` gives those still waiting.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    half_window, band, notch
        As in `waves`.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> stream = WaveStream(1, 1, half_window=1)
    >>> [stream.process(chunk).peak.tolist() for chunk in ([3, 2, 0, 1, 6, 5], [5, 7, 3, 1, 2])]
    [[], [4.0]]
    >>> stream.flush().peak.tolist()
    [7.0]
    """

    _kernel: _native.Waves

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        half_window: int | None = None,
        band: Band = None,
        notch: Notch = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        n = checked_half_window(half_window, self.sfreq)
        self._kernel = _native.Waves(self.n_channels, self.sfreq, n)
        sections = design(self.sfreq, band, notch)
        self._filter = _native.Filter(self.n_channels, sections) if sections.settling else None

    def process(self, chunk: ArrayLike) -> Waves:
        """Take the next samples; return the waves that they confirm."""
        samples = self._chunk(chunk)
        samples = samples if self._filter is None else self._filter.process(samples)
        return Waves(**named(self._kernel.in_order(samples)), _shape=(self._n_channels,))

    def flush(self) -> Waves:
        """End the signal here, and return each channel's last wave. Times carry on afterwards."""
        if self._filter is not None:
            self._filter.reset()
        return Waves(**named(self._kernel.finish()), _shape=(self._n_channels,))

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        if self._filter is not None:
            self._filter.reset()
