"""Triggers in a run with no outputs: each happens at its own sample, at any speed."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

from eegtime.live.ledger import Delivery, Settled, Train, Trigger
from eegtime.live.outputs.output import Outcome

# Presents a trigger to a simulated subject, and gives the sample at which it lands.
Present: TypeAlias = Callable[[Trigger, float], float]

# Seconds ahead of the newest sample that a train's pulses are presented.
_AHEAD = 0.2


class Rehearsal:
    """It stands in for a `Dispatcher`."""

    def __init__(self, sfreq: float, present: Present) -> None:
        self._sfreq = sfreq
        self._present = present
        self._position = 0
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, float, Trigger]] = []
        self._train: Train | None = None
        self._next = math.inf
        self._is_closed = False

    def schedule(self, what: Trigger | Train, sample: float | None) -> None:
        due = self._position if sample is None else sample
        if isinstance(what, Train):
            self._train = what
            self._next = due
            self._follow_train()
        else:
            heapq.heappush(self._waiting, (self._present(what, due), next(self._order), due, what))

    def advance(self, position: int, newest: float) -> None:
        self._position = position
        self._follow_train()

    def settled(self) -> list[Settled]:
        """The triggers whose samples have come. Once it is closed, the rest too."""
        done = []
        while self._waiting and (self._is_closed or round(self._waiting[0][0]) < self._position):
            sample, _, due, trigger = heapq.heappop(self._waiting)
            outcome: Outcome = "sent" if round(sample) < self._position else "cancelled"
            delivery = Delivery("", outcome, "the run ended first" * (outcome != "sent"), sample)
            done.append(Settled(trigger, due, outcome, sample, [delivery]))
        return done

    def close(self, reason: str, *, at_once: bool) -> None:
        self._is_closed = True

    def _follow_train(self) -> None:
        while self._train is not None and self._next < self._position + _AHEAD * self._sfreq:
            self.schedule(self._train.pulse(), round(self._next))
            self._next += next(self._train.gaps, math.inf) * self._sfreq
