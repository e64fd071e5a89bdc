"""Sleep stages among events."""

from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Flags, Floats
from eegtime.base.caller import warn
from eegtime.data.events import Events, subset


def stage_ends(stages: Events, end: float) -> Floats:
    """When each stage ends. One without a duration lasts until the next, or until `end`."""
    following = np.append(stages.onset[1:], max(end, stages.onset[-1]))
    return np.where(stages.duration > 0, stages.onset + stages.duration, following)


def warn_of_overlap(path: object, events: Events) -> None:
    """Two stages at one time would each be counted, or one of them passed over."""
    stages = subset(events, events.kind == "stage")
    ends = stages.onset + np.maximum(stages.duration - 1, 0.01)  # Ends are often rounded up.
    clashes = (stages.onset[1:] < ends[:-1]) & (stages.label[1:] != stages.label[:-1])
    if clashes.any():
        at = int(clashes.argmax())
        warn(
            f"{path}: the stages {stages.label[at]!r} and {stages.label[at + 1]!r} overlap at "
            f"{stages.onset[at + 1]:g} s, as if from two scorers: keep the rows of one"
        )


def with_stage_durations(events: Events, end: float, is_stage: Flags | None = None) -> Events:
    """The same events, with a duration for each stage that lasts until the next."""
    is_stage = events.kind == "stage" if is_stage is None else is_stage
    if not is_stage.any():
        return events
    duration = events.duration.copy()
    duration[is_stage] = stage_ends(subset(events, is_stage), end) - events.onset[is_stage]
    return replace(events, duration=np.where(events.duration > 0, events.duration, duration))
