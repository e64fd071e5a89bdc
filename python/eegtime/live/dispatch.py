"""The thread that sends triggers on time, and disarms the outputs when that is no longer safe."""

import heapq
import itertools
import math
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from eegtime.live.clock import Clock
from eegtime.live.ledger import Settled, Train, Trigger
from eegtime.live.outputs.output import (
    Output,
    Receipt,
    disarm,
    fault_of,
    is_stimulus,
    next_tick,
    set_witness,
)
from eegtime.live.pending import PendingTrigger
from eegtime.live.source import log

# Seconds between looks at the outputs: while one is at work on a trigger, and otherwise.
_BUSY_POLL = 0.001
_IDLE_POLL = 0.05
# Seconds that a trigger under way is given to finish when the run ends as planned.
_LAST_MOMENT = 0.2
# The seconds by which a timed wait on a lock may overrun: Windows ends one only at a tick of its
# 15.6 ms clock. `time.sleep` is exact there, so the last part of a wait is made of short naps.
_TICK = 0.017 if sys.platform == "win32" else 0.0
_NAP = 0.0005


class _Waiting(NamedTuple):
    when: float  # A sample or a time.
    order: int
    what: Trigger | Train
    # The tick at which it was asked for. A train keeps its first.
    queued: int


class Dispatcher:
    """It runs beside the acquisition loop, so it acts even if that loop hangs."""

    def __init__(self, outputs: Sequence[Output], clock: Clock, stale: float) -> None:
        self._outputs = outputs
        self._clock = clock
        self._stale = stale
        self._wake = threading.Condition()
        self._order = itertools.count()
        # What waits for a sample is timed by the clock model as it is then.
        self._by_sample: list[_Waiting] = []
        self._by_time: list[_Waiting] = []
        self._under_way: deque[PendingTrigger] = deque()
        self._done: deque[PendingTrigger] = deque()
        self._faults: set[str] = set()
        self._running = True
        # When the newest sample that the loop has reached was taken.
        self.newest = time.perf_counter()
        self.error: Exception | None = None
        for output in outputs:
            set_witness(output, partial(self._witness, output))
        self._thread = threading.Thread(target=self._work, name="eegtime triggers", daemon=True)
        self._thread.start()

    def schedule(self, what: Trigger | Train, sample: float | None) -> None:
        """Send at a sample, or at once. A train keeps time by the local clock from there on, so
        neither the delivery of the data nor a wrong nominal rate can change its frequency."""
        with self._wake:
            heap = self._by_time if sample is None else self._by_sample
            when = time.perf_counter() if sample is None else sample
            heapq.heappush(heap, _Waiting(when, next(self._order), what, next_tick()))
            self._wake.notify()

    def advance(self, position: int, newest: float) -> None:
        """The loop has reached a sample, and the clock model has changed."""
        self.newest = newest
        if self._by_sample:
            with self._wake:
                self._wake.notify()

    def settled(self) -> list[Settled]:
        """The triggers that the outputs are done with, once there is a clock to place them by."""
        count = len(self._done) if self._clock.has_started or not self._running else 0
        return [self._done.popleft().settled(self._clock) for _ in range(count)]

    def disarm(self, reason: str) -> None:
        """Also those that are not armed, so that arming them cannot let a queued trigger out."""
        was_armed = any(output.armed for output in self._outputs)
        for output in self._outputs:
            disarm(output, reason)
        if was_armed and self._running:
            log.warning("the outputs are disarmed, because %s", reason)

    def close(self, reason: str, *, at_once: bool) -> None:
        """Disarm, and settle every trigger. Unless `at_once`, one under way may finish first."""
        with self._wake:
            self._running = False
            self._wake.notify()
        try:
            if not at_once:
                self._thread.join()
                deadline = time.perf_counter() + _LAST_MOMENT
                while self._settle() and time.perf_counter() < deadline:
                    time.sleep(_BUSY_POLL)
        finally:
            self.disarm(reason)
        self._thread.join()
        self._settle()
        for output in self._outputs:
            set_witness(output, None)
        timed = [(self._clock.time_of(each.when), each.what) for each in sorted(self._by_sample)]
        for due, what in [*timed, *((each.when, each.what) for each in sorted(self._by_time))]:
            if isinstance(what, Trigger):
                self._done.append(PendingTrigger.cancelled(what, due, self._outputs))
        self._by_sample.clear()
        self._by_time.clear()

    def _witness(self, output: Output, value: float, receipt: Receipt) -> None:
        trigger = Trigger("trigger", *((1, value) if is_stimulus(output) else (int(value), None)))
        self._under_way.append(PendingTrigger.witnessed(trigger, output, receipt))

    def _work(self) -> None:
        try:
            while self._running:
                due = self._next()
                if time.perf_counter() - self.newest > self._stale:
                    self.disarm(f"the data is more than {self._stale:g} s old")
                self._watch()
                if due is not None:
                    self._send(*due)
                    self._watch()
        except Exception as error:
            self.error = error
            self.disarm(f"of {type(error).__name__}")

    def _next(self) -> tuple[float, _Waiting] | None:
        with self._wake:
            now = time.perf_counter()
            heap = self._by_time
            due = heap[0].when if heap else math.inf
            if self._by_sample and (own := self._clock.time_of(self._by_sample[0].when)) < due:
                heap = self._by_sample
                due = own
            if due <= now and self._running:
                waiting = heapq.heappop(heap)
                begins = isinstance(waiting.what, Train) and heap is self._by_sample
                return now if begins else due, waiting
            if self._running:
                poll = _BUSY_POLL if self._under_way else min(self._stale / 10, _IDLE_POLL)
                if (seconds := min(due - now, poll)) > _TICK:
                    self._wake.wait(seconds - _TICK)
                    return None
        time.sleep(min(max(due - time.perf_counter(), 0), _NAP))
        return None

    def _send(self, due: float, waiting: _Waiting) -> None:
        what = waiting.what
        is_train = isinstance(what, Train)
        attempt = PendingTrigger(what.pulse() if isinstance(what, Train) else what, due, is_train)
        self._under_way.append(attempt)
        attempt.send(self._outputs, waiting.queued)
        if isinstance(what, Train) and not attempt.loss():
            with self._wake:
                gap = next(what.gaps, math.inf)
                following = waiting._replace(when=due + gap, order=next(self._order))
                heapq.heappush(self._by_time, following)

    def _watch(self) -> None:
        self._settle()
        faults = set(filter(None, map(fault_of, self._outputs)))
        for fault in faults - self._faults:
            for output in self._outputs:
                disarm(output, fault)
            log.warning("the outputs are disarmed, because %s", fault)
        self._faults = faults

    def _settle(self) -> bool:
        """Pass on the triggers that are done, and say whether any is left."""
        for _ in range(len(self._under_way)):
            attempt = self._under_way.popleft()
            (self._done if attempt.finish() else self._under_way).append(attempt)
            self.error = self.error or attempt.take_error()
            if attempt.in_train and (loss := attempt.loss()):
                with self._wake:
                    kept = [each for each in self._by_time if isinstance(each.what, Trigger)]
                    self._by_time = sorted(kept)
                self.disarm(f"the train lost a pulse, and was ended rather than thinned: {loss}")
        return bool(self._under_way)
