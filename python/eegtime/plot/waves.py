"""Figures of waves, wavebands and pattern matches."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from eegtime.analysis.traces import Marks, trace_of
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples, medians
from eegtime.base.result import shown_labels
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import label_rows, literal, stacked, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.patterns.search import Matches
    from eegtime.analysis.wavebands import Wavebands
    from eegtime.analysis.waves import Waves

_MOST_TRACES = 6
_CLOSE_UPS = 4
_MOST_POINTS = 20_000
_TRACE = "0.25"
_MARK = "tab:red"


def waves(
    result: "Waves", *, start: float = 0.0, stop: float | None = None, title: str | None = None
) -> Figure:
    """Peaks and troughs on the first six channels, above amplitude against duration for all.

    The traces run from `start` to `stop` in seconds, by default for 5 s or, if that is longer, 20
    typical waves. A result from a stream or a pickle has no traces.
    """
    typical = float(np.median(result.duration)) if len(result) else 0
    start, stop = _span(result, start, stop, max(5, 20 * typical))
    rows = range(min(len(shown_labels(result)[0]), _MOST_TRACES) if trace_of(result).signal else 0)
    figure, axes = stacked([1.4] * len(rows) + [2.6], sharex=False)
    for row, one in zip(rows, axes, strict=False):
        mine = result.channel == row
        marks = (
            (result.peak[mine], "v", _MARK),
            (np.union1d(result.start[mine], result.end[mine]), "^", "tab:blue"),
        )
        for times, values in trace_of(result).read(row, start, stop):
            one.plot(*_thinned(times, values), color=_TRACE, linewidth=0.7)
            for at, marker, color in marks:
                at = at[(at >= times[0]) & (at <= times[-1])]
                one.plot(at, np.interp(at, times, values), marker, color=color, markersize=3)
        one.set(xlim=(start, stop), ylabel=_channel_label(result, row))
        one.set_xlabel("Time (s)" if row == rows[-1] else "")
    some = slice(None, None, len(result) // _MOST_POINTS + 1)
    axes[-1].plot(result.duration[some], result.amplitude[some], ".", markersize=3, alpha=0.3)
    axes[-1].set(xlabel="Duration (s)", ylabel=f"Amplitude ({unit_label(result.unit)})")
    axes[0].set_title(_heading(title, f"{len(result):,} waves", result, len(rows)), loc="left")
    return figure


def matches(
    result: "Matches", *, start: float = 0.0, stop: float | None = None, title: str | None = None
) -> Figure:
    """The matches marked on the six channels that have most, and four close up.

    The traces run from `start` to `stop` in seconds, by default over the whole recording. The
    close-ups are spread evenly from the tallest match to the lowest.
    """
    start, stop = _span(result, start, stop, np.inf)
    shown = np.flatnonzero((result.end > start) & (result.start < stop))
    counts = np.bincount(result.channel[shown], minlength=len(shown_labels(result)[0]))
    rows = np.sort(np.argsort(-counts, kind="stable")[:_MOST_TRACES]).tolist()
    close = min(len(shown), _CLOSE_UPS) if trace_of(result).signal else 0
    heights = [1.4] * len(rows) + [1.9] * bool(close)
    figure = plt.figure(figsize=(10, sum(heights) + 0.8), layout="constrained")
    grid = figure.add_gridspec(len(heights), close or 1, height_ratios=heights)
    scale, label = time_axis(stop - start)
    for place, row in enumerate(rows):
        axes = figure.add_subplot(grid[place, :])
        _marked_trace(axes, result, row, (start, stop), scale)
        axes.set_xlabel(label if row == rows[-1] else "")
    ranked = shown[np.argsort(-result.amplitude[shown])]
    for place, match in enumerate(ranked[np.linspace(0, len(shown) - 1, close).astype(int)]):
        margin = max(result.duration[match] / 2, 0.7)
        span = result.start[match] - margin, result.end[match] + margin
        axes = figure.add_subplot(grid[-1, place])
        _marked_trace(axes, result, int(result.channel[match]), span, 1)
        axes.set_xlabel("Time (s)")
        axes.locator_params(axis="x", nbins=3)
    found = f"{len(shown):,} match" + ("" if len(shown) == 1 else "es")
    figure.axes[0].set_title(_heading(title, found, result, len(rows)), loc="left")
    return figure


def wavebands(result: "Wavebands", *, title: str | None = None) -> Figure:
    """Each band's power: bars for up to six channels, and a channel-by-band map for more."""
    names, _ = shown_labels(result)
    power = result.power.reshape(len(names), -1)[:, ::-1]
    places = np.arange(len(result.low))
    figure, (axes,) = stacked([4], width=8)
    label = f"Power ({unit_label(result.unit)}²)"
    if len(names) <= _MOST_TRACES:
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


def _span(
    result: "Waves | Matches", start: float, stop: float | None, length: float
) -> tuple[float, float]:
    signal = trace_of(result).signal
    first = signal.segments[0].onset if signal else min(result.start.tolist(), default=0.0)
    start = checks.number("start", start) or first
    end = (signal and signal.end) or result.end.max(initial=1)
    stop = min(start + length, end) if stop is None else checks.number("stop", stop)
    if stop <= start:
        raise ValueError(f"start must come before the stop at {stop:g} s, got {start:g}")
    return start, stop


def _marked_trace(
    axes: Axes, result: "Matches", row: int, span: tuple[float, float], scale: float
) -> None:
    for stretch in trace_of(result).read(row, *span):
        times, values = _thinned(*stretch)
        axes.plot(times / scale, values, color=_TRACE, linewidth=0.6)
    mine = (result.channel == row) & (result.end > span[0]) & (result.start < span[1])
    spans = np.column_stack([result.start[mine], result.duration[mine]]) / scale
    # The edge keeps a match visible when it is narrower than a pixel.
    axes.broken_barh(
        spans.tolist(),
        (0, 1),
        transform=axes.get_xaxis_transform(),
        color=_MARK,
        alpha=0.25,
        linewidth=0.6,
    )
    axes.set(xlim=(span[0] / scale, span[1] / scale), ylabel=_channel_label(result, row))
    axes.spines[["top", "right"]].set_visible(False)


def _thinned(times: Floats, values: Samples) -> tuple[Floats, Samples]:
    """A long trace as the least and greatest value of each short piece."""
    if len(times) <= _MOST_POINTS:
        return times, values
    firsts = np.arange(0, len(times), 10 * len(times) // _MOST_POINTS)
    extremes = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    return np.repeat(times[firsts], 2), np.column_stack(extremes).ravel()


def _channel_label(result: "Marks", row: int) -> str:
    names, units = shown_labels(result)
    name = literal(names[row]) if result.ch_names else f"Channel {names[row]}"
    return f"{name} ({unit_label(units[row])})" if units[row] else name


def _heading(title: str | None, found: str, result: "Marks", shown: int) -> str:
    channels = len(shown_labels(result)[0])
    part = f"; {shown} of {channels} channels drawn" if 0 < shown < channels else ""
    return (f"{literal(title)}: " if title else "") + found + part
