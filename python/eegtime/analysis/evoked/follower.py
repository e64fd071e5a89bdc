"""An evoked response in a pipeline's stream, across gaps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.events import answers_to, checked_labels
from eegtime.analysis.evoked.result import Evoked, study_of
from eegtime.analysis.evoked.settings import Channels, SweepSettings
from eegtime.analysis.evoked.stream import EvokedStream
from eegtime.base.arrays import Samples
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
        # The segment's onset, and the seconds by which the kernel's count is ahead in it.
        self._onset = 0.0
        self._shift = 0.0
        self._events: list[tuple[float, str | None]] = []

    def mark(self, events: Sequence[tuple[float, str | None]]) -> None:
        self._events += [event for event in events if self._is_wanted(event[1])]

    def begin(self, segment: Segment) -> None:
        """The kernel needs a gap of a sample, even where resampling has left none."""
        column = column_at(segment.onset, self._sfreq)
        start = max(column, self._position + bool(self._position))
        self._stream.skip(start - self._position)
        self._position = start
        self._onset = segment.onset
        self._shift = (start - column) / self._sfreq

    def process(self, block: Samples) -> None:
        events: Any = ()
        if self._events:
            onsets = [at + self._shift * (at >= self._onset) for at, _ in self._events]
            labels = [label or "unlabelled" for _, label in self._events]
            events = Events.from_onsets(onsets, self._sfreq, label=labels)
            self._events = []
        self._stream.process(block, events)
        self._position += block.shape[1]

    def end(self) -> None:
        """`begin` tells the stream of the gap."""

    def finish(self) -> Evoked:
        self.process(np.empty((self._stream.n_channels, 0)))
        self._stream.finish()
        result = self._stream.result()
        study = replace(study_of(result), provenance=self._known)
        return replace(result, bads=list(self._known.bads), _study=study)

    def _is_wanted(self, label: str | None) -> bool:
        if label is None and self._wanted is not None:
            raise ValueError("event_id needs events with codes, but these are plain sample numbers")
        if label is None or self._wanted is None:
            return label is None or kind_of(label) == "stimulus"
        return answers_to(label, self._wanted)
