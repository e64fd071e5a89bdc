"""Triggers locked to a rhythm's phase."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from eegtime.analysis.phase import PhasePredictor
from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition, ledger_of, schedule
from eegtime.live.ledger import LedgerEntry, Settled, Trigger, trigger_label
from eegtime.live.source import Chunk
from eegtime.live.tasks.achieved import Achieved, Hindsight
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import Task

# Seconds between decisions. They fall on fixed samples, so chunk sizes do not change them.
_TICK = 0.01
# The share of a cycle by which a trigger may be late and still be sent, and a sample more.
_LATE = 0.05
# Seconds before a trigger from which its artefact is blanked, as its sample is not known exactly.
_EARLY = 0.002
_COLUMNS = ("time_s", "amplitude", "confidence", "achieved_deg")


@dataclass(frozen=True)
class Aim:
    """When to fire. `lead` is how long before sending the decision is made, which must cover the
    data's age; `latency` is from sending to the stimulus; `blank` is its artefact's length."""

    phase: float = 0.0
    band: tuple[float, float] = (8, 13)
    lead: float = 0.02
    latency: float = 0.0
    refractory: float = 0.5
    min_amplitude: float = 0.0
    min_confidence: float = 0.8
    level: float | None = None
    blank: float = 0.0
    max_late: float | None = None

    def __post_init__(self) -> None:
        checks.number("phase", self.phase)
        checks.positive("refractory", self.refractory)
        for name in ("lead", "latency", "min_amplitude", "min_confidence", "blank"):
            if checks.number(name, getattr(self, name)) < 0:
                raise ValueError(f"{name} must not be negative, got {getattr(self, name)}")
        if self.min_confidence > 1:
            raise ValueError(f"min_confidence must be from 0 to 1, got {self.min_confidence}")
        if self.blank > self.refractory / 2:
            raise ValueError(
                f"blank must be at most half of the refractory time of {self.refractory:g} s, or "
                f"the predictor would follow its own forecasts; got {self.blank:g}"
            )


class PhaseLock(Task):
    """Fires by the feed's first channel, which must not have been filtered."""

    ylabel = "Amplitude"

    def __init__(self, run: Acquisition, feed: LivePreprocessor, aim: Aim) -> None:
        super().__init__(run, feed)
        self._aim = aim
        self._ahead = aim.lead + aim.latency
        self._predictor = PhasePredictor(
            len(self.names), self.sfreq, band=aim.band, lead=self._ahead
        )
        self._hindsight = Hindsight(self.sfreq, aim.band)
        self._max_late = aim.max_late or _LATE / aim.band[1] + 1 / self.sfreq
        self._tick = max(round(_TICK * self.sfreq), 1)
        self._refractory = aim.refractory
        self._ready = 0.0
        self.labels = ["phase", "amplitude", "confidence"]
        self._traced = self.names[:1]
        levels = [] if aim.level is None else [aim.level]
        self.plan = Plan(
            aim.refractory, f"--refractory {aim.refractory:g}", "drop triggers", levels
        )
        # The spans of the latest artefacts, and those that the predictor has yet to pass.
        self._artefacts: deque[range] = deque(maxlen=256)
        self._coming: list[range] = []
        # The triggers that went out, until the data after them has come; then their phases.
        self._sent: deque[Settled] = deque()
        self._phases: list[float] = []
        ledger_of(run).listeners.append(self._hear)

    def begin(self, least_interval: float = 0.0) -> None:
        self._refractory = max(
            self._refractory, least_interval + self._max_late * bool(least_interval)
        )

    def achieved(self) -> Achieved:
        return Achieved(np.array(self._phases), self._aim.phase, self.names[0], self._aim.band)

    def lines(self) -> list[str]:
        state = "no phase: the rhythm is still being learned, or the signal is flat"
        if self.updates and not np.isnan(self.values[0]):
            state = f"amplitude {self.values[1]:.3g}, confidence {self.values[2]:.2f}"
        counts = ledger_of(self.run).counts
        late = f"; {counts['late']} left out because they were too late: raise --lead"
        if self.done and self._phases:
            state = self.achieved().summary()
        sent = f"{counts['sent']} triggers" + late * bool(counts["late"])
        return [f"{self.names[0]}: {state}", sent]

    def process(self, chunk: Chunk) -> None:
        if chunk.lost:
            self._predictor.reset()
        label = trigger_label("phase", self._aim.level)
        for at in (at for at, own in chunk.markers if own == label):
            self._expect_artefact(at)
        self._hindsight.add(chunk.start, chunk.data[0])
        at = chunk.start
        end = at + chunk.data.shape[1]
        while at < end:
            self._coming = [span for span in self._coming if span.stop > at]
            if reached := [span.stop for span in self._coming if span.start <= at]:
                self._predictor.blank((max(reached) - at) / self.sfreq)
            starts = (span.start for span in self._coming if span.start > at)
            stop = min(at + self._tick - at % self._tick, end, *starts)
            self._advance(chunk.data[:, at - chunk.start : stop - chunk.start], stop)
            at = stop

    def afterwards(self) -> Columns | None:
        """The triggers that have enough data after them, with the phase that each achieved."""
        rows = []
        while self._sent and (self.done or self._hindsight.knows(self._sent[0].sample)):
            settled = self._sent.popleft()
            self._phases.append(phase := self._hindsight.phase_at(settled.sample, self._artefacts))
            rows.append(
                (settled.sample / self.sfreq, *settled.trigger.values, math.degrees(phase) % 360)
            )
        return dict(zip(_COLUMNS, np.array(rows).T, strict=True)) if rows else None

    def finish(self) -> Columns | None:
        self.done = True
        return self.afterwards() or {name: np.empty(0) for name in _COLUMNS}

    def _hear(self, settled: Settled, _: list[LedgerEntry]) -> None:
        if settled.outcome == "sent":
            self._sent.append(settled)

    def _expect_artefact(self, sample: int) -> None:
        if self._aim.blank:
            first = sample - round(_EARLY * self.sfreq)
            span = range(first, sample + 1 + round(self._aim.blank * self.sfreq))
            self._artefacts.append(span)
            self._coming.append(span)

    def _advance(self, data: Samples, stop: int) -> None:
        result = self._predictor.process(data, last_only=True)
        if stop % self._tick:
            return
        values = np.array([result.phase[0, -1], result.amplitude[0, -1], result.confidence[0, -1]])
        self._publish((stop - 1) / self.sfreq, values, values[1:2])
        if values[1] >= self._aim.min_amplitude and values[2] >= self._aim.min_confidence:
            self._decide(stop - 1, (values[1], values[2]))

    def _decide(self, newest: int, values: tuple[float, float]) -> None:
        """Fire if the phase comes round before the next decision could catch it."""
        aim = self._aim
        wait = self._predictor.time_to_phase(aim.phase, latency=self._ahead)[0]
        send = float(newest + (aim.lead + wait) * self.sfreq)
        if not wait * self.sfreq < self._tick or send < self._ready:
            return
        self._ready = send + self._refractory * self.sfreq
        landing = send + aim.latency * self.sfreq
        if all(output.armed for output in self.run.outputs):
            trigger = Trigger("phase", 1, aim.level, self._max_late, values)
            schedule(self.run, trigger, send if self.run.outputs else landing)
            self._expect_artefact(round(landing))
