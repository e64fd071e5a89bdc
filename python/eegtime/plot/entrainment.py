"""Entrainment over a whole recording."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegtime.analysis.entrainment.stimulus import LONGEST_DELAY, Locking
from eegtime.base.text import listing
from eegtime.plot.profile import after_gaps
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import literal, stacked, time_axis

if TYPE_CHECKING:
    from eegtime.analysis.entrainment.result import Entrainment


def entrainment(result: "Entrainment", *, title: str | None = None) -> Figure:
    """Plot the score and its thresholds, the episodes beside the stimulus, and the delays.

    Parameters
    ----------
    result
        The result of `eegtime.entrainment`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> time = np.arange(30_000) / 250
    >>> on = time % 60 >= 30
    >>> x = np.random.default_rng(0).normal(size=(4, time.size))
    >>> x += on * np.sin(2 * np.pi * 15 * time)
    >>> figure = et.plot.entrainment(et.entrainment(x, 250, frequency=15, stimulus=on))
    """
    if not result.start.size:
        raise ValueError("the result must hold at least one window to be plotted, got none")
    locking = result.locking
    bars = {f"{hertz:g} Hz": one.episodes for hertz, one in result.each.items()}
    colours = [*([f"C{index}" for index in range(len(bars))] or ["C2"]), "0.55"]
    bars = bars or {"Entrained": result.episodes}
    if locking is not None:
        bars["Stimulus"] = np.column_stack([locking.start, locking.end])
    figure, axes = stacked([2.6, 0.2 + 0.3 * len(bars), *[2.0] * (locking is not None)])
    scale, time_label = time_axis(result.end[-1])
    for each in result.each.values() or [result]:
        _draw_statistic(axes[0], each, scale)
    axes[0].set_ylim(bottom=0)
    if locking is not None:
        _draw_delays(axes[2], locking, scale)
    for row, (spans, colour) in enumerate(zip(bars.values(), colours, strict=False)):
        widths = [(start, end - start) for start, end in spans / scale]
        axes[1].broken_barh(widths, (row - 0.4, 0.8), color=colour, linewidth=0.3)
    axes[1].set_yticks(range(len(bars)), list(bars))
    axes[1].set_ylim(-0.6, len(bars) - 0.4)
    axes[-1].set(xlabel=time_label, xlim=(result.start[0] / scale, result.end[-1] / scale))
    heading = (
        f"{listing([f'{x:g}' for x in np.atleast_1d(result.frequency)], 6)} Hz, by {result.method}"
    )
    figure.suptitle(f"{literal(title)}: {heading}" if title else heading)
    lines = [each for each in result.each.values() or [result] if each.channel_snr is not None]
    add_maps(
        figure,
        result,
        {f"{it.frequency:g} Hz line (dB)": np.asarray(it.channel_snr) for it in lines[:4]},
    )
    return figure


def _draw_statistic(axes: Axes, result: "Entrainment", scale: float) -> None:
    coherence = result.method == "coherence"
    values = result.score if coherence else result.fluctuation
    times = result.end / scale
    gaps = after_gaps(result.start, result.end) if times.size > 1 else np.array([], int)
    style = ".-" if times.size <= 100 else "-"
    axes.plot(np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan), style, linewidth=0.7)
    for threshold in set(result.thresholds or ()):
        axes.axhline(threshold, color="0.3", linestyle="--", linewidth=0.8)
    axes.set_ylabel("Score (−log₁₀ p)" if coherence else "Fluctuation ρ (Hz)")


def _draw_delays(axes: Axes, locking: Locking, scale: float) -> None:
    start = locking.start / scale
    failed = ~locking.locked
    axes.axhline(0, color="0.8", linewidth=0.8)
    axes.plot(start[~failed], locking.onset_delay[~failed], "^", label="onset")
    axes.plot(locking.end / scale, locking.offset_delay, "v", label="offset")
    if failed.any():
        top = np.full(failed.sum(), 0.96)
        label = f"no lock within {LONGEST_DELAY:g} s"
        axes.plot(start[failed], top, "xC3", label=label, transform=axes.get_xaxis_transform())
    axes.margins(y=0.2)
    axes.set_ylabel("Delay (s)")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=8)
    axes.set_title(
        f"Locked in {locking.locked.sum()} of {locking.stimulus_cycles} cycles; error ratio "
        f"{locking.error_ratio:.1%}, or {locking.corrected_error_ratio:.1%} without the lag",
        loc="left",
        fontsize=9,
    )
