"""Signal quality: every channel against time, on the scalp, and in the traces of the worst."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from eegtime.analysis.quality.result import MARKED, REASONS, codes_of
from eegtime.base.arrays import Floats, medians
from eegtime.base.result import labels
from eegtime.base.text import counted
from eegtime.plot.profile import after_gaps
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import label_rows, literal, stacked, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.quality.result import Quality

# One for each reason that an epoch can have.
_COLOURS = ("0.96", "k", "0.45", "C3", "C1", "C9", "C4", "C6", "C0", "C5", "C2", "#d8c98a")
SHARES = {"cmap": "Reds", "vlim": (0, 100), "image_interp": "nearest"}
_MOST_COLUMNS = 1000
_MOST_TRACES = 8


def quality(result: "Quality", *, title: str | None = None) -> Figure:
    """Plot why each epoch of each channel is bad, with the bad spans and the scalp maps.

    Where there are over 1,000 epochs, a column shows the commonest reason of several.

    Parameters
    ----------
    result
        The result of `eegtime.quality`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(16, 5000))
    >>> figure = et.plot.quality(et.quality(x, 250))
    """
    if not result.start.size:
        raise ValueError("the result must hold at least one epoch to be plotted, got none")
    codes, names = codes_of(result), labels(result)[0]
    figure, (top, axes) = stacked([0.25, min(1.2 + 0.09 * len(names), 7)])
    scale, time_label = time_axis(result.end[-1])
    top.broken_barh([(a, b - a) for a, b in result.spans / scale], (-0.5, 1), color="C3")
    top.set_yticks([0], ["Bad spans"], fontsize=8)
    _draw_reasons(axes, result, scale)
    pairs = zip(names, np.ravel(result.bad_channel), strict=True)
    few = len(result.bads) <= 40
    label_rows(axes, [name + " (bad)" * bool(bad and few) for name, bad in pairs], 64)
    axes.set(xlabel=time_label, xlim=(result.start[0] / scale, result.end[-1] / scale))
    keys = [Patch(color=_COLOURS[code], label=REASONS[code] or "good") for code in np.unique(codes)]
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    heading = f"{len(result.bads)} of {counted(len(names), 'channel')} bad"
    heading += ", judged across time" * (not result.across_channels)
    figure.suptitle(f"{literal(title)}: {heading}" if title else heading)
    maps = {
        "Epochs at fault (%)": 100 * result.bad_share,
        f"Median amplitude ({unit_label(result.unit)})": medians(result.amplitude),
    }
    add_maps(
        figure,
        result,
        maps,
        result.bad_channel,
        [SHARES, {"image_interp": "nearest", "cmap": "YlGn"}],
    )
    return figure


def _draw_reasons(axes: Axes, result: "Quality", scale: float) -> None:
    codes, start, end = codes_of(result), result.start, result.end
    run, rows = -(-start.size // _MOST_COLUMNS), np.arange(len(codes) + 1) - 0.5
    style = {"cmap": ListedColormap(_COLOURS), "vmin": -0.5, "vmax": MARKED - 0.5}
    for part in np.split(np.arange(start.size), after_gaps(start, end) if start.size > 1 else []):
        firsts = np.arange(0, part.size, run)
        counts = [
            np.add.reduceat(codes[:, part] == code, firsts, 1, np.int32) for code in range(MARKED)
        ]
        edges = np.append(start[part][firsts], end[part[-1]]) / scale
        axes.pcolormesh(edges, rows, np.argmax(counts, axis=0), rasterized=True, **style)  # type: ignore[arg-type]
    axes.set_ylim(rows[-1], rows[0])


def worst_traces(result: "Quality", read: Callable[[int, float, float], Floats]) -> Figure | None:
    """An epoch of each of the worst channels that shows its fault, over that of the best channel.

    `read` gives a channel's samples between two times.
    """
    codes, names, shares = codes_of(result), labels(result)[0], np.ravel(result.bad_share)
    reasons = np.ravel(result.channel_reason)
    order = np.argsort(-shares, kind="stable")
    worst = [row for row in order if reasons[row] not in ("", REASONS[MARKED])][:_MOST_TRACES]
    if not worst:
        return None
    best = None if reasons[order[-1]] else order[-1]
    figure, panels = stacked([1.15] * len(worst), sharex=False)
    for row, axes in zip(worst, panels, strict=True):
        epochs = np.flatnonzero(codes[row] == REASONS.index(reasons[row]))
        span = result.start[epochs[len(epochs) // 2]], result.end[epochs[len(epochs) // 2]]
        for own, colour in [(row, "C3")] if best is None else [(best, "0.7"), (row, "C3")]:
            x = np.ravel(read(own, *span))
            axes.plot(np.linspace(*span, len(x), endpoint=False), x - medians(x), colour, lw=0.7)
        heading = (
            f"{literal(names[row])}: {reasons[row]}, at fault in {shares[row]:.0%} of the epochs"
        )
        axes.set_title(heading, loc="left", fontsize=9)
        axes.set(ylabel=unit_label(result.unit), xlim=span)
    panels[-1].set_xlabel("Time (s)")
    if best is not None:
        panels[0].set_title(f"Grey: {literal(names[best])}, which is good", loc="right", fontsize=9)
    return figure
