"""The epochs of a Dask array: a graph with one task a chunk, however the array is chunked.

Plain epochs are independent, so each chunk's task takes those that end in it. A filter, or one
epoch over the whole signal, has a state: then each task hands its kernel to the next in time.
"""

import copy
import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import getitem
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples, in_place, numeric
from eegtime.base.lazy import optional
from eegtime.engine.epochs import all_starts, epoch_grid, epochs_in, too_long

# The most values to copy at a time, where epochs have to be gathered.
_GATHERED = 1 << 22


def _dask(module: str) -> Any:
    return optional(module, extra="dask", purpose="A Dask array")


@dataclass(frozen=True)
class _Plan:
    """What reaches a worker."""

    sfreq: float
    grid: _native.Epochs
    kernel: Callable[[int, _native.Epochs], Any]
    fields: int
    has_state: bool


def lazy_epochs(
    data: Any,
    sfreq: float,
    epoch: float | None,
    step: float | None,
    *,
    axis: int,
    kernel: Callable[[int, _native.Epochs], Any],
    fields: int,
    filters: bool,
) -> tuple[Any, Floats, Floats]:
    """Lazy values shaped (..., epochs, fields), and each epoch's start and end.

    `kernel` makes a kernel for so many channels. Both it and its kernels must pickle.
    """
    data = _time_last(data, axis)
    grid = epochs_in(data.shape[-1], sfreq, epoch, step)
    if not (starts := all_starts(grid, data.shape[-1])).size:
        raise too_long("data", data.shape[-1], sfreq, epoch, grid.length)
    values = _graph(data, _Plan(sfreq, grid, kernel, fields, filters or epoch is None), starts)
    kept = 0 if epoch is None else slice(None)
    return values[..., kept, :], starts[kept] / sfreq, (starts[kept] + grid.length) / sfreq


def _time_last(data: Any, axis: int) -> Any:
    """The checked array, without empty chunks."""
    numeric("data", np.empty(0, data.dtype))
    if data.ndim == 0:
        raise ValueError("data must have a time axis, got a single value")
    if any(map(math.isnan, data.shape)):
        raise ValueError("data must have known chunk sizes: call its compute_chunk_sizes() first")
    axis = checks.integer("axis", axis, -data.ndim, data.ndim - 1)
    data = _dask("dask.array").moveaxis(data, axis, -1)
    if not math.prod(data.shape[:-1]):
        raise ValueError(f"data must hold at least one channel, got shape {data.shape}")
    return data.rechunk(tuple(tuple(filter(None, sizes)) or (0,) for sizes in data.chunks))


def _graph(data: Any, plan: _Plan, starts: Integers) -> Any:
    """Values shaped (..., epochs, fields), with a chunk for each chunk in which an epoch ends."""
    edges = np.cumsum([0, *data.chunks[-1]])
    ended = np.searchsorted(starts + plan.grid.length, edges, side="right")
    groups = {
        int(chunk): starts[ended[chunk] : ended[chunk + 1]]
        for chunk in np.flatnonzero(np.diff(ended))
    }
    name = f"epochs-{_dask('dask.base').tokenize(data, pickle.dumps(plan))}"
    layer = {}
    for row in np.ndindex(*data.numblocks[:-1]):
        chunks = [(data.name, *row, index) for index in range(data.numblocks[-1])]
        if plan.has_state:
            states = [(f"state-{name}", *row, index) for index in range(max(groups) + 1)]
            for state, before, chunk in zip(states, [None, *states], chunks, strict=False):
                layer[state] = (partial(_advance, plan), before, chunk)
            tasks: Iterator[Any] = ((getitem, states[chunk], 1) for chunk in groups)
        else:
            tasks = _independent_tasks(plan, groups, edges, chunks)
        layer.update({(name, *row, index, 0): task for index, task in enumerate(tasks)})
    graph = _dask("dask.highlevelgraph").HighLevelGraph.from_collections(name, layer, [data])
    sizes = (*data.chunks[:-1], tuple(map(len, groups.values())), (plan.fields,))
    return _dask("dask.array").Array(graph, name, sizes, meta=np.empty((0,) * len(sizes)))


def _independent_tasks(
    plan: _Plan, groups: dict[int, Integers], edges: Integers, chunks: Sequence[Any]
) -> Iterator[Any]:
    for last, starts in groups.items():
        first = np.searchsorted(edges, starts[0], side="right") - 1
        yield partial(_measure, plan, starts - edges[first]), chunks[first : last + 1]


def _rows(chunk: Samples) -> Samples:
    return in_place(numeric("data", chunk).reshape(-1, chunk.shape[-1]))


def _advance(plan: _Plan, before: tuple[Any, Floats] | None, chunk: Samples) -> tuple[Any, Floats]:
    """The kernel after `chunk`, and the epochs that end in it. A task may be run twice."""
    rows = _rows(chunk)
    kernel = plan.kernel(len(rows), plan.grid) if before is None else copy.deepcopy(before[0])
    values = kernel.process(rows)
    return kernel, values.reshape(*chunk.shape[:-1], *values.shape[1:])


def _measure(plan: _Plan, starts: Integers, chunks: list[Samples]) -> Floats:
    """The epochs at `starts`, which count from the first of these consecutive chunks."""
    pieces = [_rows(chunks[0])[:, starts[0] :], *map(_rows, chunks[1:])]
    starts = starts - starts[0]
    grid = plan.grid
    if np.array_equal(starts, grid.starts(0, len(starts))):
        kernel = plan.kernel(len(pieces[0]), grid.within(starts[-1] + grid.length))
        values = np.concatenate([kernel.process(piece) for piece in pieces], axis=1)
    else:  # The step is not a whole number of samples, and rounds otherwise from here.
        values = _gathered(plan, np.concatenate(pieces, axis=1), starts, grid.length)
    return values.reshape(*chunks[0].shape[:-1], len(starts), plan.fields)


def _gathered(plan: _Plan, rows: Samples, starts: Integers, length: int) -> Floats:
    """Copy the epochs end to end, a batch at a time, and measure them there."""
    windows = sliding_window_view(rows, length, axis=1)
    adjacent = epoch_grid(plan.sfreq, length / plan.sfreq, None)
    kernel = plan.kernel(len(rows), adjacent)
    batch = max(_GATHERED // (len(rows) * length), 1)
    batches = (windows[:, starts[at : at + batch]] for at in range(0, len(starts), batch))
    values = [kernel.process(in_place(each.reshape(len(rows), -1))) for each in batches]
    return np.concatenate(values, axis=1)
