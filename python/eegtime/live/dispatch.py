"""The thread that sends triggers on time, and disarms the outputs when the data goes stale."""

import heapq
import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from eegtime.live.outputs.output import Output, is_stimulus
from eegtime.live.source import log


class Trigger(NamedTuple):
    name: str
    code: int
    level: float | None


class Dispatcher:
    """It runs beside the acquisition loop, so it acts even if that loop hangs."""

    def __init__(self, outputs: Sequence[Output], stale: float) -> None:
        self._outputs = outputs
        self._stale = stale
        self._wake = threading.Condition()
        self._order = itertools.count()
        self._due: list[tuple[float, int, Trigger]] = []
        self._running = True
        # When the newest sample that the loop has reached was taken.
        self.newest = time.perf_counter()
        # Each trigger that has fallen due: when it took effect, and whether any output sent it.
        self.done: deque[tuple[float, Trigger, bool]] = deque()
        self.error: Exception | None = None
        self._thread = threading.Thread(target=self._work, name="eegtime triggers", daemon=True)
        self._thread.start()

    def schedule(self, when: float, trigger: Trigger) -> None:
        with self._wake:
            heapq.heappush(self._due, (when, next(self._order), trigger))
            self._wake.notify()

    def disarm(self, reason: str) -> None:
        armed = [output for output in self._outputs if output.armed]
        for output in armed:
            output.disarm(reason)
        if armed:
            log.warning("the outputs are disarmed, because %s", reason)

    def close(self) -> None:
        with self._wake:
            self._running = False
            self._wake.notify()
        self._thread.join()

    def _work(self) -> None:
        try:
            while self._running:
                trigger = self._next()
                if time.perf_counter() - self.newest > self._stale:
                    self.disarm(f"the data is more than {self._stale:g} s old")
                if trigger is not None:
                    self._send(trigger)
        except Exception as error:
            self.error = error
            self.disarm(f"an output failed: {error}")

    def _next(self) -> Trigger | None:
        with self._wake:
            wait = self._due[0][0] - time.perf_counter() if self._due else math.inf
            if wait <= 0:
                return heapq.heappop(self._due)[2]
            if self._running:
                self._wake.wait(min(wait, self._stale / 10))
        return None

    def _send(self, trigger: Trigger) -> None:
        """Stimuli go first. If one is refused, no trigger box claims that it happened."""
        now = time.perf_counter()
        sent = False
        for output in sorted(self._outputs, key=is_stimulus, reverse=True):
            if output.send(trigger.code, level=trigger.level):
                sent = True
            elif is_stimulus(output) and not sent:
                break
        self.done.append((now + max(output.latency for output in self._outputs), trigger, sent))
