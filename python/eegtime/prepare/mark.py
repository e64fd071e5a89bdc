"""Choosing channels, and the user's word on what they are."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.data.channels import with_kind, with_unit, without_triggers
from eegtime.data.contents import Contents
from eegtime.data.events import Events, merged, subset
from eegtime.data.kinds import KINDS
from eegtime.data.picks import Picks, check_picks, find_channels
from eegtime.data.triggers import changed_triggers, channel_events


def pick(contents: Contents, picks: Picks | None) -> Contents:
    """A channel counts as named if it was asked for by itself, or by its type and is not bad."""
    if picks is None:
        return contents.only(without_triggers(contents.tracks))
    picks = check_picks(picks)
    names = contents.names
    kinds = contents.kinds
    named = set(find_channels(picks, names, kinds, named=True))
    types = {each for each in picks if each in KINDS}
    tracks = ((row, contents.tracks[row]) for row in find_channels(picks, names, kinds))
    return contents.with_tracks(
        track._replace(named=row in named or (kinds[row] in types and not track.bad))
        for row, track in tracks
    )


def commonest_rate(contents: Contents) -> Contents:
    """The channels at the rate of most EEG channels, with a note of any others."""
    if len(contents.rates) == 1:
        return contents
    eeg = {rate: contents.only(rows).kinds.count("eeg") for rate, rows in contents.rates.items()}
    rows = contents.rates[rate := max(eeg, key=eeg.__getitem__)]
    others = listing([name for row, name in enumerate(contents.names) if row not in rows], 4)
    note = f"channels that are not at {rate:g} Hz, left out: {others}"
    return replace(contents.only(rows), notes=(*contents.notes, note))


def check_marks(
    bads: Picks | None, kinds: Mapping[str, str] | None, units: Mapping[str, str] | None
) -> None:
    if bads is not None:
        check_picks(bads)
    for name, given in (("kinds", kinds), ("units", units)):
        if not isinstance(given, Mapping | None):
            raise TypeError(f"{name} must be a dict by channel, got {given!r}")
    for kind in (kinds or {}).values():
        checks.choice("each kind", kind, KINDS)


def mark(
    contents: Contents,
    bads: Picks | None,
    kinds: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
) -> Contents:
    check_marks(bads, kinds, units)
    tracks = list(contents.tracks)

    def rows(given: Mapping[str, str] | None) -> list[tuple[int, str]]:
        pairs = (given or {}).items()
        return [(row, value) for key, value in pairs for row in find(key)]

    def find(picks: Picks) -> list[int]:
        return find_channels(picks, contents.names, contents.kinds)

    for row, unit in rows(units):
        tracks[row] = with_unit(tracks[row], str(unit))
    for row, kind in rows(kinds):
        tracks[row] = with_kind(tracks[row], kind)
        tracks[row] = tracks[row]._replace(named=False, vouched=True)
    if bads is not None:
        marked = set(find(named)) if (named := check_picks(bads)) else set()
        tracks = [
            track._replace(bad=row in marked, named=track.named and row not in marked)
            for row, track in enumerate(tracks)
        ]
    marked_contents = contents.with_tracks(tracks)
    changed = changed_triggers(contents, marked_contents)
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
