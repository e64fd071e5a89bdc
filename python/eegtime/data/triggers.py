"""Events from the codes on a stimulus channel or in a marker column."""

from collections.abc import Iterable, Sequence

import numpy as np

from eegtime.base.arrays import Integers, Samples
from eegtime.data.contents import Contents
from eegtime.data.events import Events, label_text


def _runs(blocks: Iterable[Samples], mask: int | None) -> tuple[Integers, Samples]:
    """Where each run of one code starts, then the number of samples; and the codes."""
    starts = []
    codes = []
    at = 0
    last = np.nan
    for block in blocks:
        if block.dtype.kind == "f" and not np.isfinite(block).all():
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0)
        if mask is not None:
            block = np.rint(np.clip(block, -(2.0**62), 2.0**62)).astype(np.int64) & mask
        changes = np.flatnonzero(np.r_[block[0] != last, block[1:] != block[:-1]])
        starts.append(changes + at)
        codes.append(block[changes])
        at = at + len(block)
        last = float(block[-1])
    return np.concatenate([*starts, [at]]), np.concatenate(codes)


def find_codes(blocks: Iterable[Samples], mask: int | None) -> tuple[Integers, Integers, Samples]:
    """The first sample, the length and the code of each change to a code other than 0.

    The lines of a port do not switch together. So a value that lasts one sample on the way to a
    code that is held belongs to that code, and one that only lets go of a held code's lines is
    nothing. Any other one-sample code is an event.
    """
    edges, codes = _runs(blocks, mask)
    starts = edges[:-1].copy()
    lengths = np.diff(edges)
    before = np.r_[0, codes[:-1]]
    after = np.r_[codes[1:], 0]
    brief = (lengths == 1) & (codes != 0)
    settling = brief & (after != 0) & (after != before) & np.r_[lengths[1:] > 1, False]
    bits, earlier = (np.clip(each, 0, 2.0**62).astype(np.int64) for each in (codes, before))
    releasing = brief & (after == 0) & np.r_[False, lengths[:-1] > 1] & (bits & ~earlier == 0)
    starts[1:][settling[:-1]] -= 1
    kept = (codes != 0) & ~settling & ~(releasing & (before != 0))
    return starts[kept], (edges[1:] - starts)[kept], codes[kept]


def channel_events(contents: Contents, mask: int | None) -> list[Events]:
    """The events on each stimulus channel. With several, a label begins with its channel's name."""
    names = contents.names
    rows = [row for row, kind in enumerate(contents.kinds) if kind == "stim"]
    if whole := [row for row in rows if names[row] in ("STI 014", "STI101")]:
        rows = whole[:1]  # It sums the single lines beside it.
    found = {}
    for row in rows:
        signal = contents.signal([row])
        parts = []
        for segment in signal.segments:
            stored = signal.blocks(segment.start, segment.stop)
            blocks = (signal.physical(block)[0] for block in stored)
            starts, lengths, codes = find_codes(blocks, mask)
            onsets = segment.onset + starts / signal.sfreq
            durations = lengths / signal.sfreq
            parts.append(Events.from_onsets(onsets, 1, duration=durations, label=codes))
        if len(events := merged(parts)):
            found[names[row]] = events
    return [named(events, name) if len(found) > 1 else events for name, events in found.items()]


def named(events: Events, name: str) -> Events:
    """Labels for one source of several: a single line is its name, and a code is name/code."""
    line = set(events.label) == {"1"}
    labels = [name if line else f"{name}/{label_text(label)}" for label in events.label]
    return Events.from_onsets(events.onset, 1, duration=events.duration, label=labels)


def merged(parts: Sequence[Events]) -> Events:
    """All the events, in order. `Recording.events` counts their samples."""
    onsets, durations, labels = (
        np.concatenate([[], *(getattr(part, name) for part in parts)])
        for name in ("onset", "duration", "label")
    )
    return Events.from_onsets(onsets, 1, duration=durations, label=labels)
