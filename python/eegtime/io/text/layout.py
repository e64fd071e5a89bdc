"""The layout of a text table, from its first lines: delimiter, header and first row."""

import csv
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from eegtime.data.channels import microvolts_per

_SAMPLE_LINES = 300
_SAMPLE_BYTES = 1 << 20
_VOTERS = 40

_NUMBER = re.compile(r"[-+]?((\d+(\.\d*|,\d+)?|\.\d+)(e[-+]?\d+)?|inf(inity)?)", re.I | re.ASCII)
_NARROW = {0x2212: "-"} | {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_GROUPED = re.compile(r"[-+−]?\d{1,3}([.,'\s]\d{3})+([.,]\d+)?")
# A spreadsheet's errors, such as #DIV/0!, begin like comments.
_ERROR = r"#(?-i:N/A|NV|[A-Z/0]+[!?])"
_MISSING = re.compile(rf"|-?nan|n/?a|<na>|null|none|missing|-|{_ERROR}", re.IGNORECASE)
_COMMENT = re.compile(rf"\s*(?!{_ERROR})[%#]|sep=.$|\s*```")


class _Line(NamedTuple):
    number: int
    position: int
    text: str


@dataclass(frozen=True)
class Layout:
    delimiter: str  # " " for any run of blanks
    names: list[str] | None
    units: list[str] | None  # from a row of units under the names
    numeric: list[bool]  # for each column, whether it holds numbers
    preamble: str  # the lines above the first row
    line: int  # the first row's
    position: int  # and its first byte
    width: int  # the cells that most rows have
    empty: list[int]  # the columns that nearly all the rows leave empty


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def _plain(cell: str) -> str:
    """Full-width digits as ASCII, and the minus of (8.3) or 8.3- in its usual place."""
    cell = cell.translate(_NARROW)
    if cell.endswith("-") or (cell.startswith("(") and cell.endswith(")")):
        return "-" + cell[:-1].removeprefix("(")
    return cell


def to_number(cell: str) -> float:
    return float(_plain(cell).replace(",", ".")) if is_number(cell) else float("nan")


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def _meant_as_number(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or _GROUPED.fullmatch(cell) is not None


def find_layout(path: Path, raw: bytes) -> Layout:
    lines = [line for line in _sample(raw) if line.text.strip()]
    rows = [line for line in lines if not _COMMENT.match(line.text)]
    if not rows:
        raise ValueError(f"{path}: the file holds no rows" if raw else f"{path}: the file is empty")
    voters = [line for line in rows if re.search(r"\d", line.text)][-_VOTERS:] or rows[-1:]
    delimiter = _delimiter(path, rows, voters)
    table = [split_cells(line.text, delimiter) for line in voters]
    numeric = _numeric_columns(table)
    filled = Counter(at for row in table for at, cell in enumerate(row) if cell)
    empty = [at for at in range(len(numeric)) if len(table) > 10 > 2 * filled[at]]
    first = _first_row(rows, delimiter, numeric)
    above = [line for line in lines if first is None or line.number < first.number]
    names, units = _header(path, above, delimiter, len(numeric))
    start = first or _Line(lines[-1].number + 1, len(raw), "")
    width = len(numeric)
    if names is not None:
        numeric += [True] * (len(names) - len(numeric))
    preamble = "\n".join(line.text for line in above)
    return Layout(
        delimiter, names, units, numeric, preamble, start.number, start.position, width, empty
    )


def _sample(raw: bytes) -> Iterator[_Line]:
    position = number = rows = 0
    while position < len(raw) and rows < _SAMPLE_LINES and (position < _SAMPLE_BYTES or rows < 4):
        end = raw.find(b"\n", position) + 1 or len(raw)
        number = number + 1
        text = raw[position:end].decode().rstrip("\r\n").replace("\xa0", " ")
        yield _Line(number, position, text)
        position = end
        rows = rows + bool(text.strip() and not _COMMENT.match(text))


def split_cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = re.sub(r"[ \t]+", " ", text.strip())
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _delimiter(path: Path, rows: list[_Line], voters: list[_Line]) -> str:
    """Tabs, semicolons and bars are never part of a number. Commas and blanks compete."""
    bare = [re.sub(r'"[^"]*"', "0", line.text).strip(" ") for line in voters]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in text for text in bare) > len(bare):
            return delimiter
    if _is_one_column_with_decimal_commas(path, rows, [line.text.strip() for line in voters]):
        return ";"
    if 2 * sum(" " in text for text in bare) <= len(bare):
        return ","
    counts = [
        sum(is_number(cell) for text in bare for cell in split_cells(text, delimiter))
        / sum(len(split_cells(text, delimiter)) for text in bare)
        for delimiter in ", "
    ]
    return " " if counts[1] > counts[0] else ","


def _is_one_column_with_decimal_commas(path: Path, rows: list[_Line], texts: list[str]) -> bool:
    """``8,69`` is one number or two. A header settles it, and so may the numbers' form."""
    numbers = [text for text in texts if is_number(text)]
    others = [text for text in texts if not is_number(text) and not is_missing(text)]
    if len(others) > 2 or any("," in text and not re.search("[a-zA-Z]", text) for text in others):
        return False
    if not any("," in text for text in numbers):
        return False
    first = next(index for index, line in enumerate(rows) if is_number(line.text.strip()))
    if first and "," in rows[first - 1].text:
        return False
    if first or any(re.search(r",0\d|^[-−]0,|^[^,]*$", text) for text in numbers):
        return True
    raise ValueError(
        f"{path}: line {rows[0].number}: {rows[0].text.strip()!r} could be one number with a "
        "decimal comma, or two numbers: add a line of column names"
    )


def _numeric_columns(rows: list[list[str]]) -> list[bool]:
    width = Counter(map(len, reversed(rows))).most_common(1)[0][0]
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    while len(columns) > 1 and not any(columns[-1]):  # A delimiter that ends every row.
        columns.pop()
    return [2 * sum(map(_meant_as_number, column)) >= len(column) for column in columns]


def _first_row(rows: list[_Line], delimiter: str, numeric: list[bool]) -> _Line | None:
    """The first line that is mostly numbers. A faulty cell in it is for the parser to name."""
    if not any(numeric):
        return rows[1] if len(rows) > 1 else None
    for index, line in enumerate(rows):
        cells = split_cells(line.text, delimiter)
        filled = [cell for cell, wanted in zip(cells, numeric, strict=False) if wanted and cell]
        if len(numeric) > 1 and (len(cells) == 1 or not filled):
            continue
        numbers = sum(map(_meant_as_number, filled))
        if filled and 2 * numbers + is_number(cells[0]) <= len(filled):
            continue
        if not _numbers_the_columns(cells, rows[index + 1 : index + 4], delimiter):
            return line
    return None


def _numbers_the_columns(cells: list[str], following: list[_Line], delimiter: str) -> bool:
    """Whether a row is a header such as pandas writes by default, ``0,1,2`` or ``time,1,2``."""
    labels = [cell for cell in cells if is_number(cell)]
    counts = any(labels == [str(i + first) for i in range(len(labels))] for first in (0, 1))
    if not counts or len(labels) < 2:
        return False
    below = [cell for line in following for cell in split_cells(line.text, delimiter)]
    named = any(not is_number(cell) and not is_missing(cell) for cell in cells) or not cells[0]
    return all(is_number(cell) or is_missing(cell) for cell in below) and (
        named or len(labels) > 7 or any(is_number(c) and re.search("[.,]", c) for c in below)
    )


def _header(
    path: Path, above: list[_Line], delimiter: str, width: int
) -> tuple[list[str] | None, list[str] | None]:
    """The names from the nearest line above that has one for each column, and their units."""
    for line in above:  # Emotiv's older files list the names within their title.
        if (labels := re.search(r"\blabels:([^,]+)", line.text)) and len(
            labels[1].split()
        ) == width:
            return labels[1].split(), None
    found = []
    for line in sorted(above, key=lambda line: (bool(_COMMENT.match(line.text)), -line.number)):
        cells = split_cells(
            line.text.lstrip("#% ") if _COMMENT.match(line.text) else line.text, delimiter
        )
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if _COMMENT.match(line.text):  # As np.savetxt writes a header.
            if (
                line is above[-1]
                and len(cells) == width > 1
                and any(cells[1:])
                and delimiter != " "
            ):
                found.append(cells)
        elif len(cells) == width - 1 > 0 and line.text.startswith('"'):  # R names no first column.
            found.append(["", *cells])
        elif len(cells) == width - 1 > 1 and cells[0].casefold() == "timestamps":
            found.append([*cells, "Marker"])  # muse-lsl may leave that column unnamed.
        elif len(cells) >= width and sum(map(bool, cells)) > min(width - 1, 1) - (not cells[0]):
            found.append(cells)
        elif sum(map(bool, cells)) > 1 and line is above[-1] and delimiter != " ":
            warnings.warn(
                f"{path}: line {line.number} has {len(cells)} cells and the rows have {width}, so "
                "it is not taken for the column names",
                stacklevel=2,
            )
    if delimiter == " ":
        found = [cells for cells in found if len(cells) == width]
    if len(found) > 1 and any(microvolts_per(cell.strip("[]()")) for cell in found[0]):
        return found[1], [cell.strip("[]()") for cell in found[0]]
    return (found[0] if found else None), None
