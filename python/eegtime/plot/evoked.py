"""An evoked response, and how it came about."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from eegtime.analysis.evoked.result import final_noise, has_conditions, study_of
from eegtime.base.result import labels, shown_labels
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import literal, stacked, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.evoked.result import Evoked, Sweeps

_MOST_TRACES = 4
_MOST_CONDITIONS = 10
_FAINT = {"color": "0.8", "linewidth": 0.5, "zorder": 1}


def evoked(result: "Evoked", *, title: str | None = None) -> Figure:
    """Plot an average with its noise band, the accepted and rejected sweeps, and Anliker's ratio.

    The band is twice the residual noise either side. Of more than four channels, the two with the
    clearest response are drawn in colour and the rest in grey. Up to ten conditions are drawn
    together, on the clearest channel.

    Parameters
    ----------
    result
        The result of `eegtime.evoked`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(0, 10, (2, 25_000))
    >>> events = np.arange(1, 100) * 249
    >>> x[:, events[:, None] + np.arange(25, 75)] += 20 * np.hanning(50)
    >>> figure = et.plot.evoked(et.evoked(x, 250, events=events))
    """
    rows = len(set(result.reason) | {""})
    apart = has_conditions(result) and len(result.conditions) <= _MOST_CONDITIONS
    heights = [3.4, *[2.6] * apart, 0.7 + 0.22 * rows, 2.0]
    figure, (top, *others, middle, bottom) = stacked(heights, sharex=False)
    strongest = np.lexsort([result.channel_p_values, -result.signal_to_noise]).tolist()
    shown = sorted(strongest) if len(strongest) <= _MOST_TRACES else strongest[:2]
    for axes in others:
        _draw_conditions(axes, result, strongest[0])
    _draw_average(top, result, shown)
    _draw_sweeps(middle, result)
    _draw_ratio(bottom, result, shown)
    p_value = "no p-value" if np.isnan(result.p_value) else f"p = {result.p_value:.2g}"
    verdict = f"{result.verdict} after {result.verdict_sweeps}"
    summary = f"{result.n_accepted} sweeps averaged, {p_value}; sequential test: {verdict}"
    figure.suptitle(f"{literal(title)}\n{summary}" if title else summary, fontsize=11)
    _add_peaks(figure, result)
    return figure


def _add_peaks(figure: Figure, result: "Evoked") -> None:
    """Maps at the three largest peaks of the global field power in the test window."""
    good = np.atleast_2d(result.average)[~np.isin(labels(result)[0], result.bads)]
    if not len(good := good[np.isfinite(good).all(axis=1)]):
        return
    power = np.full(len(result.times), -np.inf)
    peaks: list[int] = []
    tested = slice(*study_of(result).window.test)
    power[tested] = good[:, tested].std(axis=0)
    crests = np.flatnonzero(
        (power >= np.r_[-np.inf, power[:-1]]) & (power > np.r_[power[1:], -np.inf])
    )
    for at in crests[np.argsort(-power[crests])]:
        peaks += [at] if all(abs(at - other) > len(power) / 12 for other in peaks) else []
    peaks = sorted(peaks[:3])
    size = abs(good[:, peaks]).max(initial=0) or 1
    unit = unit_label(result.unit)
    maps = {f"{result.times[at] * 1000:.4g} ms ({unit})": result.average[..., at] for at in peaks}
    add_maps(figure, result, maps, styles=[{"cmap": "RdBu_r", "vlim": (-size, size)}] * len(maps))


def sweeps(result: "Sweeps") -> Figure:
    """The sweeps kept and dropped, against time."""
    figure, (axes,) = stacked([0.7 + 0.22 * len(set(result.reason) | {""})])
    _draw_sweeps(axes, result)
    return figure


def _draw_average(axes: Axes, result: "Evoked", shown: list[int]) -> None:
    times = result.times * 1000
    average = np.atleast_2d(result.average)
    names = shown_labels(result)[0]
    noise = final_noise(result)
    if len(shown) < len(average):
        axes.plot(times, average.T, **_FAINT)  # type: ignore[arg-type]
    for colour, row in enumerate(shown):
        trace = average[row]
        band = 2 * noise[row]
        axes.plot(times, trace, color=f"C{colour}", label=literal(names[row]))
        axes.fill_between(times, trace - band, trace + band, color=f"C{colour}", alpha=0.18, lw=0)
    start, stop = study_of(result).window.test
    axes.axvspan(times[start], times[stop - 1], color="0.96", zorder=0, label="test window")
    axes.axvline(0, color="0.4", linewidth=0.8)
    if study_of(result).window.baseline is not None:
        axes.axhline(0, color="0.4", linewidth=0.8)
    axes.set(xlim=(times[0], times[-1]), xlabel="Time from the event (ms)")
    axes.set_ylabel(f"Average ± 2 × noise ({unit_label(result.unit)})")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _draw_conditions(axes: Axes, result: "Evoked", row: int) -> None:
    times = result.times * 1000
    for colour, (label, one) in enumerate(result.conditions.items(), 2):
        trace = np.atleast_2d(one.average)[row]
        band = 2 * final_noise(one)[row]
        axes.plot(times, trace, color=f"C{colour}", label=f"{literal(label)} ({one.n_accepted})")
        axes.fill_between(times, trace - band, trace + band, color=f"C{colour}", alpha=0.15, lw=0)
    axes.axvline(0, color="0.4", linewidth=0.8)
    axes.set(xlim=(times[0], times[-1]), xlabel="Time from the event (ms)")
    name = literal(shown_labels(result)[0][row])
    axes.set_ylabel(f"{name} ± 2 × noise ({unit_label(result.unit)})")
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 9}
    axes.legend(title="Condition", **place)  # type: ignore[call-overload]


def _draw_sweeps(axes: Axes, result: "Sweeps") -> None:
    onsets = result.sample / result.sfreq
    dropped = Counter(result.reason[~result.accepted])
    scale, label = time_axis(onsets.max(initial=0))
    rows = [("", int(result.accepted.sum())), *dropped.most_common()]
    for row, (reason, _) in enumerate(rows):
        colour = "C3" if reason else "C2"
        axes.vlines(onsets[result.reason == reason] / scale, row - 0.35, row + 0.35, colour, lw=1)
    axes.set_yticks(range(len(rows)), [f"{reason or 'kept'} ({count})" for reason, count in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=label)


def _draw_ratio(axes: Axes, result: "Evoked", shown: list[int]) -> None:
    ratio = np.atleast_2d(result.ratio)
    counts = np.arange(result.n_accepted - ratio.shape[1], result.n_accepted) + 1
    if len(shown) < len(ratio):
        axes.plot(counts, ratio.T, **_FAINT)  # type: ignore[arg-type]
    for colour, row in enumerate(shown):
        axes.plot(counts, ratio[row], color=f"C{colour}")
    ends = np.array([1, max(result.n_accepted, 2)])
    axes.plot(ends, ends**-0.5, "k:", linewidth=1, label="noise alone")
    if result.verdict in ("present", "absent"):
        axes.axvline(result.verdict_sweeps, color="0.3", linestyle="--", label=result.verdict)
    axes.set(xscale="log", yscale="log", xlabel="Sweeps averaged", ylabel="Anliker's ratio")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
