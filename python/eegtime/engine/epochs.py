"""Running a kernel over the epochs of every segment and every rate of the data."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.text import listing
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Input

# Yields the epochs of one segment in order, in pieces shaped (channels, epochs, fields).
Measure = Callable[[Signal, Segment, _native.Epochs], Iterable[Floats]]


class Epoched(NamedTuple):
    """Values shaped (..., epochs, fields) and each epoch's limits in seconds.

    For the whole signal there is no axis of epochs.
    """

    values: Floats
    start: Floats
    end: Floats


def epoch_grid(sfreq: float, epoch: float, step: float | None) -> _native.Epochs:
    """Epochs of `epoch` seconds, every `step` seconds; adjacent by default."""
    epoch = checks.positive("epoch", epoch)
    return _native.Epochs(sfreq, epoch, epoch if step is None else checks.positive("step", step))


def over_epochs(
    data: Input, epoch: float | None, step: float | None, fields: int, measure: Measure
) -> Epoched:
    """Measure each epoch, or without `epoch` the whole signal. Epochs restart after each gap.

    The fastest rate sets the epochs' times. A slower channel that cannot be measured is NaN.
    """
    if epoch is None and step is not None:
        raise ValueError(f"step needs an epoch, got step={step} and epoch=None")
    fastest = data.groups[0][1]
    grids = _grids(fastest, epoch, step)
    counts = [
        grid.completed(part.length) for grid, part in zip(grids, fastest.segments, strict=True)
    ]
    if not any(counts):
        longest = max(part.length for part in fastest.segments)
        what = "data" if len(counts) == 1 else "longest stretch between gaps"
        raise ValueError(
            f"epoch must not be longer than the {what} ({longest} samples, "
            f"{longest / fastest.sfreq:g} s), got {epoch:g}, which is {grids[0].length} samples"
        )
    values = _measure_all(fastest, grids, counts, fields, measure)
    if len(data.groups) > 1:
        values, first = np.full((data.shape[0], sum(counts), fields), np.nan), values
        values[data.groups[0][0]] = first
        for rows, signal in data.groups[1:]:
            try:
                slower = _grids(signal, epoch, step)
                values[rows] = _measure_all(signal, slower, counts, fields, measure)
            except ValueError as error:  # The arguments suited the fastest rate, but not this.
                names = listing([(data.ch_names or [])[row] for row in rows], 6)
                warnings.warn(f"{names} at {signal.sfreq:g} Hz left as NaN: {error}", stacklevel=3)
    limits = [
        part.onset + (grid.starts(0, count) + np.array([[0], [grid.length]])) / fastest.sfreq
        for grid, part, count in zip(grids, fastest.segments, counts, strict=True)
    ]
    start, end = np.concatenate(limits, axis=1)
    if epoch is None:
        return Epoched(values.reshape(*data.shape, fields), start[0], end[0])
    return Epoched(values.reshape(*data.shape, -1, fields), start, end)


def _grids(signal: Signal, epoch: float | None, step: float | None) -> list[_native.Epochs]:
    if epoch is None and len(signal.segments) > 1:
        raise ValueError(
            f"epoch must be given for a recording with gaps (it has {len(signal.segments) - 1}), "
            "got None"
        )
    if epoch is None:
        return [_native.Epochs.whole(signal.sfreq, signal.segments[0].length)]
    grid = epoch_grid(signal.sfreq, epoch, step)
    return [grid.within(segment.length) for segment in signal.segments]


def _measure_all(
    signal: Signal, grids: list[_native.Epochs], counts: list[int], fields: int, measure: Measure
) -> Floats:
    """`counts` epochs of each segment. Rounding can leave a slower rate one over or one short."""
    shape, values, first = (signal.n_channels, sum(counts), fields), None, 0
    for segment, grid, count in zip(signal.segments, grids, counts, strict=True):
        at, first = first, first + count
        for piece in measure(signal, segment, grid) if grid.completed(segment.length) else ():
            if values is None and piece.shape == shape:
                values = piece
            elif piece.size:
                values = np.full(shape, np.nan) if values is None else values
                kept = piece[:, : first - at]
                values[:, at : at + kept.shape[1]] = kept
                at += kept.shape[1]
    return np.full(shape, np.nan) if values is None else values
