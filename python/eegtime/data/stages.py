"""Sleep stages among events."""

from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Flags, Floats, Samples
from eegtime.base.tables import Text
from eegtime.data.events import Events, subset
from eegtime.data.labels import named_stage

# The names in tables, in the order of their rows.
NAMES = ("W", "N1", "N2", "N3", "R")
_RENAMED: dict[str | None, str] = {"Wake": "W", "REM": "R", "N4": "N3"}


def table_name(label: str) -> str | None:
    """Which of `NAMES` a label means, if any."""
    return _RENAMED.get(stage := named_stage(label), stage)


class Staging:
    """Which stage is scored when. A stage ends where the next begins, if not before."""

    def __init__(self, events: Events) -> None:
        stages = subset(events, events.kind == "stage")
        names = {label: table_name(label) for label in set(stages.label)}
        if not any(names.values()):
            raise ValueError("there are no sleep stages such as W, N2 or R: give a hypnogram")
        # Each one's place in `NAMES`; one past the last is unscored.
        self.stage = np.array([(*NAMES, None).index(names[label]) for label in stages.label])
        ends = np.fmin(stage_ends(stages, np.inf), np.append(stages.onset[1:], np.inf))
        self.spans = np.column_stack([stages.onset, ends])

    def at(self, times: Samples) -> Text:
        """A time that falls a rounding error short of a stage's onset lies in that stage."""
        later = times + 1e-6
        index = self.spans[:, 0].searchsorted(later, "right") - 1
        is_scored = (index >= 0) & (later < self.spans[index, 1])
        return Text((*NAMES, ""), np.where(is_scored, self.stage[index], len(NAMES)))


def stage_ends(stages: Events, end: float) -> Floats:
    """When each stage ends. One without a duration lasts until the next, or until `end`."""
    following = np.append(stages.onset[1:], max(end, stages.onset[-1]))
    return np.where(stages.duration > 0, stages.onset + stages.duration, following)


def with_stage_durations(events: Events, end: float, is_stage: Flags | None = None) -> Events:
    """The same events, with a duration for each stage that lasts until the next."""
    is_stage = events.kind == "stage" if is_stage is None else is_stage
    if not is_stage.any():
        return events
    duration = events.duration.copy()
    duration[is_stage] = stage_ends(subset(events, is_stage), end) - events.onset[is_stage]
    return replace(events, duration=np.where(events.duration > 0, events.duration, duration))
