"""What the figures share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtime.base.text import printable

_LONGEST_LABEL = 60


def literal(text: str) -> str:
    """Users' text as a label: no mathematics between dollar signs, and no control characters."""
    text = printable(text)
    if len(text) > _LONGEST_LABEL:
        text = "…" + text[1 - _LONGEST_LABEL :]
    # A legend skips a label that begins with an underscore.
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def unit_label(unit: str | None) -> str:
    """A result's unit, for an axis."""
    return {None: "unit", "mixed": "own unit", "uV": "µV"}.get(unit) or literal(unit or "")


def time_axis(seconds: float) -> tuple[float, str]:
    """The seconds in the unit that suits a span of time, and the axis label."""
    if seconds > 3 * 3600:
        return 3600, "Time (h)"
    return (60, "Time (min)") if seconds > 600 else (1, "Time (s)")


def stacked(
    heights: list[float], *, width: float = 10, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Axes one above another, of these heights in inches. They share their x axis by default."""
    figure, axes = plt.subplots(
        len(heights),
        figsize=(width, sum(heights) + 0.8),
        height_ratios=heights,
        layout="constrained",
        squeeze=False,
        **{"sharex": True, **options},
    )
    for one in axes[:, 0]:
        one.spines[["top", "right"]].set_visible(False)
    return figure, list(axes[:, 0])


def label_rows(axes: Axes, names: list[str], most: int = 16) -> None:
    """Name the channels of a map whose row i lies at y = i; every few if there are many."""
    step = -(-len(names) // most)
    bads = [row for row, name in enumerate(names) if name.endswith(" (bad)")]
    clear = [row for row in range(0, len(names), step) if all(abs(row - at) >= step for at in bads)]
    rows = sorted([*clear, *bads])
    axes.set_yticks(rows, [literal(names[row]) for row in rows], fontsize=7)
    for row, label in zip(rows, axes.get_yticklabels(), strict=True):
        label.set_color("tab:red" if row in bads else label.get_color())
