"""Figures of simulations, and of what the models predict."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from eegtime.base import checks
from eegtime.models.locking import REGIMES, regime_codes
from eegtime.plot.style import literal, stacked
from eegtime.recording.recording import contents_of

if TYPE_CHECKING:
    from eegtime.models import LockingMap, PhaseResponse, Resonance, Simulation, WaveletSpectrum

_MOST_TRACES = 16
_REGIME_COLOURS = ("0.88", "tab:blue", "tab:orange", "tab:green")


def simulation(result: "Simulation", start: float, stop: float | None) -> Figure:
    """The first 16 channels with their events, above the spectrum of the sum and of each model."""
    bounds = contents_of(result).bounds
    start = checks.number("start", start) or bounds.start
    shown = result.pick(list(range(min(len(result.ch_names), _MOST_TRACES))))
    stop = min(start + 10, bounds.stop) if stop is None else stop
    data = shown.get_data(start, stop)
    if not data.size:
        raise ValueError(f"stop must lie after start, got {start} and {stop}")
    figure, (traces, spectrum) = stacked([min(1.5 + 0.5 * len(data), 7), 2.6], sharex=False)
    spacing = float(f"{np.ptp(data, axis=1).max() or 1:.1g}")
    levels = -spacing * np.arange(len(data))
    times = start + np.arange(data.shape[1]) / result.sfreq
    traces.plot(times, data.T + levels, color="0.15", linewidth=0.7)
    traces.set(xlabel="Time (s)", xlim=(start, stop), ylabel="µV")
    if len(data) > 1:
        traces.set_yticks(levels, map(literal, shown.ch_names))
        traces.set_ylabel(f"{spacing:g} µV between channels")
    events = result.events
    visible = (events.onset >= start) & (events.onset <= stop)
    for index, label in enumerate(sorted(set(events.label[visible]))[:10]):
        onsets = events.onset[visible & (events.label == label)]
        place: dict[str, Any] = {"transform": traces.get_xaxis_transform(), "label": literal(label)}
        traces.vlines(onsets, 0, 0.04, color=f"C{index}", **place)
    if visible.any():
        traces.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _draw_spectra(spectrum, shown)
    return figure


def _draw_spectra(axes: Axes, result: "Simulation") -> None:
    from scipy.signal import welch

    parts = {name: part["signal"] for name, part in result.truth.items()}
    top = 0.0
    for name, data in ({"sum": result.get_data()} | parts if len(parts) != 1 else parts).items():
        length = min(data.shape[1], max(round(4 * result.sfreq), 256))
        frequency, power = welch(data, result.sfreq, nperseg=length)
        style = {"color": "0.15", "linewidth": 1.8} if name == "sum" else {"linewidth": 0.9}
        axes.plot(frequency[1:], power.mean(axis=0)[1:], label=name, **style)
        top = max(top, power.mean(axis=0)[1:].max())
    if top > 0:
        axes.set(yscale="log", ylim=(top * 1e-6, top * 3))
    axes.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)", xlim=(0, min(result.sfreq / 2, 125)))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def wavelet_spectrum(result: "WaveletSpectrum") -> Figure:
    figure, (wavelet, gating, product) = stacked([1.5, 1.5, 2.5], width=8)
    wavelet.plot(result.frequency, np.sqrt(result.wavelet))
    gating.plot(result.frequency, np.sqrt(result.gating))
    compare(product, result.frequency, np.sqrt(result.predicted), np.sqrt(result.simulated))
    wavelet.set_ylabel("Wavelet |H|")
    gating.set_ylabel("Gating |X|")
    product.set(xlabel="Frequency (Hz)", ylabel="Composite |W|")
    product.legend(frameon=False)
    return figure


def resonance(result: "Resonance") -> Figure:
    figure, (axes,) = stacked([3.5], width=8)
    compare(axes, result.rate, result.predicted, result.simulated)
    axes.set(xlabel="Stimulus rate (Hz)", ylabel="RMS (the wavelet's unit)")
    axes.legend(frameon=False)
    return figure


def compare(axes: Axes, x: np.ndarray, predicted: np.ndarray, simulated: np.ndarray) -> None:
    order = np.argsort(x)
    axes.plot(x[order], predicted[order], label="predicted")
    axes.plot(x, simulated, ".", markersize=4, label="simulated")


def phase_response(result: "PhaseResponse") -> Figure:
    figure, (axes,) = stacked([3.5], width=7)
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.plot(result.phase, result.shift, ".")
    axes.set(xlabel="Phase at the flash (rad; 0 is the peak)", ylabel="Advance (rad)")
    return figure


def locking_map(result: "LockingMap") -> Figure:
    figure, (axes,) = stacked([4.0])
    draw_locking(axes, result)
    return figure


def draw_locking(axes: Axes, result: "LockingMap") -> None:
    """The regions over rate and strength; with one of either, the frequency against the other."""
    codes = regime_codes(result.ratio)
    colours = ListedColormap(_REGIME_COLOURS)
    style: dict[str, Any] = {"cmap": colours, "vmin": -0.5, "vmax": len(REGIMES) - 0.5}
    rate = "Flash rate (Hz)"
    strength = "Flash strength"
    if min(codes.shape) > 1:
        rows = np.argsort(result.strength)
        columns = np.argsort(result.rate)
        grid = result.rate[columns], result.strength[rows], codes[np.ix_(rows, columns)]
        axes.pcolormesh(*grid, rasterized=True, **style)
        axes.set(xlabel=rate, ylabel=strength)
    else:
        along, label = (result.rate, rate) if len(codes) == 1 else (result.strength, strength)
        points = along, result.frequency.ravel()
        axes.scatter(*points, 14, codes.ravel(), edgecolors="0.4", linewidths=0.2, **style)
        axes.set(xlabel=label, ylabel="Oscillator's frequency (Hz)")
    keys = [Patch(color=colour) for colour in _REGIME_COLOURS]
    axes.legend(keys, REGIMES, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
