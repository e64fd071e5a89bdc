"""Entries come in order of time, and leave in order of channel.

A store that may spill keeps a bounded amount in memory, and the rest in a temporary file.
"""

from collections.abc import Sequence
from io import FileIO
from typing import Any

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Integers, Samples
from eegtime.base.workers import Workers
from eegtime.engine.plan import Plan, RecordPlan
from eegtime.io.flat import read_into

HELD_BYTES = 1 << 25
# Copying fewer values than this is not worth sharing among threads.
_WORTH_SHARING = 1 << 17


class Store:
    """The temporary file: chunks of rows, each in order of key. A channel has one key or more."""

    def __init__(self) -> None:
        self.nbytes = 0
        self._file: FileIO | None = None
        # For each chunk, the byte at which each key's rows begin, and then the last one's end.
        self._chunks: list[Integers] = []

    def add(self, parts: list[Samples], workers: Workers) -> None:
        raise NotImplementedError

    def end_segment(self) -> None:
        """No more entries of this segment will come."""

    def take(self, rows: slice) -> Samples:
        raise NotImplementedError

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _spill(self, values: Samples, edges: Integers) -> None:
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
            self._chunks.append(self._file.seek(0, 2) + edges * values.strides[0])
            rest = values.reshape(-1).view(np.uint8).data
            while rest.nbytes:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            advice = "a long result waits in a temporary file: set TMPDIR to a folder with room"
            raise OSError(f"{error.strerror}; {advice}") from None

    def _joined(self, first: int, held: Sequence[Samples]) -> Samples:
        """For each key from `first` on, its values in the file and then its values in `held`."""
        assert self._file is not None
        size = sum(edges[first + len(held)] - edges[first] for edges in self._chunks)
        out: Samples = np.empty(size + sum(values.nbytes for values in held), np.uint8)
        rest = out
        for key, values in enumerate(held, first):
            for edges in self._chunks:
                size = edges[key + 1] - edges[key]
                read_into(self._file, int(edges[key]), rest[:size])
                rest = rest[size:]
            rest[: values.nbytes] = values.reshape(-1).view(np.uint8)
            rest = rest[values.nbytes :]
        return out.view(held[0].dtype)


class Grid(Store):
    """Entries shaped (channels, entries, fields). A segment that comes short is filled with NaN."""

    def __init__(self, plan: Plan[Any], channels: int, spill: bool) -> None:
        super().__init__()
        self._plan = plan
        self._channels = channels
        self._total = sum(plan.counts)
        self._counts = iter(plan.counts)
        self._owed = next(self._counts)
        self.nbytes = channels * self._total * plan.fields * np.dtype(plan.dtype).itemsize
        self._room = self._total
        if spill and self.nbytes > 2 * HELD_BYTES:
            self._room = max(self._total * HELD_BYTES // self.nbytes, 1)
        self._values: Samples | None = None
        self._filled = 0

    def add(self, parts: list[Samples], workers: Workers) -> None:
        count = min(parts[0].shape[1], self._owed)
        self._owed -= count
        if len(parts) == 1 and 0 < count == parts[0].shape[1] == self._total == self._room:
            self._values = parts[0]
            self._filled = count
            return
        done = 0
        while done < count:
            columns = slice(done, min(count, done + self._room - self._filled))
            self._copy([part[:, columns] for part in parts], workers)
            done = columns.stop

    def end_segment(self) -> None:
        if self._owed:
            missing = np.full((self._channels, self._owed, self._plan.fields), np.nan)
            self.add([missing], Workers())
        self._owed = next(self._counts, 0)

    def take(self, rows: slice) -> Samples:
        held = self._held()[rows, : self._filled]
        if not self._chunks:
            return held
        return self._joined(rows.start, list(held)).reshape(len(held), self._total, -1)

    def _held(self) -> Samples:
        if self._values is None:
            order = list(self._plan.order if self._room == self._total else range(3))
            shape = np.array([self._channels, self._room, self._plan.fields])
            self._values = np.empty(shape[order], self._plan.dtype).transpose(np.argsort(order))
        return self._values

    def _copy(self, parts: list[Samples], workers: Workers) -> None:
        columns = slice(self._filled, self._filled + parts[0].shape[1])
        targets = np.split(
            self._held()[:, columns], np.cumsum([len(part) for part in parts[:-1]], dtype=int)
        )
        workers = workers if parts[0].size * len(parts) > _WORTH_SHARING else Workers()
        workers.map(lambda pair: np.copyto(*pair), list(zip(targets, parts, strict=True)))
        self._filled = columns.stop
        if self._filled == self._room < self._total:
            self._spill(self._held(), np.arange(self._channels + 1))
            self._filled = 0


class Records(Store):
    """Those of a `RecordPlan`."""

    def __init__(self, plan: RecordPlan[Any], channels: int, spill: bool) -> None:
        super().__init__()
        self._kinds = plan.kinds
        self._keys = channels * plan.kinds
        self._may_spill = spill
        self._dtype = plan.dtype
        self._parts: list[Samples] = []
        self._written = 0

    def add(self, parts: list[Samples], workers: Workers) -> None:
        self._parts += [part for part in parts if len(part)]
        self.nbytes += sum(part.nbytes for part in parts)
        if self._may_spill and self.nbytes - self._written > HELD_BYTES:
            self._spill(*self._held())
            self._parts = []
            self._written = self.nbytes

    def take(self, rows: slice) -> Samples:
        held, edges = self._held()
        edges = edges[rows.start * self._kinds : rows.stop * self._kinds + 1]
        if not self._chunks:
            return held[edges[0] : edges[-1]]
        return self._joined(rows.start * self._kinds, np.split(held, edges)[1:-1])

    def _held(self) -> tuple[Samples, Integers]:
        """The records in memory, in order, and where each key's begin."""
        self._parts = [held := by_channel(self._parts, self._dtype, self._keys)]
        return held, held["channel"].searchsorted(np.arange(self._keys + 1))


def by_channel(parts: Sequence[Samples], dtype: np.dtype[Any], channels: int) -> Samples:
    """The records of all the parts, channel by channel, and each channel's in their own order."""
    if not parts:
        return np.empty(0, dtype)
    keys = parts[0]["channel"]
    if len(parts) == 1 and not (keys[1:] < keys[:-1]).any():
        return parts[0]
    words = [part.view(np.uint64).reshape(-1, dtype.itemsize // 8) for part in parts]
    return _native.group_records(words, channels).view(dtype)
