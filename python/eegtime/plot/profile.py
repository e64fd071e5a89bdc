"""The Hjorth profile."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from eegtime.base.arrays import Floats, medians
from eegtime.base.result import shown_labels
from eegtime.data.events import Events
from eegtime.plot.hypnogram import draw_hypnogram
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import label_rows, literal, stacked, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.hjorth import Hjorth

MOST_TRACES = 8
_MOST_COLUMNS = 1500
# So few epochs are each drawn with a dot.
_FEW = 100


def profile(
    result: "Hjorth", *, title: str | None = None, hypnogram: Events | None = None
) -> Figure:
    """Plot Hjorth's activity, mobility (as a frequency) and complexity over time.

    Up to eight channels are drawn as traces, and more as channel-by-time maps. A result with a
    single epoch is drawn against the channel. Gaps stay empty.

    Parameters
    ----------
    result
        The result of `eegtime.hjorth`.
    hypnogram
        Sleep stages to draw, as `read_hypnogram` gives them.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.profile(et.hjorth(x, epoch=2))
    """
    if not result.start.size:
        raise ValueError("the result must hold at least one epoch to be plotted, got none")
    result = result.compute()
    names, units = shown_labels(result)
    start, end = np.atleast_1d(result.start, result.end)
    panels = {
        f"Activity ({unit_label(result.unit)}²)": result.activity,
        "Mobility (Hz)": result.frequency,
        "Complexity": result.complexity,
    }
    many = len(names) > MOST_TRACES and start.size > 1
    if hypnogram is not None and start.size == 1:
        raise ValueError("a hypnogram needs a result with several epochs, got one")
    figure, axes = stacked([2.6 if many else 2.0] * len(panels) + [1.3] * (hypnogram is not None))
    scale, time_label = time_axis(end[-1])
    if hypnogram is not None:
        draw_hypnogram(axes[-1], hypnogram, end[-1], scale)
    for one, (label, field) in zip(axes, panels.items(), strict=False):
        values = np.reshape(field, (len(names), start.size))
        logarithmic = field is result.activity and bool((values > 0).any())
        if logarithmic:
            values = np.where(values > 0, values, np.nan)
        if many:
            draw_map(one, start / scale, end / scale, values, label, logarithmic)
            label_rows(one, names)
            continue
        if start.size == 1:
            one.plot(values[:, 0], "o")
        else:
            draw_traces(one, start / scale, end / scale, values)
        one.set(ylabel=label, yscale="log" if logarithmic else "linear")
        one.grid(alpha=0.25)
    if start.size == 1:
        rows = range(0, len(names), -(-len(names) // 64))
        axes[-1].set_xticks(rows, [literal(names[row]) for row in rows], rotation=90, fontsize=7)
    else:
        axes[-1].set(xlabel=time_label, xlim=(start[0] / scale, end[-1] / scale))
    if not many and start.size > 1:
        if result.unit == "mixed":
            names = [
                f"{name} ({unit})" if unit else name
                for name, unit in zip(names, units, strict=True)
            ]
        figure.legend(axes[0].lines, map(literal, names), loc="outside right upper", frameon=False)
    if title:
        figure.suptitle(literal(title))
    shape = (*result._channel_shape(), start.size)
    add_maps(figure, result, {key: medians(np.reshape(x, shape)) for key, x in panels.items()})
    return figure


def after_gaps(start: Floats, end: Floats) -> np.ndarray:
    """The indices of the epochs that follow a gap. Among many, an even spacing is no gap."""
    steps = np.diff(start)
    usual = float(steps.min()) if start.size > _FEW else 0
    return np.flatnonzero(steps > max(usual, end[0] - start[0]) * 1.25) + 1


def draw_traces(axes: Axes, start: Floats, end: Floats, values: Floats) -> None:
    gaps = after_gaps(start, end)
    times = np.insert((start + end) / 2, gaps, np.nan)
    style = ".-" if start.size <= _FEW else "-"
    axes.plot(times, np.insert(values, gaps, np.nan, axis=1).T, style, linewidth=0.9)


def draw_map(
    axes: Axes, start: Floats, end: Floats, values: Floats, label: str, logarithmic: bool
) -> None:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [1, 99]) if finite.size else (1, 2)
    norm = (LogNorm if logarithmic else Normalize)(low, high)
    # Each epoch is drawn about its middle, as wide as the step or, if that is shorter, itself.
    width = min(float(np.median(np.diff(start))), end[0] - start[0])
    middle = (start + end) / 2
    run = -(-start.size // _MOST_COLUMNS)
    for part in np.split(np.arange(start.size), after_gaps(start, end)):
        edges = np.append(middle[part][::run] - width / 2, middle[part[-1]] + width / 2)
        rows = np.arange(len(values) + 1) - 0.5
        mesh = axes.pcolormesh(
            edges, rows, _medians(values[:, part], run), norm=norm, rasterized=True
        )
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.figure.colorbar(mesh, ax=axes, label=label, pad=0.01, extend="both")


def _medians(values: Floats, run: int) -> Floats:
    """The median of every `run` epochs, where there are more epochs than pixels."""
    if run == 1:
        return values
    padded = np.pad(values, [(0, 0), (0, -values.shape[1] % run)], constant_values=np.nan)
    return medians(padded.reshape(len(values), -1, run))
