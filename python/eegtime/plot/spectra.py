"""The time-varying power spectrum, as stacked traces with grey intensity."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from eegtime.base.arrays import Floats, medians
from eegtime.base.result import shown_labels
from eegtime.plot.scalp import add_maps
from eegtime.plot.style import literal, time_axis, unit_label

if TYPE_CHECKING:
    from eegtime.analysis.spectra import Spectra

_MOST_PANELS = 8
_COLUMNS = 4
_BANDS = ((1, 4), (4, 8), (8, 13), (13, 30))
_MOST_TRACES = 80
# The fewest strips of grey across a trace.
_STRIPS = 240
# Heights are scaled to this percentile, and cut off at this many times it.
_FULL_SCALE = 99.5
_CEILING = 1.6


def spectra(result: "Spectra", *, title: str | None = None) -> Figure:
    """Plot the spectrum of each epoch as a stack of traces, with time running upwards.

    Height and grey both show the root of the power density. Up to eight channels get a panel each;
    of more, the median is drawn. Over 80 epochs, a trace is the median of several. Gaps stay empty.

    Parameters
    ----------
    result
        The result of `eegtime.spectra`.
    title
        Text to put above the figure.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, to show or to save.

    Examples
    --------
    >>> x = et.models.alpha(60, 250, seed=0) + et.models.background(60, 250, seed=0)
    >>> figure = et.plot.spectra(et.spectra(x))
    """
    if not len(result.start):
        raise ValueError("the result must hold at least one epoch to be plotted, got none")
    if len(result.frequencies) < 2:
        raise ValueError("band must hold at least two frequencies to be plotted, got one")
    names, units = shown_labels(result)
    power = result.power.reshape(len(names), *result.power.shape[-2:])
    if len(names) > _MOST_PANELS:
        unit = max(units, key=units.count)
        power = medians(power[[each == unit for each in units]], 0)[np.newaxis]
        names = [f"Median of {units.count(unit)} channels"]
        units = [unit]
    scale, time_label = time_axis(result.end[-1])
    times, power, spacing = _traces(result.start, result.end, power)
    rows = -(-len(names) // _COLUMNS)
    columns = min(len(names), _COLUMNS)
    size = (max(3.6 * columns, 6.5), 7.5 if rows == 1 else 12)
    figure, grid = plt.subplots(
        rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for axes, name, unit, values in zip(grid.flat, names, units, power, strict=False):
        shade = _draw(axes, result.frequencies, times / scale, np.sqrt(values), spacing / scale)
        label = f"Amplitude ({unit_label(unit or None)}/√Hz)"
        figure.colorbar(shade, ax=axes, location="bottom", label=label, pad=0.01, extend="max")
        axes.set(title=literal(name), xlabel="Frequency (Hz)")
    for axes in grid.flat[len(names) :]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel(time_label)
    if title:
        figure.suptitle(literal(title))
    add_maps(figure, result, _band_maps(result))
    return figure


def _band_maps(result: "Spectra") -> dict[str, Floats]:
    """Each channel's median power in the usual bands, or else in all that was kept."""
    hertz, maps = result.frequencies, {}
    bands = [(low, high) for low, high in _BANDS if hertz[0] <= low and high <= hertz[-1]]
    for low, high in bands or [(hertz[0], hertz[-1])]:
        if (within := (hertz >= low) & (hertz <= high)).any():
            with np.errstate(divide="ignore"):
                power = 10 * np.log10(medians(result.power[..., within].mean(axis=-1)))
            maps[f"{low:.3g}–{high:.3g} Hz (dB)"] = power
    return maps


def _traces(start: Floats, end: Floats, power: Floats) -> tuple[Floats, Floats, float]:
    """The traces' times and spectra, and the usual time between them."""
    step = float(np.median(np.diff(start))) if start.size > 1 else float(end[0] - start[0])
    spacing = step * np.ceil(((start[-1] - start[0]) / step + 0.5) / _MOST_TRACES)
    slots = (start - start[0] + step / 2) // spacing
    runs = np.split(np.arange(start.size), np.flatnonzero(np.diff(slots)) + 1)
    times = np.array([(start[run[0]] + end[run[-1]]) / 2 for run in runs])
    return times, np.stack([medians(power[:, run], 1) for run in runs], axis=1), spacing


def _draw(
    axes: Axes, frequencies: Floats, times: Floats, amplitude: Floats, spacing: float
) -> ScalarMappable:
    positive = amplitude[np.isfinite(amplitude) & (amplitude > 0)]
    full = float(np.percentile(positive, _FULL_SCALE)) if positive.size else 1.0
    shade = ScalarMappable(Normalize(0, full), "Greys")
    rise = max(2 * spacing, (times[-1] - times[0]) / 10)
    x = np.union1d(frequencies, np.linspace(frequencies[0], frequencies[-1], _STRIPS))
    for depth, (time, row) in enumerate(zip(times[::-1], amplitude[::-1], strict=True)):
        height = np.interp(x, frequencies, row)
        top = time + rise * np.minimum(height / full, _CEILING)
        base = np.full(len(x), time)
        corners = [(x[:-1], base[1:]), (x[:-1], top[:-1]), (x[1:], top[1:]), (x[1:], base[1:])]
        middle = (height[:-1] + height[1:]) / 2
        known = np.isfinite(middle)
        strips = PolyCollection(
            list(np.transpose(corners, (2, 0, 1))[known]),
            facecolors=shade.to_rgba(middle[known]),
            antialiaseds=False,
            linewidths=0,
            zorder=depth / len(times),
            rasterized=True,
        )
        axes.add_collection(strips)
        axes.plot(x, top, color="black", linewidth=0.6, zorder=(depth + 0.5) / len(times))
    axes.set(xlim=(x[0], x[-1]), ylim=(times[0] - spacing / 2, times[-1] + rise * _CEILING))
    ticks = axes.yaxis.get_major_locator().tick_values(times[0], times[-1] + spacing)
    axes.set_yticks([at for at in ticks if times[0] - spacing / 2 <= at <= times[-1] + spacing])
    axes.spines[["top", "right"]].set_visible(False)
    return shade
