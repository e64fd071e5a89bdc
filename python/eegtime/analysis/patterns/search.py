"""Transients as sequences of waves (Lloyd and Binnie 1972)."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from eegtime.analysis.patterns.language import Pattern, Range, View, parse
from eegtime.analysis.patterns.matching import joined, matches
from eegtime.analysis.traces import Stretch, Trace, causal, channel_groups
from eegtime.analysis.waves import WIDEST, Marks, Waves, waves_in
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Columns, Text
from eegtime.data.signal import Signal
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Waves this many times under a pattern's least amplitude suggest another unit.
_OTHER_UNIT = 100


@dataclass(frozen=True, eq=False)
class Matches(Marks):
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
        from eegtime.plot import matches

        return matches(self, start=start, stop=stop)

    def _columns(self) -> Columns:
        names, units = self._labels()
        return {
            "channel": Text(names, self.channel),
            "start_s": self.start,
            "end_s": self.end,
            "duration_s": self.duration,
            "count": self.count,
            "frequency_hz": self.frequency,
            "amplitude": self.amplitude,
            "polarity": self.polarity,
            "unit": Text(units, self.channel),
        }


def find_pattern(
    data: Data,
    sfreq: float | None = None,
    *,
    pattern: str | Mapping[str, Any] | Sequence[Mapping[str, Any]],
) -> Matches:
    """Find a sequence of waves, each with ranges on its measures (Lloyd and Binnie 1972).

    A range is ``[low, high]`` with both ends included, and None for no limit. Matches on a channel
    do not overlap: the earliest wins, and is as long as it can be. Between polarities, the taller
    wins.

    Parameters
    ----------
    data, sfreq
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
    source, parsed = as_input(data, sfreq), parse(pattern)
    signal, parts, tallest = source.signal, [], 0.0
    for waves in _waves_by_channel(signal, parsed):
        parts.append(matches(parsed, waves))
        tallest = max(tallest, *(one.amplitude.max(initial=0) for one in waves[parsed.signs[0]]))
    _warn_of_unit(parsed, tallest)
    found = joined(parts)
    return Matches(
        np.repeat(np.arange(len(parts)), [len(part.start) for part in parts]),
        found.start,
        found.end,
        found.n_waves,
        found.frequency,
        found.amplitude,
        found.polarity,
        ch_names=source.ch_names,
        ch_units=source.ch_units,
        _shape=source.shape,
        _trace=Trace(signal),
    )


def _waves_by_channel(signal: Signal, pattern: Pattern) -> Iterator[dict[int, list[Waves]]]:
    """For each channel in turn, each sign's waves for each step."""
    sfreq, views = signal.sfreq, {step.view for step in pattern.steps}
    for _, stretches in channel_groups(signal):
        filtered = {
            band: [Stretch(onset, _zero_phase(values, sfreq, band)) for onset, values in stretches]
            for band in {view.band for view in views}
        }
        for row in range(len(stretches[0].values)):
            found = {
                (view, sign): _waves(filtered[view.band], row, sign, view, sfreq)
                for view in views
                for sign in pattern.signs
            }
            yield {
                sign: [found[step.view, sign] for step in pattern.steps] for sign in pattern.signs
            }


def _waves(stretches: list[Stretch], row: int, sign: int, view: View, sfreq: float) -> Waves:
    one = [
        Stretch(onset, np.multiply(x[row : row + 1], sign, dtype=float)) for onset, x in stretches
    ]
    return waves_in(one, sfreq, max(1, round(min(view.half_window_s * sfreq, WIDEST))))


def _zero_phase(values: Samples, sfreq: float, band: Range) -> Samples:
    """Filtered forwards and then backwards. A high edge past what the rate holds is left open."""
    low, high = band
    if low >= sfreq / 2:
        raise ValueError(
            f"sfreq must be over {2 * low:g} Hz for a pattern whose band starts at {low:g} Hz, "
            f"got {sfreq:g}"
        )
    edges = (low or None, high if high < sfreq / 2 else None)
    if edges == (None, None):
        return values
    backwards = np.ascontiguousarray(causal(values, sfreq, edges, None)[:, ::-1])
    return causal(backwards, sfreq, edges, None)[:, ::-1]


def _warn_of_unit(pattern: Pattern, tallest: float) -> None:
    least = max(step.ranges.get("amplitude", (0, 0))[0] for step in pattern.steps)
    if 0 < tallest * _OTHER_UNIT < least:
        warnings.warn(
            f"the pattern asks for an amplitude of {least:g}, and the tallest wave has "
            f"{tallest:.3g}: check the data's unit (the presets' is µV)",
            stacklevel=3,
        )
