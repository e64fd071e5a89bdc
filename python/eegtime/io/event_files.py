"""Events in files of their own."""

import os
import re
import warnings
from dataclasses import replace
from pathlib import Path

from eegtime.base import checks
from eegtime.data.contents import Contents
from eegtime.data.events import Events, at_rate
from eegtime.data.stages import warn_of_overlap
from eegtime.io.brainvision.markers import as_events, find_timeline, read_markers
from eegtime.io.edf.annotations import first_sample_time, read_annotations
from eegtime.io.edf.header import is_edf, read_header
from eegtime.io.event_tables import Table, table_events
from eegtime.io.foreign import reading_with
from eegtime.io.mne_files import import_mne
from eegtime.io.text.words import read_words


def read_events(path: str | os.PathLike[str], sfreq: float) -> Events:
    """Read events from a file of their own.

    It reads a BIDS ``events.tsv``, a plain table, an MNE events or annotations file, BrainVision
    markers, and the annotations of an EDF+ file. A table needs a column ``onset``, ``time`` or
    ``latency`` of seconds, clock times or dates, or ``sample``. It may have ``duration``, a label
    and a ``value``. For sleep stages, see `read_hypnogram`.

    MNE counts samples from the start of acquisition, which in a FIF file may come before the first
    sample, and clock times need the recording's start. ``read(recording, events=path)`` allows for
    both.

    Parameters
    ----------
    path
        The file of events.
    sfreq
        The samples per second of the recording that they belong to.

    Returns
    -------
    Events
        The events, in order of onset.

    Examples
    --------
    >>> np.savetxt("events.tsv", [1.5, 4.0], header="onset", comments="")
    >>> et.read_events("events.tsv", 100).sample.tolist()
    [150, 400]
    """
    return load_events(Path(path), checks.positive("sfreq", sfreq), None)


def is_table(path: Path) -> bool:
    """Whether it is text, and not a format that has a reader of its own."""
    with path.open("rb") as file:
        start = file.read(8)
    name = path.name.lower()
    is_annotations = is_edf(start) and name.endswith((".edf", ".bdf", ".rec", ".hyp"))
    return not is_annotations and not name.endswith((".vmrk", ".fif", ".fif.gz"))


def load_events(path: Path, sfreq: float, recording: Contents | None) -> Events:
    """`recording` is the one that they belong to, if that is known."""
    name = path.name.lower()
    if is_table(path):
        events = table_events(Table(path, read_words(path)), sfreq, recording)
        warn_of_overlap(path, events)
        # MNE's annotations as text count from the start of acquisition, if they give its time.
        if recording and re.search(rb"^# orig_time : \d", path.read_bytes()[:200], re.MULTILINE):
            return at_rate(replace(events, onset=events.onset - recording.first_time), sfreq)
        return events
    if name.endswith(".vmrk"):
        markers = read_markers(path)
        samples = max([0, *(marker.sample for marker in markers)]) + 1
        return as_events(markers, find_timeline(markers, sfreq, samples))
    if not name.endswith((".fif", ".fif.gz")):
        header = read_header(path)
        return replace(read_annotations(header, sfreq), origin=first_sample_time(header))
    first_sample = round(recording.first_time * sfreq) if recording else 0
    mne = import_mne(path)
    with reading_with("MNE", path), warnings.catch_warnings(action="ignore"):
        if "annot.fif" not in name:
            rows = mne.read_events(path, verbose="error")
            return Events.from_onsets((rows[:, 0] - first_sample) / sfreq, sfreq, label=rows[:, 2])
        with mne.use_log_level("error"):
            notes = mne.read_annotations(path, sfreq)
    onsets = notes.onset - (first_sample / sfreq if notes.orig_time else 0)
    return Events.from_onsets(onsets, sfreq, duration=notes.duration, label=notes.description)
