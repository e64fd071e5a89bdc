"""Whether events from elsewhere fit a recording's time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eegtime.base.caller import warn
from eegtime.data.contents import Contents
from eegtime.data.events import Events, at_rate

_DAY = 86_400


class Misfit(NamedTuple):
    text: str
    # Whether every event lies outside the recording.
    is_total: bool


def aligned(events: Events, contents: Contents) -> Events:
    """Events that count from their own start time, moved to count from the recording's."""
    if events.origin is None:
        return events
    if contents.start is None:
        warn(
            f"the events count from {events.origin}, and the recording does not say when it began: "
            "it is taken to have begun then",
        )
        return replace(events, origin=None)
    shift = (events.origin - contents.start).total_seconds()
    if abs(shift) > max(_DAY / 2, contents.file_duration):
        shift = (shift + _DAY / 2) % _DAY - _DAY / 2
        warn(
            f"the events begin on {events.origin:%Y-%m-%d} and the recording on "
            f"{contents.start:%Y-%m-%d}: they are aligned by time of day, a shift of {shift:g} s",
        )
    return at_rate(replace(events, onset=events.onset + shift, origin=None), contents.fastest)


def misfit(events: Events, duration: float, sfreq: float) -> Misfit | None:
    """If most events lie outside a recording, that and its likely cause. Stages may outlast it."""
    onsets = events.onset[events.kind != "stage"]
    outside = np.count_nonzero((onsets < -1 / sfreq) | (onsets > duration))
    if 2 * outside <= len(onsets):
        return None
    first, last = onsets[[0, -1]]
    units = [
        name
        for name, scale in (("milliseconds", 1000), ("samples", sfreq))
        if first >= 0 and duration / 20 < last / scale <= duration
    ]
    if units:
        cause = f"their times may be in {' or '.join(units)}, not seconds"
    elif first < 0 or first > duration:
        cause = "they may be on another clock, or belong to another recording"
    else:
        cause = "the recording may be cut short, or they may belong to another"
    is_total = outside == len(onsets)
    count = f"all {outside}" if is_total else f"{outside} of {len(onsets)}"
    text = (
        f"{count} events lie outside the recording's {duration:g} s, as they run from {first:.10g} "
        f"to {last:.10g} s: {cause}"
    )
    return Misfit(text, bool(is_total))
