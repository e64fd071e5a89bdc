"""The `events` and `event_id` arguments."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base.arrays import Integers, numeric
from eegtime.base.text import listing
from eegtime.data.events import Events, Label, label_text
from eegtime.recording.recording import Recording

GivenEvents: TypeAlias = Events | ArrayLike
EventId: TypeAlias = Label | Iterable[Label] | Mapping[str, Label] | None

# Annotations that describe the recording, and are no stimulus.
_REMARKS = ("bad", "edge", "boundary", "new segment")


def wanted_labels(event_id: EventId) -> list[str] | None:
    """The labels asked for. A dict gives its values, as in MNE."""
    if event_id is None:
        return None
    given = event_id.values() if isinstance(event_id, Mapping) else event_id
    each = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not (labels := [label_text(one) for one in each]):
        raise ValueError(f"event_id must name at least one code or label, got {event_id!r}")
    return labels


def parse(
    events: GivenEvents, sfreq: float, first_sample: int = 0
) -> tuple[Integers, NDArray[np.object_] | None]:
    """Each event's sample and, if it has one, label. MNE's rows count from `first_sample`."""
    if isinstance(events, Events):
        return events._at(sfreq).sample, events.label
    array = numeric("events", events)
    if not array.size:
        return np.empty(0, np.int64), np.empty(0, object)
    if array.dtype.kind == "b" or (array.ndim > 1 and array.shape[1:] != (3,)):
        raise ValueError(
            "events must be sample numbers, Events or MNE's array shaped (events, 3), got an "
            f"array of {array.dtype} shaped {array.shape}"
        )
    samples = array[:, 0] if array.ndim == 2 else array.reshape(-1)
    if not (whole := (np.rint(samples) == samples) & (np.abs(samples) < np.float64(2**53))).all():
        raise ValueError(
            f"events must be whole sample numbers, got {samples[~whole][0]}; for times in "
            "seconds, use Events.from_onsets"
        )
    if array.ndim < 2:
        return samples.astype(np.int64), None
    labels = np.array([label_text(code) for code in array[:, 2].tolist()], dtype=object)
    return samples.astype(np.int64) - first_sample, labels


def matching(
    samples: Integers, labels: NDArray[np.object_] | None, wanted: list[str] | None
) -> Integers:
    if wanted is None:
        return samples
    if labels is None:
        raise ValueError("event_id needs events with codes, but these are plain sample numbers")
    return np.compress([label in wanted for label in labels], samples)


def select(
    events: GivenEvents | None, event_id: EventId, sfreq: float, recording: Recording | None
) -> Integers:
    """The samples of the events to average, in the order given. There is at least one."""
    wanted, own = wanted_labels(event_id), events is None
    if events is None:
        if recording is None:
            raise ValueError("there are no events: for an array, events must be given")
        events = recording.events
    samples, labels = parse(events, sfreq, 0 if recording is None else recording._first_sample)
    present = [] if labels is None else sorted(set(labels))
    if own and wanted is None:
        wanted = [label for label in present if not label.casefold().startswith(_REMARKS)]
    if not samples.size or wanted == []:
        advice = "the recording marks no stimuli, so give them with --events, or events= in Python"
        raise ValueError(f"there are no events: {advice if own else 'events is empty'}")
    if present and (unknown := [label for label in wanted or [] if label not in present]):
        raise ValueError(
            f"unknown event code {unknown[0]!r}: the codes are {listing(list(map(repr, present)))}"
        )
    return matching(samples, labels, wanted)
