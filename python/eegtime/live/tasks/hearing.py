"""An evoked response, live: presenting tones, stopping on a verdict, and finding a threshold."""

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.events import answers_to
from eegtime.analysis.evoked.result import Evoked, unwatched_text
from eegtime.analysis.evoked.settings import channels_of
from eegtime.analysis.evoked.stream import EvokedStream
from eegtime.analysis.evoked.study import in_words
from eegtime.base import checks
from eegtime.base.result import columns
from eegtime.base.tables import Columns, Text
from eegtime.data.labels import kind_of
from eegtime.live.acquisition import Acquisition, schedule
from eegtime.live.ledger import MAX_LATE, Train, Trigger, trigger_label
from eegtime.live.source import Chunk
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MOST_TRACES, Picture, Task

# Seconds from the first sample to the first stimulus.
_FIRST = 1.0
# Seconds within which two marks may be of one stimulus.
_SAME = 0.05
_MOST_LEVELS = 50


def staircase(level: float, step: float | None, lowest: float | None) -> list[float]:
    if step is None:
        return [checks.number("level", level)]
    lowest = level - 10 * step if lowest is None else checks.number("lowest", lowest)
    count = int((level - lowest) / checks.positive("step", step) + 1e-9) + 1
    if not 1 <= count <= _MOST_LEVELS:
        raise ValueError(
            f"steps of {step:g} from {level:g} to {lowest:g} must give 1 to {_MOST_LEVELS} levels"
        )
    return [level - index * step for index in range(count)]


class Hearing(Task):
    """Tests each of `levels` in turn, until one gives no response. With none, it tests the markers
    in `labels`, or the stimuli. It presents them if it has an `interval`; otherwise it listens."""

    def __init__(
        self,
        run: Acquisition,
        feed: LivePreprocessor,
        *,
        levels: Sequence[float] | None,
        interval: float | None,
        labels: Sequence[str] | None = None,
        seed: int = 0,
        max_late: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__(run, feed)
        self.labels = ["level", "sweeps", "p"]
        self._levels: Sequence[float | None] = levels or [None]
        self._wanted = labels
        self._interval = interval and checks.positive("interval", interval)
        # Every level's filter runs from the first sample, so a replay gives the same averages.
        options["_channels"] = channels_of(feed.contents)
        self._streams = [EvokedStream(len(self.names), self.sfreq, **options) for _ in self._levels]
        self._index = 0
        self._rng = np.random.default_rng(seed)
        self._max_late = max_late or MAX_LATE
        self._is_disarmed = False
        self._marks: deque[int] = deque(maxlen=16)
        self._doubled = 0
        if interval:
            self.plan = Plan(interval, f"--interval {interval:g}", "drop stimuli", levels or ())

    def begin(self, least_interval: float = 0.0) -> None:
        if not (interval := self._interval):
            return
        max_late = min(self._max_late, interval / 2)
        # Jitter keeps a rhythm from surviving the average. Near the limit on the rate it loses its
        # shortest intervals, since a stimulus that is late shortens the next.
        low = min(max((least_interval + max_late) / interval, 1), 1.15) if least_interval else 1
        gaps = (interval * self._rng.uniform(low, 1.3) for _ in itertools.count())

        def pulse() -> Trigger:
            index = self._index
            return Trigger("tone", index + 1, self._levels[index], max_late)

        schedule(self.run, Train(gaps, pulse), _FIRST * self.run.source.sfreq)

    @property
    def threshold(self) -> float | None:
        """The lowest level that gave a response."""
        pairs = zip(self._levels, self._streams, strict=True)
        return [None, *(level for level, one in pairs if one.verdict == "present")][-1]

    def result(self) -> Evoked:
        """The average at the lowest level with a response, or else at the first."""
        present = [one for one in self._streams if one.verdict == "present"]
        result = (present[-1] if present else self._streams[0]).result()
        return replace(result, bads=self.feed.contents.bads)

    def lines(self) -> list[str]:
        lines = []
        for level, one in zip(self._levels[: self._index + 1], self._streams, strict=False):
            dropped = f" (dropped: {in_words(one.rejected)})" if one.rejected else ""
            p = "" if np.isnan(one.p_value) else f", p = {one.p_value:.2g}"
            name = "" if level is None else f"level {level:g}: "
            lines.append(f"{name}{one.verdict} after {one.n_accepted} sweeps{dropped}{p}")
        if len(self._levels) > 1 and self.done:
            lines.append(self._conclusion())
        if unwatched := self._streams[self._index].unwatched:
            lines.insert(0, f"Note: {unwatched_text(unwatched)}")
        if self._doubled:
            lines.insert(0, f"{self._doubled} markers were taken for second marks of one stimulus")
        if any("late" in one.rejected for one in self._streams):
            lines.insert(0, "Some markers came too late to be used: raise --max-delay")
        return lines + ["Stopped, because the outputs were disarmed"] * self._is_disarmed

    def picture(self) -> Picture | None:
        if not self._streams[self._index].n_accepted:
            return None
        result = self._streams[self._index].result()
        traces = result.average[:MOST_TRACES]
        return Picture(result.times, traces, self._traced, "Time from the event (s)", "Average")

    def finish(self) -> Columns | None:
        self.done = True
        self._streams[self._index].finish()
        if len(self._levels) == 1:
            return columns(self.result())
        tested = self._streams[: self._index + 1]
        return {
            "level": np.array(self._levels[: len(tested)]),
            "verdict": Text([one.verdict for one in tested], np.arange(len(tested))),
            "sweeps": np.array([one.n_accepted for one in tested]),
            "p_value": np.array([one.p_value for one in tested]),
        }

    def _conclusion(self) -> str:
        if self.threshold is None:
            return f"No response was shown at {self._levels[0]:g}, the highest level"
        exact = self._streams[self._index].verdict == "absent"
        return f"Threshold: {self.threshold:g}" + ("" if exact else " or lower")

    def process(self, chunk: Chunk) -> None:
        markers = chunk.markers if self._levels[0] is not None else self._once_each(chunk.markers)
        for index in range(self._index, len(self._streams)):
            stream = self._streams[index]
            if chunk.lost:
                stream.skip(chunk.lost)
            events = [at for at, label in markers if self._counts(label, self._levels[index])]
            if len(stream.process(chunk.data, events)) and index == self._index:
                level = np.nan if self._levels[index] is None else self._levels[index]
                self.values = np.array([level, stream.n_accepted, stream.p_value])
                self.updates += 1
        verdict = self._streams[self._index].verdict
        if verdict == "present" and self._index + 1 < len(self._levels):
            self._index += 1
        elif verdict != "undecided":
            self.done = True
        elif self._interval and not all(output.armed for output in self.run.outputs):
            self.done = self._is_disarmed = True

    def _once_each(self, markers: Sequence[tuple[int, str]]) -> list[tuple[int, str]]:
        """Two marks close together, with none just before them, are one stimulus.

        A trigger channel and a marker stream may both report it. Counted twice, noise would agree
        with itself, and pass for a response.
        """
        kept = []
        near = _SAME * self.sfreq
        for at, label in (marker for marker in markers if self._counts(marker[1], None)):
            around = [abs(at - other) for other in self._marks if abs(at - other) <= 3 * near]
            if 0 in around or (len(around) == 1 and around[0] <= near):
                self._doubled += 1
            else:
                kept.append((at, label))
            self._marks.append(at)
        return kept

    def _counts(self, label: str, level: float | None) -> bool:
        if level is not None:
            return label == trigger_label("tone", level)
        return answers_to(label, self._wanted) if self._wanted else kind_of(label) == "stimulus"
