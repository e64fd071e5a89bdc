"""Sequences of waves in one channel, matched as a regular expression matches letters.

Each step takes as many waves as it can while the rest of the pattern still matches. That is found
for all starting waves at once, by working back from the last step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegtime.analysis.patterns.language import Pattern, Range, Step
from eegtime.analysis.waves import Waves
from eegtime.base.arrays import Flags, Floats, Integers

# Limits include their ends, though times are rounded and their differences more so.
_ROUNDING = 1e-7


class Found(NamedTuple):
    """One entry for each match."""

    start: Floats
    first_peak: Floats
    last_peak: Floats
    end: Floats
    n_waves: Integers
    amplitude: Floats
    polarity: Integers

    @property
    def frequency(self) -> Floats:
        return self.n_waves / (self.end - self.start)

    def only(self, which: Flags | Integers) -> "Found":
        return Found._make(each[which] for each in self)


def joined(parts: Sequence[Found]) -> Found:
    return Found._make(np.concatenate(each) for each in zip(*parts, strict=True))


def matches(pattern: Pattern, waves: dict[int, list[Waves]]) -> Found:
    """The matches that do not overlap, earliest first, given each sign's waves for each step."""
    found = [_selected(pattern, _candidates(pattern.steps, waves[sign], sign)) for sign in waves]
    return found[0] if len(found) == 1 else _taller(joined(found))


def _taller(found: Found) -> Found:
    """Of overlapping matches of both polarities, the taller: a filter's side lobes match too."""
    found = found.only(np.argsort(found.first_peak, kind="stable"))
    following = np.searchsorted(found.first_peak, found.last_peak, side="right").tolist()
    # Two overlap if one's first peak lies among the other's peaks.
    covered = bytearray(len(following))
    kept = np.zeros(len(following), bool)
    for index in np.argsort(-found.amplitude, kind="stable").tolist():
        if not any(covered[index : following[index]]):
            covered[index : following[index]] = b"\1" * (following[index] - index)
            kept[index] = True
    return found.only(kept)


def _selected(pattern: Pattern, found: Found) -> Found:
    """The candidates of one polarity that no earlier match holds, and that fit as a whole."""
    following = np.searchsorted(found.first_peak, found.last_peak, side="right").tolist()
    kept = []
    index = 0
    while index < len(following):
        kept.append(index)
        index = following[index]
    # These limits come last, so that the tail of a burst that is too long is no match either.
    found = found.only(np.array(kept, np.int64))
    fits = _within(found.end - found.start, pattern.duration)
    return found.only(fits & _within(found.frequency, pattern.frequency))


def _candidates(steps: Sequence[Step], waves: Sequence[Waves], sign: int) -> Found:
    """The longest match from every wave that starts one."""
    lasts: list[Integers] = []
    links: list[Integers] = []
    for index in reversed(range(len(steps))):
        link = np.zeros(len(waves[index]), np.int64)
        if lasts:
            link = _links(waves[index], waves[index + 1], steps[index + 1].gap, lasts[0] >= 0)
        links.insert(0, link)
        lasts.insert(0, _last_of_run(waves[index], steps[index], link >= 0))
    first = np.flatnonzero(lasts[0] >= 0)
    start = waves[0].start[first]
    first_peak = waves[0].peak[first]
    count = np.zeros(len(first), np.int64)
    total = np.zeros(len(first))
    for each, last_of, link in zip(waves, lasts, links, strict=True):
        last = last_of[first]
        sums = np.concatenate([[0], np.cumsum(each.amplitude)])
        count += last - first + 1
        total += sums[last + 1] - sums[first]
        first = link[last]
    ends = waves[-1].peak[last], waves[-1].end[last]
    return Found(start, first_peak, *ends, count, total / count, np.full(len(count), sign))


def _links(these: Waves, following: Waves, gap: float, viable: Flags) -> Integers:
    """For each of these waves, the first that peaks after it and continues a match; else −1."""
    usable = np.append(np.flatnonzero(viable), len(following))
    link = usable[np.searchsorted(following.peak[viable], these.end, side="right")]
    near = np.append(following.start, np.inf)[link] <= these.end + gap * (1 + _ROUNDING)
    return np.where(near, link, -1)


def _last_of_run(waves: Waves, step: Step, may_end: Flags) -> Integers:
    """For each wave, the last of the longest run from it that this step allows; else −1."""
    index = np.arange(len(waves))
    fits = np.ones(len(waves), bool)
    for name, limits in step.ranges.items():
        fits &= _within(_measure(waves, name), limits)
    continues = np.zeros(len(waves), bool)
    continues[:-1] = fits[1:] & (waves.start[1:] == waves.end[:-1])
    run_end = np.minimum.accumulate(np.where(continues, len(waves), index)[::-1])[::-1]
    least, most = (int(min(each, len(waves) + 1)) for each in step.count)
    latest_end = np.maximum.accumulate(np.where(may_end, index, -1))
    last = latest_end[np.minimum(run_end, index + most - 1)]
    return np.where(fits & (last >= index + least - 1), last, -1)


def _measure(waves: Waves, name: str) -> Floats:
    if name == "relative_amplitude":
        return waves.amplitude / (np.median(waves.amplitude) if len(waves) else 1)
    if name == "contrast":
        return _contrast(waves.amplitude)
    values: Floats = getattr(waves, name)
    return values


def _contrast(amplitude: Floats) -> Floats:
    """Each amplitude over the mean of the two on either side; infinite if there are none."""
    if len(amplitude) < 2:
        return np.full(len(amplitude), np.inf)
    total, count = (
        np.convolve(each, [1, 1, 0, 1, 1])[2:-2] for each in (amplitude, np.ones(len(amplitude)))
    )
    return np.asarray(amplitude * count / total)


def _within(values: Floats, limits: Range) -> Flags:
    low, high = limits
    return (values >= low - abs(low) * _ROUNDING) & (values <= high + abs(high) * _ROUNDING)
