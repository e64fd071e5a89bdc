"""Transients as sequences of waves (Lloyd and Binnie 1972)."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eegtime import _native
from eegtime.analysis.patterns.language import Pattern, Range, parse
from eegtime.analysis.patterns.matching import Found, joined, matches
from eegtime.analysis.traces import Marks, Trace
from eegtime.analysis.waves import WIDEST, WaveFinder, WaveSearch, from_rows
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import figure
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.method import Kernel, Method, Share
from eegtime.engine.run import scan
from eegtime.prepare.filter import Prefilter, design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Waves this many times under a pattern's least amplitude suggest another unit.
_OTHER_UNIT = 100


@dataclass(frozen=True, eq=False)
class Matches(Marks, title="matches of a pattern"):
    """One entry for each match, in order of channel and then time.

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
    """

    channel: Integers
    start: Floats
    end: Floats
    count: Integers
    frequency: Floats
    amplitude: Floats
    polarity: Integers

    def __len__(self) -> int:
        return len(self.start)

    @property
    def duration(self) -> Floats:
        """From start to end."""
        return self.end - self.start

    def plot(self, *, start: float = 0.0, stop: float | None = None) -> "Figure":
        """The matches marked on the traces, and some of them close up."""
        return figure(self, start=start, stop=stop)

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


class _Search(Method[list[Found]]):
    """Finds the waves of each view and sign. A channel is matched once it has all of its own,
    since a step may compare a wave with the channel's median."""

    fields = WaveSearch.fields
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

    def open(self, share: Share) -> Kernel:
        filters = {
            band: Prefilter(sections, len(share.rows), causal=False, samples=share.segment.length)
            for band, sections in self._designs.items()
        }
        finders = []
        for view, sign in self._kinds:
            half_window = max(1, round(min(view.half_window_s * share.signal.sfreq, WIDEST)))
            finders.append(WaveFinder(share, half_window, self._designs[view.band], False, sign))

        def find(blocks: dict[Range, Samples]) -> Floats:
            parts = []
            for kind, ((view, _), finder) in enumerate(zip(self._kinds, finders, strict=True)):
                parts.append(finder.process(blocks[view.band]))
                keys = parts[-1][:, 0].view(np.int64)
                keys[:] = keys * self.kinds + kind
            return np.concatenate(parts) if self.kinds > 1 else parts[0]

        return Kernel(
            lambda block: find({band: each.process(block) for band, each in filters.items()}),
            lambda: find({band: each.rest() for band, each in filters.items()}),
        )

    def result(self, data: Input, entries: Floats) -> list[Found]:
        keys = data.first * self.kinds + np.arange(1, data.signal.n_channels * self.kinds)
        parts = np.split(entries, entries[:, 0].view(np.int64).searchsorted(keys))
        found = []
        for first in range(0, len(parts), self.kinds):
            waves = dict(zip(self._kinds, map(from_rows, parts[first:]), strict=False))
            steps = self._pattern.steps
            by_sign = {
                sign: [waves[step.view, sign] for step in steps] for sign in self._pattern.signs
            }
            found.append(matches(self._pattern, by_sign))
            self.tallest = max(
                self.tallest, *(one.amplitude.max(initial=0) for one in waves.values())
            )
        return found


def find_pattern(
    data: Data,
    sfreq: float | None = None,
    *,
    pattern: str | Mapping[str, Any] | Sequence[Mapping[str, Any]],
    threads: int | None = None,
) -> Matches:
    """Find a sequence of waves, each with ranges on its measures (Lloyd and Binnie 1972).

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

    Examples
    --------
    >>> x = np.sin(2 * np.pi * 10 * np.arange(1000) / 200)
    >>> x[415:515] *= 4
    >>> found = find_pattern(x, 200, pattern={"waves": [{"amplitude": [6, None], "count": [3, 9]}]})
    >>> found.start.tolist(), found.count.tolist()
    ([2.075], [5])
    """
    source = as_input(data, sfreq)
    parsed = parse(pattern)
    search = _Search(source, parsed)
    with scan([search], threads) as (outcome,):
        parts = [found for piece in outcome.pieces() for found in piece]
    _warn_of_unit(parsed, search.tallest)
    found = joined(parts)
    return Matches(
        np.repeat(np.arange(len(parts)), [len(part.start) for part in parts]),
        found.start,
        found.end,
        found.n_waves,
        found.frequency,
        found.amplitude,
        found.polarity,
        _shape=source.shape,
        _trace=Trace(source.signal),
        **source.labels,
    )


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
        warnings.warn(
            f"the pattern asks for an amplitude of {least:g}, and the tallest wave has "
            f"{tallest:.3g}: check the data's unit (the presets' is µV)",
            stacklevel=3,
        )
