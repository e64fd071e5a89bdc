"""BrainVision's markers: events, and the segments between pauses."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.data.events import Events, merged
from eegtime.data.labels import EVENT_KINDS, code_of
from eegtime.data.timeline import Timeline
from eegtime.io.brainvision.sections import parse_sections, read_text, split_fields
from eegtime.recording.saving.draft import Mark
from eegtime.recording.saving.notes import parse_notes

SEGMENT = "New Segment"


class Marker(NamedTuple):
    sample: int
    length: int
    type: str
    description: str
    date: datetime | None
    # Our live recordings' notes, in samples with the lost ones counted.
    true_sample: int | None = None
    arrived: int | None = None
    # The event as it was saved, if it is noted.
    saved: Mark | None = None


def read_markers(path: Path) -> list[Marker]:
    """In order of time, whatever the file's order."""
    markers = []
    damaged = 0
    text = read_text(path)
    notes = parse_notes(text)
    for key, value in parse_sections(text).get("marker infos", []):
        kind, description, position, length, _, date = split_fields(value, 6)
        if re.fullmatch(r"mk\d+", key) and re.fullmatch(r"\s*-?[0-9]{1,15}\s*", position):
            size = int(length) if re.fullmatch(r"\s*[0-9]{1,15}\s*", length) else 0
            sample = int(position) - (int(position) != 0)  # Some programs write 0 for the first.
            noted = (notes.get(key, {}).get(name, "") for name in ("sample", "arrived"))
            more = (int(each) if re.fullmatch("[0-9]{1,15}", each) else None for each in noted)
            marker = Marker(sample, size, kind, description, _date(date), next(more), next(more))
            markers.append(marker._replace(saved=_saved(notes[key])) if key in notes else marker)
        else:
            damaged += 1
    if damaged:
        warnings.warn(f"{path}: {damaged} markers are damaged and were left out", stacklevel=2)
    return sorted(markers, key=lambda marker: marker.sample)


def _saved(noted: dict[str, str]) -> Mark | None:
    try:
        times = float(noted["onset"]), float(noted["duration"])
    except (KeyError, ValueError):
        return None
    label, code = (unquote(noted.get(name, "")) for name in ("label", "code"))
    is_sound = noted.get("kind") in EVENT_KINDS and all(0 <= time < 1e10 for time in times)
    return Mark(*times, label, noted["kind"], code) if is_sound else None


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None


def find_timeline(
    markers: Sequence[Marker], sfreq: float, samples: int, *, ours: bool = False
) -> Timeline:
    """Each new segment follows a gap, which is as long as the dates say.

    Our live recordings may begin with one, if samples were lost before the first that came.
    """
    segments = [each for each in markers if each.type == SEGMENT and each.sample < samples]
    pauses = dict.fromkeys((each.sample for each in segments if each.sample > 0), 0.0)
    dated = [(each.sample, each.date) for each in segments if each.date is not None]
    for (first, began), (sample, date) in pairwise(dated):
        if sample in pauses:
            pauses[sample] += max((date - began).total_seconds() - (sample - first) / sfreq, 0)
    timeline = Timeline.with_gaps(sfreq, samples, list(pauses), list(pauses.values()))
    opening = [date for sample, date in dated if ours and not sample]
    lost = max(round((opening[-1] - opening[0]).total_seconds() * sfreq), 0) if opening else 0
    return replace(timeline, onsets=timeline.onsets + lost / sfreq)


def _own_label(marker: Marker) -> str:
    return marker.description[1:].strip() if marker.type == "Stimulus" else marker.description


def _own_onsets(markers: Sequence[Marker], timeline: Timeline) -> Floats:
    onsets = timeline.times(np.array([each.sample for each in markers], np.int64))
    true = np.array([each.true_sample for each in markers], np.float64) / timeline.sfreq
    return np.where(np.isnan(true), onsets, true)


def arrivals(markers: Sequence[Marker], timeline: Timeline) -> list[tuple[float, str, float]]:
    """For each marker that reached our live run late: its onset, its label and when it came."""
    late = [each for each in markers if each.arrived is not None]
    pairs = zip(_own_onsets(late, timeline).tolist(), late, strict=True)
    return [
        (onset, _own_label(each), (each.arrived or 0) / timeline.sfreq) for onset, each in pairs
    ]


def as_events(markers: Sequence[Marker], timeline: Timeline, *, ours: bool = False) -> Events:
    """Labels are type/description, as in MNE, and the marker that opens the file is none.

    Our live recordings give back the labels of the run, which had no types or durations. A
    recording that we saved gives back its events, and any markers that were added since.
    """
    if ours:
        kept = [each for each in markers if each.type != SEGMENT]
        onsets = _own_onsets(kept, timeline)
        return Events.from_onsets(onsets, timeline.sfreq, label=list(map(_own_label, kept)))
    if saved := [each.saved for each in markers if each.saved]:
        onset, duration, label, kind, code = map(
            np.array, zip(*sorted(saved, key=lambda x: x.onset), strict=True)
        )
        sample = np.rint(onset * timeline.sfreq).astype(np.int64)
        own = Events(
            onset, duration, sample, label.astype(object), kind.astype(object), code.astype(object)
        )
        added = [each for each in markers if not each.saved and each.type != SEGMENT]
        return merged([own, as_events(added, timeline)])
    kept = [each for each in markers if each.type != SEGMENT or each.sample > 0]
    labels = [f"{each.type}/{each.description}" for each in kept]
    onsets = timeline.times(np.array([each.sample for each in kept], np.int64))
    durations = [each.length / timeline.sfreq for each in kept]
    events = Events.from_onsets(onsets, timeline.sfreq, duration=durations, label=labels)
    # A stimulus is one by its type, whatever its description.
    codes = [
        code_of(label) or (label.partition("/")[2] if label.startswith("Stimulus/") else "")
        for label in events.label
    ]
    return replace(events, code=np.array(codes, object))


def start_of(markers: Sequence[Marker]) -> datetime | None:
    return next((each.date for each in markers if each.type == SEGMENT and not each.sample), None)
