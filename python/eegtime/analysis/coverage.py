"""The time in which marks could have been found, which is what a density is taken over."""

import numpy as np

from eegtime.analysis.traces import Marks, trace_of
from eegtime.base.arrays import Flags, Floats
from eegtime.data.signal import Signal
from eegtime.data.spans import overlap, union, without


def analysed_spans(marks: Marks) -> list[Floats]:
    """For each channel, the union of the time that has samples and is not marked bad."""
    signal = trace_of(marks).signal
    if signal is None:
        raise ValueError(
            "the result of a stream or a pickle does not know how much time was analysed: "
            "analyse the recording again"
        )
    spans = union([(one.onset, one.onset + one.length / signal.sfreq) for one in signal.segments])
    if marks._bad_spans is not None:
        spans = without(spans, marks._bad_spans)
    return [without(spans, union(own)) if own else spans for own in _missing(signal)]


def counted_marks(marks: Marks) -> Flags:
    """Which of them keep clear of the bad spans."""
    spans = np.empty((0, 2)) if marks._bad_spans is None else marks._bad_spans
    return ~overlap(marks.start, marks.end, spans)


def _missing(signal: Signal) -> list[list[list[float]]]:
    """For each channel, the spans of NaN or infinity."""
    missing = [[[0.0, signal.end]] * bool(lacks) for lacks in np.isnan(signal.gains)]
    for segment in signal.segments:
        done = 0
        for block in signal.blocks(segment.start, segment.stop):
            if block.dtype.kind != "f":
                return missing
            absent = ~np.isfinite(block)
            for row in np.flatnonzero(absent.any(axis=1)):
                edges = np.flatnonzero(np.diff(absent[row], prepend=False, append=False))
                times = segment.onset + (done + edges) / signal.sfreq
                missing[row] += times.reshape(-1, 2).tolist()
            done += block.shape[1]
    return missing
