"""An evoked response, live: presenting tones, stopping on a verdict, and finding a threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegtime.analysis.events import answers_to
from eegtime.analysis.evoked.result import Evoked
from eegtime.analysis.evoked.stream import EvokedStream
from eegtime.analysis.evoked.study import in_words
from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.result import columns, shared_unit
from eegtime.base.tables import Columns, Text
from eegtime.data.labels import kind_of
from eegtime.live.acquisition import Acquisition, trigger_label
from eegtime.live.source import Chunk
from eegtime.live.tasks.task import MOST_TRACES, Picture, Task

# Seconds ahead of the newest sample that a stimulus is scheduled.
_AHEAD = 0.2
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
        rows: Sequence[int],
        *,
        levels: Sequence[float] | None,
        interval: float | None,
        labels: Sequence[str] | None = None,
        seed: int = 0,
        **options: Any,
    ) -> None:
        super().__init__(run, rows)
        self.labels = ["level", "sweeps", "p"]
        self._levels: Sequence[float | None] = levels or [None]
        self._wanted = labels
        self._interval = interval and checks.positive("interval", interval)
        # Every level's filter runs from the first sample, so a replay gives the same averages.
        options |= {"ch_names": self.names, "unit": shared_unit(self.units)}
        self._streams = [EvokedStream(len(rows), self.sfreq, **options) for _ in self._levels]
        self._index = 0
        self._next = round(self.sfreq)
        self._rng = np.random.default_rng(seed)
        self.refused = False

    @property
    def threshold(self) -> float | None:
        """The lowest level that gave a response."""
        pairs = zip(self._levels, self._streams, strict=True)
        return [None, *(level for level, one in pairs if one.verdict == "present")][-1]

    def result(self) -> Evoked:
        """The average at the lowest level with a response, or else at the first."""
        present = [one for one in self._streams if one.verdict == "present"]
        return (present[-1] if present else self._streams[0]).result()

    def lines(self) -> list[str]:
        lines = []
        for level, one in zip(self._levels[: self._index + 1], self._streams, strict=False):
            dropped = f" (dropped: {in_words(one.rejected)})" if one.rejected else ""
            p = "" if np.isnan(one.p_value) else f", p = {one.p_value:.2g}"
            name = "" if level is None else f"level {level:g}: "
            lines.append(f"{name}{one.verdict} after {one.n_accepted} sweeps{dropped}{p}")
        if len(self._levels) > 1 and self.done:
            lines.append(self._conclusion())
        return lines + ["Stopped, because an output refused the stimuli"] * self.refused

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

    def _process(self, chunk: Chunk, data: Samples) -> None:
        for index in range(self._index, len(self._streams)):
            stream = self._streams[index]
            if chunk.lost:
                stream.skip(chunk.lost)
            events = [at for at, label in chunk.markers if self._counts(label, self._levels[index])]
            if len(stream.process(data, events)) and index == self._index:
                level = np.nan if self._levels[index] is None else self._levels[index]
                self.values = np.array([level, stream.n_accepted, stream.p_value])
                self.updates += 1
        verdict = self._streams[self._index].verdict
        if verdict == "present" and self._index + 1 < len(self._levels):
            self._index += 1
        elif verdict != "undecided":
            self.done = True
        elif self._interval:
            self._present(self._interval, chunk)

    def _counts(self, label: str, level: float | None) -> bool:
        if level is not None:
            return label == trigger_label("tone", level)
        return answers_to(label, self._wanted) if self._wanted else kind_of(label) == "stimulus"

    def _present(self, interval: float, chunk: Chunk) -> None:
        run = self.run
        refused = any(label.startswith("refused ") for _, label in chunk.markers)
        if refused or not all(output.armed for output in run.outputs):
            self.done = self.refused = True
        elif self._next < run.position + _AHEAD * self.sfreq:
            at = max(self._next, run.position)
            run.trigger("tone", at=at, code=self._index + 1, level=self._levels[self._index])
            # Jitter keeps a rhythm from surviving the average.
            self._next = at + round(interval * self._rng.uniform(1, 1.3) * self.sfreq)
