"""Sleep stages over time."""

import re

import numpy as np
from matplotlib.axes import Axes

from eegtime.base.text import listing
from eegtime.data.events import Events
from eegtime.data.labels import STAGES, named_stage
from eegtime.data.stages import stage_ends


def _levels(labels: set[str]) -> tuple[dict[str, int], dict[int, str]]:
    """Each stage's height, and each height's name. Labs number stages differently, so bare codes
    are drawn as they are."""
    named = {label: stage for label in labels if (stage := named_stage(label))}
    codes = {label: int(label) for label in labels if re.fullmatch(r"-?\d{1,2}", label)}
    if named:
        named |= {label: f"N{code}" for label, code in codes.items() if 1 <= code <= 4}
        shown = [stage for stage in STAGES if stage in named.values()]
        names = {-index: stage for index, stage in enumerate(shown)}
        return {label: -shown.index(stage) for label, stage in named.items()}, names
    if not codes:
        found = listing(list(map(repr, sorted(labels))), 6) or "no events"
        raise ValueError(f"hypnogram must hold sleep stages such as W, N1 or REM, got {found}")
    return codes, {code: str(code) for code in codes.values()}


def draw_hypnogram(axes: Axes, stages: Events, end: float, scale: float) -> None:
    """A stage without a duration lasts until the next. Other events are left out."""
    if not isinstance(stages, Events):
        raise TypeError(f"hypnogram must be Events, as read_hypnogram gives, got {stages!r}")
    levels, names = _levels(set(stages.label))
    stages = stages.pick(levels)
    following = np.append(stages.onset[1:], max(end, stages.onset[-1]))
    ends = stage_ends(stages, end)
    heights = np.array([levels[label] for label in stages.label], float)
    joined = np.where(following - ends > 1, np.nan, heights)
    times = np.column_stack([stages.onset, ends, ends]).ravel() / scale
    axes.plot(times, np.column_stack([heights, heights, joined]).ravel(), "k", linewidth=1)
    axes.set_yticks(list(names), list(names.values()))
    axes.set(ylabel="Stage", ylim=(min(names) - 0.5, max(names) + 0.5))
