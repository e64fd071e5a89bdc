"""Spans of time, as arrays shaped (spans, 2) of starts and stops in seconds.

A union is in order, and none of its spans overlap.
"""

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base.arrays import Flags, Floats


def union(spans: ArrayLike, slack: float = 1e-9) -> Floats:
    """Spans that have less than `slack` between them become one."""
    ordered: Floats = np.asarray(spans, np.float64).reshape(-1, 2)
    if not len(ordered):
        return ordered
    ordered = ordered[np.argsort(ordered[:, 0])]
    stops = np.maximum.accumulate(ordered[:, 1])
    begins = np.append(True, ordered[1:, 0] - stops[:-1] >= slack)
    return np.column_stack([ordered[begins, 0], stops[np.roll(begins, -1)]])


def complement(spans: Floats) -> Floats:
    """All the time outside a union."""
    gaps = np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)
    return gaps[gaps[:, 0] < gaps[:, 1]]


def without(spans: Floats, others: Floats) -> Floats:
    """The parts of a union that lie outside some other spans."""
    return complement(union(np.concatenate([complement(spans), others])))


def overlap(start: Floats, end: Floats, spans: Floats) -> Flags:
    """Which of some intervals reach into a union. To touch it is not enough."""
    following = spans[:, 1].searchsorted(start + 1e-9, "right")
    reaches: Flags = np.append(spans[:, 0], np.inf)[following] < end - 1e-9
    return reaches


def seconds_within(limits: Floats, spans: Floats) -> Floats:
    """The seconds of a finite union that lie in each of `limits`."""
    if not len(spans):
        return np.zeros(len(limits))
    totals = np.cumsum(np.append(0, spans[:, 1] - spans[:, 0]))
    before: Floats = np.interp(limits, spans.ravel(), np.repeat(totals, 2)[1:-1])
    return before[:, 1] - before[:, 0]
