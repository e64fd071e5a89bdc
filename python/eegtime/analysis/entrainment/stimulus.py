"""When the flicker was on, and how the detected episodes compare with that."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, numeric
from eegtime.data.events import Events, Label
from eegtime.data.signal import Signal
from eegtime.engine.input import Input

if TYPE_CHECKING:
    import pandas as pd

EventIds: TypeAlias = Label | Iterable[Label] | None

# Lai and Lux count an onset later than this, in seconds, as a failure to lock.
LONGEST_DELAY = 25.0


@dataclass(frozen=True, eq=False)
class Locking:
    """Entrainment against the stimulus. Each array has one entry for each period of flicker.

    Attributes
    ----------
    start, end
        The period's limits, in seconds.
    onset_delay
        Seconds from its start to that of its first episode; NaN if it has none. The detector's
        own lag is taken off, so a prompt response scatters about 0.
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
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _columns(self) -> dict[str, np.ndarray]:
        return {
            "start_s": self.start,
            "end_s": self.end,
            "onset_delay_s": self.onset_delay,
            "offset_delay_s": self.offset_delay,
            "locked": self.locked,
        }


def covers(periods: Floats, times: Floats) -> Flags:
    """Whether each time lies in one of the periods, which are in order and do not overlap."""
    return np.asarray(np.searchsorted(periods.ravel(), times) % 2 == 1)


def compare(periods: Floats, episodes: Floats, times: Floats, entrained: Flags) -> Locking:
    """`periods` and `episodes` are shaped (n, 2). `entrained` is the verdict at each of `times`."""
    start, end = periods.T
    began, ended = np.append(episodes, [[np.nan, np.nan]], axis=0).T
    first = np.searchsorted(episodes[:, 1], start, side="right")
    last = np.searchsorted(episodes[:, 0], end) - 1
    onset = np.where(first <= last, began[first] - start, np.nan)
    over = (first <= last) & (ended[last] < np.append(start[1:], times[-1]))
    stimulated = covers(periods, times)
    return Locking(
        start,
        end,
        onset,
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
    events: Events | ArrayLike | None,
    event_id: EventIds,
    duration: float | None,
) -> Floats | None:
    """The periods of flicker in seconds, shaped (n, 2); None if nothing says when they were."""
    signal, eventful = source.signal, events is not None or event_id is not None
    if stimulus is not None and eventful:
        raise ValueError("stimulus and events both say when the flicker was on: give one of them")
    if duration is not None and not eventful:
        raise ValueError(f"duration needs events or event_id, got only duration={duration}")
    if stimulus is not None:
        return _trains(*_runs(stimulus, signal), frequency)
    if not eventful:
        return None
    chosen = _as_events(source, events)
    chosen = chosen if event_id is None else chosen.pick(event_id)
    stop = signal.segments[-1].onset + signal.segments[-1].length / signal.sfreq
    lasting = chosen.duration if duration is None else checks.positive("duration", duration)
    periods = _trains(chosen.onset, chosen.onset + np.fmax(lasting, 0), frequency)
    periods = periods[(periods[:, 1] > 0) & (periods[:, 0] < stop)]
    if not len(periods):
        raise ValueError(f"events must lie within the data's {stop:g} s, got none that does")
    if np.diff(periods).max() < 2 / frequency:
        raise ValueError(
            "duration must be given for events that mark the starts of trials: these have no "
            "length of their own and are too far apart to be flashes"
        )
    return np.clip(periods, 0, stop)


def _as_events(source: Input, events: Events | ArrayLike | None) -> Events:
    if isinstance(events, Events):
        return events
    if events is None:
        if source.recording is None:
            raise ValueError("events must be given with event_id for an array, got None")
        return source.recording.events
    array, sfreq = numeric("events", events), source.signal.sfreq
    if array.ndim == 2 and array.shape[1] == 3:
        first = 0 if source.recording is None else source.recording._first_sample
        return Events.from_onsets((array[:, 0] - first) / sfreq, sfreq, label=array[:, 2])
    if array.ndim != 1:
        raise ValueError(f"events must be sample indices or shaped (n, 3), got {array.shape}")
    if (fractional := array % 1 != 0).any():
        raise ValueError(f"events must be sample indices, not times, got {array[fractional][0]}")
    return Events.from_onsets(array / sfreq, sfreq)


def _runs(stimulus: ArrayLike, signal: Signal) -> tuple[Floats, Floats]:
    """When each stretch of a track above the middle of its range starts and ends, in seconds."""
    track, last = numeric("stimulus", stimulus), signal.segments[-1]
    track = track[0] if track.ndim == 2 and len(track) == 1 else track
    if track.shape != (samples := round(last.onset * signal.sfreq) + last.length,):
        raise ValueError(
            f"stimulus must have one value for each of the data's {samples} samples, "
            f"got shape {track.shape}"
        )
    known = track[np.isfinite(track)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    on = track > ((low + high) / 2 if low < high else 0)
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)) / signal.sfreq
    return edges[::2], edges[1::2]


def _trains(start: Floats, end: Floats, frequency: float) -> Floats:
    """Joins flashes into periods. A flash lasts a cycle, and a second's pause ends a period."""
    end = np.maximum.accumulate(np.maximum(end, start + 1 / frequency))
    breaks = np.flatnonzero(start[1:] - end[:-1] > max(1.0, 1.5 / frequency))
    if not len(start):
        return np.empty((0, 2))
    return np.column_stack([start[np.append(0, breaks + 1)], end[np.append(breaks, -1)]])
