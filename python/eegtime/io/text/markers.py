"""Events from a text recording's marker columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Floats, Integers
from eegtime.base.tables import Text
from eegtime.data.channels import make_track
from eegtime.data.events import Events, label_text
from eegtime.data.timeline import Timeline
from eegtime.data.triggers import decode, find_codes, runs_of
from eegtime.io.text.layout import is_missing, is_number, to_number


def column_events(
    name: str, column: Text | Floats, timeline: Timeline, is_port: bool, mask: int | None
) -> Events:
    """A port's lines may be held for a while. Otherwise each row with a code is an event."""
    codes, words = _coded(*column) if isinstance(column, Text) else (np.nan_to_num(column), None)
    if words is not None:
        rows = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
        labels = [words[int(code)] for code in codes[rows]]
    elif is_port or mask is not None:
        (runs,) = decode([runs_of([codes])], make_track(0, name, timeline.sfreq, ""), mask)
        rows, _, found = find_codes(runs)
        labels = _texts(found)
    else:
        rows = np.flatnonzero(codes != 0)
        labels = _texts(codes[rows])
    events = Events.from_onsets(timeline.times(rows), 1, label=labels)
    if name.casefold().startswith(("comment", "note")):
        return replace(events, kind=np.full(len(events), "comment", object))
    return events


def between_samples(column: Text, is_sample: np.ndarray, timeline: Timeline) -> Events:
    """The markers on rows of their own. Each belongs to the sample before it."""
    rows = [row for row in np.flatnonzero(~is_sample) if _label(column.cells[column.cell[row]])]
    samples = np.maximum(np.cumsum(is_sample)[rows] - 1, 0)
    labels = [_label(column.cells[column.cell[row]]) for row in rows]
    return Events.from_onsets(timeline.times(samples), 1, label=list(map(label_text, labels)))


def dated_events(codes: Text, dates: Text, stamps: Floats, timeline: Timeline) -> Events:
    """OpenViBE lists a block's events on one row, with their own times, separated by colons."""
    onsets: list[float] = []
    labels: list[str] = []
    for row in np.flatnonzero(np.array([bool(cell) for cell in codes.cells])[codes.cell]):
        for code, date in zip(
            *(x.cells[x.cell[row]].split(":") for x in (codes, dates)), strict=False
        ):
            late = to_number(date) - stamps[row] if is_number(date) else 0
            onsets.append(timeline.times(np.array([row]))[0] + late)
            labels.append(code.strip())
    return Events.from_onsets(onsets, 1, label=labels)


def _texts(codes: Floats) -> list[str]:
    distinct, which = np.unique(codes, return_inverse=True)
    return list(np.array(list(map(label_text, distinct.tolist())), object)[which])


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


def _label(cell: str) -> str | float:
    if is_number(cell):
        return float(np.nan_to_num(to_number(cell)))
    return 0.0 if is_missing(cell) else cell
