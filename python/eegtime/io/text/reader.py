"""Recordings saved as text: plain tables, Muse, OpenBCI GUI and BrainFlow."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.base.tables import Text
from eegtime.base.text import listing
from eegtime.data.channels import MAX_CHANNELS, make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import Events, label_text
from eegtime.data.source import ArraySource
from eegtime.data.triggers import find_codes, merged, named
from eegtime.io.formats import Options
from eegtime.io.text import columns as text_columns
from eegtime.io.text.columns import Columns
from eegtime.io.text.layout import is_missing, is_number
from eegtime.io.text.table import TextTable, cells
from eegtime.io.text.time import clock_seconds, find_timeline

_OTHER_TABLES = {
    ("onset", "duration"): "a table of events: give it with --events",
    ("time", "stage"): "sleep stages: give it with --hypnogram",
    ("name", "x", "y", "z"): "the positions of electrodes",
    ("name", "type", "units"): "a list of channels",
    ("participant_id",): "a list of participants",
}


def open_file(path: Path, options: Options) -> Contents:
    table = TextTable(path)
    _refuse_other_tables(path, table.layout.names or [])
    columns, values, place, texts, lines = _read(table)
    if not columns.channels or not len(values):
        held = f"columns {listing(table.layout.names)}" if table.layout.names else "text"
        raise ValueError(f"{path}: the file holds no signal, only {len(values)} rows of {held}")
    stamps = None
    if columns.time is not None:
        if columns.time in texts:
            stamps = clock_seconds(cells(texts[columns.time]))
            columns.time_unit = "s"
        else:
            stamps = values[:, place[columns.time]].copy()
    counter = None if columns.counter is None else values[:, place[columns.counter]]
    kept = _filled_rows(path, values, lines, stamps is not None or counter is not None)
    if not kept.all():
        values = values[kept]
        lines = lines[kept]
        stamps, counter = (None if each is None else each[kept] for each in (stamps, counter))
    timeline = find_timeline(path, columns, stamps, counter, lines, options.sfreq)
    names = unique_names([name for name, _ in columns.channels.values()], str(path))
    tracks = [
        make_track(place[column], name, timeline.sfreq, unit)
        for name, (column, (_, unit)) in zip(names, columns.channels.items(), strict=True)
    ]
    found = {}
    for column in columns.markers:
        if column in texts:
            codes, labels = _coded(texts[column].cells, texts[column].cell[kept])
        else:
            codes = np.nan_to_num(values[:, place[column]])
            labels = None
        samples, found_labels = _markers(codes, labels, columns.format, options.mask)
        if len(samples):
            name = table.layout.names[column] if table.layout.names else ""
            found[name] = Events.from_onsets(timeline.times(samples), 1, label=found_labels)
    events = merged([named(each, name) if len(found) > 1 else each for name, each in found.items()])
    source = ArraySource(values.T)
    return Contents.of(source, tracks, timeline.spans, columns.format, events, columns.notes)


def _refuse_other_tables(path: Path, names: list[str]) -> None:
    plain = {name.casefold() for name in names}
    for signs, held in _OTHER_TABLES.items():
        if plain.issuperset(signs) and (len(plain) == 2 or signs != ("time", "stage")):
            raise ValueError(f"{path}: the file holds no continuous signal, but {held}")


def _read(table: TextTable) -> tuple[Columns, Floats, dict[int, int], dict[int, Text], Integers]:
    """The columns' roles, the numbers, each column's place among them, the texts and the lines."""
    layout = table.layout
    if layout.names is None:
        values, _, lines = table.rows("".join("n" if each else "-" for each in layout.numeric))
        if values.shape[1] > max(len(values), 512):
            note = "there are more columns than rows, so each row is a channel"
            channels = dict.fromkeys(range(len(values)), ("", ""))
            columns = Columns(
                channels=channels, sfreq=text_columns.stated_rate(layout), notes=[note]
            )
            return columns, values.T, {i: i for i in channels}, {}, np.arange(values.shape[1])
        if not all(layout.numeric):
            numbers = values
            values = np.full((len(values), len(layout.numeric)), np.nan)
            values[:, layout.numeric] = numbers
        columns = text_columns.by_content(layout, values) if values.size else Columns()
        return columns, values, {i: i for i in range(values.shape[1])}, {}, lines
    if len(layout.names) > MAX_CHANNELS:
        raise ValueError(
            f"{table.path}: {len(layout.names)} columns pass the limit, {MAX_CHANNELS}"
        )
    columns = text_columns.by_name(layout, layout.names)
    kinds = ["-"] * len(layout.names)
    for column in (*columns.channels, columns.counter, columns.time):
        if column is not None:
            kinds[column] = "n" if layout.numeric[column] else "t"
    for column in columns.markers:
        kinds[column] = "t"
    values, texts, lines = table.rows("".join(kinds))
    numeric = [column for column, kind in enumerate(kinds) if kind == "n"]
    return columns, values, {column: at for at, column in enumerate(numeric)}, texts, lines


def _filled_rows(path: Path, values: Floats, lines: Integers, placed: bool) -> Flags:
    """Which rows are samples. An empty row is not one if the rows are `placed` by a column."""
    empty = np.isnan(values[:, 0])
    empty[empty] = np.isnan(values[empty]).all(axis=1)
    if empty.all():
        raise ValueError(f"{path}: the file holds no numbers")
    if placed:
        return ~empty
    skipped = np.flatnonzero(np.diff(lines) > 1)
    if values.shape[1] == 1 and 0 < len(skipped) < len(lines) - 1:
        warnings.warn(
            f"{path}: line {lines[skipped[0]] + 1} is blank, and is not counted as a sample; if "
            "it is a missing one, write NaN there",
            stacklevel=2,
        )
    if values.shape[1] > 1 and empty.any():
        warnings.warn(
            f"{path}: every cell of line {lines[empty][0]} is empty, and it is counted as a "
            "missing sample; if it is not one, delete it",
            stacklevel=2,
        )
    return np.ones(len(values), bool)


def _coded(distinct: Sequence[str], places: Integers) -> tuple[Floats, list[str] | None]:
    """A code for each row, 0 where it is empty; and, for words, each code's label."""
    used = np.flatnonzero(np.bincount(places)).tolist()
    labels = [_label(distinct[place]) for place in used]
    codes = np.zeros(len(distinct))
    if all(isinstance(label, float) for label in labels):
        codes[used] = labels
        return codes[places], None
    codes[used] = [0 if label == 0 else index for index, label in enumerate(labels, 1)]
    return codes[places], ["", *map(label_text, labels)]


def _markers(
    codes: Floats, words: list[str] | None, format: str, mask: int | None
) -> tuple[Integers, list[str]]:
    """The rows that begin an event, and the labels."""
    if words is not None:
        rows = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
        return rows, [words[int(code)] for code in codes[rows]]
    if format == "text" or mask is not None:  # It may be a port's lines, held for a while.
        rows, _, found = find_codes([codes], mask)
        return rows, list(map(label_text, found.tolist()))
    return np.flatnonzero(codes), list(map(label_text, codes[codes != 0].tolist()))


def _label(cell: str) -> str | float:
    if is_number(cell):
        return float(np.nan_to_num(float(cell.replace(",", ".").replace("−", "-"))))
    return 0.0 if is_missing(cell) else cell
