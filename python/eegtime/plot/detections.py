"""Figures of bursts and pattern matches."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtime.analysis.coverage import analysed_spans, counted_marks
from eegtime.analysis.traces import Detections, trace_of
from eegtime.base.arrays import Floats
from eegtime.base.result import are_bad
from eegtime.data.events import Events
from eegtime.data.spans import seconds_within
from eegtime.plot.hypnogram import draw_hypnogram
from eegtime.plot.marks import MARK, MOST_TRACES, TRACE, channel_label, heading, thinned, time_span
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import time_axis

if TYPE_CHECKING:
    from eegtime.analysis.bursts import Bursts
    from eegtime.analysis.patterns.search import Matches

_CLOSE_UPS = 4
# The density is drawn for this many seconds or more, in at most so many bins of whole minutes.
_LONG = 600
_MOST_BINS = 100


def bursts(
    result: "Bursts",
    *,
    start: float = 0.0,
    stop: float | None = None,
    title: str | None = None,
    hypnogram: Events | None = None,
) -> Figure:
    """Plot bursts on the six good channels that have most, with their density and close-ups.

    The density is the mean over the good channels. It is drawn with a hypnogram, or for ten minutes
    or more. The close-ups are spread evenly from the tallest burst to the lowest.

    Parameters
    ----------
    result
        The result of `eegtime.bursts`.
    start, stop
        The seconds that the traces run from and to. By default the whole recording.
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
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 3 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> figure = et.plot.bursts(et.bursts(x, 200), start=15, stop=25)
    """
    return _figure(result, ("burst", "bursts"), (start, stop), title, hypnogram)


def matches(
    result: "Matches",
    *,
    start: float = 0.0,
    stop: float | None = None,
    title: str | None = None,
    hypnogram: Events | None = None,
) -> Figure:
    """Plot the matches of a pattern, as `bursts` plots bursts.

    Parameters
    ----------
    result
        The result of `eegtime.find_pattern`.
    start, stop
        The seconds that the traces run from and to. By default the whole recording.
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
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 3 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> figure = et.plot.matches(et.find_pattern(x, 200, pattern="spindle"))
    """
    return _figure(result, ("match", "matches"), (start, stop), title, hypnogram)


def _figure(
    result: Detections,
    nouns: tuple[str, str],
    limits: tuple[float, float | None],
    title: str | None,
    hypnogram: Events | None,
) -> Figure:
    span = start, stop = time_span(result, *limits, np.inf)
    bad = are_bad(result) & ~are_bad(result).all()
    shown = np.flatnonzero((result.end > start) & (result.start < stop) & ~bad[result.channel])
    counts = np.bincount(result.channel[shown], minlength=len(bad))
    rows = np.sort(np.lexsort((-counts, bad))[: min(MOST_TRACES, (~bad).sum())]).tolist()
    has_trace = trace_of(result).signal is not None
    close = min(len(shown), _CLOSE_UPS) * has_trace
    has_density = has_trace and (hypnogram is not None or stop - start >= _LONG)
    heights = [1.4] * len(rows) + [1.2] * ((hypnogram is not None) + has_density)
    timed = len(heights)
    heights += [1.9] * bool(close)
    figure = plt.figure(figsize=(10, sum(heights) + 0.8), layout="constrained")
    grid = figure.add_gridspec(len(heights), close or 1, height_ratios=heights)
    scale, label = time_axis(stop - start)
    panels = [figure.add_subplot(grid[place, :]) for place in range(timed)]
    for axes, row in zip(panels, rows, strict=False):
        _marked_trace(axes, result, row, span, scale)
    if hypnogram is not None:
        draw_hypnogram(panels[len(rows)], hypnogram, stop, scale)
    analysed = analysed_spans(result) if has_trace else []
    if has_density:
        _draw_density(panels[-1], result, analysed, span, scale)
        panels[-1].set_ylabel(f"{nouns[1].capitalize()}\nper minute")
    for axes in panels:
        axes.set_xlim(start / scale, stop / scale)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel(label)
    ranked = shown[np.argsort(-result.amplitude[shown])]
    for place, entry in enumerate(ranked[np.linspace(0, len(shown) - 1, close).astype(int)]):
        margin = max(result.duration[entry] / 2, 0.7)
        near = result.start[entry] - margin, result.end[entry] + margin
        axes = figure.add_subplot(grid[-1, place])
        _marked_trace(axes, result, int(result.channel[entry]), near, 1)
        axes.set(xlim=near, xlabel="Time (s)")
        axes.locator_params(axis="x", nbins=3)
        axes.ticklabel_format(axis="x", useOffset=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    found = f"{len(shown):,} {nouns[len(shown) != 1]}"
    panels[0].set_title(heading(title, found, result, len(rows)), loc="left")
    if has_trace and result.ch_names is not None:
        density = _density(*_tally(result, analysed, np.array(span)))
        add_maps(
            figure, result, {f"{nouns[1].capitalize()} per minute": density.reshape(result._shape)}
        )
    return figure


def _tally(result: Detections, analysed: list[Floats], edges: Floats) -> tuple[Floats, Floats]:
    """The count and the seconds analysed, each shaped (channels, bins)."""
    counted = counted_marks(result)
    channels = np.arange(len(analysed) + 1)
    counts = np.histogram2d(result.channel[counted], result.start[counted], [channels, edges])[0]
    bins = np.column_stack([edges[:-1], edges[1:]])
    return counts, np.array([seconds_within(bins, spans) for spans in analysed])


def _density(counts: Floats, seconds: Floats) -> Floats:
    return 60 * counts / np.where(seconds > 1e-6, seconds, np.nan)


def _draw_density(
    axes: Axes, result: Detections, analysed: list[Floats], span: tuple[float, float], scale: float
) -> None:
    start, stop = span
    width = 60 * np.ceil((stop - start) / 60 / _MOST_BINS)
    edges = np.linspace(start, stop, max(round((stop - start) / width), 1) + 1)
    good = ~are_bad(result)
    counts, seconds = (each[good].sum(axis=0) for each in _tally(result, analysed, edges))
    axes.stairs(_density(counts, seconds), edges / scale, fill=True, color=MARK, alpha=0.6)
    axes.set_ylim(bottom=0)


def _marked_trace(
    axes: Axes, result: Detections, row: int, span: tuple[float, float], scale: float
) -> None:
    for stretch in trace_of(result).read(row, *span):
        times, values = thinned(*stretch)
        axes.plot(times / scale, values, color=TRACE, linewidth=0.6)
    mine = (result.channel == row) & (result.end > span[0]) & (result.start < span[1])
    spans = np.column_stack([result.start[mine], result.duration[mine]]) / scale
    # The edge keeps a mark visible when it is narrower than a pixel.
    axes.broken_barh(
        spans.tolist(),
        (0, 1),
        transform=axes.get_xaxis_transform(),
        color=MARK,
        alpha=0.25,
        linewidth=0.6,
    )
    axes.set_ylabel(channel_label(result, row))
