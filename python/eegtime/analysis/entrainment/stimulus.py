"""When the flicker was on, and how the detected episodes compare with that."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eegtime.analysis.events import GivenEvents, as_events
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, numeric
from eegtime.base.result import describe
from eegtime.base.tables import Columns, to_dataframe
from eegtime.data.events import EventId
from eegtime.data.signal import Signal
from eegtime.engine.input import Input
from eegtime.recording.recording import sample_bounds

if TYPE_CHECKING:
    import pandas as pd

# Lai and Lux count an onset later than this, in seconds, as a failure to lock.
LONGEST_DELAY = 25.0


@dataclass(frozen=True, eq=False)
class Locking:
    """How entrainment followed the stimulus. Each array has an entry for each period of flicker.

    Attributes
    ----------
    start, end
        The period's limits, in seconds.
    onset_delay
        Seconds from its start to that of its first episode; NaN if it has none, or began in a
        gap or before a crop. The detector's lag is taken off, so a prompt response is about 0.
    offset_delay
        Seconds from its end to that of its last episode, corrected likewise. NaN if it has none,
        or if that lasts into the next period or to the end of the data.
    locked
        Whether an episode began within 25 s.
    error_ratio
        The share of the windows whose verdict differs from the stimulus as they end. This is the
        figure of Lai and Lux, and counts the detector's lag as error.
    corrected_error_ratio
        The same for the episodes, whose edges are corrected for that lag.
    detected_cycles
        The number of episodes, wherever they lie.

    Examples
    --------
    >>> time = np.arange(30_000) / 250
    >>> on = time % 60 >= 30
    >>> x = np.random.default_rng(0).normal(size=(4, time.size))
    >>> x += on * np.sin(2 * np.pi * 15 * time)
    >>> et.entrainment(x, 250, frequency=15, stimulus=on).locking.locked.tolist()
    [True, True]
    """

    start: Floats
    end: Floats
    onset_delay: Floats
    offset_delay: Floats
    locked: Flags
    error_ratio: float
    corrected_error_ratio: float
    detected_cycles: int

    @property
    def stimulus_cycles(self) -> int:
        """The number of periods of flicker."""
        return len(self.start)

    def to_dataframe(self) -> "pd.DataFrame":
        """One row a period of flicker."""
        return to_dataframe(locking_table(self))

    def __repr__(self) -> str:
        units = {"onset_delay": "s", "offset_delay": "s"}
        return describe(self, "entrainment against the stimulus", vars(self), units)


def locking_table(locking: Locking) -> Columns:
    times = ("start", "end", "onset_delay", "offset_delay")
    return {**{f"{name}_s": getattr(locking, name) for name in times}, "locked": locking.locked}


def covers(periods: Floats, times: Floats) -> Flags:
    """Whether each time lies in one of the periods, which are in order and do not overlap."""
    return np.asarray(np.searchsorted(periods.ravel(), times) % 2 == 1)


def compare(
    periods: Floats, episodes: Floats, times: Floats, entrained: Flags, signal: Signal
) -> Locking:
    """`periods` and `episodes` are shaped (n, 2). `entrained` is the verdict at each of `times`."""
    start, end = periods.T
    began, ended = np.append(episodes, [[np.nan, np.nan]], axis=0).T
    first = np.searchsorted(episodes[:, 1], start, side="right")
    last = np.searchsorted(episodes[:, 0], end) - 1
    onset = np.where(first <= last, began[first] - start, np.nan)
    over = (first <= last) & (ended[last] < np.append(start[1:], times[-1]))
    stimulated = covers(periods, times)
    starts, ends = _edges(signal)
    was_on = np.isin(start, starts[starts > 0])
    over &= ~np.isin(end, ends)
    return Locking(
        start,
        end,
        np.where(was_on, np.nan, onset),
        np.where(over, ended[last] - end, np.nan),
        onset <= LONGEST_DELAY,
        float(np.mean(entrained != stimulated)),
        float(np.mean(covers(episodes, times) != stimulated)),
        len(episodes),
    )


def stimulus_periods(
    source: Input,
    frequency: float,
    stimulus: ArrayLike | None,
    events: GivenEvents | None,
    event_id: EventId | None,
    duration: float | None,
) -> Floats | None:
    """The periods of flicker in seconds, shaped (n, 2); None if nothing says when they were."""
    eventful = events is not None or event_id is not None
    if stimulus is not None:
        return within(track_periods(stimulus, source, frequency), source)
    if not eventful:
        return None
    chosen = as_events(source, events, event_id)
    lasting = chosen.duration if duration is None else checks.positive("duration", duration)
    periods = _trains(chosen.onset, chosen.onset + np.fmax(lasting, 0), frequency)
    if not len(inside := within(periods, source)):
        raise ValueError(
            f"events must lie within the data's {source.signal.end:g} s, got none that does"
        )
    if np.diff(periods).max() < 2 / frequency:
        raise ValueError(
            "duration must be given for events that mark the starts of trials: these have no "
            "length of their own and are too far apart to be flashes"
        )
    return inside


def within(periods: Floats, source: Input) -> Floats:
    """Each period from its first sample to its last. One that lies in a gap is left out."""
    starts, ends = _edges(source.signal)
    first = np.append(starts, np.inf)[ends.searchsorted(periods[:, 0], "right")]
    last = np.append(-np.inf, ends)[starts.searchsorted(periods[:, 1])]
    clipped = np.column_stack([np.maximum(periods[:, 0], first), np.minimum(periods[:, 1], last)])
    return clipped[clipped[:, 0] < clipped[:, 1]]


def _edges(signal: Signal) -> tuple[Floats, Floats]:
    """When each segment starts and ends."""
    starts = np.array([segment.onset for segment in signal.segments])
    return starts, starts + np.array([segment.length for segment in signal.segments]) / signal.sfreq


def track_periods(stimulus: ArrayLike, source: Input, frequency: float) -> Floats:
    """The periods in which a track on the data's time axis is above the middle of its range."""
    signal = source.signal
    first, last = (
        (0, signal.n_samples) if source.contents is None else sample_bounds(source.contents, signal)
    )
    track = numeric("stimulus", stimulus)
    track = track[0] if track.ndim == 2 and len(track) == 1 else track
    if track.shape != (samples := last - first,):
        raise ValueError(
            f"stimulus must have one value for each of the data's {samples} samples, "
            f"got shape {track.shape}"
        )
    known = track[np.isfinite(track)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    on = track > ((low + high) / 2 if low < high else 0)
    edges = (first + np.flatnonzero(np.diff(on, prepend=False, append=False))) / signal.sfreq
    return _trains(edges[::2], edges[1::2], frequency)


def _trains(start: Floats, end: Floats, frequency: float) -> Floats:
    """Joins flashes into periods. A flash lasts a cycle, and a second's pause ends a period."""
    end = np.maximum.accumulate(np.maximum(end, start + 1 / frequency))
    breaks = np.flatnonzero(start[1:] - end[:-1] > max(1.0, 1.5 / frequency))
    if not len(start):
        return np.empty((0, 2))
    return np.column_stack([start[np.append(0, breaks + 1)], end[np.append(breaks, -1)]])
