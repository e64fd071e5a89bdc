"""`hjorth` on a Dask array: a graph with one task a chunk, however the array is chunked.

Plain epochs are independent, so each chunk's task takes those that end in it. A filter, or one
epoch over the whole signal, has a state: then each task hands its kernel to the next in time.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import getitem
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegtime import _native
from eegtime.analysis.filter import Band, Notch, band_edges, design
from eegtime.analysis.hjorth import _FIELDS, Hjorth
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples, in_place, numeric
from eegtime.base.lazy import optional
from eegtime.base.result import Columns
from eegtime.engine.epochs import epoch_grid

# The most values to copy at a time, where epochs have to be gathered.
_GATHERED = 1 << 22


def _dask(module: str) -> Any:
    return optional(module, extra="dask", purpose="A Dask array")


@dataclass(frozen=True, eq=False)
class LazyHjorth(Hjorth):
    """A result whose descriptors are Dask arrays."""

    # Not keyword-only, because `dask.compute` rebuilds a dataclass from its fields in order.
    ch_names: list[str] | None = field()
    ch_units: list[str] | None = field()

    def compute(self) -> Hjorth:
        values = _dask("dask").compute(*(getattr(self, name) for name in _FIELDS))
        return Hjorth(*(*values, self.start, self.end))

    def _columns(self) -> Columns:
        return self.compute()._columns()


@dataclass(frozen=True)
class _Plan:
    """The arguments, as plain values that reach a worker."""

    sfreq: float
    samples: int
    epoch: float | None
    step: float | None
    band: tuple[float | None, float | None]
    notch: Notch
    threads: int

    def grid(self) -> _native.Epochs:
        if self.epoch is None and self.step is not None:
            raise ValueError(f"step needs an epoch, got step={self.step} and epoch=None")
        if self.epoch is None:
            return _native.Epochs.whole(self.sfreq, self.samples)
        return epoch_grid(self.sfreq, self.epoch, self.step).within(self.samples)

    def kernel(self, rows: int, grid: _native.Epochs) -> _native.Hjorth:
        return _native.Hjorth(rows, grid, design(self.sfreq, self.band, self.notch), self.threads)

    def has_state(self) -> bool:
        return self.epoch is None or self.band != (None, None) or self.notch is not None


def lazy_hjorth(
    data: Any,
    sfreq: float | None,
    epoch: float | None,
    step: float | None,
    axis: int,
    threads: int | None,
    band: Band,
    notch: Notch,
) -> Hjorth:
    """Check the arguments now, and return the descriptors as Dask arrays."""
    data = _time_last(data, axis)
    sfreq = 1.0 if sfreq is None else checks.positive("sfreq", sfreq)
    threads = checks.thread_count(1 if threads is None else threads)
    plan = _Plan(sfreq, data.shape[-1], epoch, step, band_edges(band), notch, threads)
    grid = plan.grid()
    plan.kernel(1, grid)  # A wrong filter fails here rather than in a task.
    starts = grid.starts(0, grid.completed(plan.samples))
    if not starts.size:
        raise ValueError(
            f"epoch must not be longer than the data ({plan.samples} samples, "
            f"{plan.samples / sfreq:g} s), got {epoch:g}, which is {grid.length} samples"
        )
    values, start, end = _graph(data, plan, starts), starts / sfreq, (starts + grid.length) / sfreq
    if epoch is None:
        values, start, end = values[..., 0, :], start[0], end[0]
    fields = {name: values[..., index] for index, name in enumerate(_FIELDS)}
    return LazyHjorth(**fields, start=start, end=end, ch_names=None, ch_units=None)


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
    ended = np.searchsorted(starts + plan.grid().length, edges, side="right")
    groups = {
        int(chunk): starts[ended[chunk] : ended[chunk + 1]]
        for chunk in np.flatnonzero(np.diff(ended))
    }
    name, layer = f"hjorth-{_dask('dask.base').tokenize(data, repr(plan), plan.notch)}", {}
    for row in np.ndindex(*data.numblocks[:-1]):
        chunks = [(data.name, *row, index) for index in range(data.numblocks[-1])]
        if plan.has_state():
            states = [(f"state-{name}", *row, index) for index in range(max(groups) + 1)]
            for state, before, chunk in zip(states, [None, *states], chunks, strict=False):
                layer[state] = (partial(_advance, plan), before, chunk)
            tasks: Iterator[Any] = ((getitem, states[chunk], 1) for chunk in groups)
        else:
            tasks = _independent_tasks(plan, groups, edges, chunks)
        layer.update({(name, *row, index, 0): task for index, task in enumerate(tasks)})
    graph = _dask("dask.highlevelgraph").HighLevelGraph.from_collections(name, layer, [data])
    sizes = (*data.chunks[:-1], tuple(map(len, groups.values())), (len(_FIELDS),))
    return _dask("dask.array").Array(graph, name, sizes, meta=np.empty((0,) * len(sizes)))


def _independent_tasks(
    plan: _Plan, groups: dict[int, Integers], edges: Integers, chunks: Sequence[Any]
) -> Iterator[Any]:
    for last, starts in groups.items():
        first = np.searchsorted(edges, starts[0], side="right") - 1
        yield partial(_measure, plan, starts - edges[first]), chunks[first : last + 1]


def _rows(chunk: Samples) -> Samples:
    return in_place(numeric("data", chunk).reshape(-1, chunk.shape[-1]))


def _advance(
    plan: _Plan, before: tuple[_native.Hjorth, Floats] | None, chunk: Samples
) -> tuple[_native.Hjorth, Floats]:
    """The kernel after `chunk`, and the epochs that end in it. A task may be run twice."""
    rows = _rows(chunk)
    kernel = plan.kernel(len(rows), plan.grid()) if before is None else copy.deepcopy(before[0])
    values = kernel.process(rows)
    return kernel, values.reshape(*chunk.shape[:-1], *values.shape[1:])


def _measure(plan: _Plan, starts: Integers, chunks: list[Samples]) -> Floats:
    """The epochs at `starts`, which count from the first of these consecutive chunks."""
    pieces = [_rows(chunks[0])[:, starts[0] :], *map(_rows, chunks[1:])]
    starts, grid = starts - starts[0], plan.grid()
    if np.array_equal(starts, grid.starts(0, len(starts))):
        kernel = plan.kernel(len(pieces[0]), grid.within(starts[-1] + grid.length))
        values = np.concatenate([kernel.process(piece) for piece in pieces], axis=1)
    else:  # The step is not a whole number of samples, and rounds otherwise from here.
        values = _gathered(plan, np.concatenate(pieces, axis=1), starts, grid.length)
    return values.reshape(*chunks[0].shape[:-1], len(starts), len(_FIELDS))


def _gathered(plan: _Plan, rows: Samples, starts: Integers, length: int) -> Floats:
    """Copy the epochs end to end, a batch at a time, and measure them there."""
    windows = sliding_window_view(rows, length, axis=1)
    adjacent = epoch_grid(plan.sfreq, length / plan.sfreq, None)
    kernel, batch = plan.kernel(len(rows), adjacent), max(_GATHERED // (len(rows) * length), 1)
    batches = (windows[:, starts[at : at + batch]] for at in range(0, len(starts), batch))
    values = [kernel.process(in_place(each.reshape(len(rows), -1))) for each in batches]
    return np.concatenate(values, axis=1)
