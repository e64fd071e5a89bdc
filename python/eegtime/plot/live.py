"""The live plot. It runs in a process of its own, so that drawing never holds up acquisition."""

import contextlib
import multiprocessing
import queue
import signal
from typing import Any

from eegtime.live.tasks.task import Picture


def draw(axes: Any, picture: Picture) -> None:
    from eegtime.plot.style import literal

    axes.clear()
    lines = axes.plot(picture.x, picture.traces.T, linewidth=1)
    axes.set(xlabel=picture.xlabel, ylabel=picture.ylabel)
    axes.legend(lines, map(literal, picture.names), loc="upper left", bbox_to_anchor=(1, 1))
    axes.grid(alpha=0.25)


def _show(pictures: "multiprocessing.Queue[Picture]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends the run, and then this.
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(9, 4), layout="constrained", num="eegtime")
    if figure.canvas.required_interactive_framework is None:
        raise SystemExit("warning: there is no display, or no toolkit, for the live plot")
    plt.show(block=False)
    parent = multiprocessing.parent_process()
    while plt.fignum_exists("eegtime") and parent is not None and parent.is_alive():
        with contextlib.suppress(queue.Empty):
            draw(axes, pictures.get_nowait())
            figure.canvas.draw_idle()
        figure.canvas.start_event_loop(0.1)


class LivePlot:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pictures: multiprocessing.Queue[Picture] = context.Queue(1)
        self._pictures.cancel_join_thread()
        self._process = context.Process(target=_show, args=(self._pictures,), daemon=True)
        self._process.start()

    def offer(self, picture: Picture) -> None:
        """It is dropped if the window is still busy with the one before."""
        with contextlib.suppress(queue.Full):
            self._pictures.put_nowait(picture)

    def close(self) -> None:
        self._process.terminate()
        self._process.join()
