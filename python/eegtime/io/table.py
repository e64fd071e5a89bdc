"""Results as CSV, in UTF-8, with every digit."""

import math
from typing import Any, BinaryIO

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Samples
from eegtime.base.tables import Columns, Text, numbers, table_shape
from eegtime.base.text import printable
from eegtime.base.workers import ALONE, Workers, runs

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

    def __init__(self, file: BinaryIO, workers: Workers = ALONE) -> None:
        self._file = file
        self._workers = workers
        self._started = False

    def write(self, columns: Columns) -> None:
        if not self._started:
            self._file.write(",".join(map(cell, columns)).encode() + b"\n")
            self._started = True
        shape = table_shape(columns)
        cycles = [_cycle(column, shape) for column in columns.values()]
        parts = runs(math.prod(shape), _ROWS_AT_ONCE)
        texts: list[bytes] = []

        def work(rows: slice | None) -> bytes:
            if rows is None:  # One thread writes the last batch while the others format the next.
                self._file.writelines(texts)
                return b""
            return _native.csv_rows(cycles, rows.start, rows.stop)

        for batch in runs(len(parts), 4 * min(self._workers.count, 4)):
            texts = self._workers.map(work, [None, *parts[batch]])
        work(None)


def _cycle(column: Samples | Text, shape: tuple[int, ...]) -> tuple[Any, int]:
    """A column as values that recur, and the rows that each fills before the next."""
    values = numbers(column)
    values = values.reshape((1,) * (len(shape) - values.ndim) + values.shape)
    varying = [axis for axis, length in enumerate(values.shape) if length != 1] or [0]
    first = varying[0]
    last = varying[-1] + 1
    values = np.broadcast_to(
        values, (*values.shape[:first], *shape[first:last], *values.shape[last:])
    )
    repeats = math.prod(shape[last:])
    if isinstance(column, Text):
        return (list(map(cell, column.cells)), values.astype(np.uintp).ravel()), repeats
    return np.asarray(values, np.float64 if values.dtype.kind == "f" else np.int64).ravel(), repeats
