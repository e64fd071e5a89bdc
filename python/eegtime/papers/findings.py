"""A printed value beside ours, and the rule that gives the verdict."""

from typing import Any, NamedTuple, TypeAlias

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

REPRODUCES = "reproduces"
APPROXIMATELY = "approximately"
FAILS = "does not reproduce"
UNKNOWN = "cannot be checked"


class Finding(NamedTuple):
    quantity: str
    printed: str
    ours: str
    verdict: str


Drawn: TypeAlias = tuple[Figure, list[Finding]]


def value(
    quantity: str, printed: str, ours: Any, *, decimals: int = 0, arithmetic: bool = False
) -> Finding:
    """A number reproduces if ours rounds to it, and approximately if ours is within 10%.

    `decimals` is for a number that the paper means exactly, and so prints with few digits.
    `arithmetic` marks one that involves no measurement, and so is either right or wrong.
    """
    decimals = max(decimals, len(printed.partition(".")[2]))
    target = float(printed)
    ours = float(ours)
    near = abs(ours - target) <= 0.1 * abs(target) and not arithmetic
    verdict = grade(round(ours, decimals) == target, near)
    return Finding(quantity, printed, f"{ours:z.{decimals + 1}f}", verdict)


def grade(equal: Any, near: Any) -> str:
    return REPRODUCES if equal else APPROXIMATELY if near else FAILS


def claim(quantity: str, printed: str, ours: str, holds: Any) -> Finding:
    """A statement in words, and whether it holds."""
    return Finding(quantity, printed, ours, REPRODUCES if holds else FAILS)


def panels(title: str, rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
    """A titled figure, and its axes in an array shaped (rows, columns)."""
    size = (max(8, 3.6 * columns), 0.8 + 2.1 * rows)
    options.setdefault("figsize", size)
    figure, axes = plt.subplots(rows, columns, layout="constrained", squeeze=False, **options)
    figure.suptitle(title)
    for one in axes.flat:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes
