"""Keeping some of a recording's time. No sample moves, so times stay true."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.text import listing
from eegtime.data.alignment import aligned
from eegtime.data.contents import Contents, LazyEvents, Span
from eegtime.data.events import Events, bad_spans, label_text, subset
from eegtime.data.labels import named_stage
from eegtime.data.spans import complement, union
from eegtime.data.stages import with_stage_durations

When: TypeAlias = str | Iterable[str | int] | Iterable[Sequence[float]]


def crop(contents: Contents, start: float | None, stop: float | None) -> Contents:
    first, last = contents.bounds
    low = first if start is None else checks.number("start", start)
    high = last if stop is None else checks.number("stop", stop)
    slack = 0.5 / contents.fastest
    if not first - slack < low < high < last + slack:
        raise ValueError(
            f"start and stop must lie in order within the recording, from {first:g} to {last:g} s, "
            f"got {low:g} and {high:g}"
        )
    span = Span(max(low, first), min(high, last))
    return replace(_keep(contents, np.array([span]), f"{low:g} to {high:g} s"), cropped=span)


def labels_or_spans(when: When) -> list[str] | Floats:
    given = list(when) if isinstance(when, Iterable) and not isinstance(when, str) else [when]
    if not given:
        raise ValueError("during needs at least one label or span, got none")
    if all(isinstance(each, str | int | np.integer) for each in given):
        return list(map(label_text, given))
    spans = numeric("spans", given).astype(np.float64)
    if spans.shape[1:] != (2,) or not (spans[:, 0] < spans[:, 1]).all():
        raise ValueError(f"spans must be pairs in order, such as [(10, 20)], got {listing(given)}")
    return spans


def during(contents: Contents, when: When, events: Events | None) -> Contents:
    if not isinstance(wanted := labels_or_spans(when), list):
        return _keep(contents, wanted, "those spans")
    known = contents.events if events is None else aligned(events, contents)
    if wanted == ["good"] and "good" not in known.label:
        return _keep(contents, complement(bad_spans(known)), "the good parts")
    return _keep(contents, _labelled(known, wanted, contents.bounds.stop), listing(wanted))


def _labelled(events: Events, wanted: list[str], end: float) -> Floats:
    """The spans of some labels. A stage answers to any of its names, and N3 includes stage 4."""
    stages = {label: named_stage(label) for label in set(events.label)}
    chosen = set()
    for label in wanted:
        stage = named_stage(label)
        alike = {"N3", "N4"} if stage == "N3" else {stage} - {None}
        found = {each for each in stages if each == label or stages[each] in alike}
        chosen |= found
        if not found and stage is None:  # A stage may be one that this person never reached.
            raise _absent([label], stages)
    if not chosen:
        raise _absent(wanted, stages)
    is_stage = np.isin(events.label, [label for label, stage in stages.items() if stage])
    is_stage |= events.kind == "stage"
    ends = events.onset + with_stage_durations(events, end, is_stage).duration
    spans = np.column_stack([events.onset, ends])[np.isin(events.label, list(chosen))]
    if not (lasting := spans[:, 1] > spans[:, 0]).any():
        raise ValueError(f"the events {listing(wanted)} have no duration: give spans in seconds")
    return spans[lasting]


def _absent(wanted: list[str], present: Iterable[str]) -> ValueError:
    labels = listing(list(map(repr, sorted(present))))
    advice = f"the labels are {labels}" if labels else "there are none, so give a hypnogram"
    return ValueError(f"no event has the label {' or '.join(map(repr, wanted))}: {advice}")


def _keep(contents: Contents, spans: Floats, what: str) -> Contents:
    """Spans that overlap, or have less than half a sample between them, are one."""
    sfreq = contents.fastest
    joined = union(spans, 0.5 / sfreq)
    kept = [
        Span(start, stop)
        for old in contents.kept or [contents.bounds]
        for start, stop in joined[(joined[:, 1] > old.start) & (joined[:, 0] < old.stop)]
        .clip(*old)
        .tolist()
    ]
    new = replace(contents, kept=kept)
    if not any(segment.length for segment in new.segments(sfreq)):
        held = listing([f"{span.start:g} to {span.stop:g} s" for _, span in contents.spans()], 4)
        raise ValueError(f"there is no sample in {what}: the recording holds {held}")
    end = contents.bounds.stop
    return new.with_events(partial(_within, contents.load_events, np.array(kept), sfreq, end))


def _within(load: LazyEvents, spans: Floats, sfreq: float, end: float) -> Events:
    """The events that lie in one of the spans, or last into it."""
    events = with_stage_durations(load(), end)
    starts, stops = np.rint(spans.T * sfreq)
    first = np.rint(events.onset * sfreq)
    last = np.fmax(np.rint((events.onset + events.duration) * sfreq) - 1, first)
    return subset(events, np.append(starts, np.inf)[stops.searchsorted(first, "right")] <= last)
