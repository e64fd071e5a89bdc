"""The preparing steps, chunk by chunk: reference and sums, causal filters, then resampling."""

from dataclasses import replace

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Floats, Samples, in_place
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.data.signal import column_at
from eegtime.engine.input import Choice
from eegtime.live.source import Chunk, log
from eegtime.prepare.filter import Band, Notch, design

# EEG whose first second spans fewer units than this is in volts.
_TINY = 0.05


class Feed:
    """From a run's chunks to those of some channels, whose samples count at `sfreq`.

    `contents` are the run's channels, as they are after any reference, sum and pick.
    """

    def __init__(
        self,
        contents: Contents,
        *,
        band: Band = None,
        notch: Notch = None,
        resample: float | None = None,
    ) -> None:
        signals = [row for row, kind in enumerate(contents.kinds) if kind != "stim"]
        if not signals:
            raise ValueError(
                f"a trigger channel gives events, and cannot be analysed: {listing(contents.names)}"
            )
        self.contents = contents = contents.only(signals)
        self._options = band, notch, resample
        signal = contents.signal()
        self._read = signal.source.following(signal.rows)
        self._gain = None if signal.gain is None else signal.gain[:, np.newaxis]
        self._rate = signal.sfreq
        self.sfreq = resample or self._rate
        self.names = contents.names
        self.units = [track.channel.unit for track in contents.tracks]
        sections = design(self._rate, band, notch)
        self._filter = _native.Filter(len(signals), sections) if sections.settling else None
        self._resampler = None
        if self.sfreq != self._rate:
            self._resampler = _native.Resampler(len(signals), self._rate, self.sfreq)
        # The next sample at the new rate; those lost ahead of it; and the segment's, at both rates.
        self._position = 0
        self._lost = 0
        self._taken = 0
        self._given = 0
        # The lowest and highest value of the first second.
        self._range: Floats | None = np.array([np.inf, -np.inf])

    def only(self, choose: Choice) -> "Feed":
        """For a method that combines channels."""
        band, notch, resample = self._options
        contents = self.contents.only(choose(self.contents.tracks))
        return Feed(contents, band=band, notch=notch, resample=resample)

    def process(self, chunk: Chunk) -> list[Chunk]:
        """Resampling trails, so after a gap the end of the segment before it comes first."""
        data = self._read(chunk.data)
        data = in_place(data if self._gain is None else data * self._gain)
        if self._range is not None and data.size:
            self._check_size(self._range, data, chunk.start)
        if self._filter is not None:
            if chunk.lost:
                self._filter.reset()
            data = self._filter.process(data)
        if self._resampler is None:
            return [replace(chunk, data=data)]
        chunks = self.finish() if chunk.lost else []
        if chunk.lost:
            start = max(column_at(chunk.start / self._rate, self.sfreq), self._position + 1)
            self._lost += start - self._position
            self._position = start
        out = np.empty((len(data), self._resampler.upcoming(data.shape[1])))
        self._resampler.write(data, out)
        self._taken += data.shape[1]
        ratio = self.sfreq / self._rate
        markers = [(round(at * ratio), label) for at, label in chunk.markers]
        return [*chunks, replace(self._next(out), markers=markers)]

    def finish(self) -> list[Chunk]:
        """What the resampler still holds."""
        if self._resampler is None or not self._taken:
            return []
        owed = round(self._taken * self.sfreq / self._rate) - self._given
        out = np.empty((len(self.names), max(owed, 0)))
        self._resampler.drain(out)
        self._resampler.reset()
        chunk = self._next(out)
        self._taken = self._given = 0
        return [chunk]

    def _next(self, data: Samples) -> Chunk:
        chunk = Chunk(data, self._lost, start=self._position)
        self._lost = 0
        self._position += data.shape[1]
        self._given += data.shape[1]
        return chunk

    def _check_size(self, span: Floats, data: Samples, start: int) -> None:
        span[:] = (
            np.fmin(span[0], np.fmin.reduce(data, None)),
            np.fmax(span[1], np.fmax.reduce(data, None)),
        )
        size = span[1] - span[0]
        if size > _TINY or start > self._rate:
            self._range = None
            if 0 < size <= _TINY and set(self.units) <= {"uV", ""}:
                log.warning(
                    "the samples span only %.2g, so their unit is probably volts: amplitudes and "
                    "their limits are in that unit, not in µV",
                    size,
                )
