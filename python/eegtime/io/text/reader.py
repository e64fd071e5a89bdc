"""Recordings saved as text: plain tables, and what devices' programs export."""

import re
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.base.tables import Text
from eegtime.base.text import listing
from eegtime.data.channels import MAX_CHANNELS, make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import merged
from eegtime.data.shapes import is_time
from eegtime.data.source import ArraySource
from eegtime.data.triggers import by_source
from eegtime.io.formats import Options
from eegtime.io.text import columns as text_columns
from eegtime.io.text.columns import Columns
from eegtime.io.text.decoding import read_utf8
from eegtime.io.text.layout import Layout
from eegtime.io.text.markers import between_samples, column_events, dated_events
from eegtime.io.text.roles import by_content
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
    given = [name for name, _ in columns.channels.values()]
    names = unique_names(_enobio_names(path, len(given)) or given, str(path))
    tracks = [
        make_track(
            place[column],
            name,
            timeline.sfreq,
            unit,
            kind="misc" if column in columns.misc else None,
        )
        for name, (column, (_, unit)) in zip(names, columns.channels.items(), strict=True)
    ]
    is_port = columns.format in ("text", "Emotiv", "Unicorn")
    events_of = partial(column_events, timeline=timeline, is_port=is_port, mask=options.mask)
    found = {}
    for column in columns.markers:
        name = dict(enumerate(table.layout.names or [])).get(column, "Marker")
        if column not in texts:
            found[name] = events_of(name, values[:, place[column]])
        elif columns.marker_times is not None and stamps is not None:
            codes, dates = (_on_rows(texts[at], kept) for at in (column, columns.marker_times))
            found[name] = dated_events(codes, dates, stamps, timeline)
        else:
            others = [] if kept.all() else [between_samples(texts[column], kept, timeline)]
            found[name] = merged([events_of(name, _on_rows(texts[column], kept)), *others])
    stimuli = {name: events for name, events in found.items() if "stimulus" in events.kind}
    events = merged([by_source(stimuli), *(found[name] for name in found if name not in stimuli)])
    source = ArraySource(values.T)
    return Contents.of(source, tracks, timeline.spans, columns.format, events, columns.notes)


def _on_rows(column: Text, kept: Flags) -> Text:
    return column if kept.all() else Text(column.cells, column.cell[kept])


def _enobio_names(path: Path, count: int) -> list[str] | None:
    """The channels' names, from the file that Enobio's program writes beside its samples."""
    if path.suffix.lower() != ".easy" or not (info := path.with_suffix(".info")).is_file():
        return None
    names = re.findall(r"^\s*Channel \d+: *(\S+)", read_utf8(info).decode(), re.MULTILINE)
    return names if len(names) == count else None


def _refuse_other_tables(path: Path, names: list[str]) -> None:
    plain = {name.casefold() for name in names}
    for signs, held in _OTHER_TABLES.items():
        if plain.issuperset(signs) and (len(plain) == 2 or signs != ("time", "stage")):
            raise ValueError(f"{path}: the file holds no continuous signal, but {held}")


def _read(table: TextTable) -> tuple[Columns, Floats, dict[int, int], dict[int, Text], Integers]:
    """The columns' roles, the numbers, each column's place among them, the texts and the lines."""
    layout = table.layout
    if layout.names is None:
        kinds = ["n" if each else "-" for each in layout.numeric]
        is_named = not layout.numeric[0] and all(layout.numeric[1:])
        kinds[0] = "t" if is_named else kinds[0]
        # Some devices leave a column near the end empty, but for a marker now and then.
        sparse = [at for at in layout.empty if at == len(kinds) - 2 > 0]
        kinds = ["t" if at in sparse else kind for at, kind in enumerate(kinds)]
        layout = replace(layout, numeric=[kind == "n" for kind in kinds])
        values, texts, lines = table.rows("".join(kinds))
        if values.shape[1] > max(len(values), 64 if is_named else 512):
            columns = _rows_as_channels(layout, values, cells(texts[0]) if is_named else None)
            places = {row: row for row in range(len(values))}
            return columns, values.T, places, {}, np.arange(values.shape[1])
        if not all(layout.numeric):
            numbers = values
            values = np.full((len(values), len(layout.numeric)), np.nan)
            values[:, layout.numeric] = numbers
        columns = (
            by_content(layout, values, table.path.suffix.lower()) if values.size else Columns()
        )
        columns.markers += [at for at in sparse if at not in columns.markers]
        texts = {at: texts[at] for at in sparse}
        return columns, values, {i: i for i in range(values.shape[1])}, texts, lines
    if len(layout.names) > MAX_CHANNELS:
        raise ValueError(
            f"{table.path}: {len(layout.names)} columns pass the limit, {MAX_CHANNELS}"
        )
    columns = text_columns.by_name(layout, layout.names)
    kinds = ["-"] * len(layout.names)
    for column in (*columns.channels, columns.counter, columns.time):
        if column is not None:
            kinds[column] = "n" if layout.numeric[column] else "t"
    for column in (*columns.markers, columns.marker_times):
        if column is not None:
            kinds[column] = "t"
    needed = layout.width
    # muse-lsl adds its marker column at the first marker, which may be long after the header.
    if columns.format == "Muse":
        if not columns.markers:
            columns.markers.append(len(kinds))
            kinds.append("t")
        needed = min(needed, columns.markers[-1])
    values, texts, lines = table.rows("".join(kinds), needed)
    numeric = [column for column, kind in enumerate(kinds) if kind == "n"]
    return columns, values, {column: at for at, column in enumerate(numeric)}, texts, lines


def _rows_as_channels(layout: Layout, values: Floats, names: list[str] | None) -> Columns:
    """As EEGLAB exports them: each row may begin with its name, and the first may be the time."""
    names = names or [""] * len(values)
    if len(values) > 1 and not names[0] and is_time(values[0]):
        names[0] = "time"
    count = len(names)
    names = [name or f"ch{row}" for row, name in enumerate(names)]
    columns = text_columns.by_name(replace(layout, numeric=[True] * count, units=None), names)
    columns.notes.append("there are more columns than rows, so each row is a channel")
    return columns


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
