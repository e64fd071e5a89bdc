"""Transients as sequences of waves (Lloyd and Binnie 1972)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.patterns.language import Pattern, PatternLike, Range, parse
from eegtime.analysis.stream import Stream
from eegtime.analysis.traces import Detections, fields_of, named
from eegtime.analysis.waves import WIDEST, WaveFinder
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.caller import warn
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    CompoundPlan,
    Kernel,
    Outcome,
    Plan,
    RecordPlan,
)
from eegtime.prepare.filter import Prefilter, design

# Waves this many times under a pattern's least amplitude suggest another unit.
_OTHER_UNIT = 100


@dataclass(frozen=True, eq=False)
class Matches(Detections, title="matches of a pattern"):
    """The result of `find_pattern`: one entry for each match, in order of channel and then time.

    Attributes
    ----------
    channel
        The index of its channel.
    start, end
        Its first and last trough, in seconds.
    count, frequency, amplitude
        The number of its waves, that number per second, and their mean amplitude in `unit`.
    polarity
        1 if its waves point up, −1 if they point down.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 3 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> found = et.find_pattern(x, 200, pattern="spindle")
    >>> found.start.round().tolist()
    [20.0]
    """

    channel: Integers
    start: Floats
    end: Floats
    count: Integers
    frequency: Floats
    amplitude: Floats
    polarity: Integers

    def _columns(self) -> Columns:
        table: Columns = {
            "start_s": self.start,
            "end_s": self.end,
            "duration_s": self.duration,
            "count": self.count,
            "frequency_hz": self.frequency,
            "amplitude": self.amplitude,
            "polarity": self.polarity,
        }
        return self._by_channel(self.channel, table)


def _matches(fields: dict[str, Any]) -> Matches:
    return Matches(**fields, frequency=fields["count"] / (fields["end"] - fields["start"]))


class PatternMethod(Method[Matches]):
    pattern: PatternLike
    causal: bool = False

    def check(self) -> None:
        parse(self.pattern)
        checks.flag("causal", self.causal)

    def why_not_live(self) -> str:
        return "its filters are zero-phase, so give causal=True" * (not self.causal)

    def plan(self, data: Input) -> Plan[Matches]:
        return (_CausalSearch if self.causal else _Search)(data, parse(self.pattern))


class _CausalSearch(RecordPlan[Matches]):
    dtype = _native.Patterns.dtype

    def __init__(self, data: Input, pattern: Pattern) -> None:
        super().__init__(data)
        self._pattern = pattern
        self.kernel(1)

    def kernel(self, channels: int) -> _native.Patterns:
        return _causal_kernel(channels, self.data.signal.sfreq, self._pattern)

    def result(self, data: Input, entries: Samples) -> Matches:
        return _matches(fields_of(entries, data))


class _Search(CompoundPlan[Matches]):
    takes_pieces = True

    def __init__(self, data: Input, pattern: Pattern) -> None:
        super().__init__(data)
        self._pattern = pattern
        self._waves = _Views(data, pattern)
        self.parts = [self._waves]

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> Matches:
        records = np.concatenate([found for piece in outcomes[0].pieces() for found in piece])
        _warn_of_unit(self._pattern, self._waves.tallest)
        return _matches(fields_of(records, self.data))


class _Views(RecordPlan[list[Samples]]):
    """Finds the waves of each view and sign. A channel is matched once it has all of its own,
    since a step may compare a wave with the channel's median."""

    dtype = _native.Waves.dtype
    stored = True
    footprint = 4
    width = 8

    def __init__(self, data: Input, pattern: Pattern) -> None:
        super().__init__(data)
        self._pattern = pattern
        views = dict.fromkeys(step.view for step in pattern.steps)
        self._kinds = [(view, sign) for view in views for sign in pattern.signs]
        self._designs = {view.band: _design(data.signal.sfreq, view.band) for view in views}
        self.kinds = len(self._kinds)
        self.tallest = 0.0

    def open(self, group: ChannelGroup) -> Kernel:
        filters = {
            band: Prefilter(sections, len(group.rows), causal=False, samples=group.segment.length)
            for band, sections in self._designs.items()
        }
        finders = []
        for view, sign in self._kinds:
            half_window = max(1, round(min(view.half_window_s * group.signal.sfreq, WIDEST)))
            finders.append(WaveFinder(group, half_window, self._designs[view.band], False, sign))

        def find(blocks: dict[Range, Samples], last: bool) -> Samples:
            parts = []
            for kind, ((view, _), finder) in enumerate(zip(self._kinds, finders, strict=True)):
                found = [finder.process(blocks[view.band])]
                found += [finder.finish()] if last else []
                for waves in found if self.kinds > 1 else ():
                    waves["channel"] = waves["channel"] * self.kinds + kind
                parts += found
            # NumPy joins plain words far faster than it joins records.
            words = [part.view(np.uint64) for part in parts]
            return np.concatenate(words).view(self.dtype) if len(parts) > 1 else parts[0]

        return Kernel(
            lambda block: find(
                {band: each.process(block) for band, each in filters.items()}, False
            ),
            lambda: find({band: each.rest() for band, each in filters.items()}, True),
        )

    def result(self, data: Input, entries: Samples) -> list[Samples]:
        keys = data.first * self.kinds + np.arange(1, data.signal.n_channels * self.kinds)
        lists = [
            x.view(np.uint64) for x in np.split(entries, entries["channel"].searchsorted(keys))
        ]
        self.tallest = max(self.tallest, entries["amplitude"].max(initial=0))
        return [
            _native.match_channel(self._pattern, channel, lists[first : first + self.kinds])
            for channel, first in enumerate(range(0, len(lists), self.kinds), data.first)
        ]


@runs(PatternMethod)
def find_pattern(
    data: Data,
    sfreq: float | None = None,
    *,
    pattern: PatternLike,
    causal: bool = PatternMethod.causal,
    threads: int | None = None,
) -> Matches:
    """Find transients, such as K-complexes, that are described as a sequence of waves.

    A range is ``[low, high]`` with both ends included, and None for no limit. Matches on a channel
    do not overlap: the earliest wins, and is as long as it can be. Between polarities, the taller
    wins.

    Parameters
    ----------
    data, sfreq, threads
        As in `waves`. An array needs `sfreq`.
    pattern
        A preset: ``"spike_and_wave"``, ``"k_complex"``, ``"slow_wave"``, ``"spindle"`` or
        ``"alpha_burst"``. The two slow ones take the data to be in µV. Or a dict, as from
        `pattern_preset`, with these keys:

        waves
            A list of steps. Each has ranges on any of ``amplitude``, ``relative_amplitude`` (over
            the channel's median), ``contrast`` (over the mean of the two waves on either side),
            ``duration``, ``rise``, ``fall`` and ``sharpness``; ``count``, the number or range of
            such waves in a row; and ``gap``, the seconds that may pass since the step before. A
            step may have its own `half_window_s` and `band`.
        half_window_s, band
            The half window in seconds, by default 0.02, and a zero-phase filter in hertz.
        polarity
            ``"positive"`` (the default), ``"negative"`` for waves that point down, or ``"both"``.
        duration, frequency
            Ranges on the whole match.
    causal
        Use no later sample, and so find what `PatternStream` finds.

    Returns
    -------
    Matches
        Each match's channel, limits in seconds, frequency and amplitude.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    >>> x[415:515] *= 4
    >>> found = find_pattern(x, 200, pattern={"waves": [{"amplitude": [6, None], "count": [3, 9]}]})
    >>> found.start.tolist(), found.count.tolist()
    ([2.075], [5])
    """
    return PatternMethod.among(locals()).run(data, sfreq, threads)


class PatternStream(Stream):
    """Find a pattern of waves in live data, as soon as each match is certain.

    The pattern and the matching are those of `find_pattern`. A stream cannot look ahead, so two
    things differ, and the matches can differ with them. Its filters are causal: they delay the
    waves, and change the shape of slow ones. And ``relative_amplitude`` is measured against the
    median of the channel's last 1,024 waves, which needs 16 waves to begin.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    pattern
        A preset's name or a dict, as in `find_pattern`.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    >>> x[415:515] *= 4
    >>> stream = PatternStream(1, 200, pattern=[{"amplitude": [6, None], "count": [3, 9]}])
    >>> [stream.process(chunk).start.tolist() for chunk in np.split(x, 4)]
    [[], [], [2.075], []]
    """

    _kernel: _native.Patterns

    def __init__(self, n_channels: int, sfreq: float, *, pattern: PatternLike) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = _causal_kernel(self.n_channels, self.sfreq, parse(pattern))

    def process(self, chunk: ArrayLike) -> Matches:
        """Take the next samples; return the matches that they make certain."""
        records = self._kernel.in_order(self._chunk(chunk))
        return _matches(named(records) | {"_shape": (self._n_channels,)})

    def flush(self) -> Matches:
        """End the signal here, and return the matches still waiting. Times carry on afterwards."""
        return _matches(named(self._kernel.finish()) | {"_shape": (self._n_channels,)})


def _causal_kernel(channels: int, sfreq: float, pattern: Pattern) -> _native.Patterns:
    for step in pattern.steps:
        _design(sfreq, step.view.band)
    return _native.Patterns(channels, sfreq, pattern)


def _design(sfreq: float, band: Range) -> _native.Design:
    """A high edge past what the rate holds is left open."""
    low, high = band
    if low >= sfreq / 2:
        raise ValueError(
            f"sfreq must be over {2 * low:g} Hz for a pattern whose band starts at {low:g} Hz, "
            f"got {sfreq:g}"
        )
    return design(sfreq, (low, high if high < sfreq / 2 else None))


def _warn_of_unit(pattern: Pattern, tallest: float) -> None:
    least = max(step.ranges.get("amplitude", (0, 0))[0] for step in pattern.steps)
    if 0 < tallest * _OTHER_UNIT < least:
        warn(
            f"the pattern asks for an amplitude of {least:g}, and the tallest wave has "
            f"{tallest:.3g}: check the data's unit (the presets' is µV)",
        )
