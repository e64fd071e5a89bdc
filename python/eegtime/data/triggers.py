"""Events from the codes on a stimulus channel or in a marker column."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.data.channels import Track
from eegtime.data.contents import Contents
from eegtime.data.events import Events, label_text, merged, subset
from eegtime.data.labels import code_of, remarks

Warn: TypeAlias = Callable[[str], None]


class Runs(NamedTuple):
    """Stretches of one value."""

    lengths: Integers
    values: Floats


def runs_of(blocks: Iterable[Samples]) -> Runs:
    starts = []
    values = []
    at = 0
    last = np.nan
    for block in blocks:
        if block.dtype.kind == "f" and not np.isfinite(block).all():
            block = np.nan_to_num(block, nan=0, posinf=0, neginf=0)
        changes = np.flatnonzero(np.r_[block[0] != last, block[1:] != block[:-1]])
        starts.append(changes + at)
        values.append(block[changes])
        at = at + len(block)
        last = float(block[-1])
    return Runs(np.diff(np.concatenate([*starts, [at]])), np.concatenate([[], *values]))


def joined(runs: Runs) -> Runs:
    """Neighbours that have come to have one value are one run."""
    firsts = np.flatnonzero(np.diff(runs.values, prepend=np.nan) != 0)
    return Runs(np.add.reduceat(runs.lengths, firsts), runs.values[firsts])


def _bits(codes: Floats) -> Integers:
    return np.clip(codes, -(2.0**62), 2.0**62).astype(np.int64)


def _commonest(runs: Runs) -> tuple[float, float]:
    """The value that holds longest, and its share of the time."""
    levels, which = np.unique(runs.values, return_inverse=True)
    times = np.bincount(which, runs.lengths)
    return float(levels[times.argmax()]), float(times.max() / times.sum())


def flickers(runs: Runs) -> bool:
    """Whether it leaves its rest by a step or two either way, as a converter's noise does."""
    lengths, values = runs
    away = values - _commonest(runs)[0]
    near = away[(lengths <= 2) & np.isin(np.abs(away), (1, 2))]
    return bool(len(near) > lengths.sum() / 30 and near.min() < 0 < near.max())


def _is_analogue(runs: Runs) -> bool:
    """Whether it wanders from value to value, or flickers about its rest, as no port does."""
    lengths, values = runs
    rest = _commonest(runs)[0]
    is_brief = (lengths <= 2) & (values != rest)
    wandering = np.count_nonzero(is_brief[1:] & is_brief[:-1])
    if flickers(runs) and np.ptp(values) >= 20:
        return True
    if wandering >= max(10, 0.3 * np.count_nonzero(values == rest)):
        return len(np.unique(values)) > 3
    # A port's codes last about equally long, whatever their size.
    size = np.abs(values - rest)
    is_small = (size > 0) & (size < size.max() / 50)
    is_large = size > size.max() / 2
    if min(is_small.sum(), is_large.sum()) < 5:
        return False
    wavers = is_large[1:] & is_large[:-1] & (np.abs(np.diff(values)) < size.max() / 50)
    if wavers.sum() >= 10 and is_brief[is_large].sum() >= 10:
        return True
    return bool(np.median(lengths[is_small]) <= 2 < np.median(lengths[is_large]) / 1.5)


def _thresholded(runs: Runs, name: str, warn: Warn) -> Floats:
    """1 during the pulses of an analogue line, whichever way they point."""
    lengths, values = runs
    order = np.argsort(values)
    rest = values[order[np.cumsum(lengths[order]).searchsorted(lengths.sum() / 2)]]
    pulse = values[np.abs(values - rest).argmax()]
    for _ in range(3):  # The farthest value may be an overshoot.
        high = (values - rest) / (pulse - rest) > 0.5
        pulse = np.average(values[high], weights=lengths[high])
    height = (values - rest) / (pulse - rest)
    on = lengths[np.abs(height - 1) < 0.25].sum()
    if lengths[np.abs(height) > 0.25].sum() > 1.5 * on or lengths[np.abs(height) > 0.1].sum() > (
        lengths.sum() / 20 + 2 * on
    ):
        warn(
            f"the trigger channel {name} is analogue, and has no pulses of one height that stand "
            "clear of its noise, so it gives no events: give them with --events"
        )
        return np.zeros(len(values))
    # A pulse begins at half its height and ends at a quarter, so that noise adds none.
    decided = np.where((height > 0.5) | (height < 0.25), np.arange(len(values)), 0)
    warn(
        f"the trigger channel {name} is analogue: each pulse past half its height is an event "
        "with the code 1"
    )
    return np.asarray(height[np.maximum.accumulate(decided)] > 0.5, np.float64)


def _whole(stored: Floats, track: Track, name: str, warn: Warn) -> Floats:
    """The codes: the physical values if they are whole numbers, or else the stored ones."""
    levels, which = np.unique(stored, return_inverse=True)
    physical = levels * track.gain + track.offset
    # A converter's step may put a whole number half a step out.
    step = abs(track.gain / track.scale) if not (levels % 1).any() else 0
    tolerance = max(1e-3, 0.51 * step if step < 0.5 else 0)
    in_volts = [physical * 1e6] if np.abs(physical).max() < 0.1 else []  # As MNE may hold codes.
    for values in (physical / track.scale, physical, levels, *in_volts):
        codes = np.rint(values)
        if (np.abs(values - codes) <= tolerance).all() and len(set(codes)) == len(levels):
            return np.asarray(codes[which])
    if len(levels) > 2:
        warn(
            f"the trigger channel {name} has {len(levels)} levels that are not whole numbers: "
            "they are numbered from the lowest"
        )
    return which.astype(np.float64)


def _from_idle(runs: Runs, name: str, warn: Warn, running: bool) -> Floats:
    """The codes with the idle level as 0. It is where the line rests, and keeps coming back."""
    lengths, codes = runs
    if len(codes) > 1 and not codes[0] and lengths[0] <= max(2, lengths.sum() / 1000):
        codes = np.r_[codes[1], codes[1:]]  # Before a port is set up it may show 0.
    bits = _bits(codes)
    if (stuck := bits.min()) > 0 and not stuck & 0xFF and (bits & stuck == stuck).all():
        return np.asarray(bits ^ stuck, np.float64)  # The lines above a port's eight are open.
    idle, share = _commonest(runs)
    is_idle = codes == idle
    returns = len(codes) == 1 or (len(codes) > 4 and 2 * is_idle.sum() + 1 >= 0.8 * len(codes))
    returns |= running and len(codes) == 3 and is_idle[0] and is_idle[2]
    if not idle or not codes[0] or not returns or share <= 0.8:
        return runs.values
    others = bits[~is_idle]
    resting = bits[is_idle][0]
    ours, theirs = (np.bitwise_count(each).sum() for each in (others ^ resting, others))
    is_raised = (others & resting == resting).all()
    is_pulled_low = (others & ~resting == 0).all() and (2 * ours < theirs or not others.all())
    if idle > 0 and (is_raised or is_pulled_low):
        codes = np.asarray(bits ^ resting, np.float64)
    else:
        codes = np.where(is_idle, 0, np.where(codes == 0, idle, codes))
    if others.size:
        warn(
            f"the trigger channel {name} rests at {idle:g}, which is taken for no code: a change "
            f"to {others[0]} is an event with the code {codes[~is_idle][0]:g}"
        )
    return codes


def decode(
    parts: Sequence[Runs],
    track: Track,
    mask: int | None,
    *,
    warn: Warn = warnings.warn,
    running: bool = False,
) -> list[Runs]:
    """The runs of each segment as whole codes, of which 0 is none.

    While the recording is still `running`, a line need only have come back to its rest once.
    """
    name = repr(track.channel.name)
    runs = Runs(*map(np.concatenate, zip(*parts, strict=True)))
    if not len(runs.values):
        return list(parts)
    # With a mask, the other bits may change as they like.
    is_masked = mask is not None and not (runs.values % 1).any() and mask != 0xFFFF
    if not is_masked and _is_analogue(runs):
        codes = _thresholded(runs, name, warn)
    else:
        codes = _whole(runs.values, track, name, warn)
        if mask is not None:
            codes = (_bits(codes) & mask).astype(float)
        firsts = np.diff(codes, prepend=np.nan) != 0
        whole = joined(Runs(runs.lengths, codes))
        codes = _from_idle(whole, name, warn, running)[np.cumsum(firsts) - 1]
    pieces = np.split(codes, np.cumsum([len(part.values) for part in parts])[:-1])
    return [joined(Runs(part.lengths, own)) for part, own in zip(parts, pieces, strict=True)]


def find_codes(runs: Runs) -> tuple[Integers, Integers, Floats]:
    """The first sample, the length and the code of each change to a code other than 0.

    The lines of a port do not switch together. So a value that lasts one sample on the way to a
    code that is held belongs to that code, and one that only lets go of a held code's lines is
    nothing. Any other one-sample code is an event.
    """
    lengths, codes = runs
    ends = np.cumsum(lengths)
    starts = ends - lengths
    before = np.r_[0, codes[:-1]]
    after = np.r_[codes[1:], 0]
    brief = (lengths == 1) & (codes != 0)
    settling = brief & (after != 0) & (after != before) & np.r_[lengths[1:] > 1, False]
    bits, earlier = (np.clip(each, 0, 2.0**62).astype(np.int64) for each in (codes, before))
    releasing = brief & (after == 0) & np.r_[False, lengths[:-1] > 1] & (bits & ~earlier == 0)
    starts[1:][settling[:-1]] -= 1
    kept = (codes != 0) & ~settling & ~(releasing & (before != 0))
    return starts[kept], (ends - starts)[kept], codes[kept]


def trigger_rows(contents: Contents) -> list[int]:
    """The channels that give events. Neuromag's sum stands for the single lines beside it."""
    rows = [row for row, kind in enumerate(contents.kinds) if kind == "stim"]
    names = contents.names
    return [row for row in rows if names[row] in ("STI 014", "STI101")][:1] or rows


def changed_triggers(before: Contents, after: Contents) -> list[int]:
    """The channels that a mark has made triggers, or has made something else."""
    pairs = zip(before.kinds, after.kinds, strict=True)
    return [row for row, pair in enumerate(pairs) if pair.count("stim") == 1]


def channel_events(contents: Contents) -> Events:
    """The events on the stimulus channels. With several, a label begins with its channel's name."""
    names = contents.names
    found = {}
    for row in trigger_rows(contents):
        signal = contents.signal([row])
        segments = [segment for segment in signal.segments if segment.length]
        stored = (signal.blocks(segment.start, segment.stop) for segment in segments)
        runs = [runs_of(block[0] for block in blocks) for blocks in stored]
        parts = []
        coded = decode(runs, contents.tracks[row], contents.mask) if runs else []
        for segment, own in zip(segments, coded, strict=True):
            starts, lengths, codes = find_codes(own)
            onsets = segment.onset + starts / signal.sfreq
            parts.append(
                Events.from_onsets(onsets, 1, duration=lengths / signal.sfreq, label=codes)
            )
        found[names[row]] = merged(parts)
    return by_source(found)


def by_source(found: dict[str, Events]) -> Events:
    """With several sources, a single line's label is its name, and a code's is name/code."""
    found = {name: events for name, events in found.items() if len(events)}
    parts = []
    for name, events in found.items():
        is_line = set(events.label) == {"1"}
        labels = [name if is_line else f"{name}/{label_text(label)}" for label in events.label]
        parts.append(replace(events, label=np.array(labels, object)) if len(found) > 1 else events)
    return merged(parts)


def all_events(contents: Contents) -> Events:
    """A file's annotations and triggers. One of each at the same sample are one event."""
    notes = contents.events
    # EGI's reader gives each event twice: on a channel, and as an annotation of that name.
    labels = set(notes.label)
    rows = [row for row, name in enumerate(contents.names) if name not in labels]
    codes = channel_events(contents.only(rows))
    rate = min(
        (contents.tracks[row].channel.sfreq for row in rows if contents.kinds[row] == "stim"),
        default=contents.fastest,
    )
    if len(codes) and len(notes):
        # A line shows an event at its next sample, which need not be the nearest.
        at = codes.onset.searchsorted(notes.onset - 0.501 / rate).clip(max=len(codes) - 1)
        same = np.abs((codes.onset[at] - notes.onset) * rate - 0.249) < 0.75
        same &= np.isin(notes.kind, ("stimulus", "response"))
        notes = replace(notes, code=np.where(same, codes.code[at], notes.code))
        codes = subset(codes, ~np.isin(np.arange(len(codes)), at[same]))
    events = merged([notes, codes])
    stimuli = events.kind == "stimulus"
    is_free = stimuli & (events.code == "")
    comments = remarks(events.label[is_free].tolist(), int((stimuli & ~is_free).sum()))
    if any(label.startswith("Stimulus/") for label in set(events.label)):
        comments = set(events.label[is_free])  # BrainVision says which markers are stimuli.
    is_comment = is_free & np.isin(events.label, list(comments))
    return replace(events, kind=np.where(is_comment, "comment", events.kind).astype(object))


def as_annotations(events: Events) -> Events:
    """The same events, where only a label such as "S  1" is a code. The rest is free text."""
    codes = {label: code_of(label) for label in set(events.label)}
    return replace(events, code=np.array([codes[label] for label in events.label], object))
