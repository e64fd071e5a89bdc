"""Channels measured against others: common references and bipolar pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.text import listing
from eegtime.data.channels import Track
from eegtime.data.picks import find_channels
from eegtime.data.signal import Source


@dataclass(frozen=True, eq=False)
class Differences:
    """Row i is track i of `plus` less the mean of the tracks of its group in `minus`, if any."""

    source: Source
    plus: Sequence[Track]
    group: Sequence[int | None]
    minus: Sequence[Sequence[Track]]

    def block_length(self, rows: Sequence[int], length: int) -> int:
        widest = max(len(rows), *map(len, self.minus))
        return max(length * len(rows) // widest, 256)

    def read(self, rows: Sequence[int], start: int, stop: int) -> Samples:
        members: dict[int, list[int]] = {}
        for index, row in enumerate(rows):
            if (group := self.group[row]) is not None:
                members.setdefault(group, []).append(index)
        wanted = [self.plus[row] for row in rows]
        needed = {track.row: track for track in wanted}
        needed |= {track.row: track for group in members for track in self.minus[group]}
        place = {row: index for index, row in enumerate(needed)}
        values = self._physical(list(needed.values()), start, stop)
        out = values[[place[track.row] for track in wanted]]
        for group, indices in members.items():
            out[indices] -= _mean(values[[place[track.row] for track in self.minus[group]]])
        return out

    def tracks(self, names: Sequence[str]) -> tuple[Track, ...]:
        pairs = enumerate(zip(self.plus, names, strict=True))
        return tuple(Track(replace(one.channel, name=name), row) for row, (one, name) in pairs)

    def _physical(self, tracks: list[Track], start: int, stop: int) -> Floats:
        _, rows, gains, offsets = zip(*tracks, strict=True)
        values: Floats = self.source.read(rows, start, stop) * np.array(gains)[:, np.newaxis]
        values += np.array(offsets)[:, np.newaxis]
        return values


def _mean(values: Floats) -> Floats:
    """Of the channels that have a value, so that one bad channel does not spoil the others."""
    with np.errstate(invalid="ignore"):
        mean: Floats = values.mean(axis=0)
        if (spoiled := ~np.isfinite(mean)).any():
            finite = np.isfinite(values[:, spoiled])
            mean[spoiled] = np.where(finite, values[:, spoiled], 0).sum(0) / finite.sum(0)
    return mean


def check_alike(tracks: Sequence[Track]) -> None:
    kinds = {(track.channel.sfreq, track.channel.unit): track.channel.name for track in tracks}
    if len(kinds) > 1:
        found = listing([f"{name} ({rate:g} Hz, {unit!r})" for (rate, unit), name in kinds.items()])
        raise ValueError(f"channels must share a rate and a unit to be subtracted, got {found}")


def find_pair(pair: str | Sequence[str], names: Sequence[str]) -> tuple[int, int]:
    """The two channels of ``"F3-C3"`` or ``("F3", "C3")``. A name may itself hold a hyphen."""
    if isinstance(pair, str):
        splits = [(pair[:at], pair[at + 1 :]) for at, mark in enumerate(pair) if mark == "-"]
    else:
        splits = [(pair[0], pair[1])] if isinstance(pair, Sequence) and len(pair) == 2 else []
    error = ValueError(f"a pair must name two channels, as in 'F3-C3', got {pair!r}")
    for split in splits:
        try:
            if len(found := find_channels(split, names)) == 2:
                return found[0], found[1]
        except ValueError as unknown:
            error = unknown
    raise error
