"""The latest seconds of the EEG itself, for the live plot."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.result import shared_unit
from eegtime.live.source import Chunk
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MOST_TRACES

SECONDS = 5.0
_POINTS = 2000


class Traces(NamedTuple):
    """Values shaped (names, times), which are NaN in a gap, and the markers' times and labels."""

    times: Floats
    values: Floats
    names: Sequence[str]
    unit: str | None
    markers: Sequence[tuple[float, str]]


class Scope:
    def __init__(self, feed: LivePreprocessor) -> None:
        self._sfreq = feed.sfreq
        self._names = feed.names[:MOST_TRACES]
        self._unit = shared_unit(feed.units[:MOST_TRACES])
        self._step = max(round(SECONDS * feed.sfreq / _POINTS), 1)
        self._length = max(round(SECONDS * feed.sfreq / self._step), 1) * self._step
        self._chunks: deque[tuple[int, Samples]] = deque()
        self._markers: deque[tuple[int, str]] = deque(maxlen=500)
        self._end = 0

    def add(self, chunk: Chunk) -> None:
        self._chunks.append((chunk.start, chunk.data[:MOST_TRACES].copy()))
        self._markers.extend(chunk.markers)
        self._end = chunk.start + chunk.data.shape[1]
        while len(self._chunks) > 1 and self._chunks[1][0] <= self._end - self._length:
            self._chunks.popleft()

    def traces(self) -> Traces:
        """At high rates, each point is the mean of a few samples."""
        first = self._end - self._length
        values = np.full((len(self._names), self._length), np.nan)
        for start, data in self._chunks:
            shown = data[:, max(first - start, 0) :]
            values[:, max(start - first, 0) :][:, : shown.shape[1]] = shown
        times = np.arange(first, self._end).reshape(-1, self._step).mean(axis=1) / self._sfreq
        markers = [(at / self._sfreq, label) for at, label in self._markers if at >= first]
        with np.errstate(invalid="ignore"):
            means = values.reshape(len(values), -1, self._step).mean(axis=2)
        return Traces(times, means, self._names, self._unit, markers)
