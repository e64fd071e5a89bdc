"""Figures of the emulated hardware."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from eegtime.base.result import shown_labels
from eegtime.plot.style import literal, stacked

if TYPE_CHECKING:
    from eegtime.hardware import Conversion, ErrorBudget, Stimulation

_MOST_CHANNELS = 8


def conversion(result: "Conversion") -> Figure:
    """The codes of the first few channels."""
    names, _ = shown_labels(result)
    codes = (result.values / result.step).reshape(len(names), -1)[:_MOST_CHANNELS]
    figure, axes = stacked([max(1.2, 3 / len(codes))] * len(codes))
    for one, name, row in zip(axes, names, codes, strict=False):
        one.plot(row, drawstyle="steps-post", linewidth=0.8)
        one.set_ylabel(f"{literal(name)} (code)" if len(names) > 1 else "Code")
    shown = f"; first {len(codes)} of {len(names)} channels" if len(names) > len(codes) else ""
    axes[0].set_title(f"{result.clipped:,} samples clipped{shown}", loc="left")
    axes[-1].set_xlabel("Sample")
    return figure


def budget(result: "ErrorBudget") -> Figure:
    """Denoth's figure 6, against frequency."""
    figure, (axes,) = stacked([4], width=8)
    order = np.argsort(result.frequency, axis=None)
    limit = 100 * result.tolerance
    errors = {"m2": result.m2_error, "m4": result.m4_error, "complexity": result.complexity_error}
    for label, error in errors.items():
        hertz = result.frequency.ravel()[order]
        percent = 100 * np.ravel(error)[order]
        axes.semilogx(hertz, percent, marker="." if order.size < 50 else "", label=label)
    for side in (-limit, limit):
        axes.axhline(side, color="0.5", linestyle=":", linewidth=1)
    low, high = result.usable
    if low < high:
        axes.axvspan(low, high, color="0.92", zorder=0)
    where = f"from {low:.3g} to {high:.3g} Hz" if low < high else "at no frequency"
    axes.set_title(f"m4 is within ±{limit:g}% {where}", loc="left")
    axes.set(xlabel="Frequency (Hz)", ylabel="Error (%)", ylim=(-4 * limit, 4 * limit))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False)
    return figure


def stimulation(result: "Stimulation") -> Figure:
    """The current and voltage waveforms."""
    figure, axes = stacked([2, 2])
    traces = {"Current (mA)": result.current_ua / 1000, "Voltage (V)": result.voltage_v}
    for one, (label, values) in zip(axes, traces.items(), strict=True):
        # Only the steps are drawn, as most samples repeat the one before.
        closed = np.concatenate([[0], values, [0]])
        steps = np.union1d(np.flatnonzero(np.diff(closed)), [0, values.size])
        one.plot(1000 * steps / result.sfreq, closed[steps + 1], drawstyle="steps-post")
        one.set_ylabel(label)
    axes[0].set_title(
        f"{result.onset.size:,} pulses, {result.charge_pc.sum() / 1000:,.6g} nC, "
        f"{result.clipped.sum():,} at the compliance limit",
        loc="left",
    )
    axes[1].set_xlabel("Time (ms)")
    return figure
