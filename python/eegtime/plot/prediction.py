"""Forecasts, predicted phases, and the errors of a replay."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegtime.base.arrays import Floats
from eegtime.base.result import columns, shown_labels
from eegtime.plot.style import literal, stacked, time_axis

if TYPE_CHECKING:
    from eegtime.analysis.forecast import Forecast
    from eegtime.analysis.phase import PhasePrediction
    from eegtime.analysis.phase_errors import PhaseErrors
    from eegtime.live.tasks.achieved import Achieved

_MOST_TRACES = 8
_MOST_BARS = 16
_TIME_BINS = 60
_ALL = "0.65"
_GATED = "C0"


def forecast(result: "Forecast", *, title: str | None = None) -> Figure:
    """Plot the forecasts, their limits and the running error, for the first eight channels.

    Parameters
    ----------
    result
        The result of `eegtime.ArForecaster.process`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> figure = et.plot.forecast(et.ArForecaster(1, 250).process(x))
    """
    panels = {"Forecast": result.value, "Mean-square error": result.mse}
    figure, axes = _traces(result.times, panels, title)
    for lower, upper in zip(result.lower[:_MOST_TRACES], result.upper, strict=False):
        axes[0].fill_between(result.times, lower, upper, alpha=0.25, linewidth=0)
    return figure


def phase_prediction(result: "PhasePrediction", *, title: str | None = None) -> Figure:
    """Plot the predicted phase, amplitude and confidence, for the first eight channels.

    Parameters
    ----------
    result
        The result of `eegtime.PhasePredictor.process`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> figure = et.plot.phase_prediction(et.PhasePredictor(1, 250).process(x))
    """
    panels = {
        "Phase (rad)": result.phase,
        "Amplitude": result.amplitude,
        "Confidence": result.confidence,
    }
    return _traces(result.times, panels, title)[0]


def _traces(
    times: Floats, panels: dict[str, Floats], title: str | None
) -> tuple[Figure, list[Axes]]:
    if not times.size:
        raise ValueError("the result must hold at least one instant to be plotted, got none")
    figure, axes = stacked([2.0] * len(panels))
    for one, (label, values) in zip(axes, panels.items(), strict=True):
        one.plot(times, values[:_MOST_TRACES].T, linewidth=0.8)
        one.set_ylabel(label)
    axes[-1].set_xlabel("Time (s)")
    if len(lines := list(axes[0].lines)) > 1:
        names = map(str, range(len(lines)))
        figure.legend(lines, names, title="Channel", loc="outside right upper", frameon=False)
    if title:
        figure.suptitle(literal(title))
    return figure, axes


def phase_errors(result: "PhaseErrors", *, title: str | None = None) -> Figure:
    """Plot the phase errors of all the channels, with and without a least confidence.

    They are drawn as a polar histogram, against that confidence, and over time. Beside them are the
    best sixteen channels.

    Parameters
    ----------
    result
        The result of `eegtime.phase_errors`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.phase_errors(et.phase_errors(x, lead=0.03))
    """
    figure, axes = plt.subplot_mosaic(
        [["polar", "gate", "channels"], ["time", "time", "channels"]],
        figsize=(12.5, 7.5),
        height_ratios=[1.7, 1],
        width_ratios=[1.1, 1.1, 0.8],
        layout="constrained",
        per_subplot_kw={"polar": {"projection": "polar"}},
    )
    scored = np.isfinite(result.error)
    error = result.error[scored]
    confidence = result.confidence[scored]
    times = np.broadcast_to(result.times, scored.shape)[scored]
    gate = result.min_confidence
    _draw_histogram(axes["polar"], error, confidence >= gate, gate)
    _draw_gate(axes["gate"], np.degrees(np.abs(error)), confidence, gate)
    scale, time_label = time_axis(result.times[-1])
    bins = min(_TIME_BINS, int(times.max() - result.times[0])) + 1
    edges = np.linspace(result.times[0], times.max(), bins + 1) / scale
    for kept, colour in [(confidence >= 0, _ALL), (confidence >= gate, _GATED)]:
        _draw_course(axes["time"], edges, times[kept] / scale, error[kept], colour)
    axes["time"].set(
        xlabel=time_label, ylabel="Mean error (°)", xlim=edges[[0, -1]], ylim=(0, None)
    )
    _draw_channels(axes["channels"], result)
    for name in ("gate", "time", "channels"):
        axes[name].spines[["top", "right"]].set_visible(False)
    when = f"{result.lead * 1000:g} ms ahead" if result.lead else "now"
    heading = f"Phase errors at {result.band[0]:g}–{result.band[1]:g} Hz, {when}"
    figure.suptitle(f"{literal(title)}\n{heading}" if title else heading)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def achieved_phase(result: "Achieved") -> Figure:
    """A polar histogram of the phases that a live run's triggers met, with the aim and the mean."""
    figure, axes = plt.subplots(
        figsize=(7, 6.8), layout="constrained", subplot_kw={"projection": "polar"}
    )
    phases = result.aim + result.errors
    edges = np.linspace(0, 2 * np.pi, 25) - np.pi / 24
    counts = np.histogram((phases - edges[0]) % (2 * np.pi) + edges[0], edges)[0]
    top = max(counts.max(), 1)
    axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=_GATED, label="Triggers")
    axes.plot([result.aim] * 2, [0, top], "k--", linewidth=1, label="Aim")
    if phases.size:
        mean = np.exp(1j * phases).mean()
        label = "Mean; full length if all agree"
        axes.plot([np.angle(mean)] * 2, [0, top * abs(mean)], "C3", linewidth=2.5, label=label)
    names = ["0° (peak)", "90° (falling)", "180° (trough)", "270° (rising)"]
    axes.set_xticks(np.radians([0, 90, 180, 270]), names)
    axes.tick_params(axis="x", pad=22)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, ylim=(0, top))
    axes.set_rlabel_position(np.degrees(result.aim) + 135)  # type: ignore[attr-defined]
    axes.grid(alpha=0.3)
    heading = f"{literal(result.name)}, {result.band[0]:g}–{result.band[1]:g} Hz"
    figure.suptitle(f"{heading}\n" + result.summary().replace("; ", "\n"), fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _summary(error: Floats) -> str:
    if not error.size:
        return "none"
    bias = np.angle(np.exp(1j * error).mean(), deg=True)
    return f"mean error {np.degrees(np.abs(error).mean()):.1f}°, bias {bias:+.1f}°"


def _draw_histogram(axes: Axes, error: Floats, gated: np.ndarray, gate: float) -> None:
    edges = np.linspace(-np.pi, np.pi, 37)
    passing = f"Confidence ≥ {gate:g} ({gated.mean():.0%} of the time)"
    for part, colour, name in [(error, _ALL, "All instants"), (error[gated], _GATED, passing)]:
        share = np.histogram(part, edges)[0] / error.size
        label = f"{name}: {_summary(part)}"
        axes.bar(edges[:-1], share, np.diff(edges), align="edge", color=colour, label=label)
    angles = np.arange(0, 360, 45)
    axes.set_xticks(np.radians(angles), [f"{180 - (180 - angle) % 360}°" for angle in angles])
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, yticklabels=[])
    axes.set_title("Predicted minus true phase", fontsize=10)
    axes.grid(alpha=0.3)


def _draw_gate(axes: Axes, error: Floats, confidence: Floats, gate: float) -> None:
    """What each gate would keep, and the mean error of that."""
    edges = np.linspace(0, 1, 1001)
    counts = np.cumsum(np.histogram(confidence, edges)[0][::-1])[::-1]
    sums = np.cumsum(np.histogram(confidence, edges, weights=error)[0][::-1])[::-1]
    enough = counts >= min(20, error.size)
    share = 100 * counts / error.size
    mean = sums / np.maximum(counts, 1)
    axes.plot(share[enough], mean[enough], color="black", linewidth=1)
    last = np.inf
    for mark in sorted({0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, gate}, key=lambda at: at != gate):
        index = min(round(mark * 1000), 999)
        at = share[index], mean[index]
        if enough[index] and (mark == gate or min(abs(at[0] - last), at[0]) > 5):
            axes.plot(*at, "o", color=_GATED if mark == gate else "black", markersize=5)
            axes.annotate(f"{mark:g}", at, (0, 7), textcoords="offset points", ha="right")
            last = at[0]
    axes.set(xlabel="Time kept (%)", ylabel="Mean error (°)", xlim=(0, 102))
    axes.set_ylim(0, max(1.15 * mean[enough].max(), 1))
    axes.set_title("Keeping only confident predictions", fontsize=10)
    axes.grid(alpha=0.25)


def _draw_course(axes: Axes, edges: Floats, times: Floats, error: Floats, colour: str) -> None:
    counts = np.histogram(times, edges)[0]
    sums = np.histogram(times, edges, weights=np.degrees(np.abs(error)))[0]
    axes.plot((edges[:-1] + edges[1:]) / 2, sums / np.where(counts, counts, np.nan), ".-", c=colour)


def _draw_channels(axes: Axes, result: "PhaseErrors") -> None:
    names, _ = shown_labels(result)
    table = columns(result)
    overall, gated = (np.asarray(table[name]) for name in ("mean_error_deg", "gated_error_deg"))
    best = np.argsort(overall)[:_MOST_BARS]
    rows = np.arange(len(best))
    axes.barh(rows - 0.2, overall[best], 0.4, color=_ALL)
    axes.barh(rows + 0.2, gated[best], 0.4, color=_GATED)
    axes.set_yticks(rows, [literal(names[row]) for row in best], fontsize=8)
    axes.set(xlabel="Mean error (°)", ylim=(max(len(best), 8) - 0.4, -0.6))
    some = f"Best {len(best)} of {len(names)} channels"
    axes.set_title(some if len(best) < len(names) else "By channel", fontsize=10)
