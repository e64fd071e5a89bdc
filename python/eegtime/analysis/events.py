"""The `events` and `event_id` arguments."""

import warnings
from collections.abc import Collection
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base.arrays import Integers, numeric
from eegtime.data.events import EventId, Events, at_rate, label_text, wanted_labels
from eegtime.engine.input import Input

GivenEvents: TypeAlias = Events | ArrayLike

# Annotations that describe the recording, and are no stimulus.
_REMARKS = ("bad", "edge", "boundary", "new segment")


class Onsets(NamedTuple):
    """Events in the order given."""

    sample: Integers
    label: NDArray[np.object_] | None  # Plain sample numbers have none.

    def matching(self, wanted: Collection[str] | None) -> Integers:
        if wanted is None:
            return self.sample
        if self.label is None:
            raise ValueError("event_id needs events with codes, but these are plain sample numbers")
        return np.compress([label in wanted for label in self.label], self.sample)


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


def _onsets(data: Input, events: GivenEvents | None) -> Onsets:
    sfreq = data.signal.sfreq
    if data.contents is None:
        if events is None:
            raise ValueError("there are no events: for an array, events must be given")
        return parse(events, sfreq)
    contents = data.contents
    if events is None or isinstance(events, Events):
        return parse(contents.events if events is None else events, sfreq)
    rate = contents.first_rate or sfreq
    onsets = parse(events, rate, round(contents.first_time * rate))
    if onsets.label is not None:
        return onsets._replace(sample=np.rint(onsets.sample * (sfreq / rate)).astype(np.int64))
    if rate != sfreq and not np.isin(onsets.sample, contents.events.sample).all():
        warnings.warn(
            f"the events are taken as sample numbers at {sfreq:g} Hz, after resampling from "
            f"{rate:g} Hz: to leave no doubt, give them as Events.from_onsets(seconds, sfreq)",
            stacklevel=4,
        )
    return onsets


def select(data: Input, events: GivenEvents | None, event_id: EventId | None) -> Integers:
    """The samples of the stimuli, in the order given. There is at least one."""
    onsets = _onsets(data, events)
    present = None if onsets.label is None else set(onsets.label)
    wanted = None if event_id is None else checked_labels(event_id, present or None)
    if events is None and wanted is None:
        wanted = {label for label in present or () if not label.casefold().startswith(_REMARKS)}
    if not onsets.sample.size or wanted == set():
        advice = "the recording marks no stimuli, so give them with --events, or events= in Python"
        raise ValueError(f"there are no events: {advice if events is None else 'events is empty'}")
    return onsets.matching(wanted)


def as_events(data: Input, events: GivenEvents | None, event_id: EventId | None) -> Events:
    """For a method that needs their durations too."""
    if events is None and data.contents is not None:
        events = data.contents.events
    if not isinstance(events, Events):
        sfreq = data.signal.sfreq
        return Events.from_onsets(select(data, events, event_id) / sfreq, sfreq)
    return events if event_id is None else events.pick(event_id)
