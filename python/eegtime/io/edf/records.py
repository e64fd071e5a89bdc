"""The data records of an EDF or BDF file. It is opened for each read, so nothing stays open."""

from collections.abc import Iterator, Sequence

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers, runs
from eegtime.data.source import Source
from eegtime.io.edf.header import Header, SignalHeader
from eegtime.io.flat import read_into, shrunk

# Bytes read at a time for the annotations, and what a separate read costs in bytes.
_PIECE = 1 << 18
_SEEK_COST = 1 << 14


class EdfSource(Source):
    """Digital samples."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._dtype = np.dtype(np.int16 if header.width == 2 else np.int32)
        self._offsets = np.array([header.size + one.position for one in header.signals], np.uint64)

    def cost(self, rows: Sequence[int]) -> float:
        return self._dtype.itemsize * len(rows)

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        count = self._header.signals[rows[0]].count
        return super().blocks(rows, start, stop, length // count * count or length, workers)

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        header = self._header
        out = np.empty((len(rows), stop - start), self._dtype)
        offsets = self._offsets.take(rows)
        count = header.signals[rows[0]].count
        layout = {"record": header.record_size, "count": count, "start": start}

        def fill(share: slice) -> None:
            _native.read_records(header.path, out[share], offsets=offsets[share], **layout)

        try:
            workers.map(fill, workers.shares(len(rows), grain=1))
        except EOFError:
            raise shrunk(header.path) from None
        return out

    def signal_bytes(self, signal: SignalHeader, records: range) -> Iterator[bytes]:
        """What each of these records holds of one signal."""
        header = self._header
        size = signal.count * header.width
        together = 1 if header.record_size > size + _SEEK_COST else _PIECE // header.record_size
        with header.path.open("rb", buffering=0) as file:
            for some in (records[run] for run in runs(len(records), max(together, 1))):
                raw = np.empty((len(some) - 1) * header.record_size + size, np.uint8)
                read_into(
                    file, header.size + some.start * header.record_size + signal.position, raw
                )
                for first in range(0, len(raw), header.record_size):
                    yield raw[first : first + size].tobytes()
