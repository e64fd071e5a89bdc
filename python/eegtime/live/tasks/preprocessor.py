"""A run's chunks through the preparing steps, and on to a task's method."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.data.signal import column_at
from eegtime.engine.flow import Flow, Piece
from eegtime.engine.input import Choice
from eegtime.live.source import Chunk, log
from eegtime.prepare.steps import Step

# EEG whose first second spans fewer units than this is in volts.
_TINY = 0.05


class LivePreprocessor:
    """From a run's chunks to those of some channels, whose samples count at `sfreq`.

    `contents` are the run's channels, as they are after any reference, sum and pick.
    """

    def __init__(self, contents: Contents, steps: Sequence[Step] = ()) -> None:
        signals = [row for row, kind in enumerate(contents.kinds) if kind != "stim"]
        if not signals:
            raise ValueError(
                f"a trigger channel gives events, and cannot be analysed: {listing(contents.names)}"
            )
        self._chosen = contents.only(signals)
        self._steps = steps
        self._signal = self._chosen.signal()
        self._read = self._signal.source.following(self._signal.rows).process
        self.flow = Flow(self._chosen)
        for step in steps:
            self.flow.then(step)
        self.contents = self.flow.contents
        self.sfreq = self.contents.sfreq
        self.names = self.contents.names
        self.units = [track.channel.unit for track in self.contents.tracks]
        # The next sample at the new rate, and the onset of its segment.
        self._position = 0
        self._onset = 0.0
        # The lowest and highest value of the first second.
        self._range: Floats | None = np.array([np.inf, -np.inf])

    def only(self, choose: Choice) -> "LivePreprocessor":
        """For a method that combines channels."""
        return LivePreprocessor(self._chosen.only(choose(self._chosen.tracks)), self._steps)

    def process(self, chunk: Chunk) -> list[Chunk]:
        """Resampling trails, so after a gap the end of the segment before it comes first."""
        data = self._read(chunk.data)
        if self._range is not None and data.size:
            self._check_size(self._range, data * self._signal.gains[:, np.newaxis], chunk.start)
        chunks = list(map(self._next, self.flow.process(data, chunk.lost)))
        if chunk.markers:
            ratio = self.sfreq / self._signal.sfreq
            markers = [(round(at * ratio), label) for at, label in chunk.markers]
            last = chunks.pop() if chunks else Chunk(data[:, :0], start=self._position)
            chunks.append(replace(last, markers=markers))
        return chunks

    def finish(self) -> list[Chunk]:
        """What the steps still hold."""
        return list(map(self._next, self.flow.finish()))

    def _next(self, piece: Piece) -> Chunk:
        """A gap is at least one sample. Where resampling has left none, it takes the place of the
        next, so that the count stays true."""
        first = column_at(piece.onset, self.sfreq) + piece.first
        lost = 0
        if piece.onset != self._onset:
            self._onset = piece.onset
            lost = max(first - self._position, 1)
        start = self._position + lost
        data = piece.data[:, start - first :]
        self._position = start + data.shape[1]
        return Chunk(data, lost, start=start)

    def _check_size(self, span: Floats, data: Samples, start: int) -> None:
        span[:] = (
            np.fmin(span[0], np.fmin.reduce(data, None)),
            np.fmax(span[1], np.fmax.reduce(data, None)),
        )
        size = span[1] - span[0]
        if size > _TINY or start > self._signal.sfreq:
            self._range = None
            if 0 < size <= _TINY and set(self.units) <= {"uV", ""}:
                log.warning(
                    "the samples span only %.2g, so their unit is probably volts: amplitudes and "
                    "their limits are in that unit, not in µV",
                    size,
                )
