"""An evoked response in a pipeline's stream, across gaps."""

import heapq
import itertools
import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.events import GivenEvents, answers_to, checked_labels
from eegtime.analysis.evoked.result import Evoked, study_of
from eegtime.analysis.evoked.settings import Channels, SweepSettings
from eegtime.analysis.evoked.stream import EvokedStream
from eegtime.base.arrays import Samples
from eegtime.base.caller import warn
from eegtime.data.events import Events
from eegtime.data.labels import kind_of
from eegtime.data.signal import Segment, column_at
from eegtime.engine.follow import Follower
from eegtime.recording.export import Provenance

# Seconds. The code on a trigger channel is known only a while after it begins.
MAX_DELAY = 2.0


class EvokedFollower(Follower[Evoked]):
    """It has a result once the stream has ended."""

    takes_events = True

    def __init__(
        self, sfreq: float, channels: Channels, known: Provenance, settings: SweepSettings
    ) -> None:
        self._known = known
        self._wanted = None if settings.event_id is None else checked_labels(settings.event_id)
        options: dict[str, Any] = {name: getattr(settings, name) for name in SweepSettings.defaults}
        options["event_id"] = None  # `mark` chooses.
        self._stream = EvokedStream(
            channels.number,
            sfreq,
            _channels=channels,
            **options,
            max_delay=MAX_DELAY,
        )
        self._sfreq = sfreq
        self._position = 0
        self._offset = settings.window(sfreq).offset
        # From each of these columns on, the kernel's count is ahead by so many samples.
        self._columns = [-(2**62)]
        self._shifts = [0]
        # The columns and labels of the events whose sweeps have not begun, earliest first.
        self._waiting: list[tuple[int, int, str | None]] = []
        self._order = itertools.count()
        self._has_warned = False

    def mark(self, events: Sequence[tuple[float, str | None]]) -> None:
        for onset, label in events:
            if self._is_wanted(label):
                column = round(onset * self._sfreq)
                heapq.heappush(self._waiting, (column, next(self._order), label))
            elif label is not None and kind_of(label) == "bad" and not self._has_warned:
                self._has_warned = True
                warn(f"a stream does not reject the sweeps in {label!r}: pass that span as lost")

    def begin(self, segment: Segment) -> None:
        """The kernel needs a gap of a sample, even where resampling has left none."""
        column = column_at(segment.onset, self._sfreq)
        start = max(column, self._position + bool(self._position))
        self._stream.skip(start - self._position)
        self._position = start
        if start - column != self._shifts[-1]:
            self._columns.append(column)
            self._shifts.append(start - column)

    def process(self, block: Samples) -> None:
        self._position += block.shape[1]
        self._stream.process(block, self._beginning_before(self._position - self._shifts[-1]))

    def end(self) -> None:
        """`begin` tells the stream of the gap."""

    def finish(self) -> Evoked:
        stream = self._stream
        stream.process(np.empty((stream.n_channels, 0)), self._beginning_before(math.inf))
        stream.finish()
        result = stream.result()
        firsts = np.add(self._columns, self._shifts)
        shifts = np.take(
            self._shifts, firsts.searchsorted(result.sample + self._offset, "right") - 1
        )
        sample = result.sample - shifts
        study = replace(study_of(result), sample=sample, provenance=self._known)
        return replace(result, sample=sample, bads=list(self._known.bads), _study=study)

    def _beginning_before(self, stop: float) -> GivenEvents:
        """In the kernel's count, which is known for an event only once its sweep has begun."""
        samples = []
        labels = []
        while self._waiting and (first := self._waiting[0][0] + self._offset) < stop:
            column, _, label = heapq.heappop(self._waiting)
            samples.append(column + self._shifts[bisect_right(self._columns, first) - 1])
            labels.append(label)
        if not any(labels):
            return samples
        named = [label or "unlabelled" for label in labels]
        return Events.from_onsets(np.divide(samples, self._sfreq), self._sfreq, label=named)

    def _is_wanted(self, label: str | None) -> bool:
        if label is None and self._wanted is not None:
            raise ValueError("event_id needs events with codes, but these are plain sample numbers")
        if label is None or self._wanted is None:
            return label is None or kind_of(label) == "stimulus"
        return answers_to(label, self._wanted)
