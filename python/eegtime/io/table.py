"""Results as CSV, in UTF-8, with every digit."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.base.arrays import Samples
from eegtime.base.result import Columns, Text, table_shape
from eegtime.base.text import printable

_ROWS_AT_ONCE = 1 << 14


def cell(text: str) -> str:
    """`text` as one CSV cell. An apostrophe keeps a spreadsheet from running it as a formula."""
    text = printable(text)
    if text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    if any(character in text for character in ',";'):
        text = '"' + text.replace('"', '""') + '"'
    return text


class CsvWriter:
    """Writes tables with the same columns one after another, under one header."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._started = file, False

    def write(self, columns: Columns) -> None:
        if not self._started:
            self._file.write(",".join(map(cell, columns)).encode() + b"\n")
            self._started = True
        for text in _rows(columns):
            self._file.write(text)


def _rows(columns: Columns) -> Iterator[bytes]:
    shape, each = table_shape(columns), list(columns.values())
    cells = [list(map(cell, one.cells)) if isinstance(one, Text) else None for one in each]
    arrays = [np.broadcast_to(one.cell if isinstance(one, Text) else one, shape) for one in each]
    for first in range(0, arrays[0].size, _ROWS_AT_ONCE):
        parts = [array.flat[first : first + _ROWS_AT_ONCE] for array in arrays]
        yield _native.csv_rows(list(map(_column, cells, parts)), len(parts[0]))


def _column(
    cells: list[str] | None, part: Samples
) -> Samples | tuple[list[str], NDArray[np.uintp]]:
    if cells is not None:
        return cells, part.astype(np.uintp)
    return part.astype(np.float64 if part.dtype.kind == "f" else np.int64, copy=False)
