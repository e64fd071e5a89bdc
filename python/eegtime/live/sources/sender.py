"""The clock that an LSL sender stamps by, and how it lies to the local one."""

import math
import time
from collections.abc import Callable

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.live.clock import Clock
from eegtime.live.source import log
from eegtime.live.sources.inlet import BUFFER, Delivery, import_pylsl
from eegtime.live.sources.stamps import USUAL_DELAY, Break, StampedGaps

# The most seconds that a stamp on a known clock can be old.
_OLDEST = 10 * BUFFER
# How far a stamp may lie ahead. Some senders on LSL's clock stamp a chunk from its start.
_AHEAD = {"lsl": 0.5, "unix": 0.05}
# Seconds that the stamps must have drifted, and be watched for, before they are distrusted.
_DRIFTED = 0.005
_WATCHED = 2.5
# Stamps that fall behind any faster than this show a link that cannot keep up.
_MOST_DRIFT = 0.03


def _unix_offset() -> float:
    """It is read just as the Unix clock moves, which on Windows may be only every 15.6 ms.

    It is read again if this thread was held up between the two clocks.
    """
    local_clock = import_pylsl().local_clock
    readings = []
    for _ in range(5):
        earliest = latest = local_clock()
        before = time.time()
        while (now := time.time()) == before:
            earliest, latest = latest, local_clock()
        latest = local_clock()
        readings.append((latest - earliest, (earliest + latest) / 2 - now))
        if latest - earliest < 5e-4:
            break
    return float(min(readings)[1])


class SenderClock:
    """Stamps on LSL's clock or the Unix clock are trusted for as long as they keep pace with the
    samples' arrival. Any others are moved to the earliest arrivals."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self._name = name
        self._warn = warn
        self._gaps = StampedGaps()
        self._kind = ""
        # What takes the sender's stamps to the local clock: at first, and after jumps and drift.
        self._base = 0.0
        self._offset = 0.0
        # The arrivals against the stamps, whose rate should be 1.
        self._pace = Clock(1.0)
        self._began = math.nan
        self._first_age = math.inf
        # The delay of the link, once the samples are timed by their arrival.
        self._delay: float | None = None
        # The Unix clock's offset for markers, and when it was read.
        self._unix = math.nan
        self._unix_read = -math.inf

    @property
    def has_started(self) -> bool:
        return bool(self._kind)

    @property
    def is_exact(self) -> bool:
        return self._gaps.is_exact

    def place(self, stamps: Floats, last: Delivery, period: float) -> tuple[Floats, list[Break]]:
        """Some stamps on the local clock, and the gaps among them. `last` brought the newest."""
        if not self._kind:
            self._recognise(last.arrived - float(np.nan_to_num(stamps[-1])), last)
        base = last.correction if self._kind == "lsl" else self._base
        stamps, breaks, jumps = self._gaps.add(stamps, last.arrived - base, period)
        for seconds in jumps:
            log.warning("the clock of %s jumped by %+.6g s, and is followed", self._name, seconds)
        self._pace.add(float(stamps[-1]) + base, last.arrived)
        self._watch(last.arrived - self._began)
        if self._delay is not None:
            base += self._gaps.least_age - self._delay
        self._offset = base + self._gaps.shift
        return stamps + base, breaks

    def of_marker(self, stamp: float, delivery: Delivery, name: str) -> float:
        """Its local time. It may be stamped by LSL's clock, the Unix clock, or the samples'."""
        offsets = [delivery.correction, self._unix_offset_for(stamp, delivery.arrived)]
        if self._kind == "unix" and self._delay is not None and self._gaps.drift < 1e-3:
            offsets[1] = self._offset  # Both come from a machine whose Unix clock is off.
        # The samples' clock is another only if it lies well apart from these.
        offsets += [self._offset] * all(abs(self._offset - each) > 0.5 for each in offsets)
        nearest = min((stamp + each for each in offsets), key=lambda at: abs(at - delivery.arrived))
        if abs(nearest - delivery.arrived) < _OLDEST:
            return float(nearest)
        self._warn(f"{name} is stamped by an unknown clock, so it is timed by its arrival")
        return delivery.arrived

    def _unix_offset_for(self, stamp: float, arrived: float) -> float:
        """An exact reading may wait for a tick, so it is taken seldom, and only for Unix stamps."""
        rough = float(import_pylsl().local_clock() - time.time())
        if abs(stamp + rough - arrived) > _OLDEST:
            return rough
        if arrived - self._unix_read > 1 or abs(rough - self._unix) > 0.05:
            self._unix = _unix_offset()
            self._unix_read = arrived
        return self._unix

    def _recognise(self, age: float, first: Delivery) -> None:
        """The Unix clock may be stepped, so its offset is taken once."""
        offsets = {"lsl": first.correction, "unix": _unix_offset()}
        known = (kind for kind, offset in offsets.items() if -_OLDEST < age - offset < _OLDEST)
        self._kind = next(known, "own")
        self._base = offsets.get(self._kind, age)
        self._began = first.arrived
        if self._kind == "own":
            self._distrust("is not stamped by LSL's clock or the Unix clock", 0.0)

    def _watch(self, elapsed: float) -> None:
        age = self._gaps.least_age
        pace = self._pace
        self._first_age = min(self._first_age, age) if elapsed < 1 else self._first_age
        off = pace.rate - 1
        is_steady = pace.span > _WATCHED and abs(off) > 5 * pace.error + 2e-5
        # Stamps that gain on the arrivals, but still lie behind them, are a backlog being cleared.
        has_drifted = -off * elapsed > _DRIFTED if off < 0 else age < -_DRIFTED
        if is_steady and has_drifted:
            self._gaps.drift = min(2e-4 + 1.5 * abs(off), _MOST_DRIFT)
            delay = min(max(self._first_age + max(off, 0), 0), USUAL_DELAY) * (self._kind != "own")
            self._distrust(f"has stamps that drift: by {off * 100:+.2g}% against its clock", delay)
        elif age < -_AHEAD.get(self._kind, math.inf):
            self._distrust("has stamps that lie in the future, so its clock differs from ours", 0.0)
        elif self._delay is None and elapsed > 1 and age > 2 * USUAL_DELAY:
            self._warn(
                f"{self._name} is old when it arrives: by {age:.2g} s. If it is not, its clock "
                "differs from ours, and markers and triggers are misplaced by as much"
            )

    def _distrust(self, reason: str, delay: float) -> None:
        if self._delay is None:
            self._delay = delay
            self._warn(f"{self._name} {reason}. Its samples are timed by their arrival")
