"""Triggers locked to a rhythm's phase."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegtime.analysis.phase import PhasePredictor
from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition, time_of
from eegtime.live.source import Chunk
from eegtime.live.tasks.task import Task

# Seconds between decisions. They fall on fixed samples, so chunk sizes do not change them.
_TICK = 0.01
# The share of a cycle by which a trigger may be late and still be sent.
_LATE = 0.05


@dataclass(frozen=True)
class Aim:
    """When to fire. `lead` is how long before sending the decision is made, which must cover the
    data's age; `latency` is from sending to the stimulus."""

    phase: float = 0.0
    band: tuple[float, float] = (8, 13)
    lead: float = 0.02
    latency: float = 0.0
    refractory: float = 0.5
    min_amplitude: float = 0.0
    min_confidence: float = 0.8
    level: float | None = None

    def __post_init__(self) -> None:
        checks.number("phase", self.phase)
        checks.positive("refractory", self.refractory)
        for name in ("lead", "latency", "min_amplitude", "min_confidence"):
            if checks.number(name, getattr(self, name)) < 0:
                raise ValueError(f"{name} must not be negative, got {getattr(self, name)}")
        if self.min_confidence > 1:
            raise ValueError(f"min_confidence must be from 0 to 1, got {self.min_confidence}")


class PhaseLock(Task):
    """Predicts on every channel, and fires by the one at index `target`."""

    ylabel = "Amplitude"

    def __init__(self, run: Acquisition, rows: Sequence[int], target: int, aim: Aim) -> None:
        super().__init__(run, rows)
        self._aim = aim
        self._target = target
        self._ahead = aim.lead + aim.latency
        self._predictor = PhasePredictor(len(rows), self.sfreq, band=aim.band, lead=self._ahead)
        self._tick = max(round(_TICK * self.sfreq), 1)
        self._ready = 0.0
        self.labels = ["phase", "amplitude", "confidence"]
        self._traced = [self.names[target]]
        self.fired = 0
        self.late = 0

    def lines(self) -> list[str]:
        state = "learning the rhythm"
        if self.updates and not np.isnan(self.values[0]):
            state = f"amplitude {self.values[1]:.3g}, confidence {self.values[2]:.2f}"
        late = f"; {self.late} left out because the data came too late: raise --lead"
        return [f"{self._traced[0]}: {state}", f"{self.fired} triggers" + late * bool(self.late)]

    def _process(self, chunk: Chunk, data: Samples) -> Columns | None:
        if chunk.lost:
            self._predictor.reset()
        first = 0
        rows = []
        for stop in range(self._tick - chunk.start % self._tick, data.shape[1] + 1, self._tick):
            rows += self._decide(data[:, first:stop], chunk.start + stop - 1)
            first = stop
        if first < data.shape[1]:
            self._predictor.process(data[:, first:], last_only=True)
        if not rows:
            return None
        names = ("time_s", "amplitude", "confidence")
        return dict(zip(names, np.array(rows).T, strict=True))

    def _decide(self, data: Samples, newest: int) -> list[tuple[float, float, float]]:
        """Fire if the phase comes round before the next decision could catch it."""
        aim = self._aim
        at = (self._target, -1)
        result = self._predictor.process(data, last_only=True)
        values = np.array([result.phase[at], result.amplitude[at], result.confidence[at]])
        self._publish(newest / self.sfreq, values, values[1:2])
        if not (values[1] >= aim.min_amplitude and values[2] >= aim.min_confidence):
            return []
        wait = self._predictor.time_to_phase(aim.phase, latency=self._ahead)[self._target]
        send = newest + (aim.lead + wait) * self.sfreq
        if not wait * self.sfreq < self._tick or send < self._ready:
            return []
        self._ready = send + aim.refractory * self.sfreq
        overdue = time.perf_counter() - time_of(self.run, math.floor(send))
        if self.run.outputs and overdue > _LATE / aim.band[1] + 1 / self.sfreq:
            self.late += 1
            return []
        if not all(output.armed for output in self.run.outputs):
            return []
        landing = send + (0 if self.run.outputs else aim.latency * self.sfreq)
        self.run.trigger("phase", at=round(landing), level=aim.level)
        self.fired += 1
        return [(send / self.sfreq + aim.latency, values[1], values[2])]
