"""Patterns as plain data: the presets, and the checks that turn such data into steps."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from eegtime.base import checks

Range: TypeAlias = tuple[float, float]
# A preset's name, a whole pattern, or just its list of waves.
PatternLike: TypeAlias = str | Mapping[str, Any] | Sequence[Mapping[str, Any]]

MEASURES = ("amplitude", "relative_amplitude", "contrast", "duration", "rise", "fall", "sharpness")
_SIGNS = {"positive": (1,), "negative": (-1,), "both": (1, -1)}

PRESETS: dict[str, dict[str, Any]] = {
    "spike_and_wave": {
        "polarity": "both",
        "waves": [
            {
                "half_window_s": 0.015,
                "band": [8, 40],
                "duration": [0.02, 0.12],
                "relative_amplitude": [4, None],
                "contrast": [2.5, None],
            },
            {
                "half_window_s": 0.1,
                "band": [1, 6],
                "duration": [0.2, 0.7],
                "relative_amplitude": [1.5, None],
            },
        ],
    },
    "k_complex": {
        "polarity": "negative",
        "half_window_s": 0.25,
        "band": [0.3, 4],
        "waves": [{"duration": [0.5, 2], "amplitude": [75, None], "contrast": [2, None]}],
    },
    "slow_wave": {
        "polarity": "negative",
        "half_window_s": 0.25,
        "band": [0.3, 4],
        "waves": [{"duration": [0.5, 2], "amplitude": [75, None]}],
    },
    "spindle": {
        "half_window_s": 0.03,
        "band": [11, 16],
        "duration": [0.45, 3],
        "frequency": [11, 16],
        "waves": [{"duration": [0.05, 0.1], "relative_amplitude": [2.5, None], "count": [5, None]}],
    },
    "alpha_burst": {
        "half_window_s": 0.04,
        "band": [6, 16],
        "frequency": [8, 13],
        "waves": [
            {"duration": [0.07, 0.14], "relative_amplitude": [1.5, None], "count": [6, None]}
        ],
    },
}


def pattern_preset(name: str) -> dict[str, Any]:
    """Give a preset of `find_pattern` as plain data, to read or to change.

    Parameters
    ----------
    name
        ``"spike_and_wave"``, ``"k_complex"``, ``"slow_wave"``, ``"spindle"`` or ``"alpha_burst"``.

    Returns
    -------
    dict
        A copy of the pattern, which `find_pattern` takes.

    Examples
    --------
    >>> pattern_preset("slow_wave")["waves"]
    [{'duration': [0.5, 2], 'amplitude': [75, None]}]
    """
    return copy.deepcopy(PRESETS[checks.choice("pattern", name, PRESETS)])


class View(NamedTuple):
    """How a step's waves are found."""

    half_window_s: float
    band: Range


@dataclass(frozen=True)
class Step:
    """A run of adjacent waves."""

    view: View
    ranges: dict[str, Range]
    count: Range
    gap: float


@dataclass(frozen=True)
class Pattern:
    steps: list[Step]
    signs: tuple[int, ...]
    duration: Range
    frequency: Range


def parse(pattern: PatternLike) -> Pattern:
    if isinstance(pattern, str):
        pattern = pattern_preset(pattern)
    known = ("waves", *View._fields, "polarity", "duration", "frequency")
    is_list = isinstance(pattern, list | tuple)
    whole = _mapping("pattern", {"waves": pattern} if is_list else pattern, known)
    steps = whole.get("waves")
    if not isinstance(steps, list | tuple) or not steps:
        raise ValueError(f"pattern must have a list of at least one in 'waves', got {steps!r}")
    view = _view("pattern", whole, View(0.02, (0, math.inf)))
    return Pattern(
        [_step(f"pattern wave {number}", each, view) for number, each in enumerate(steps, 1)],
        _SIGNS[checks.choice("pattern: polarity", whole.get("polarity", "positive"), _SIGNS)],
        _range("pattern: duration", whole.get("duration")),
        _range("pattern: frequency", whole.get("frequency")),
    )


def _step(name: str, given: object, view: View) -> Step:
    step = _mapping(name, given, (*MEASURES, "count", "gap", *View._fields))
    count = step.get("count", 1)
    low, high = _range(f"{name}: count", count if isinstance(count, list | tuple) else [count] * 2)
    low = max(low, 1) if math.isinf(low) else low
    if low < 1 or high < 1 or low % 1 or high % 1 > 0:
        raise ValueError(f"{name}: count must be in whole numbers from 1 up, got {count!r}")
    if (gap := checks.number(f"{name}: gap", step.get("gap", 0))) < 0:
        raise ValueError(f"{name}: gap must not be negative, got {gap:g}")
    ranges = {key: _range(f"{name}: {key}", step[key]) for key in MEASURES if key in step}
    return Step(_view(name, step, view), ranges, (low, high), gap)


def _view(name: str, given: Mapping[str, Any], default: View) -> View:
    seconds = given.get("half_window_s", default.half_window_s)
    low, high = _range(f"{name}: band", given["band"]) if "band" in given else default.band
    return View(checks.positive(f"{name}: half_window_s", seconds), (max(low, 0), high))


def _mapping(name: str, given: object, known: Collection[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict, got {given!r}")
    for key in given:
        if key not in known:
            raise ValueError(f"{name} has the unknown key {key!r}; the keys are {', '.join(known)}")
    return given


def _range(name: str, given: object) -> Range:
    """[low, high], where None leaves a side open."""
    if given is None:
        return -math.inf, math.inf
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise TypeError(f"{name} must be a pair [low, high], with None for no limit, got {given!r}")
    low, high = (
        open_end if edge in (None, open_end) else checks.number(name, edge)
        for edge, open_end in zip(given, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise ValueError(f"{name} must not have its low limit above its high one, got {given!r}")
    return low, high
