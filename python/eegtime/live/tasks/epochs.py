"""Tasks whose stream gives a result for each epoch or window."""

from typing import Any

from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk
from eegtime.live.tasks.feed import Feed
from eegtime.live.tasks.task import Task


class EpochTask(Task):
    """The `stream` starts afresh after a gap. Its times then count from `origin`."""

    def __init__(self, run: Acquisition, feed: Feed, stream: Any) -> None:
        super().__init__(run, feed)
        self._stream = stream
        self.origin = 0.0

    def process(self, chunk: Chunk) -> Columns | None:
        if chunk.lost:
            self._stream.reset()
            self.origin = chunk.start / self.sfreq
        result = self._stream.process(chunk.data)
        return self.take(result) if result.start.size else None

    def take(self, result: Any) -> Columns:
        """The rows for a result that holds at least one epoch."""
        raise NotImplementedError
