"""Bursts as they happen, and a trigger for each."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eegtime.analysis.bursts import Bursts, BurstStream
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.base.text import counted, listing
from eegtime.data.channels import good_eeg
from eegtime.live.acquisition import Acquisition, ledger_of, schedule
from eegtime.live.ledger import Trigger
from eegtime.live.source import Chunk
from eegtime.live.tasks.feed import Feed
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.task import Task

# Seconds. A trigger is due at a sample that has already come, so it is always a little late.
_MAX_LATE = 0.1


class Response(NamedTuple):
    refractory: float
    level: float | None = None
    max_late: float | None = None


def _check_for_triggers(feed: Feed, sfreq: float) -> None:
    tracks = feed.contents.tracks
    others = [x.channel.name for x in tracks if x.channel.kind != "eeg" and not x.named]
    if others:
        raise ValueError(
            f"no good EEG channel is left: to trigger on {listing(others)} all the same, "
            "give the names to --channels"
        )
    if feed.sfreq != sfreq:
        raise ValueError("--resample would make every trigger late: with an output, leave it out")


class Detect(Task):
    """Only a burst that began after the last stimulus can trigger the next. One event that spreads
    over the channels thus gets one trigger."""

    ylabel = "Bursts so far"

    def __init__(self, run: Acquisition, feed: Feed, response: Response, **rule: Any) -> None:
        super().__init__(run, feed.only(good_eeg))
        if run.outputs:
            _check_for_triggers(self.feed, run.source.sfreq)
        self._stream = BurstStream(len(self.names), self.sfreq, **rule)
        self._trigger = Trigger("burst", 1, response.level, response.max_late or _MAX_LATE)
        self._refractory = response.refractory
        levels = [] if response.level is None else [response.level]
        option = f"--refractory {response.refractory:g}"
        self.plan = Plan(response.refractory, option, "drop triggers", levels)
        self.labels = [f"{name} bursts" for name in self.names]
        self._counts = np.zeros(len(self.names))
        self._fired = -math.inf
        # The samples that the stream has had, and the seconds by which gaps have put it behind.
        self._taken = 0
        self._behind = 0.0

    def begin(self, least_interval: float = 0.0) -> None:
        room = least_interval + self._trigger.max_late * bool(least_interval)
        self._refractory = max(self._refractory, room)

    def process(self, chunk: Chunk) -> Columns | None:
        parts = [self._placed(self._stream.flush())] if chunk.lost else []
        self._behind = (chunk.start - self._taken) / self.sfreq
        self._taken += chunk.data.shape[1]
        finished = self._stream.process(chunk.data)
        if len(news := self._stream.just_detected):
            self._respond(self._placed(news))
        if not len(finished) and not any(parts):
            return None
        parts.append(self._placed(finished))
        fields = ("channel", "start", "end", "detected", "amplitude", "frequency")
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(x, name) for x in parts]) for name in fields
        }
        return columns(replace(parts[0], **joined))

    def finish(self) -> Columns:
        return columns(self._placed(self._stream.flush()))

    def lines(self) -> list[str]:
        counts = [
            f"{name} {count:.0f}" for name, count in zip(self.names, self._counts, strict=True)
        ]
        found = f"{counted(int(self._counts.sum()), 'burst')} detected: {listing(counts, 8)}"
        sent = counted(ledger_of(self.run).counts["sent"], "trigger")
        return [found, sent] if self.run.outputs else [found]

    def _placed(self, found: Bursts) -> Bursts:
        """With the run's times and channels."""
        times = {name: getattr(found, name) + self._behind for name in ("start", "end", "detected")}
        return replace(found, ch_names=self.names, ch_units=self.feed.units, **times)

    def _respond(self, news: Bursts) -> None:
        self._counts = self._counts + np.bincount(news.channel, minlength=len(self.names))
        self._publish(news.detected[-1], self._counts, self._counts)
        outputs = self.run.outputs
        for start, time in zip(news.start.tolist(), news.detected.tolist(), strict=True):
            is_new = start > self._fired and time >= self._fired + self._refractory
            if is_new and outputs and all(output.armed for output in outputs):
                self._fired = time
                schedule(self.run, self._trigger, time * self.run.source.sfreq - 1)
