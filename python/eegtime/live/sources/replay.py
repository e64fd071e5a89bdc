"""A recording as a live source."""

import os
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise

from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.data.signal import column_at
from eegtime.io.read import read
from eegtime.live.source import Chunk, Pace, nothing
from eegtime.recording.recording import Recording, contents_of


class Replay:
    """A live source that plays back a recording, with its events and gaps.

    A marker that came late in a recorded live run comes as late again.

    Parameters
    ----------
    recording
        A `Recording` whose channels share a rate, or a file.
    realtime
        Whether to keep the recording's pace, or go as fast as it is read.
    chunk
        Seconds in each chunk.

    Examples
    --------
    >>> rec = et.Recording(np.zeros((2, 500)), 250)
    >>> with et.live.Acquisition(et.live.Replay(rec, realtime=False)) as run:
    ...     sum(chunk.data.shape[1] for chunk in run)
    500
    """

    # The recording's events include those on its trigger channels.
    _decodes_triggers = True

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
        self.kinds = [channel.kind for channel in opened.channels]
        self.bads = opened.bads
        self._markers = _markers(opened)
        arrivals = sorted({arrival for arrival, sample, _ in self._markers if arrival > sample})
        self._pieces = _pieces(opened, length, arrivals)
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
        markers = []
        while self._markers and self._markers[0][0] < stop:
            _, sample, label = self._markers.popleft()
            markers.append((sample - start, label))
        return Chunk(data, lost, markers, taken)

    def close(self) -> None:
        """End the replay."""
        self._next = None


def _markers(recording: Recording) -> deque[tuple[int, int, str]]:
    """The sample at which each is announced, its own sample, and its label."""
    events = recording.events
    rate = recording.sfreq
    late = contents_of(recording).arrivals
    arrivals = {(round(onset * rate), label): round(at * rate) for onset, label, at in late}
    pairs = zip(events.sample.tolist(), events.label, strict=True)
    return deque(sorted((arrivals.get(pair, pair[0]), *pair) for pair in pairs))


def _pieces(
    recording: Recording, length: int, cuts: Sequence[int]
) -> Iterator[tuple[int, int, Samples]]:
    """Each chunk's first sample, the samples lost ahead of it, and its data. One begins at each of
    the `cuts`."""
    signal = contents_of(recording).signal()
    position = 0
    for segment in signal.segments:
        # Parts that were joined with no time between them still must not share an epoch.
        lost = max(column_at(segment.onset, signal.sfreq) - position, int(position > 0))
        start = column_at(segment.onset, signal.sfreq)
        size = signal.block_length()
        for at in range(segment.start, segment.stop, size):
            block = signal.read(at, min(at + size, segment.stop))
            inside = cuts[bisect_left(cuts, start) : bisect_left(cuts, start + block.shape[1])]
            firsts = {*range(0, block.shape[1], length), *(cut - start for cut in inside)}
            for first, stop in pairwise([*sorted(firsts), block.shape[1]]):
                data = block[:, first:stop]
                yield start, lost, data
                start = start + data.shape[1]
                position = position + lost + data.shape[1]
                lost = 0
