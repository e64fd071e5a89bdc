"""The sleep stage at each time."""

from typing import Protocol

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.tables import Text
from eegtime.data.labels import named_stage

# The names in tables, in the order of their rows.
NAMES = ("W", "N1", "N2", "N3", "R")
_RENAMED: dict[str | None, str] = {"Wake": "W", "REM": "R", "N4": "N3"}


def table_name(label: str) -> str | None:
    """Which of `NAMES` a label means, if any."""
    return _RENAMED.get(stage := named_stage(label), stage)


class _Events(Protocol):
    @property
    def onset(self) -> Floats: ...
    @property
    def duration(self) -> Floats: ...
    @property
    def label(self) -> Samples: ...
    @property
    def kind(self) -> Samples: ...


class Staging:
    """Which stage is scored when. A stage ends where the next begins, if not before."""

    def __init__(self, events: _Events) -> None:
        is_stage = events.kind == "stage"
        # Stages too short to be told from stimuli by their duration are known by their labels.
        if not is_stage.any() and all(map(table_name, set(events.label))):
            is_stage = ~is_stage
        onset, duration, labels = (
            x[is_stage] for x in (events.onset, events.duration, events.label)
        )
        names = {label: table_name(label) for label in set(labels)}
        if not any(names.values()):
            raise ValueError("there are no sleep stages such as W, N2 or R: give a hypnogram")
        # Each one's place in `NAMES`; one past the last is unscored.
        self.stage = np.array([(*NAMES, None).index(names[label]) for label in labels])
        ends = np.where(duration > 0, onset + duration, np.inf)
        self.spans = np.column_stack([onset, np.fmin(ends, np.append(onset[1:], np.inf))])

    def at(self, times: Samples) -> Text:
        """A time that falls a rounding error short of a stage's onset lies in that stage."""
        later = times + 1e-6
        index = self.spans[:, 0].searchsorted(later, "right") - 1
        is_scored = (index >= 0) & (later < self.spans[index, 1])
        return Text((*NAMES, ""), np.where(is_scored, self.stage[index], len(NAMES)))
