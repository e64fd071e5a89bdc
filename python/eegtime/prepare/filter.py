"""Butterworth bands and notches: causal, or forwards and backwards."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples, in_place
from eegtime.base.settings import Help
from eegtime.base.text import listing
from eegtime.base.workers import Workers
from eegtime.data.contents import Contents
from eegtime.data.signal import Signal, segment_at
from eegtime.data.source import Source, Stage
from eegtime.prepare.stage import signals_by_rate, staged

Band: TypeAlias = Sequence[float | None] | None
Notch: TypeAlias = float | Sequence[float] | None
# A method's own filter, as a setting.
OwnBand: TypeAlias = Annotated[
    Band, Help("LOW,HIGH", "Band-pass, in Hz. Leave one out for a one-sided filter.")
]


def band_edges(band: Band) -> tuple[float | None, float | None]:
    """The checked edges of a band. None, or a low edge of 0, leaves that side open."""
    if band is None:
        return None, None
    edges = list(band) if isinstance(band, Iterable) and not isinstance(band, str) else []
    if len(edges) != 2:
        raise TypeError(f"band must be a pair (low, high) in hertz, got {band!r}")
    low, high = (None if edge is None else checks.number("band", edge) for edge in edges)
    return low or None, high


def check_filter(band: Band, notch: Notch = None) -> list[float]:
    """What can be checked without a rate. It returns the notches."""
    low, high = band_edges(band)
    if min(low or 0, high or 0) < 0 or (high is not None and not (low or 0) < high):
        raise ValueError(f"band must go from low to high, above 0 Hz, got {band!r}")
    each = [] if notch is None else notch if isinstance(notch, Iterable) else [notch]
    return [checks.positive("notch", frequency) for frequency in each]


def design(sfreq: float, band: Band, notch: Notch = None, order: int = 4) -> _native.Design:
    """A Butterworth band with `order` poles at each edge, followed by the notches."""
    notches = check_filter(band, notch)
    try:
        return _native.Design(sfreq, *band_edges(band), checks.integer("order", order), notches)
    except ValueError as error:
        advice = ": choose a frequency within that" if "Nyquist" in str(error) else ""
        raise ValueError(f"{error}{advice}") from None


def _kernel(
    channels: int, sections: _native.Design, causal: bool, samples: int
) -> _native.Filter | _native.ZeroPhaseFilter:
    if causal:
        return _native.Filter(channels, sections)
    return _native.ZeroPhaseFilter(channels, sections, samples)


class Prefilter:
    """A method's own filter, for one share and segment. A design that passes all costs nothing.

    Unless it is `causal` it needs the segment's `samples`, and its output lags until `rest`.
    """

    def __init__(
        self, sections: _native.Design, channels: int, *, causal: bool = True, samples: int = 0
    ) -> None:
        self._kernel = _kernel(channels, sections, causal, samples) if sections.settling else None
        self._channels = channels
        self._owed = 0

    def process(self, block: Samples) -> Samples:
        if self._kernel is None:
            return block
        out = np.empty((self._channels, self._kernel.upcoming(block.shape[1])))
        self._kernel.write(block, out)
        self._owed += block.shape[1] - out.shape[1]
        return out

    def rest(self) -> Floats:
        out = np.empty((self._channels, self._owed))
        if isinstance(self._kernel, _native.ZeroPhaseFilter):
            self._kernel.drain(out)
        return out


@dataclass(frozen=True, eq=False)
class _Filtered(Source):
    parent: Signal
    sections: _native.Design
    causal: bool

    def cost(self, rows: Sequence[int]) -> float:
        return max(self.parent.some(rows).cost, 8 * len(rows))

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        segment = self.parent.segments[segment_at(self.parent.segments, start)]
        margin = self.sections.settling
        low = max(start - margin, segment.start)
        high = stop if self.causal else min(stop + margin, segment.stop)
        return staged(
            lambda channels: _kernel(channels, self.sections, self.causal, high - low),
            self.parent.some(rows).blocks(low, high, length, workers),
            len(rows),
            range(start - low, stop - low),
            length,
            workers,
        )

    def following(self, rows: Sequence[int]) -> Stage:
        read = self.parent.source.following(self.parent.some(rows).rows).process
        kernel = _native.Filter(len(rows), self.sections)
        return Stage(lambda chunk: kernel.process(in_place(read(chunk))), lambda _: kernel.reset())


def filtered(signal: Signal, sections: _native.Design, causal: bool) -> Signal:
    """A filter is linear, so it takes the stored values, and their gain waits."""
    if not sections.settling:
        return signal
    offset = signal.offsets * sections.offset_gain ** (1 if causal else 2)
    source = _Filtered(signal, sections, causal)
    rows = range(signal.n_channels)
    return Signal(source, rows, signal.sfreq, signal.segments, signal.gain, offset)


def apply_filter(contents: Contents, band: Band, notch: Notch, causal: bool) -> Contents:
    for rows in signals_by_rate(contents):
        signal = contents.signal(rows)
        try:
            sections = design(signal.sfreq, band, notch)
        except ValueError as error:
            if "Nyquist" not in str(error):
                raise
            names = listing(contents.only(rows).names, 4)
            raise ValueError(
                f"{error}, or leave out the channels at {signal.sfreq:g} Hz ({names}) with pick "
                "or --channels"
            ) from None
        contents = contents.with_signal(rows, filtered(signal, sections, causal))
    return contents.with_tracks(
        track._replace(passband=narrowed(track.passband, band_edges(band)))
        for track in contents.tracks
    )


def narrowed(band: tuple[float, float], by: Sequence[float | None]) -> tuple[float, float]:
    """What passes two filters."""
    return max(band[0], by[0] or 0), min(band[1], by[1] or band[1])
