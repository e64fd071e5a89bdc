"""Entrainment, live, under a train of flashes that goes on and off."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eegtime.analysis.entrainment.stream import EntrainmentStream
from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.result import columns
from eegtime.base.tables import Columns
from eegtime.live.acquisition import Acquisition
from eegtime.live.source import Chunk
from eegtime.live.tasks.task import Task

# Seconds ahead of the newest sample that flashes are scheduled.
_AHEAD = 0.5
# Seconds by which a flash may go out late, which shortens the interval to the next.
_JITTER = 0.002


class FlashTrain:
    """Flashes at `rate` for `on` seconds, after each rest of `off` seconds."""

    def __init__(self, rate: float, on: float, off: float) -> None:
        self._rate = checks.positive("frequency", rate)
        self._off = checks.number("off", off)
        if self._off < 0:
            raise ValueError(f"off must not be negative, got {off}")
        self._per_train = max(round(checks.positive("on", on) * rate), 1)
        self._count = 0

    def check_limits(self, sfreq: float, intervals: Mapping[str, float]) -> None:
        """Refuse limits that would drop flashes. Each is the seconds that it needs between two.

        The rest would flicker at a lower frequency, which may be a more dangerous one.
        """
        shortest = math.floor(sfreq / self._rate) / sfreq - _JITTER  # Flashes fall on samples.
        for limit, interval in intervals.items():
            if interval > shortest:
                raise ValueError(
                    f"{limit} would drop flashes, and so flicker below {self._rate:g} Hz: it needs "
                    f"{interval * 1e3:.3g} ms between them, and they may come {shortest * 1e3:.3g} "
                    "ms apart. Lower --frequency, or change that limit"
                )

    def schedule(self, run: Acquisition) -> None:
        """Schedule those that are nearly due. Any that a gap has passed by are left out."""
        while True:
            rests = self._count // self._per_train + 1
            sample = round((self._count / self._rate + rests * self._off) * run.source.sfreq)
            if sample > run.position + _AHEAD * run.source.sfreq:
                return
            if sample >= run.position:
                run.trigger("flash", at=sample)
            self._count += 1


class Entrain(Task):
    ylabel = "Score"

    def __init__(
        self, run: Acquisition, rows: Sequence[int], flashes: FlashTrain | None, **options: Any
    ) -> None:
        super().__init__(run, rows)
        self._stream = EntrainmentStream(len(rows), self.sfreq, **options)
        self._origin = 0.0
        self.labels = ["score", "entrained"]
        self._traced = ["score"]
        self._flashes = flashes
        self._last_flash = -np.inf
        self._windows = 0
        self._flagged = 0

    def lines(self) -> list[str]:
        flicker = "on" if self.run.position - self._last_flash < self.sfreq else "off"
        if not self.updates:
            return ["waiting for the first window"]
        score, entrained = self.values
        return [
            f"{'entrained' if entrained else 'not entrained'}, score {score:.3g}"
            + (f"; flicker {flicker}" if np.isfinite(self._last_flash) else ""),
            f"{self._flagged} of {self._windows} windows flagged",
        ]

    def _process(self, chunk: Chunk, data: Samples) -> Columns | None:
        if chunk.lost:
            self._stream.reset()
            self._origin = chunk.start / self.sfreq
        if self._flashes is not None and all(output.armed for output in self.run.outputs):
            self._flashes.schedule(self.run)
        self._last_flash = max([self._last_flash, *(at for at, x in chunk.markers if x == "flash")])
        result = self._stream.process(data)
        if not result.start.size:
            return None
        self._windows += result.start.size
        self._flagged += int(result.entrained.sum())
        latest = np.array([result.score[-1], result.entrained[-1]])
        self._publish(self._origin + result.end[-1], latest, latest[:1])
        start = result.start + self._origin
        end = result.end + self._origin
        return columns(replace(result, start=start, end=end))
