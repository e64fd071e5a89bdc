"""Events and hypnograms in files of their own."""

import os
import re
import warnings
from pathlib import Path

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.text import listing
from eegtime.data.events import Events
from eegtime.io.brainvision.markers import as_events, find_timeline, read_markers
from eegtime.io.edf.annotations import read_annotations
from eegtime.io.edf.header import is_edf, read_header
from eegtime.io.foreign import reading_with
from eegtime.io.mne_files import import_mne
from eegtime.io.text.layout import is_missing
from eegtime.io.text.table import TextTable, cells, split_unit

_ONSETS = ("onset", "time", "start", "begin", "seconds", "t", "sample", "samples")
_LABELS = (
    "trial_type",
    "label",
    "description",
    "stage",
    "event",
    "event_id",
    "marker",
    "type",
    "value",
    "code",
    "trigger",
    "condition",
    "name",
    "annotation",
)
_SECONDS_IN = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0}


def read_events(path: str | os.PathLike[str], sfreq: float) -> Events:
    """Events from a file of their own, for a recording sampled at `sfreq`.

    It reads a BIDS ``events.tsv``, a plain table, an MNE events or annotations file, BrainVision
    markers, and the annotations of an EDF+ file such as a hypnogram. A table needs a column
    ``onset`` or ``time`` in seconds, or ``sample``; it may have ``duration`` and a label.

    MNE counts samples from the start of acquisition, which in a FIF file may come before the first
    sample. ``read(recording, events=path)`` allows for that.
    """
    return load_events(Path(path), checks.positive("sfreq", sfreq), 0)


def load_events(path: Path, sfreq: float, first_sample: int) -> Events:
    with path.open("rb") as file:
        start = file.read(8)
        name = path.name.lower()
    if is_edf(start) and name.endswith((".edf", ".bdf", ".rec", ".hyp")):
        return read_annotations(read_header(path), sfreq)
    if name.endswith(".vmrk"):
        markers = read_markers(path)
        samples = max([0, *(marker.sample for marker in markers)]) + 1
        return as_events(markers, find_timeline(markers, sfreq, samples))
    if not name.endswith((".fif", ".fif.gz")):
        return _from_table(TextTable(path), sfreq, first_sample)
    mne = import_mne(path)
    with reading_with("MNE", path), warnings.catch_warnings(action="ignore"):
        if "annot.fif" not in name:
            rows = mne.read_events(path, verbose="error")
            return Events.from_onsets((rows[:, 0] - first_sample) / sfreq, sfreq, label=rows[:, 2])
        with mne.use_log_level("error"):
            notes = mne.read_annotations(path, sfreq)
    onsets = notes.onset - (first_sample / sfreq if notes.orig_time else 0)
    return Events.from_onsets(onsets, sfreq, duration=notes.duration, label=notes.description)


def beside(recording: Path) -> Path | None:
    """The events file that BIDS's or MNE's naming puts beside a recording."""
    for pattern, ending in ((r"_i?eeg\.\w+$", "_events.tsv"), (r"[-_]raw\.fif$", "-eve.fif")):
        name, count = re.subn(pattern, ending, recording.name, flags=re.IGNORECASE)
        if count and recording.with_name(name).is_file():
            return recording.with_name(name)
    return None


def _from_table(table: TextTable, sfreq: float, first_sample: int) -> Events:
    names = table.layout.names or _default_names(table)
    columns = {
        re.sub("[ -]", "_", split_unit(name)[0].casefold()): index
        for index, name in enumerate(names)
    }
    key = next((name for name in _ONSETS if name in columns), None)
    if key is None:
        raise ValueError(
            f"{table.path}: a table of events needs a column 'onset' or 'time' in seconds, or "
            f"'sample'; it has {listing(list(map(repr, names)))}"
        )
    timed = [columns[name] for name in (key, "duration", "end") if name in columns]
    kinds = "".join("n" if index in timed else "t" for index in range(len(names)))
    numbers, texts, lines = table.rows(kinds)

    def seconds(name: str) -> Floats:
        values = numbers[:, sorted(timed).index(columns[name])]
        unit = split_unit(names[columns[name]])[1]
        if unit.casefold() not in _SECONDS_IN:
            raise ValueError(f"{table.path}: times must be in s, ms or min, got {unit!r}")
        scaled: Floats = values * _SECONDS_IN[unit.casefold()]
        return scaled

    onsets = seconds(key)
    if key.startswith("sample"):
        onsets = (onsets - (0 if table.layout.names else first_sample)) / sfreq
    durations = seconds("end") - onsets if "end" in columns else np.zeros(len(onsets))
    durations = np.nan_to_num(seconds("duration") if "duration" in columns else durations)
    sources = [texts[columns[name]] for name in _LABELS if name in columns] or list(texts.values())
    labels = np.array(
        [_label(row) for row in zip(*map(cells, sources), strict=True)] or ["1"] * len(onsets)
    )
    known = np.abs(onsets) < 2**53 / sfreq
    if lost := [line for row, line in enumerate(lines) if not known[row] and labels[row] != "n/a"]:
        warnings.warn(
            f"{table.path}: the event on line {listing(lost, 6)} has no time, and was left out",
            stacklevel=2,
        )
    return Events.from_onsets(onsets[known], sfreq, duration=durations[known], label=labels[known])


def _default_names(table: TextTable) -> list[str]:
    """The columns of a table without a header."""
    layout = table.layout
    width = len(table.layout.numeric)
    if width in (3, 4) and all(layout.numeric):
        values = table.rows("n" * width).numbers
        if not (values[:, [0, -2, -1]] % 1).any():  # As MNE writes events.
            if layout.delimiter not in " \t" and not table.path.name.lower().endswith(".eve"):
                raise ValueError(
                    f"{table.path}: line {layout.line} could give seconds or samples: add a line "
                    "of names, such as onset,duration,label or sample,previous,code"
                )
            return ["sample", *["seconds_"] * (width - 3), "previous", "code"]
    if width > 3 or not layout.numeric[0]:
        raise ValueError(
            f"{table.path}: a table of events needs a line of names, or the columns onset, "
            "duration and label"
        )
    return [["onset"], ["onset", "label"], ["onset", "duration", "label"]][width - 1]


def _label(cells: tuple[str, ...]) -> str:
    """The first that is filled in. A spreadsheet's 2.0 is the code 2."""
    cell = next((cell for cell in cells if not is_missing(cell)), "n/a")
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", cell)
