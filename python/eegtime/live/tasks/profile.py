"""A running Hjorth profile."""

import numpy as np

from eegtime.analysis.hjorth import Hjorth, HjorthMethod
from eegtime.live.acquisition import Acquisition
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MethodTask

_FIELDS = ("activity", "frequency", "complexity")
_MOST_LINES = 16


class Profile(MethodTask[Hjorth]):
    ylabel = "Mobility (Hz)"

    def __init__(self, run: Acquisition, feed: LivePreprocessor, method: HjorthMethod) -> None:
        super().__init__(run, feed, method)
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

    def take(self, result: Hjorth) -> bool:
        if result.start.size:
            latest = np.column_stack([getattr(result, field)[:, -1] for field in _FIELDS])
            self._publish(result.end[-1], latest.ravel(), latest[:, 1])
        return bool(result.start.size)
