"""Bursts as they happen, and a trigger for each."""

import math
from typing import NamedTuple

import numpy as np

from eegtime.analysis.bursts import BurstMethod, Bursts
from eegtime.base.arrays import Samples
from eegtime.base.text import counted, listing
from eegtime.data.channels import good_eeg
from eegtime.engine.follow import RecordFollower
from eegtime.live.acquisition import Acquisition, ledger_of, schedule
from eegtime.live.ledger import Trigger
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MethodTask

# Seconds. A trigger is due at a sample that has already come, so it is always a little late.
_MAX_LATE = 0.1


class Response(NamedTuple):
    refractory: float
    level: float | None = None
    max_late: float | None = None


def _check_for_triggers(feed: LivePreprocessor, sfreq: float) -> None:
    tracks = feed.contents.tracks
    others = [x.channel.name for x in tracks if x.channel.kind != "eeg" and not x.named]
    if others:
        raise ValueError(
            f"no good EEG channel is left: to trigger on {listing(others)} all the same, "
            "give the names to --channels"
        )
    if feed.sfreq != sfreq:
        raise ValueError("--resample would make every trigger late: with an output, leave it out")


class Detect(MethodTask[Bursts]):
    """Only a burst that began after the last stimulus can trigger the next. One event that spreads
    over the channels thus gets one trigger."""

    ylabel = "Bursts so far"

    def __init__(
        self, run: Acquisition, feed: LivePreprocessor, response: Response, method: BurstMethod
    ) -> None:
        super().__init__(run, feed.only(good_eeg), method)
        if run.outputs:
            _check_for_triggers(self.feed, run.source.sfreq)
        self._trigger = Trigger("burst", 1, response.level, response.max_late or _MAX_LATE)
        self._refractory = response.refractory
        levels = [] if response.level is None else [response.level]
        option = f"--refractory {response.refractory:g}"
        self.plan = Plan(response.refractory, option, "drop triggers", levels)
        self.labels = [f"{name} bursts" for name in self.names]
        self._counts = np.zeros(len(self.names))
        self._fired = -math.inf

    def begin(self, least_interval: float = 0.0) -> None:
        room = least_interval + self._trigger.max_late * bool(least_interval)
        self._refractory = max(self._refractory, room)

    def take(self, result: Bursts) -> bool:
        assert isinstance(self.follower, RecordFollower)
        if len(records := self.follower.records) and not records["finished"].all():
            news = records[records["finished"] == 0]
            self._respond(news[np.argsort(news["detected"], kind="stable")])
        return bool(len(result))

    def lines(self) -> list[str]:
        counts = [
            f"{name} {count:.0f}" for name, count in zip(self.names, self._counts, strict=True)
        ]
        found = f"{counted(int(self._counts.sum()), 'burst')} detected: {listing(counts, 8)}"
        sent = counted(ledger_of(self.run).counts["sent"], "trigger")
        return [found, sent] if self.run.outputs else [found]

    def _respond(self, news: Samples) -> None:
        """To the records of the bursts that have just been detected, in that order."""
        self._counts = self._counts + np.bincount(news["channel"], minlength=len(self.names))
        self._publish(news["detected"][-1], self._counts, self._counts)
        outputs = self.run.outputs
        for start, time in zip(news["start"].tolist(), news["detected"].tolist(), strict=True):
            is_new = start > self._fired and time >= self._fired + self._refractory
            if is_new and outputs and all(output.armed for output in outputs):
                self._fired = time
                schedule(self.run, self._trigger, time * self.run.source.sfreq - 1)
