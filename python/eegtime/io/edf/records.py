"""The data records of an EDF or BDF file, read in pieces."""

from collections.abc import Iterator, Sequence
from io import FileIO

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.base.arrays import Samples
from eegtime.io.edf.header import Header, SignalHeader

# Bytes read at a time: small enough to stay in the cache until they are unpacked.
_PIECE = 1 << 18
# What a separate read costs, in bytes that could have been copied meanwhile.
_SEEK_COST = 1 << 14


class EdfSource:
    """Digital samples. The file is opened for each read, so nothing stays open or mapped."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._positions = np.array([signal.position for signal in header.signals], np.uintp)

    def block_length(self, rows: Sequence[int], length: int) -> int:
        count = self._header.signals[rows[0]].count
        return round(length / count) * count or length

    def read(self, rows: Sequence[int], start: int, stop: int) -> Samples:
        header, count = self._header, self._header.signals[rows[0]].count
        records = range(start // count, -(-stop // count))
        separate = len(rows) * (len(records) * _SEEK_COST + (stop - start) * header.width)
        with header.path.open("rb", buffering=0) as file:
            if separate < len(records) * header.record_size:
                return self._read_by_channel(file, rows, records, start, stop)
            out = self._empty(len(rows), len(records) * count)
            positions = self._positions[np.fromiter(rows, np.intp, len(rows))]
            for first, raw in self._pieces(file, records):
                column = (first - records.start) * count
                _native.unpack_records(raw, header.record_size, positions, count, out, column)
        return out[:, start - records.start * count : stop - records.start * count]

    def signal_bytes(self, signal: SignalHeader, records: range) -> Iterator[bytes]:
        """What each of these records holds of one signal."""
        header = self._header
        size = signal.count * header.width
        with header.path.open("rb", buffering=0) as file:
            if header.record_size > size + _SEEK_COST:
                for record in records:
                    at = record * header.record_size + signal.position
                    yield self._fetch(file, at, np.empty(size, np.uint8)).tobytes()
                return
            for _, raw in self._pieces(file, records):
                for row in raw.reshape(-1, header.record_size):
                    yield row[signal.position : signal.position + size].tobytes()

    def _read_by_channel(
        self, file: FileIO, rows: Sequence[int], records: range, start: int, stop: int
    ) -> Samples:
        """Only the bytes asked for: for a few channels of many, or part of a very long record."""
        header, count = self._header, self._header.signals[rows[0]].count
        out = self._empty(len(rows), stop - start)
        for record in records:
            low, high = max(start, record * count), min(stop, (record + 1) * count)
            raw = np.empty((len(rows), (high - low) * header.width), np.uint8)
            at = record * header.record_size + (low - record * count) * header.width
            for row, part in zip(rows, raw, strict=True):
                self._fetch(file, at + header.signals[row].position, part)
            positions = np.arange(0, raw.size, raw.shape[1], dtype=np.uintp)
            _native.unpack_records(raw.ravel(), raw.size, positions, high - low, out, low - start)
        return out

    def _pieces(self, file: FileIO, records: range) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """Runs of whole records, each with its first index. They share one buffer."""
        size = self._header.record_size
        step = max(min(_PIECE // size, len(records)), 1)
        buffer = np.empty(step * size, np.uint8)
        for first in records[::step]:
            yield first, self._fetch(file, first * size, buffer[: (records.stop - first) * size])

    def _fetch(self, file: FileIO, at: int, buffer: NDArray[np.uint8]) -> NDArray[np.uint8]:
        file.seek(self._header.size + at)
        rest = buffer.data
        while rest.nbytes:
            if not (got := file.readinto(rest)):
                raise OSError(f"{self._header.path}: the file has shrunk since it was opened")
            rest = rest[got:]
        return buffer

    def _empty(self, rows: int, samples: int) -> Samples:
        return np.empty((rows, samples), np.int16 if self._header.width == 2 else np.int32)
