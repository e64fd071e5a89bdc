"""Binary samples that lie in a file as one array. Nothing stays open or mapped between reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers
from eegtime.data.source import Source, as_index


def shrunk(path: Path) -> OSError:
    return OSError(f"{path}: the file has shrunk since it was opened")


def read_into(file: FileIO, position: int, out: Samples) -> None:
    """Fill a contiguous array from the file."""
    file.seek(position)
    rest = out.reshape(-1).view(np.uint8).data
    while rest.nbytes:
        if not (got := file.readinto(rest)):
            raise shrunk(Path(str(file.name)))
        rest = rest[got:]


@dataclass(frozen=True, eq=False)
class FlatSource(Source):
    path: Path
    dtype: np.dtype[Any]
    channels: int
    samples: int
    interleaved: bool
    offset: int = 0  # bytes before the first sample

    def cost(self, rows: Sequence[int]) -> float:
        return self.dtype.itemsize * (self.channels if self.interleaved else len(rows))

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        size = self.dtype.itemsize
        shape = (stop - start, self.channels) if self.interleaved else (len(rows), stop - start)
        out = np.empty(shape, self.dtype)

        def fill(share: slice) -> None:
            with self.path.open("rb", buffering=0) as file:
                if self.interleaved:
                    first = (start + share.start) * self.channels
                    read_into(file, self.offset + first * size, out[share])
                    return
                for row, values in zip(rows[share], out[share], strict=True):
                    read_into(file, self.offset + (row * self.samples + start) * size, values)

        workers.map(fill, workers.shares(len(out), grain=1))
        if not self.interleaved:
            return out
        index = as_index(rows)
        return (out[:, index] if isinstance(index, slice) else out.take(index, axis=1)).T
