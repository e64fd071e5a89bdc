"""A running Hjorth profile."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.hjorth import HjorthStream
from eegtime.base.arrays import Samples
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk
from eegtime.live.tasks.task import Task

_FIELDS = ("activity", "frequency", "complexity")
_MOST_LINES = 16


class Profile(Task):
    ylabel = "Mobility (Hz)"

    def __init__(self, run: Acquisition, rows: Sequence[int], **options: Any) -> None:
        super().__init__(run, rows)
        self._stream = HjorthStream(len(rows), self.sfreq, **options)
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

    def _process(self, chunk: Chunk, data: Samples) -> Columns | None:
        if chunk.lost:
            self._stream.reset()
            self._origin = chunk.start / self.sfreq
        result = self._stream.process(data)
        if not result.start.size:
            return None
        latest = np.column_stack([getattr(result, field)[:, -1] for field in _FIELDS])
        self._publish(self._origin + result.end[-1], latest.ravel(), latest[:, 1])
        labels: dict[str, Any] = {"ch_names": self.names, "ch_units": self.units}
        return columns(replace(result, start=result.start + self._origin, **labels))
