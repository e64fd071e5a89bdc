"""Sleep stages among events."""

from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Flags, Floats
from eegtime.data.events import Events, subset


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
