"""Waves: from a minimum to a maximum and back (Lloyd and Binnie 1972)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.filter import Band, Notch
from eegtime.analysis.stream import Stream
from eegtime.analysis.traces import Stretch, Trace, prefilter
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDEST = 1 << 20

# Room for the most waves that a block could give is reserved, so a larger array is read in parts.
_LARGEST_BLOCK = 1 << 27


@dataclass(frozen=True, eq=False, kw_only=True)
class Marks(Result):
    """Things found on a trace. `channel` counts through data of `_shape` in C order."""

    _shape: tuple[int, ...] = field(default=(), repr=False)
    _trace: Trace = field(default=Trace(), repr=False)

    def _labels(self) -> tuple[list[str], list[str]]:
        return self._row_labels(self._shape)


@dataclass(frozen=True, eq=False)
class Waves(Marks):
    """One entry for each wave. Times are in seconds; in samples if no rate was given.

    Attributes
    ----------
    channel
        The index of its channel.
    start, peak, end
        The times of its first trough, its peak and its second trough.
    amplitude
        The peak less the mean of the troughs, in `unit`.
    sharpness
        sfreq²·(2xₚ − xₚ₋₁ − xₚ₊₁) at the peak, in `unit` per second squared.
    """

    channel: Integers
    start: Floats
    peak: Floats
    end: Floats
    amplitude: Floats
    sharpness: Floats

    def __len__(self) -> int:
        return len(self.peak)

    @property
    def duration(self) -> Floats:
        """From trough to trough."""
        return self.end - self.start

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
        from eegtime.plot import waves

        return waves(self, start=start, stop=stop)

    @classmethod
    def _from_rows(cls, rows: Floats, **labels: Any) -> Self:
        channel, start, peak, end, amplitude, sharpness = rows.T
        return cls(channel.view(np.int64), start, peak, end, amplitude, sharpness, **labels)

    def _columns(self) -> Columns:
        names, units = self._labels()
        times = ("start", "peak", "end", "duration", "rise", "fall")
        return {
            "channel": Text(names, self.channel),
            **{f"{name}_s": getattr(self, name) for name in times},
            "amplitude": self.amplitude,
            "sharpness": self.sharpness,
            "unit": Text(units, self.channel),
        }


def checked_half_window(half_window: int | None, sfreq: float) -> int:
    """By default 20 ms, which is Lloyd and Binnie's narrowest at their 100 Hz."""
    if half_window is None:
        return min(max(1, round(0.02 * sfreq)), WIDEST)
    return checks.integer("half_window", half_window, 1, WIDEST)


def _rows(
    stretches: Iterable[tuple[float, Iterable[Samples]]], channels: int, sfreq: float, n: int
) -> Floats:
    """The waves of each (onset, blocks), channel by channel. The blocks hold all the samples."""
    parts, grouped = [], False
    for onset, blocks in stretches:
        kernel = _native.Waves(channels, sfreq, n, onset)
        for block, last in _with_last(blocks):
            rows, count, grouped = kernel.batch(block, last)
            rows.resize((count, rows.shape[1]), refcheck=False)
            parts.append(rows)
    return parts[0] if grouped and len(parts) == 1 else _native.group_waves(parts, channels)


def _with_last(blocks: Iterable[Samples]) -> Iterator[tuple[Samples, bool]]:
    rest = iter(blocks)
    block = next(rest, None)
    while block is not None:
        following = next(rest, None)
        yield block, following is None
        block = following


def waves_in(stretches: Sequence[Stretch], sfreq: float, half_window: int) -> Waves:
    """The waves of samples that are in memory."""
    each = ((onset, [values]) for onset, values in stretches)
    return Waves._from_rows(_rows(each, len(stretches[0].values), sfreq, half_window))


def waves(
    data: Data,
    sfreq: float | None = None,
    *,
    half_window: int | None = None,
    band: Band = None,
    notch: Notch = None,
) -> Waves:
    """Every wave of every channel, in order of channel and then time (Lloyd and Binnie 1972).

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

    Examples
    --------
    >>> found = waves([3, 2, 0, 1, 6, 5, 5, 7, 3, 1, 2, 3], half_window=1)
    >>> found.start.tolist(), found.peak.tolist(), found.end.tolist(), found.amplitude.tolist()
    ([2.0, 5.0], [4.0, 7.0], [5.0, 9.0], [3.5, 4.0])
    """
    source = as_input(data, sfreq, need_rate=False)
    signal = source.signal
    each = ((part.onset, _blocks(signal, part, band, notch)) for part in signal.segments)
    n = checked_half_window(half_window, signal.sfreq)
    return Waves._from_rows(
        _rows(each, signal.n_channels, signal.sfreq, n),
        ch_names=source.ch_names,
        ch_units=source.ch_units,
        _shape=source.shape,
        _trace=Trace(signal, band, notch),
    )


def _blocks(signal: Signal, segment: Segment, band: Band, notch: Notch) -> Iterator[Samples]:
    kernel = prefilter(signal.n_channels, signal.sfreq, band, notch)
    bounded = kernel is not None or signal.n_channels * segment.length > _LARGEST_BLOCK
    blocks = signal.blocks(segment, bounded=bounded)
    return blocks if kernel is None else map(kernel.process, blocks)


class WaveStream(Stream):
    """`waves` on live data: the same waves, in the order in which they become certain.

    A wave's last trough may yet give way to a lower one, so the wave comes `half_window` samples
    after the maximum that follows it. `flush` gives those still waiting.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    half_window, band, notch
        As in `waves`.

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
        self._kernel = _native.Waves(self.n_channels, self.sfreq, n, 0.0)
        self._filter = prefilter(self.n_channels, self.sfreq, band, notch)

    def process(self, chunk: ArrayLike) -> Waves:
        """Take the next samples; return the waves that they confirm."""
        samples = self._chunk(chunk)
        samples = samples if self._filter is None else self._filter.process(samples)
        return Waves._from_rows(self._kernel.process(samples, False), _shape=(self._n_channels,))

    def flush(self) -> Waves:
        """End the signal here, and return each channel's last wave. Times carry on afterwards."""
        if self._filter is not None:
            self._filter.reset()
        rows = self._kernel.process(np.empty((self._n_channels, 0)), True)
        return Waves._from_rows(rows, _shape=(self._n_channels,))

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        if self._filter is not None:
            self._filter.reset()
