"""Figures of waves and wavebands."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from eegtime.analysis.traces import trace_of
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.plot.marks import (
    MARK,
    MOST_POINTS,
    MOST_TRACES,
    TRACE,
    channel_label,
    heading,
    thinned,
    time_span,
)
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import label_rows, literal, stacked, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.wavebands import Wavebands
    from eegtime.analysis.waves import Waves


def waves(
    result: "Waves", *, start: float = 0.0, stop: float | None = None, title: str | None = None
) -> Figure:
    """Plot the peaks and troughs on the first six channels, above amplitude against duration.

    A result from a stream or a pickle has no traces.

    Parameters
    ----------
    result
        The result of `eegtime.waves`.
    start, stop
        The seconds that the traces run from and to. By default 5 s or, if that is longer, 20
        typical waves.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.waves(et.waves(x))
    """
    typical = float(np.median(result.duration)) if len(result) else 0
    start, stop = time_span(result, start, stop, max(5, 20 * typical))
    rows = range(min(len(shown_labels(result)[0]), MOST_TRACES) if trace_of(result).signal else 0)
    figure, axes = stacked([1.4] * len(rows) + [2.6], sharex=False)
    for row, one in zip(rows, axes, strict=False):
        mine = result.channel == row
        marks = (
            (result.peak[mine], "v", MARK),
            (np.union1d(result.start[mine], result.end[mine]), "^", "tab:blue"),
        )
        for times, values in trace_of(result).read(row, start, stop):
            one.plot(*thinned(times, values), color=TRACE, linewidth=0.7)
            for at, marker, color in marks:
                at = at[(at >= times[0]) & (at <= times[-1])]
                one.plot(at, np.interp(at, times, values), marker, color=color, markersize=3)
        one.set(xlim=(start, stop), ylabel=channel_label(result, row))
        one.set_xlabel("Time (s)" if row == rows[-1] else "")
    some = slice(None, None, len(result) // MOST_POINTS + 1)
    axes[-1].plot(result.duration[some], result.amplitude[some], ".", markersize=3, alpha=0.3)
    axes[-1].set(xlabel="Duration (s)", ylabel=f"Amplitude ({unit_label(result.unit)})")
    axes[0].set_title(heading(title, f"{len(result):,} waves", result, len(rows)), loc="left")
    return figure


def wavebands(result: "Wavebands", *, title: str | None = None) -> Figure:
    """Plot each band's power: as bars for up to six channels, and as a map for more.

    Parameters
    ----------
    result
        The result of `eegtime.wavebands`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.wavebands(et.wavebands(x))
    """
    names, _ = shown_labels(result)
    power = result.power.reshape(len(names), -1)[:, ::-1]
    places = np.arange(len(result.low))
    figure, (axes,) = stacked([4], width=8)
    label = f"Power ({unit_label(result.unit)}²)"
    if len(names) <= MOST_TRACES:
        width = 0.8 / len(names)
        for row, name in enumerate(names):
            axes.bar(places + (row + 0.5) * width - 0.4, power[row], width, label=literal(name))
        axes.set_ylabel(label)
        axes.legend(frameon=False).set_visible(len(names) > 1 or result.ch_names is not None)
    else:
        norm = LogNorm() if (power > 0).any() else None
        image = axes.imshow(power, aspect="auto", norm=norm, interpolation="nearest")
        figure.colorbar(image, label=label)
        label_rows(axes, names)
    bands = [f"{low:.3g}–{high:.3g}" for low, high in zip(result.low, result.high, strict=True)]
    axes.set_xticks(places, bands[::-1])
    axes.set_xlabel("Waveband (Hz)")
    axes.set_title(literal(title or ""), loc="left")
    strongest = np.sort(np.argsort(np.nan_to_num(medians(power, 0)))[-4:])
    add_maps(
        figure,
        result,
        {f"{bands[::-1][at]} Hz": result.power[..., ::-1][..., at] for at in strongest},
    )
    return figure
