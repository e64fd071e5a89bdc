"""A recording as a live source."""

import os
from collections.abc import Iterator

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.data.signal import column_at
from eegtime.io.read import read
from eegtime.live.source import Chunk, Pace, nothing
from eegtime.recording.recording import Recording, contents_of


class Replay:
    """A recording with its events and gaps, chunk by chunk.

    Parameters
    ----------
    recording
        A `Recording` whose channels share a rate, or a file.
    realtime
        Whether to keep the recording's pace, or go as fast as it is read.
    chunk
        Seconds in each chunk.
    """

    def __init__(
        self,
        recording: Recording | str | os.PathLike[str],
        *,
        realtime: bool = True,
        chunk: float = 0.01,
    ) -> None:
        opened = recording if isinstance(recording, Recording) else read(recording)
        self.ch_names = opened.ch_names
        self.sfreq = opened.sfreq
        self.realtime = realtime
        self.units = [channel.unit for channel in opened.channels]
        length = max(round(checks.positive("chunk", chunk) * self.sfreq), 1)
        self._events = opened.events
        self._announced = 0
        self._pieces = _pieces(opened, length)
        self._pace = Pace(self.sfreq)
        self._next = next(self._pieces, None)

    def read(self, timeout: float) -> Chunk | None:
        """The next chunk, or None at the end of the recording."""
        if self._next is None:
            return None
        start, lost, data = self._next
        stop = start + data.shape[1]
        taken = None
        if self.realtime and (taken := self._pace.wait_for(stop - 1, timeout)) is None:
            return nothing(self)
        self._next = next(self._pieces, None)
        events = self._events
        first = self._announced
        self._announced = int(np.searchsorted(events.sample, stop))
        markers = [
            (int(events.sample[index]) - start, events.label[index])
            for index in range(first, self._announced)
        ]
        return Chunk(data, lost, markers, taken)

    def close(self) -> None:
        """End the replay."""
        self._next = None


def _pieces(recording: Recording, length: int) -> Iterator[tuple[int, int, Samples]]:
    """Each chunk's first sample, the samples lost ahead of it, and its data."""
    signal = contents_of(recording).signal()
    position = 0
    for segment in signal.segments:
        # Parts that were joined with no time between them still must not share an epoch.
        lost = max(column_at(segment.onset, signal.sfreq) - position, int(position > 0))
        start = column_at(segment.onset, signal.sfreq)
        size = signal.block_length()
        for at in range(segment.start, segment.stop, size):
            block = signal.read(at, min(at + size, segment.stop))
            for first in range(0, block.shape[1], length):
                data = block[:, first : first + length]
                yield start, lost, data
                start = start + data.shape[1]
                position = position + lost + data.shape[1]
                lost = 0
