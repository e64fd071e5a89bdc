"""A running Hjorth profile."""

from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.hjorth import Hjorth, HjorthStream
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.tasks.epochs import EpochTask
from eegtime.live.tasks.feed import Feed

_FIELDS = ("activity", "frequency", "complexity")
_MOST_LINES = 16


class Profile(EpochTask):
    ylabel = "Mobility (Hz)"

    def __init__(self, run: Acquisition, feed: Feed, **options: Any) -> None:
        super().__init__(run, feed, HjorthStream(len(feed.names), feed.sfreq, **options))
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

    def take(self, result: Hjorth) -> Columns:
        latest = np.column_stack([getattr(result, field)[:, -1] for field in _FIELDS])
        self._publish(self.origin + result.end[-1], latest.ravel(), latest[:, 1])
        labels: dict[str, Any] = {"ch_names": self.names, "ch_units": self.feed.units}
        labels["bads"] = self.feed.contents.bads
        return columns(replace(result, start=result.start + self.origin, **labels))
