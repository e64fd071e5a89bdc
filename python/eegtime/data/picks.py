"""Finding channels by name, pattern or type."""

import difflib
import fnmatch
import re
from collections.abc import Iterable, Sequence
from numbers import Integral

from eegtime.base.text import listing, rejoined

Picks = str | int | Iterable[str | int]


def plain_name(name: str) -> str:
    """A name without what differs between systems: case, trailing dots and an "EEG " prefix."""
    return re.sub(r"^eeg[ _:.]+(?=\S)", "", name.strip().casefold()).rstrip(". ")


def check_picks(picks: Picks) -> list[str | int]:
    each = list(picks) if isinstance(picks, Iterable) and not isinstance(picks, str) else [picks]
    for pick in each:
        if isinstance(pick, bool) or not isinstance(pick, str | Integral):
            raise TypeError(f"channels must be names or indices, got {pick!r}")
    return each


def find_channels(
    picks: Picks, names: Sequence[str], kinds: Sequence[str] = (), *, named: bool = False
) -> list[int]:
    """The indices that `picks` selects, in its order and without repeats.

    Each pick is tried as an index, an exact name, a forgiving name, a type, then a pattern. With
    `named`, only those that an index or a name selects.
    """
    exact = {name: index for index, name in enumerate(names)}
    found: dict[int, None] = {}
    for pick in rejoined(check_picks(picks), exact):
        if isinstance(pick, str):
            matches = [exact[pick]] if pick in exact else _matches(pick, names, kinds)
            matches = [
                at for at in matches if not named or plain_name(names[at]) == plain_name(pick)
            ]
        else:
            if not -len(names) <= pick < len(names):
                raise ValueError(f"a channel index must be under {len(names)}, got {pick}")
            matches = [int(pick) % len(names)]
        found.update(dict.fromkeys(matches))
    if not found and not named:
        raise ValueError("channels must name at least one channel, got none")
    return list(found)


def _matches(pick: str, names: Sequence[str], kinds: Sequence[str]) -> list[int]:
    wanted = plain_name(pick)
    plain = [plain_name(name) for name in names]
    if found := [index for index, name in enumerate(plain) if name == wanted]:
        if len(found) > 1:
            options = listing([repr(names[index]) for index in found])
            raise ValueError(f"channel {pick!r} could be any of {options}: give the exact name")
        return found
    if found := [index for index, kind in enumerate(kinds) if kind == wanted]:
        return found
    pattern = re.compile(fnmatch.translate(pick.strip().casefold()))
    if found := [
        index
        for index, name in enumerate(names)
        if pattern.match(plain[index]) or pattern.match(name.casefold())
    ]:
        return found
    near = difflib.get_close_matches(wanted, plain, n=5, cutoff=0.5)
    if near:
        hint = "the nearest are " + listing([repr(names[plain.index(name)]) for name in near])
    else:
        hint = "the channels are " + listing(list(map(repr, names)))
    raise ValueError(f"no channel matches {pick!r}: {hint}")
