"""What every output shares: arming, limits and the log."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass
from typing import Self

from eegtime.base import checks
from eegtime.live.outputs import shutdown
from eegtime.live.source import log


@dataclass(frozen=True)
class Request:
    """One entry of an output's log.

    Attributes
    ----------
    time
        By ``time.perf_counter``.
    value
        The code or the level asked for.
    refusal
        Why it was not sent, or empty if it was.
    """

    time: float
    value: float
    refusal: str


class Output:
    """A device that takes triggers. It starts disarmed, and sends nothing until `arm` is called.

    A request past a limit is refused and logged, never clamped or delayed. A fault of the device,
    Ctrl-C, SIGTERM, the end of a ``with`` block and the end of the program all disarm it and drop
    its lines. Signals do so only if it was armed in the main thread.

    Attributes
    ----------
    log
        The latest 100,000 requests.
    latency
        Seconds from `send` until the stimulus, as far as is known. Set it if you have measured it.
    """

    # The unit of the level that it needs, or None if it sends the code.
    _unit: str | None = None

    def __init__(self, name: str) -> None:
        self.log: deque[Request] = deque(maxlen=100_000)
        self.latency = 0.0
        # Re-entrant, because a signal's handler may run in the middle of `send`.
        self._name = name
        self._lock = threading.RLock()
        self._disarmed = "it has not been armed"
        self._closed = False
        self._interval = math.inf
        self._max_level = -math.inf
        self._last = -math.inf

    @property
    def armed(self) -> bool:
        """Whether it will send what is within its limits."""
        return not self._disarmed

    def arm(self, *, max_rate: float, max_level: float | None = None) -> None:
        """Allow requests at most `max_rate` times a second, and up to `max_level`.

        Tones need `max_level` in dB. For an output that sends codes, it is the highest code.
        """
        interval = 1 / checks.positive("max_rate", max_rate)
        if max_level is None and self._unit is not None:
            raise ValueError(f"max_level must be given, in {self._unit}, to arm {self._name}")
        level = 255 if max_level is None else checks.number("max_level", max_level)
        with self._lock:
            if self._closed:
                raise ValueError(f"{self._name} is closed")
            shutdown.guard(self, self.disarm)
            self._interval = interval
            self._max_level = level
            self._disarmed = ""

    def disarm(self, reason: str = "it was disarmed") -> None:
        """Refuse all requests, and drop the lines. It never raises."""
        with self._lock:
            was_armed = self.armed
            self._disarmed = self._disarmed or reason
            if was_armed:
                try:
                    self._drop()
                except Exception as error:
                    log.error("%s could not drop its lines: %s", self._name, error)
                shutdown.release(self)

    def send(self, code: int = 1, *, level: float | None = None) -> bool:
        """Send a trigger's `code`, or a stimulus at `level`. Returns whether it was sent."""
        if self._unit is not None and level is None:
            raise ValueError(f"level must be given, in {self._unit}, for {self._name}")
        value = checks.integer("code", code, 1, 255) if self._unit is None else level
        value = checks.number("level", value)
        with self._lock:
            now = time.perf_counter()
            if not (refusal := self._refusal(value, now)):
                self._send(value, now)
            self.log.append(Request(now, value, refusal))
        if refusal:
            log.warning("%s refused %g %s: %s", self._name, value, self._unit or "(code)", refusal)
        return not refusal

    def close(self) -> None:
        """Disarm, and let go of the device."""
        with self._lock:
            self.disarm("it is closed")
            if not self._closed:
                self._closed = True
                self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self, value: float, now: float) -> None:
        try:
            self._emit(value)
            self._last = time.perf_counter()
        except BaseException as error:
            self.log.append(Request(now, value, f"the device failed: {error}"))
            self.disarm(f"the device failed: {error}")
            raise
        if self._disarmed:  # A signal came while it was being sent.
            self._drop()

    def _refusal(self, value: float, now: float) -> str:
        if self._disarmed:
            return f"it is disarmed, because {self._disarmed}"
        if value > self._max_level:
            return f"the limit is {self._max_level:g}"
        if now - self._last < self._interval:
            return f"the limit is {1 / self._interval:g} a second"
        return self._objection(value)

    def _objection(self, value: float) -> str:
        """Why this device cannot send `value` now, if it cannot."""
        return ""

    def _emit(self, value: float) -> None:
        raise NotImplementedError

    def _drop(self) -> None:
        """End whatever is being sent."""

    def _release(self) -> None:
        """Let go of the device."""


def is_stimulus(output: Output) -> bool:
    """Whether it stimulates at a level, rather than sending a code."""
    return output._unit is not None
