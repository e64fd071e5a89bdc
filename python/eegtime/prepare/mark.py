"""Choosing channels, and the user's word on what they are."""

import warnings
from collections.abc import Mapping
from functools import partial

import numpy as np

from eegtime.base import checks
from eegtime.data.channels import with_kind, with_unit
from eegtime.data.contents import Contents
from eegtime.data.events import Events, merged, subset
from eegtime.data.kinds import KINDS
from eegtime.data.picks import Picks, find_channels
from eegtime.data.triggers import channel_events


def pick(contents: Contents, picks: Picks) -> Contents:
    """A channel counts as named if it was asked for by itself, or by its type and is not bad."""
    picks = checks.reusable(picks)
    names = contents.names
    kinds = contents.kinds
    named = set(find_channels(picks, names, kinds, named=True))
    types = {each for each in (picks if isinstance(picks, list) else [picks]) if each in KINDS}
    tracks = ((row, contents.tracks[row]) for row in find_channels(picks, names, kinds))
    return contents.with_tracks(
        track._replace(named=row in named or (kinds[row] in types and not track.bad))
        for row, track in tracks
    )


def mark(
    contents: Contents,
    bads: Picks | None,
    kinds: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
) -> Contents:
    tracks = list(contents.tracks)

    def rows(name: str, given: Mapping[str, str] | None) -> list[tuple[int, str]]:
        if not isinstance(given, Mapping | None):
            raise TypeError(f"{name} must be a dict by channel, got {given!r}")
        pairs = (given or {}).items()
        return [(row, value) for key, value in pairs for row in find(key)]

    def find(picks: Picks) -> list[int]:
        return find_channels(picks, contents.names, contents.kinds)

    for row, unit in rows("units", units):
        tracks[row] = with_unit(tracks[row], str(unit))
    for row, kind in rows("kinds", kinds):
        tracks[row] = with_kind(tracks[row], checks.choice("each kind", kind, KINDS))
        tracks[row] = tracks[row]._replace(named=False, vouched=True)
    if bads is not None:
        bads = checks.reusable(bads)
        marked = set() if bads == [] else set(find(bads))
        tracks = [
            track._replace(bad=row in marked, named=track.named and row not in marked)
            for row, track in enumerate(tracks)
        ]
    marked_contents = contents.with_tracks(tracks)
    kinds_then_and_now = enumerate(zip(contents.kinds, marked_contents.kinds, strict=True))
    changed = [row for row, pair in kinds_then_and_now if pair.count("stim") == 1]
    if not changed or contents.events_given:
        return marked_contents
    before, after = (each.only(changed) for each in (contents, marked_contents))
    return marked_contents.with_events(partial(_with_other_triggers, before, after))


def _with_other_triggers(before: Contents, after: Contents) -> Events:
    """The events, without those of the triggers in `before` and with those in `after`."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the trigger channel")  # It is one no longer.
        events = before.load_events()
        gone = channel_events(before)
    kept = ~np.isin(events.onset + 1j * events.duration, gone.onset + 1j * gone.duration)
    return merged([subset(events, kept), channel_events(after)])
