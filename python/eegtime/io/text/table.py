"""A text table: its layout, and its rows on request."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Floats, Integers
from eegtime.base.tables import Text
from eegtime.io.text.decoding import read_utf8
from eegtime.io.text.layout import find_layout

_UNIT = re.compile(
    r"(.*?\S)(?:\s*[(\[]\s*([^()\[\]]{1,16}?)\s*[)\]]|[_ ]([uµμmn]V|ms|us|ns|s|sec))"
)


class Rows(NamedTuple):
    numbers: Floats  # (rows, columns read as numbers)
    texts: dict[int, Text]  # the columns read as text
    lines: Integers  # each row's line in the file


def cells(column: Text) -> list[str]:
    return [column.cells[place] for place in column.cell.tolist()]


def split_unit(name: str) -> tuple[str, str]:
    """A column's name and unit, from ``Fz (uV)``, ``Fz [uV]`` or ``Fz_uV``."""
    match = _UNIT.fullmatch(name) if len(name) < 200 else None
    return (match[1], match[2] or match[3]) if match else (name, "")


class TextTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._raw = read_utf8(path)
        self.layout = find_layout(path, self._raw)

    def rows(self, kinds: str, needed: int | None = None) -> Rows:
        """Read each column by its letter: n as numbers, t as text, and any other not at all.

        A row may end after the `needed` cells, if no column of numbers follows.
        """
        needed = len(kinds) if needed is None else max(needed, kinds.rfind("n") + 1)
        layout = self.layout
        try:
            numbers, places, distinct, lines, cut = _native.parse_rows(
                self._raw, layout.position, ord(layout.delimiter), kinds, needed, layout.line
            )
        except ValueError as error:
            raise ValueError(f"{self.path}: {error}") from None
        if cut:
            warnings.warn(
                f"{self.path}: the last row, line {cut}, is cut short and was left out",
                stacklevel=2,
            )
        columns = [index for index, kind in enumerate(kinds) if kind == "t"]
        by_column = {
            column: Text(distinct, places[i :: len(columns)]) for i, column in enumerate(columns)
        }
        width = kinds.count("n")
        values = np.reshape(numbers[: len(lines) * width], (len(lines), width))
        return Rows(values, by_column, lines)
