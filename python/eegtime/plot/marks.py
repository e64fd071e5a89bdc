"""What the figures of marks on a trace share."""

import numpy as np

from eegtime.analysis.traces import Marks, trace_of
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.result import shown_labels
from eegtime.plot.style import literal, unit_label

MOST_TRACES = 6
MOST_POINTS = 20_000
TRACE = "0.25"
MARK = "tab:red"


def time_span(
    result: Marks, start: float, stop: float | None, length: float
) -> tuple[float, float]:
    signal = trace_of(result).signal
    first = signal.segments[0].onset if signal else min(result.start.tolist(), default=0.0)
    start = checks.number("start", start) or first
    end = (signal and signal.end) or result.end.max(initial=1)
    stop = min(start + length, end) if stop is None else checks.number("stop", stop)
    if stop <= start:
        raise ValueError(f"start must come before the stop at {stop:g} s, got {start:g}")
    return start, stop


def thinned(times: Floats, values: Samples) -> tuple[Floats, Samples]:
    """A long trace as the least and greatest value of each short piece."""
    if len(times) <= MOST_POINTS:
        return times, values
    firsts = np.arange(0, len(times), 10 * len(times) // MOST_POINTS)
    extremes = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    return np.repeat(times[firsts], 2), np.column_stack(extremes).ravel()


def channel_label(result: Marks, row: int) -> str:
    names, units = shown_labels(result)
    name = literal(names[row]) if result.ch_names else f"Channel {names[row]}"
    return f"{name} ({unit_label(units[row])})" if units[row] else name


def heading(title: str | None, found: str, result: Marks, shown: int) -> str:
    channels = len(shown_labels(result)[0])
    part = f"; {shown} of {channels} channels drawn" if 0 < shown < channels else ""
    return (f"{literal(title)}: " if title else "") + found + part
