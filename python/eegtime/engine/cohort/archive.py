"""A part: one recording's items as a ZIP archive, written and read one item at a time.

The format is set out in docs/cohorts.md, and every later release must read it. Add members and keys
freely; any other change takes a new `VERSION`, with the older ones still read.
"""

import io
import json
import shutil
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.tables import Columns, Text, numbers
from eegtime.engine.job import Attachment, Item, Line, Rows, Summary

VERSION = 2
_RECORD = "part.json"
# A profile is kept in version 1. These are its members, by the columns that they fill.
_PROFILE = {
    "start_s": "start",
    "activity": "activity",
    "mobility_rad_s": "mobility",
    "complexity": "complexity",
    "frequency_hz": "frequency",
    "bandwidth_hz": "bandwidth",
}


def write(file: IO[bytes], items: Iterable[Item], record: dict[str, Any]) -> None:
    """`record` is written last, so it may grow while the items come."""
    with zipfile.ZipFile(file, "w") as archive:
        listed = [_add(archive, str(number), item) for number, item in enumerate(items)]
        profile: Any = next((entry.pop("profile") for entry in listed if "profile" in entry), {})
        whole = {"version": VERSION, **record, "items": listed, **profile}
        archive.writestr(_RECORD, json.dumps(whole, default=lambda value: value.item()))


def _add(archive: zipfile.ZipFile, name: str, item: Item) -> dict[str, Any]:
    if isinstance(item, Attachment):
        with archive.open(name, "w", force_zip64=True) as member:
            item.write(member)
        return {"attachment": item.output}
    if not isinstance(item, Rows):
        return {type(item).__name__.lower(): item._asdict()}
    if (profile := item.profile) is not None:
        for field in (*_PROFILE.values(), "end"):
            _save(archive, field, getattr(profile, field))
        labels = {"ch_names": profile.ch_names, "ch_units": profile.ch_units, "bads": profile.bads}
        return {"profile": {"version": 1, "notes": [], **labels}}
    for column, values in item.columns.items():
        _save(archive, f"{name}/{column}", numbers(values))
    cells = {key: list(x.cells) if isinstance(x, Text) else None for key, x in item.columns.items()}
    return {"rows": item.output, "columns": cells}


def _save(archive: zipfile.ZipFile, name: str, array: Samples) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.save(member, array.copy(), allow_pickle=False)


def read_record(archive: zipfile.ZipFile) -> dict[str, Any]:
    record: dict[str, Any] = json.loads(archive.read(_RECORD))
    return record


def read_items(archive: zipfile.ZipFile) -> Iterator[Item]:
    record = read_record(archive)
    yield from (Line(note, "note: ") for note in record.get("notes", []))
    for number, entry in enumerate(record.get("items", [{}])):
        if not entry:  # The place of a profile's table.
            row = np.arange(len(record["ch_names"]))[:, np.newaxis]
            table: Columns = {"channel": Text(record["ch_names"], row)}
            table |= {column: _array(archive, member) for column, member in _PROFILE.items()}
            table["unit"] = Text(record["ch_units"], row)
            bads = record.get("bads")
            yield Rows(table | {"bad": np.isin(record["ch_names"], bads)[row]} if bads else table)
        elif "rows" in entry:
            table = {}
            for column, cells in entry["columns"].items():
                values = _array(archive, f"{number}/{column}")
                table[column] = values if cells is None else Text(cells, values)
            yield Rows(table, entry["rows"])
        elif "attachment" in entry:
            with archive.open(str(number)) as member:
                yield Attachment(entry["attachment"], partial(shutil.copyfileobj, member))
        else:
            yield Line(**entry["line"]) if "line" in entry else Summary(**entry["summary"])


def _array(archive: zipfile.ZipFile, name: str) -> Samples:
    """Read whole first, so that the checksum is tested before the header is believed."""
    array: Samples = np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
    return array
