"""Entrainment, live, under a train of flashes that goes on and off."""

import itertools
from dataclasses import dataclass

import numpy as np

from eegtime.analysis.entrainment.batch import EntrainmentMethod
from eegtime.analysis.entrainment.result import Entrainment
from eegtime.base import checks
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition, schedule
from eegtime.live.ledger import MAX_LATE, Train, Trigger
from eegtime.live.source import Chunk
from eegtime.live.tasks.plan import Plan
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MethodTask


@dataclass(frozen=True)
class Flicker:
    """Flashes at `rate` for `on` seconds, after each rest of `off` seconds."""

    rate: float
    on: float
    off: float
    max_late: float | None = None

    def __post_init__(self) -> None:
        checks.positive("frequency", self.rate)
        checks.positive("on", self.on)
        if checks.number("off", self.off) < 0:
            raise ValueError(f"off must not be negative, got {self.off}")

    def plan(self) -> Plan:
        """A limit that dropped flashes would leave a lower frequency, and maybe a worse one."""
        harm = f"drop flashes, and so flicker below {self.rate:g} Hz"
        return Plan(1 / self.rate, f"--frequency {self.rate:g}", harm, is_strict=True)

    def train(self) -> Train:
        period = 1 / self.rate
        count = max(round(self.on * self.rate), 1)
        gaps = (period + self.off * (index % count == 0) for index in itertools.count(1))
        flash = Trigger("flash", max_late=min(self.max_late or MAX_LATE, period / 2))
        return Train(gaps, lambda: flash)


class Entrain(MethodTask[Entrainment]):
    ylabel = "Score"

    def __init__(
        self,
        run: Acquisition,
        feed: LivePreprocessor,
        flashes: Flicker | None,
        method: EntrainmentMethod,
    ) -> None:
        super().__init__(run, feed, method)
        self.labels = ["score", "entrained"]
        self._traced = ["score"]
        self._flashes = flashes
        self.plan = None if flashes is None else flashes.plan()
        self._last_flash = -np.inf
        self._position = 0
        self._windows = 0
        self._flagged = 0

    def begin(self, least_interval: float = 0.0) -> None:
        if self._flashes is not None:
            schedule(self.run, self._flashes.train(), self._flashes.off * self.run.source.sfreq)

    def lines(self) -> list[str]:
        flicker = "on" if self._position - self._last_flash < self.sfreq else "off"
        if not self.updates:
            return ["waiting for the first window"]
        score, entrained = self.values
        return [
            f"{'entrained' if entrained else 'not entrained'}, score {score:.3g}"
            + (f"; flicker {flicker}" if np.isfinite(self._last_flash) else ""),
            f"{self._flagged} of {self._windows} windows flagged",
        ]

    def process(self, chunk: Chunk) -> Columns | None:
        self._position = chunk.start + chunk.data.shape[1]
        self._last_flash = max([self._last_flash, *(at for at, x in chunk.markers if x == "flash")])
        return super().process(chunk)

    def take(self, result: Entrainment) -> bool:
        if result.start.size:
            self._windows += result.start.size
            self._flagged += int(result.entrained.sum())
            latest = np.array([result.score[-1], result.entrained[-1]])
            self._publish(result.end[-1], latest, latest[:1])
        return bool(result.start.size)
