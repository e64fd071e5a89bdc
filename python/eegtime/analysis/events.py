"""The `events` and `event_id` arguments."""

import os
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base.arrays import Flags, Integers, numeric
from eegtime.base.caller import warn
from eegtime.base.text import listing
from eegtime.data.alignment import aligned, misfit
from eegtime.data.events import (
    EventId,
    Events,
    at_rate,
    label_text,
    matching,
    merged,
    reusable_id,
    subset,
    told_apart,
    wanted_labels,
)
from eegtime.data.labels import code_of, kind_of
from eegtime.engine.input import Input

GivenEvents: TypeAlias = Events | ArrayLike


class Onsets(NamedTuple):
    """Events in the order given."""

    sample: Integers
    label: NDArray[np.object_] | None  # Plain sample numbers have none.

    def matching(self, wanted: Collection[str] | None) -> "Onsets":
        if wanted is None:
            return self
        if self.label is None:
            raise ValueError("event_id needs events with codes, but these are plain sample numbers")
        kept = np.array([answers_to(label, wanted) for label in self.label], bool)
        return Onsets(self.sample[kept], self.label[kept])


def answers_to(label: str, wanted: Collection[str]) -> bool:
    """For a marker that is judged alone, as live ones are."""
    return label in wanted or (code_of(label) in wanted and kind_of(label) == "stimulus")


def check_events(events: object, event_id: EventId | None) -> None:
    """What can be checked without a recording."""
    if isinstance(events, str | os.PathLike):
        raise TypeError(
            f"events must be Events or sample numbers, got {events!r}: a file of them goes to read"
        )
    if event_id is not None:
        checked_labels(event_id)


def checked_labels(event_id: EventId, present: Collection[str] | None = None) -> set[str]:
    if not (labels := wanted_labels(event_id, present, "code")):
        raise ValueError(f"event_id must name at least one code or label, got {event_id!r}")
    return labels


def parse(events: GivenEvents, sfreq: float, first_sample: int = 0) -> Onsets:
    """MNE's rows count from `first_sample`."""
    if isinstance(events, Events):
        return Onsets(at_rate(events, sfreq).sample, events.label)
    array = numeric("events", events)
    if not array.size:
        return Onsets(np.empty(0, np.int64), np.empty(0, object))
    if array.dtype.kind == "b" or (array.ndim > 1 and array.shape[1:] != (3,)):
        raise ValueError(
            "events must be sample numbers, Events or MNE's array shaped (events, 3), got an "
            f"array of {array.dtype} shaped {array.shape}"
        )
    samples = array[:, 0] if array.ndim == 2 else array.reshape(-1)
    if not (whole := (np.rint(samples) == samples) & (np.abs(samples) < np.float64(2**53))).all():
        raise ValueError(
            f"events must be whole sample numbers, not times, got {samples[~whole][0]}; for times "
            "in seconds, use Events.from_onsets"
        )
    if array.ndim < 2:
        return Onsets(samples.astype(np.int64), None)
    labels = np.array([label_text(code) for code in array[:, 2].tolist()], dtype=object)
    return Onsets(samples.astype(np.int64) - first_sample, labels)


class Stimuli(NamedTuple):
    """The stimuli of an analysis."""

    sample: Integers
    # The labels among them, commonest first.
    labels: list[str]
    # The first and the last sample of each bad span, shaped (spans, 2).
    bad: Integers
    # Each one's label. Plain sample numbers have none.
    label: NDArray[np.object_] | None


def select(data: Input, events: GivenEvents | None, event_id: EventId | None) -> Stimuli:
    """The stimuli, in the order given. There is at least one."""
    event_id = None if event_id is None else reusable_id(event_id)
    sfreq = data.signal.sfreq
    if events is None and data.contents is None:
        raise ValueError("there are no events: for an array, events must be given")
    sources = [events] if isinstance(events, Events) else []
    if data.contents is not None:
        sources = [aligned(each, data.contents) for each in sources]
        if events is None or data.contents.has_bad_spans:
            sources.append(data.contents.events)
    spans = merged([subset(each, each.kind == "bad") for each in sources])
    if event_id is not None:  # What is asked for is a stimulus, whatever its label.
        spans = subset(spans, ~np.isin(spans.label, list(checked_labels(event_id))))
    first = np.rint(spans.onset * sfreq)
    last = np.fmax(np.ceil((spans.onset + spans.duration) * sfreq - 1e-6) - 1, first)
    bad = np.column_stack([first, last.clip(max=2.0**53)]).astype(np.int64)
    if events is None or isinstance(events, Events):
        stimuli = at_rate(_stimuli(data, sources[0], event_id, events is None), sfreq)
        # Two marks of the recording's at one sample are one sweep.
        kept = np.unique(stimuli.sample, return_index=True)[1] if events is None else slice(None)
        return Stimuli(
            stimuli.sample[kept], _commonest_first(stimuli.label), bad, stimuli.label[kept]
        )
    onsets = _from_samples(data, events)
    if not onsets.sample.size:
        raise ValueError("there are no events: events is empty")
    present = None if onsets.label is None else set(onsets.label)
    wanted = None if event_id is None else checked_labels(event_id, present)
    sample, label = onsets.matching(wanted)
    return Stimuli(sample, sorted(wanted or present or ()), bad, label)


def _commonest_first(labels: Iterable[str]) -> list[str]:
    return [label for label, _ in Counter(labels).most_common()]


def _stimuli(data: Input, events: Events, event_id: EventId | None, is_own: bool) -> Events:
    advice = "the recording marks no stimuli, so give them with --events, or events= in Python"
    if event_id is not None and len(events):
        checked_labels(event_id)
        stimuli = told_apart(subset(events, matching(events, event_id, "code")), event_id)
    else:
        stimuli = subset(events, _by_default(events, is_own))
    if not len(stimuli):
        others = f"; --event-id takes any of {_named(events.label)}" if len(events) else ""
        raise ValueError(f"there are no events: {advice + others if is_own else 'events is empty'}")
    duration = data.signal.end if data.contents is None else data.contents.file_duration
    if problem := misfit(stimuli, duration, data.signal.sfreq):
        if problem.is_total:
            raise ValueError(problem.text)
        if not is_own:  # Reading has said so of its own.
            warn(problem.text)
    return stimuli


def _named(labels: Iterable[str]) -> str:
    return listing(list(map(repr, _commonest_first(labels))), 6)


def _by_default(events: Events, is_own: bool) -> Flags:
    """The stimuli. Where the recording does not say which those are, it warns of its guess."""
    taken = np.asarray(events.kind == "stimulus")
    is_comment = events.kind == "comment"
    if not is_own and not taken.any():
        return np.asarray(events.kind != "bad") if (events.kind != "bad").any() else ~taken
    if not taken.any():  # Some programs write every marker as a comment.
        repeated = [
            label for label, count in Counter(events.label[is_comment]).items() if count > 4
        ]
        taken = np.isin(events.label, repeated)
        doubtful = taken
    else:
        guessed = [label for label in set(events.label[is_comment]) if kind_of(label) == "stimulus"]
        doubtful = np.isin(events.label, guessed) | ((events.kind == "response") & (not is_own))
        if is_own and len(set(events.label[taken])) > 1:
            doubtful |= taken & (events.code == "")
    if doubtful.any():
        others = events.label[doubtful & ~taken]
        warn(
            f"the stimuli are taken to be {_named(events.label[taken])}"
            + (f", and not {_named(others)}" if len(others) else "")
            + ": to choose them, give --event-id, or event_id= in Python",
        )
    return taken


def _from_samples(data: Input, events: ArrayLike) -> Onsets:
    sfreq = data.signal.sfreq
    if (contents := data.contents) is None:
        return parse(events, sfreq)
    rate = contents.first_rate or sfreq
    onsets = parse(events, rate, round(contents.first_time * rate))
    if onsets.label is not None:
        return onsets._replace(sample=np.rint(onsets.sample * (sfreq / rate)).astype(np.int64))
    if rate != sfreq and not np.isin(onsets.sample, contents.events.sample).all():
        warn(
            f"the events are taken as sample numbers at {sfreq:g} Hz, after resampling from "
            f"{rate:g} Hz: to leave no doubt, give them as Events.from_onsets(seconds, sfreq)",
        )
    return onsets


def as_events(data: Input, events: GivenEvents | None, event_id: EventId | None) -> Events:
    """For a method that needs their durations too."""
    event_id = None if event_id is None else reusable_id(event_id)
    if events is None and data.contents is not None:
        return _stimuli(data, data.contents.events, event_id, True)
    if isinstance(events, Events):
        events = events if data.contents is None else aligned(events, data.contents)
        return _stimuli(data, events, event_id, False)
    sfreq = data.signal.sfreq
    return Events.from_onsets(select(data, events, event_id).sample / sfreq, sfreq)
