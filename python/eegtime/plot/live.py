"""The live plot. It runs in a process of its own, so that drawing never holds up acquisition."""

import contextlib
import multiprocessing
import queue
import signal
from typing import Any

import numpy as np

from eegtime.live.tasks.scope import Traces
from eegtime.live.tasks.task import Picture

# With more markers than this in view, they are not named.
_MOST_LABELS = 12


def draw(axes: Any, picture: Picture) -> None:
    from eegtime.plot.style import literal

    axes.clear()
    if picture.scalp is not None:
        _draw_scalp(axes, picture, *picture.scalp)
        return
    lines = axes.plot(picture.x, picture.traces.T, linewidth=1)
    axes.set(xlabel=picture.xlabel, ylabel=picture.ylabel)
    axes.legend(lines, map(literal, picture.names), loc="upper left", bbox_to_anchor=(1, 1))
    axes.grid(alpha=0.25)


def _draw_scalp(axes: Any, picture: Picture, positions: Any, bad: Any) -> None:
    from eegtime.plot.quality import SHARES
    from eegtime.plot.scalp import draw_head, head_of

    values = picture.traces[:, 0]
    if isinstance(head := head_of(picture.names, positions), str):
        axes.bar(range(len(values)), values, color=np.where(bad, "C3", "0.6"))
        axes.set(xlabel=picture.xlabel, ylabel=picture.ylabel, ylim=(0, 100))
        axes.set_title(f"No scalp map: {head}", fontsize=8)
    else:
        draw_head(axes, head, values, bad, **SHARES)
        axes.set_title(f"{picture.ylabel}, from white for 0 to dark red for 100", fontsize=9)


def draw_eeg(axes: Any, traces: Traces) -> None:
    """One row a channel, on one scale, with a line for each marker. A grey one did not go out."""
    from eegtime.plot.style import literal, unit_label

    axes.clear()
    values = np.ma.masked_invalid(traces.values)
    centred = values - values.mean(axis=1, keepdims=True)
    size = float(np.percentile(np.abs(centred.compressed()), 99.5)) if centred.count() else 0.0
    spacing = float(f"{2.5 * size:.1g}") or 1.0
    rows = np.arange(len(values))
    axes.plot(traces.times, (centred / spacing - rows[:, np.newaxis]).T, "k", linewidth=0.6)
    for time, label in traces.markers:
        colour = "0.6" if label.startswith("refused ") else "C3"
        axes.axvline(time, color=colour, linewidth=0.8, alpha=0.7)
        if len(traces.markers) <= _MOST_LABELS:
            place = {"transform": axes.get_xaxis_transform(), "va": "top", "clip_on": True}
            axes.text(time, 0.99, literal(label), rotation=90, color=colour, fontsize=7, **place)
    axes.set_yticks(-rows, list(map(literal, traces.names)))
    axes.set(xlabel="Time (s)", xlim=traces.times[[0, -1]], ylim=(-len(rows) + 0.3, 0.9))
    axes.set_title(f"{spacing:g} {unit_label(traces.unit)} between rows", fontsize=9)


def _show(pictures: "multiprocessing.Queue[tuple[Traces, Picture | None]]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the run, and then this.
    import matplotlib.pyplot as plt

    figure, (eeg, values) = plt.subplots(1, 2, figsize=(13, 5), layout="constrained", num="eegtime")
    if figure.canvas.required_interactive_framework is None:
        raise SystemExit("warning: there is no display, or no toolkit, for the live plot")
    plt.show(block=False)
    parent = multiprocessing.parent_process()
    while plt.fignum_exists("eegtime") and parent is not None and parent.is_alive():
        with contextlib.suppress(queue.Empty):
            traces, picture = pictures.get_nowait()
            draw_eeg(eeg, traces)
            if picture is not None:
                draw(values, picture)
            figure.canvas.draw_idle()
        figure.canvas.start_event_loop(0.1)


class LivePlot:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pictures: multiprocessing.Queue[tuple[Traces, Picture | None]] = context.Queue(1)
        self._pictures.cancel_join_thread()
        self._process = context.Process(target=_show, args=(self._pictures,), daemon=True)
        self._process.start()

    def offer(self, traces: Traces, picture: Picture | None) -> None:
        """It is dropped if the window is still busy with the one before."""
        with contextlib.suppress(queue.Full):
            self._pictures.put_nowait((traces, picture))

    def close(self) -> None:
        self._process.terminate()
        self._process.join()
