"""BrainVision's markers: events, and the segments between pauses."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtime.data.events import Events
from eegtime.data.labels import code_of
from eegtime.data.timeline import Timeline
from eegtime.io.brainvision.sections import parse_sections, read_text, split_fields

SEGMENT = "New Segment"


class Marker(NamedTuple):
    sample: int
    length: int
    type: str
    description: str
    date: datetime | None


def read_markers(path: Path) -> list[Marker]:
    """In order of time, whatever the file's order."""
    markers = []
    damaged = 0
    for key, value in parse_sections(read_text(path)).get("marker infos", []):
        kind, description, position, length, _, date = split_fields(value, 6)
        if re.fullmatch(r"mk\d+", key) and re.fullmatch(r"\s*-?[0-9]{1,15}\s*", position):
            size = int(length) if re.fullmatch(r"\s*[0-9]{1,15}\s*", length) else 0
            sample = int(position) - (int(position) != 0)  # Some programs write 0 for the first.
            markers.append(Marker(sample, size, kind, description, _date(date)))
        else:
            damaged += 1
    if damaged:
        warnings.warn(f"{path}: {damaged} markers are damaged and were left out", stacklevel=2)
    return sorted(markers, key=lambda marker: marker.sample)


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None


def find_timeline(markers: Sequence[Marker], sfreq: float, samples: int) -> Timeline:
    """Each new segment follows a gap, which is as long as the dates say."""
    segments = [each for each in markers if each.type == SEGMENT and each.sample < samples]
    pauses = dict.fromkeys((each.sample for each in segments if each.sample > 0), 0.0)
    dated = [(each.sample, each.date) for each in segments if each.date is not None]
    for (first, began), (sample, date) in pairwise(dated):
        if sample in pauses:
            pauses[sample] += max((date - began).total_seconds() - (sample - first) / sfreq, 0)
    return Timeline.with_gaps(sfreq, samples, list(pauses), list(pauses.values()))


def as_events(markers: Sequence[Marker], timeline: Timeline, *, ours: bool = False) -> Events:
    """Labels are type/description, as in MNE, and the marker that opens the file is none.

    Our live recordings give back the labels of the run, which had no types or durations.
    """
    if ours:
        kept = [each._replace(length=0) for each in markers if each.type != SEGMENT]
        coded = (each.description[1:].strip() for each in kept)
        pairs = zip(kept, coded, strict=True)
        labels = [code if each.type == "Stimulus" else each.description for each, code in pairs]
    else:
        kept = [each for each in markers if each.type != SEGMENT or each.sample > 0]
        labels = [f"{each.type}/{each.description}" for each in kept]
    onsets = timeline.times(np.array([each.sample for each in kept], np.int64))
    durations = [each.length / timeline.sfreq for each in kept]
    events = Events.from_onsets(onsets, timeline.sfreq, duration=durations, label=labels)
    if ours:
        return events
    # A stimulus is one by its type, whatever its description.
    codes = [
        code_of(label) or (label.partition("/")[2] if label.startswith("Stimulus/") else "")
        for label in events.label
    ]
    return replace(events, code=np.array(codes, object))


def start_of(markers: Sequence[Marker]) -> datetime | None:
    return next((each.date for each in markers if each.type == SEGMENT and not each.sample), None)
