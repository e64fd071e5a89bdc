"""A running Hjorth profile."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.hjorth import HjorthStream
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk
from eegtime.live.tasks.feed import Feed
from eegtime.live.tasks.task import Task

_FIELDS = ("activity", "frequency", "complexity")
_MOST_LINES = 16


class Profile(Task):
    ylabel = "Mobility (Hz)"

    def __init__(self, run: Acquisition, feed: Feed, **options: Any) -> None:
        super().__init__(run, feed)
        self._stream = HjorthStream(len(self.names), self.sfreq, **options)
        self._origin = 0.0
        self.labels = [f"{name} {field}" for name in self.names for field in _FIELDS]

    def lines(self) -> list[str]:
        if not self.updates:
            return ["waiting for the first epoch"]
        width = max(map(len, self.names))
        rows = self.values.reshape(-1, 3)[:_MOST_LINES]
        lines = [
            f"{name:<{width}}  activity {a:<9.4g}  frequency {f:5.2f} Hz  complexity {c:.2f}"
            for name, (a, f, c) in zip(self.names, rows, strict=False)
        ]
        more = len(self.names) - len(lines)
        return lines + [f"and {more} more channels"] * bool(more)

    def process(self, chunk: Chunk) -> Columns | None:
        if chunk.lost:
            self._stream.reset()
            self._origin = chunk.start / self.sfreq
        result = self._stream.process(chunk.data)
        if not result.start.size:
            return None
        latest = np.column_stack([getattr(result, field)[:, -1] for field in _FIELDS])
        self._publish(self._origin + result.end[-1], latest.ravel(), latest[:, 1])
        labels: dict[str, Any] = {"ch_names": self.names, "ch_units": self.feed.units}
        labels["bads"] = self.feed.contents.bads
        return columns(replace(result, start=result.start + self._origin, **labels))
