"""Weighted sums of channels: common references, bipolar pairs and any others."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Samples, in_place
from eegtime.base.text import listing
from eegtime.base.workers import Workers, runs
from eegtime.data.channels import Track
from eegtime.data.contents import Contents
from eegtime.data.picks import Picks, find_channels
from eegtime.data.signal import Signal
from eegtime.data.source import Source, Stage
from eegtime.prepare.stage import Buffer
from eegtime.prepare.watch import Watch

# The weight of each channel, by its index, and of the reference's mean.
Sum: TypeAlias = dict[int, float]
_MEAN = -1

# Every sum may need every channel, so threads share a block's time: it is read as this many.
_PARTS = 4


@dataclass(frozen=True, eq=False)
class _Combined(Source):
    parent: Signal
    sums: Sequence[Sum]
    reference: Sequence[int]
    watch: Watch | None

    def cost(self, rows: Sequence[int]) -> float:
        return max(_PARTS * self.parent.some(self._needed(rows)).cost, 8 * len(rows))

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        parent, reference, new_kernel = self._plan(rows)
        count = min(workers.count, _PARTS)
        kernels = [(new_kernel(), Buffer()) for _ in range(count)]

        def combine(job: tuple[Samples, tuple[_native.Combiner, Buffer]]) -> Samples:
            part, (kernel, buffer) = job
            out = buffer.take(len(rows), part.shape[1])
            kernel.write(part, out)
            return out

        for block in parent.blocks(start, stop, _PARTS * length, workers):
            if reference and self.watch is not None:
                self.watch.see(block, reference)
            width = max(-(-block.shape[1] // _PARTS), min(length, 256))
            parts = [block[:, columns] for columns in runs(block.shape[1], width)]
            for batch in runs(len(parts), count):
                yield from workers.map(combine, list(zip(parts[batch], kernels, strict=False)))

    def following(self, rows: Sequence[int]) -> Stage:
        parent, _, new_kernel = self._plan(rows)
        read = parent.source.following(parent.rows).process
        kernel = new_kernel()

        def combine(chunk: Samples) -> Samples:
            out = np.empty((len(rows), chunk.shape[1]))
            kernel.write(in_place(read(chunk)), out)
            return out

        return Stage(combine)

    def _plan(
        self, rows: Sequence[int]
    ) -> tuple[Signal, list[int], Callable[[], _native.Combiner]]:
        """The channels that are needed, the reference's among them, and a maker of kernels."""
        needed = self._needed(rows)
        parent = self.parent.some(needed)
        place = {row: index for index, row in enumerate([*needed, _MEAN])}
        sums = [[(place[at], weight) for at, weight in self.sums[row].items()] for row in rows]
        reference = [place[row] for row in self.reference] if self._referenced(rows) else []
        scales = parent.gains.tolist(), parent.offsets.tolist()
        return parent, reference, partial(_native.Combiner, sums, reference, *scales)

    def _referenced(self, rows: Sequence[int]) -> bool:
        return any(_MEAN in self.sums[row] for row in rows)

    def _needed(self, rows: Sequence[int]) -> list[int]:
        needed = {at for row in rows for at in self.sums[row] if at != _MEAN}
        return sorted(needed.union(self.reference if self._referenced(rows) else ()))


def _summed(
    contents: Contents,
    sums: Sequence[tuple[Track, Sum]],
    reference: Sequence[int] = (),
    watch: Watch | None = None,
) -> Contents:
    """Each track, read from its sum. The channels of one rate share a source, and so one read."""
    tracks = [track for track, _ in sums]
    for rate in {track.channel.sfreq for track in tracks}:
        outputs = [index for index, track in enumerate(tracks) if track.channel.sfreq == rate]
        inputs = [row for row, track in enumerate(contents.tracks) if track.channel.sfreq == rate]
        place = {row: index for index, row in enumerate(inputs)} | {_MEAN: _MEAN}
        terms = [{place[row]: weight for row, weight in sums[at][1].items()} for at in outputs]
        if all(list(each.values()) == [1] for each in terms):
            continue  # They are read as they are.
        means = [place[row] for row in reference if row in place]
        source = _Combined(contents.signal(inputs), terms, means, watch)
        for row, index in enumerate(outputs):
            tracks[index] = tracks[index]._replace(source=source, row=row, gain=1.0, offset=0.0)
    return contents.with_tracks(tracks)


def _check_alike(what: str, tracks: Iterable[Track]) -> None:
    kinds = {(track.channel.sfreq, track.channel.unit): track.channel.name for track in tracks}
    if len(kinds) > 1:
        found = listing([f"{name} ({rate:g} Hz, {unit!r})" for (rate, unit), name in kinds.items()])
        raise ValueError(
            f"the channels of {what} must share a rate and a unit, got {found}: leave some out "
            "(--kinds NAME=misc), or in Python first resample them or state their unit with mark"
        )


def rereference(contents: Contents, to: Picks) -> Contents:
    tracks = contents.tracks
    eeg = [row for row, kind in enumerate(contents.kinds) if kind == "eeg"]
    if not eeg:
        raise ValueError(f"there is no EEG channel to re-reference in {listing(contents.names)}")
    if isinstance(to, str) and to.casefold() == "average":
        reference = [row for row in eeg if not tracks[row].bad]
    else:
        found = find_channels(to, contents.names, contents.kinds)
        named = find_channels(to, contents.names, contents.kinds, named=True)
        reference = [row for row in found if row in named or not tracks[row].bad]
    if not reference:
        raise ValueError(f"every channel of the reference {to!r} is marked bad: name another")
    _check_alike("a reference", (tracks[row] for row in [*reference, *eeg]))
    watch = Watch(contents.only(reference))
    sums = [
        (track, {row: 1.0, _MEAN: -1.0} if track.channel.kind == "eeg" else {row: 1.0})
        for row, track in enumerate(tracks)
    ]
    return _summed(contents, sums, reference, watch)


def check_sums(sums: Mapping[str, Mapping[str, float]]) -> None:
    example = "such as {'F3-C3': {'F3': 1, 'C3': -1}}"
    if not isinstance(sums, Mapping) or not all(isinstance(x, Mapping) for x in sums.values()):
        raise TypeError(f"sums must be a dict of weights by name, {example}, got {sums!r}")
    if not sums or not all(sums.values()):
        raise ValueError(f"sums must name at least one channel in each, {example}, got {sums!r}")
    for weights in sums.values():
        for pick, weight in weights.items():
            checks.number(f"the weight of {pick}", weight)


def combine(contents: Contents, sums: Mapping[str, Mapping[str, float]]) -> Contents:
    names = contents.names
    outputs = []
    for name, weights in sums.items():
        terms: Sum = {}
        for pick, weight in weights.items():
            row, *others = find_channels(pick, names)
            if others:
                raise ValueError(f"{pick!r} in the sum {name!r} matches several channels: name one")
            terms[row] = terms.get(row, 0.0) + weight
        kinds = {contents.tracks[row].channel.kind for row in terms}
        outputs.append(
            _output(contents, str(name), terms, kinds.pop() if len(kinds) == 1 else "misc")
        )
    for row, track in enumerate(contents.tracks):
        if track.channel.kind == "stim":
            if track.channel.name in sums:
                raise ValueError(f"the trigger channel is named {names[row]!r}: rename that sum")
            outputs.append((track, {row: 1.0}))
    return _summed(contents, outputs)


def check_pairs(pairs: str | Iterable[str | Sequence[str]]) -> list[str | Sequence[str]]:
    each: list[str | Sequence[str]]
    each = list(pairs) if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [pairs]
    if not each:
        raise ValueError("pairs must name at least one pair of channels, got none")
    for pair in each:
        if not _splits(pair):
            raise _no_pair(pair)
    return each


def bipolar(contents: Contents, pairs: str | Iterable[str | Sequence[str]]) -> Contents:
    names = contents.names
    found = dict.fromkeys(_find_pair(pair, names) for pair in check_pairs(pairs))
    kinds = contents.kinds
    outputs = [
        _output(contents, f"{names[plus]}-{names[minus]}", {plus: 1.0, minus: -1.0}, kinds[plus])
        for plus, minus in found
    ]
    return _summed(contents, outputs)


def _output(contents: Contents, name: str, terms: Sum, kind: str) -> tuple[Track, Sum]:
    """A sum is bad if any of its channels is."""
    inputs = [contents.tracks[row] for row in terms]
    _check_alike(repr(name), inputs)
    channel = replace(inputs[0].channel, name=name, kind=kind)
    bad = any(track.bad for track in inputs)
    return inputs[0]._replace(
        channel=channel, bad=bad, named=not bad, vouched=True, origin=None
    ), terms


def _splits(pair: object) -> list[tuple[str, str]]:
    """The ways to read ``"F3-C3"`` or ``("F3", "C3")``. A name may itself hold a hyphen."""
    if isinstance(pair, str):
        return [(pair[:at], pair[at + 1 :]) for at, mark in enumerate(pair) if mark == "-"]
    return [(pair[0], pair[1])] if isinstance(pair, Sequence) and len(pair) == 2 else []


def _no_pair(pair: object) -> ValueError:
    return ValueError(f"a pair must name two channels, as in 'F3-C3', got {pair!r}")


def _find_pair(pair: str | Sequence[str], names: Sequence[str]) -> tuple[int, int]:
    error = _no_pair(pair)
    for split in _splits(pair):
        try:
            if len(found := find_channels(split, names)) == 2:
                return found[0], found[1]
        except ValueError as unknown:
            error = unknown
    raise error
