"""Patterns in a stream, by trying every way in which the waves could match."""

import numpy as np

from eegtime.analysis.patterns.language import parse
from tests.reference import filter as filters
from tests.reference.waves import channel_waves

FIELDS = ("channel", "start", "end", "count", "amplitude")


def matches(x, sfreq, pattern, live=False):
    """For one polarity. If `live`, in the order of their last waves, and only those that have come.

    That is a stream's order if the pattern has one step with a fixed count.
    """
    pattern = parse(pattern)
    rows = [
        (run[-1]["confirmed"], channel, run[0]["start"], run[-1]["end"], len(run), _mean(run))
        for channel, row in enumerate(x)
        for run in _runs(pattern, [_waves(row, sfreq, pattern, step) for step in pattern.steps])
    ]
    rows = sorted(row for row in rows if row[0] < x.shape[1]) if live else rows
    return dict(zip(FIELDS, np.reshape(rows, (-1, 6)).T[1:], strict=True))


def _mean(run):
    return np.mean([wave["amplitude"] for wave in run])


def _within(value, limits):
    low, high = limits
    return low - abs(low) * 1e-7 <= value <= high + abs(high) * 1e-7


def _waves(x, sfreq, pattern, step):
    low, high = step.view.band
    y = pattern.signs[0] * filters.causal([x], sfreq, (low, high if high < sfreq / 2 else None))[0]
    found = channel_waves(y, max(round(step.view.half_window_s * sfreq), 1), sfreq)
    heights = [wave.amplitude for wave in found]
    waves = []
    for at, wave in enumerate(found):
        start, peak, end = wave.start / sfreq, wave.peak / sfreq, wave.end / sfreq
        median = np.median(heights[max(at - 1023, 0) : at + 1]) if at >= 15 else np.nan
        neighbours = heights[max(at - 2, 0) : at] + heights[at + 1 : at + 3]
        own = wave._asdict() | {"start": start, "peak": peak, "end": end, "duration": end - start}
        own |= {"rise": peak - start, "fall": end - peak}
        own["relative_amplitude"] = wave.amplitude / median
        own["contrast"] = wave.amplitude / np.mean(neighbours)
        own["fits"] = all(_within(own[name], limits) for name, limits in step.ranges.items())
        waves.append(own)
    return waves


def _longest(steps, lists, first):
    """The waves of the match that begins with this one, or None."""
    step, waves = steps[0], lists[0]
    run = []
    for wave in waves[first:]:
        if (
            not wave["fits"]
            or len(run) == step.count[1]
            or (run and run[-1]["end"] != wave["start"])
        ):
            break
        run.append(wave)
    while len(run) >= step.count[0]:
        if len(steps) == 1:
            return run
        end = run[-1]["end"]
        for at, wave in enumerate(lists[1]):
            is_near = wave["peak"] > end and wave["start"] <= end + steps[1].gap * (1 + 1e-7)
            if is_near and (rest := _longest(steps[1:], lists[1:], at)):
                return run + rest
        run.pop()
    return None


def _runs(pattern, lists):
    passed = -np.inf
    for first, wave in enumerate(lists[0]):
        if wave["peak"] > passed and (run := _longest(pattern.steps, lists, first)):
            passed = run[-1]["peak"]
            duration = run[-1]["end"] - run[0]["start"]
            if _within(duration, pattern.duration) and _within(
                len(run) / duration, pattern.frequency
            ):
                yield run
