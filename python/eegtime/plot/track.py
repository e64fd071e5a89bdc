"""A tracked rhythm, its profile, and the autocorrelation of alpha."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eegtime.base.arrays import Floats
from eegtime.base.result import shown_labels
from eegtime.data.picks import find_channels
from eegtime.plot.profile import MOST_TRACES, draw_map, draw_traces
from eegtime.plot.style import label_rows, literal, stacked, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.alpha import AlphaFrequency
    from eegtime.analysis.rhythm import RhythmProfile
    from eegtime.analysis.tracking import Track

_MOST_POINTS = 6000


def track(
    result: "Track",
    *,
    channel: str | int = 0,
    reference: float | None = None,
    title: str | None = None,
) -> Figure:
    """Plot one channel's polar trajectory, beside its amplitude, phase and frequency over time.

    Each point is the mean of a cycle, which removes the ripple at twice the frequency, or of more
    in a long recording.

    Parameters
    ----------
    result
        The result of `eegtime.track`.
    channel
        Its name or its index.
    reference
        The phase is drawn against a clock of this many hertz, by default the rhythm's mean
        frequency. Against a flicker's frequency, a locked rhythm stays in one sector.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.track(et.track(x))
    """
    names, units = shown_labels(result)
    row = find_channels(channel, names, ["misc"] * len(names))[0]
    at = np.unravel_index(row, result.amplitude.shape[:-1]) if result.amplitude.ndim > 1 else ()
    amplitude = result.amplitude[at]
    phase = result.phase[at]
    frequency = result.frequency[at]
    if not (known := amplitude > 0).any():
        raise ValueError(f"channel {names[row]} must hold a signal to be plotted, got none")
    centre = float(np.average(frequency[known], weights=amplitude[known] ** 2))
    clock = centre if reference is None else reference
    run = max(round(result.sfreq / centre), -(-amplitude.size // _MOST_POINTS))
    run = max(min(run, amplitude.size // 2), 1)

    def means(values: np.ndarray) -> np.ndarray:
        return np.asarray(values[: len(values) // run * run].reshape(-1, run).mean(axis=1))

    times = means(result.times)
    envelope = means(amplitude)
    hertz = means(frequency)
    angle = np.angle(means(amplitude * np.exp(1j * (phase - 2 * np.pi * clock * result.times))))
    steps = np.diff(times, prepend=np.nan)
    envelope[steps > 1.5 * run / result.sfreq] = np.nan  # Nothing is drawn across a gap.
    hertz[np.isnan(envelope)] = angle[np.isnan(envelope)] = np.nan
    turned = np.diff(angle, prepend=np.nan)
    unit = unit_label(units[row] or None)
    panels = {
        f"Amplitude\n({unit})": envelope,
        "Phase\n(rad)": np.where(np.abs(turned) > np.pi, np.nan, angle),
        "Frequency\n(Hz)": hertz,
        f"Amplitude rate\n({unit}/s)": np.diff(envelope, prepend=np.nan) / steps,
        "Phase rate\n(rad/s)": ((turned + np.pi) % (2 * np.pi) - np.pi) / steps,
        "Frequency rate\n(Hz/s)": np.diff(hertz, prepend=np.nan) / steps,
    }
    figure = plt.figure(figsize=(13, 7), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=[2, 3])
    scale, time_label = time_axis(times[-1])
    polar = figure.add_subplot(grid[0], projection="polar")
    _draw_trajectory(polar, angle, envelope, times / scale, time_label)
    polar.set_title(f"Amplitude ({unit}), and phase against {clock:.4g} Hz", fontsize=10)
    axes = grid[1].subgridspec(len(panels), 1).subplots(sharex=True, squeeze=False)
    for one, (label, values) in zip(axes[:, 0], panels.items(), strict=True):
        one.plot(times / scale, values, linewidth=0.8)
        one.set_ylabel(label, fontsize=8)
        one.spines[["top", "right"]].set_visible(False)
        one.margins(x=0)
    one.set_xlabel(time_label)
    figure.suptitle(literal(title or (names[row] if result.ch_names else f"Channel {names[row]}")))
    return figure


def _draw_trajectory(axes: Axes, angle: Floats, radius: Floats, times: Floats, label: str) -> None:
    points = np.column_stack([angle, radius])
    lines = LineCollection(
        list(np.stack([points[:-1], points[1:]], axis=1)), array=times[1:], linewidth=0.7
    )
    axes.add_collection(lines)
    axes.set_ylim(0, 1.05 * np.nan_to_num(radius).max() or 1)
    axes.figure.colorbar(lines, ax=axes, label=label, location="bottom", shrink=0.7)


def rhythm_profile(result: "RhythmProfile", *, title: str | None = None) -> Figure:
    """Plot a rhythm's amplitude, frequency and phase diffusion over time.

    Up to eight channels are drawn as traces, and more as channel-by-time maps.

    Parameters
    ----------
    result
        The result of `eegtime.rhythm_profile`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.rhythm_profile(et.rhythm_profile(x))
    """
    if not len(result.start):
        raise ValueError("the result must hold at least one epoch to be plotted, got none")
    names, _ = shown_labels(result)
    panels = {
        f"Amplitude ({unit_label(result.unit)})": result.amplitude,
        "Frequency (Hz)": result.frequency,
        "Diffusion b (rad²/s)": result.diffusion,
    }
    many = len(names) > MOST_TRACES and result.start.size > 1
    figure, axes = stacked([2.6 if many else 2.0] * len(panels))
    scale, time_label = time_axis(result.end[-1])
    start = result.start / scale
    end = result.end / scale
    for one, (label, field) in zip(axes, panels.items(), strict=True):
        values = field.reshape(len(names), start.size)
        if many:
            draw_map(one, start, end, values, label, False)
            label_rows(one, names)
            continue
        if start.size == 1:
            one.plot((start + end) / 2, values.T, "o")
        else:
            draw_traces(one, start, end, values)
        one.set_ylabel(label)
        one.grid(alpha=0.25)
    axes[-1].set(xlabel=time_label, xlim=(start[0], end[-1]))
    if len(names) <= MOST_TRACES:
        figure.legend(axes[0].lines, map(literal, names), loc="outside right upper", frameon=False)
    if title:
        figure.suptitle(literal(title))
    return figure


def alpha_frequency(result: "AlphaFrequency") -> Figure:
    """Plot the autocorrelation of the alpha rhythm, with its periods marked.

    Parameters
    ----------
    result
        The result of `eegtime.alpha_frequency`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.alpha_frequency(et.alpha_frequency(x))
    """
    figure, (axes,) = stacked([3.0], width=8)
    axes.plot(1000 * result.lags, result.autocorrelation, color="C0" if result.found else "0.6")
    if result.found:
        axes.vlines(1000 * np.arange(1, 4) / result.frequency, -1, 1, "0.4", ":")
    axes.set(xlabel="Lag (ms)", ylabel="Autocorrelation", xlim=(0, 1000 * result.lags[-1]))
    axes.set_title(str(result), fontsize=10)
    return figure
