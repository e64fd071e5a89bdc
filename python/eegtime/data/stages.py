"""Sleep stages among events."""

import re
from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.data.events import Events, subset

# From the lightest to the deepest, as a hypnogram draws them.
STAGES = {
    "Wake": r"w|a?wake|(stage|s)0",
    "REM": r"r|rem",
    "N1": r"(n|s|nrem)1",
    "N2": r"(n|s|nrem)2",
    "N3": r"(n|s|nrem)3|sws",
    "N4": r"(n|s|nrem)4",
}


def named_stage(label: str) -> str | None:
    """The stage that a label such as "Sleep stage 2" names. A bare number names none."""
    plain = re.sub(r"[\s_-]", "", label.casefold())
    plain = re.sub(r"^(sleep)?stage(?=(\d)?)", lambda match: "s" if match[2] else "", plain)
    return next((stage for stage, form in STAGES.items() if re.fullmatch(form, plain)), None)


def stage_ends(stages: Events, end: float) -> Floats:
    """When each stage ends. One without a duration lasts until the next, or until `end`."""
    following = np.append(stages.onset[1:], max(end, stages.onset[-1]))
    return np.where(stages.duration > 0, stages.onset + stages.duration, following)


def with_stage_durations(events: Events, end: float) -> Events:
    """The same events, with a duration for each stage that lasts until the next."""
    stages = {label for label in set(events.label) if named_stage(label)}
    if not stages:
        return events
    is_stage = np.array([label in stages for label in events.label])
    duration = events.duration.copy()
    duration[is_stage] = stage_ends(subset(events, is_stage), end) - events.onset[is_stage]
    return replace(events, duration=np.where(events.duration > 0, events.duration, duration))
