"""Choosing channels, and the user's word on what they are."""

from collections.abc import Mapping
from dataclasses import replace

from eegtime.base import checks
from eegtime.data.channels import with_unit
from eegtime.data.contents import Contents
from eegtime.data.picks import KINDS, Picks, find_channels


def pick(contents: Contents, picks: Picks) -> Contents:
    """A channel counts as named if it was asked for by itself, or by its type and is not bad."""
    picks = picks if isinstance(picks, str) or not hasattr(picks, "__iter__") else list(picks)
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
        channel = replace(tracks[row].channel, kind=checks.choice("each kind", kind, KINDS))
        tracks[row] = tracks[row]._replace(channel=channel, named=False)
    if bads is not None:
        bads = bads if isinstance(bads, str) or not hasattr(bads, "__iter__") else list(bads)
        marked = set() if bads == [] else set(find(bads))
        tracks = [
            track._replace(bad=row in marked, named=track.named and row not in marked)
            for row, track in enumerate(tracks)
        ]
    return contents.with_tracks(tracks)
