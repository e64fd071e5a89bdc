"""Small tables as text, cell by cell: events, sleep stages and lists of channels."""

import re
from pathlib import Path

from eegtime.io.text.decoding import read_utf8
from eegtime.io.text.layout import is_comment, split_cells

Row = tuple[int, list[str]]

_BROKEN = r'(?<=[,;\t])"[^"\n,;\t]{1,200}(\n[^"\n]{0,200}){1,3}"(?=[,;\t\r\n]|$)[^\r\n]*'


def read_words(path: Path) -> list[Row]:
    """The number and the cells of each line that is neither blank nor a comment.

    A comment just above the first row is kept if it has as many cells, as NumPy writes a header.
    """
    text = read_utf8(path).decode().replace("\xa0", " ")
    # A quoted cell may span lines. Its breaks move to the end of the row, to keep the numbers true.
    text = re.sub(
        _BROKEN, lambda row: " ".join(row[0].splitlines()) + "\n" * row[0].count("\n"), text
    )
    every = [(at, line.rstrip("\r")) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    lines = [(at, line) for at, line in every if not is_comment(line)]
    bare = [re.sub(r'"[^"]*"', "0", line) for _, line in lines[-200:]]
    common = (mark for mark in "\t;|," if 2 * sum(mark in line for line in bare) > len(bare))
    under_title = (mark for mark in "\t;|" if all(mark in line for line in bare[-5:]))
    delimiter = next(common, next(under_title, " "))
    rows = [(at, _trimmed(split_cells(line, delimiter))) for at, line in lines]
    rows = [(at, cells) for at, cells in rows if cells]
    if rows and (above := [(at, line) for at, line in every if at < lines[0][0]]):
        names = _trimmed(split_cells(above[-1][1].lstrip("#% "), delimiter))
        if len(names) == len(rows[0][1]) > 1 and delimiter != " ":
            rows.insert(0, (above[-1][0], names))
    if delimiter == " ":  # Words in a row are one cell, as in "Sleep stage W".
        return [(at, _phrases(cells)) for at, cells in rows]
    return rows


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _phrases(cells: list[str]) -> list[str]:
    """What follows a line's leading numbers is its label."""
    numbers = next((at for at, cell in enumerate(cells) if not re.match(r"[-+.−]?\d", cell)), 0)
    is_stage = re.fullmatch(r"(?i)(sleep )?stage \S+", " ".join(cells))
    return [*cells[:numbers], " ".join(cells[numbers:])] if numbers or is_stage else cells
