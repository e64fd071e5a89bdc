"""What every output shares: arming, limits, deadlines and the log."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial, wraps
from typing import Any, Literal, Self, TypeAlias

from eegtime.base import checks
from eegtime.live.outputs import shutdown
from eegtime.live.source import log

Outcome: TypeAlias = Literal["sent", "refused", "late", "failed", "cancelled"]

# Seconds for which a disarm waits for a subclass's own `send` to return.
_PATIENCE = 1.0
# It orders the disarms of all outputs among the triggers that are queued. A clock could tie.
next_tick = itertools.count(1).__next__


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
    onset
        When it took effect, as far as is known; NaN if it did not.

    Examples
    --------
    >>> with et.live.CurrentPulses() as output:
    ...     output.arm(max_rate=1, max_level=1000, max_charge_pc=100_000)
    ...     _ = output.send(level=500)
    >>> output.log[0].value, output.log[0].refusal
    (500.0, '')
    """

    time: float
    value: float
    refusal: str
    onset: float = math.nan


@dataclass(eq=False)
class Receipt:
    """What became of one request. It has no `outcome` while the device is still at work on it."""

    deadline: float = math.inf
    # For a request that was queued, the tick at which it was.
    queued: float = math.inf
    outcome: Outcome | None = None
    reason: str = ""
    onset: float = math.nan
    # Whether it has begun to take effect, though it may yet fail.
    has_begun: bool = False


# The receipt that a run has made for the `send` that it is calling.
expected: ContextVar[Receipt | None] = ContextVar("expected", default=None)


class Output:
    """A device that takes triggers. It starts disarmed, and sends nothing until `arm` is called.

    A request past a limit is refused and logged, never clamped or delayed. A fault of the device,
    a signal that would end or suspend the process, the end of a ``with`` block and the end of the
    program all disarm it and drop its lines. To arm it from another thread, make it in the main
    one, which alone can catch signals.

    A subclass may override `send` to reach a device of its own. A run calls it only while the
    output is armed, in time and within its limits; `max_level` then holds for the level and, if it
    is 1 or more, for the code and the level's magnitude. A disarm waits up to a second for that
    call, so it should return at once.

    Parameters
    ----------
    name
        What messages and the ledger call the device.

    Attributes
    ----------
    log
        The latest 100,000 requests.
    latency
        Seconds from `send` until the stimulus, as far as is known. Set it if you have measured it.

    Examples
    --------
    >>> with et.live.CurrentPulses() as output:
    ...     output.arm(max_rate=1, max_level=1000, max_charge_pc=100_000)
    ...     output.disarm()
    ...     output.armed
    False
    """

    # The unit of the level that it needs, or None if it sends the code.
    _unit: str | None = None
    # Whether it only tells other programs of a stimulus, if any other output gives one.
    _announces = False
    # Whether `_emit` only starts the work, and `_settle` is called when that is done.
    _is_queued = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if (own := cls.disarm) is Output.disarm:
            return

        @wraps(own)
        def disarm(self: Output, *arguments: Any, **named: Any) -> None:
            disarmed_at = self._disarmed_at
            try:
                own(self, *arguments, **named)
            finally:
                if self._disarmed_at == disarmed_at:  # It did not call this class's.
                    reasons = [x for x in (*arguments, named.get("reason")) if isinstance(x, str)]
                    Output.disarm(self, *filter(None, reasons[:1]))

        cls.disarm = disarm  # type: ignore[method-assign]

    def __init__(self, name: str) -> None:
        self.log: deque[Request] = deque(maxlen=100_000)
        self.latency = 0.0
        self._name = name
        # Re-entrant, because a signal's handler may run in the middle of `send`. That handler waits
        # for this lock, so nothing that takes another, as logging does, is done under it.
        self._lock = threading.RLock()
        self._disarmed = "it has not been armed"
        # The tick of the latest `disarm`. What was queued before it is never sent.
        self._disarmed_at = 0
        # Held while a subclass's own `send` runs, which may wait for a thread that needs `_lock`.
        self._overriding = threading.RLock()
        self._attempts = 0
        self._fault = ""
        self._closed = False
        self._interval = math.inf
        self._max_level = -math.inf
        self._last = -math.inf
        # The seconds for which one request keeps the device from taking the next.
        self._busy = 0.0
        # The request that the device is at work on. Whoever pops it settles it.
        self._under_way: deque[tuple[Request, Receipt]] = deque()
        # A run's ledger hears through this of what is sent behind its back.
        self._witness: Callable[[float, Receipt], None] | None = None
        shutdown.opened(self)

    @property
    def armed(self) -> bool:
        """Whether it will send what is within its limits."""
        self._poll()
        return not self._disarmed

    def arm(self, *, max_rate: float, max_level: float | None = None) -> None:
        """Allow requests at most `max_rate` times a second, and up to `max_level`.

        Tones need `max_level` in dB. For an output that sends codes, it is the highest code.
        """
        interval = 1 / checks.positive("max_rate", max_rate)
        if max_level is None and self._unit is not None:
            raise ValueError(f"max_level must be given, in {self._unit}, to arm {self._name}")
        level = math.inf if max_level is None else checks.number("max_level", max_level)
        if not shutdown.is_covered():
            raise ValueError(
                f"{self._name} cannot be armed from this thread, because a signal would leave its "
                "lines up: make it in the main thread, after setting any handler of your own"
            )
        with self._lock:
            if self._closed:
                raise ValueError(f"{self._name} is closed")
            shutdown.guard(self, partial(disarm, self))
            self._interval = interval
            self._max_level = level
            self._disarmed = self._fault = ""

    def disarm(self, reason: str = "it was disarmed") -> None:
        """Refuse all requests, discard those that are queued, and drop the lines.

        It never raises.
        """
        try:
            with self._lock:
                self._disarmed_at = next_tick()
                if not self._disarmed:
                    self._disarmed = reason
                    try:
                        self._drop()
                    finally:
                        self._settle("failed", f"it was cut off, because {reason}")
                        shutdown.release(self)
        except Exception as error:
            log.error("%s could not drop its lines: %s", self._name, error)
        if self._overriding.acquire(timeout=_PATIENCE):
            self._overriding.release()

    def send(self, code: int = 1, *, level: float | None = None) -> bool:
        """Send a trigger's `code`, or a stimulus at `level`. Returns whether it was sent.

        A tone is only started. If it then fails, its entry in `log` says so.
        """
        value = self._value(code, level)
        receipt = expected.get() or Receipt()
        self._poll()
        try:
            with self._lock:
                self._attempt(value, receipt)
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            if self._witness is not None and expected.get() is None:
                self._witness(value, receipt)
        self._tell_of_refusal(value, receipt)
        return receipt.outcome in ("sent", None)

    def close(self) -> None:
        """Disarm, and let go of the device."""
        self.disarm("it is closed")
        with self._lock:
            was_open = not self._closed
            self._closed = True
        if was_open:
            self.disarm("it is closed")
            shutdown.closed(self)
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _value(self, code: int, level: float | None) -> float:
        """What the limits apply to."""
        if self._unit is None:
            return float(checks.integer("code", code, 1, 255))
        if level is None:
            raise ValueError(f"level must be given, in {self._unit}, for {self._name}")
        return checks.number("level", level)

    def _tell_of_refusal(self, value: float, receipt: Receipt) -> None:
        if receipt.outcome == "refused":
            unit = self._unit or "(code)"
            log.warning("%s refused %g %s: %s", self._name, value, unit, receipt.reason)

    def _send_by_override(self, code: int, level: float | None, receipt: Receipt) -> bool:
        """Call a `send` that is not this class's, and so cannot be trusted to check anything."""
        if type(self)._emit is Output._emit and level is not None:  # It may use either.
            value = max(abs(level), self._value(code, level)) if self._max_level >= 1 else level
        elif self._unit is not None and level is None:  # It chooses the level itself.
            value = math.nan
        else:
            value = self._value(code, level)
        self._poll()
        with self._overriding:
            with self._lock:
                now = time.perf_counter()
                refusal = self._past_limit(value, now, receipt.queued) or self._objection(value)
                if not (is_admitted := _admit(receipt, refusal, now)):
                    self.log.append(Request(now, value, receipt.reason))
            if is_admitted:
                return self._call_override(code, level, Request(now, value, ""))
        self._tell_of_refusal(value, receipt)
        return False

    def _call_override(self, code: int, level: float | None, request: Request) -> bool:
        attempts = self._attempts
        latest = self.log[-1] if self.log else None
        is_sent = False
        try:
            is_sent = bool(self.send(code, level=level))
        except BaseException as error:
            self._fail(error)
            raise
        finally:
            with self._lock:
                is_own = self._attempts == attempts  # It did not call this class's.
                if is_own or is_sent:
                    self._last = time.perf_counter()
                if is_own:  # Whatever it says, it may have fired.
                    self._spend(request.value)
                if (self.log[-1] if self.log else None) is latest:
                    sent = replace(request, onset=self._last + self.latency)
                    self.log.append(sent if is_sent else replace(request, refusal="it was refused"))
        return is_sent

    def _attempt(self, value: float, receipt: Receipt) -> None:
        now = time.perf_counter()
        self._attempts += 1
        is_admitted = _admit(receipt, self._refusal(value, now, receipt.queued), now)
        self.log.append(request := Request(now, value, receipt.reason))
        if not is_admitted:
            return
        if math.isnan(receipt.onset):
            receipt.onset = now + self.latency
        self._under_way.append((request, receipt))
        self._emit(value)
        if receipt.outcome != "late":
            self._last = time.perf_counter()
        if not self._is_queued:
            self._settle("sent")
        self._check()
        if self._disarmed:  # A signal came while it was being sent.
            self._drop()

    def _settle(self, outcome: Outcome, reason: str = "") -> None:
        """Say what became of the request that is under way, if any is. Any thread may."""
        try:
            request, receipt = self._under_way.popleft()
        except IndexError:
            return
        onset = receipt.onset if outcome == "sent" else math.nan
        for back in range(1, len(self.log) + 1):
            if self.log[index := len(self.log) - back] is request:
                self.log[index] = replace(request, refusal=reason, onset=onset)
                break
        self._settled(outcome)
        receipt.reason = reason
        receipt.has_begun |= outcome == "sent"
        receipt.outcome = outcome

    def _poll(self) -> None:
        try:
            with self._lock:
                if not self._disarmed:
                    self._check()
        except OSError as error:
            self._fail(error)

    def _fail(self, error: BaseException) -> None:
        if isinstance(error, Exception):
            self._fault = f"{self._name} failed: {error}"
        reason = self._fault or f"of {type(error).__name__}"
        self._settle("failed", self._fault or "it was interrupted")
        disarm(self, reason)

    def _refusal(self, value: float, now: float, queued: float) -> str:
        return self._past_limit(value, now, queued) or self._unfit(value) or self._objection(value)

    def _past_limit(self, value: float, now: float, queued: float) -> str:
        if self._disarmed:
            return f"it is disarmed, because {self._disarmed}"
        if queued < self._disarmed_at:
            return "it was queued before a disarm"
        if value > self._max_level:
            return f"the limit is {self._max_level:g}"
        if now - self._last < self._interval:
            return f"the limit is {1 / self._interval:g} a second"
        return ""

    def _unfit(self, value: float) -> str:
        """Why this device can never send `value`, if it cannot."""
        return ""

    def _objection(self, value: float) -> str:
        """Why this device cannot send `value` now, if it cannot."""
        return ""

    def _emit(self, value: float) -> None:
        raise NotImplementedError

    def _spend(self, value: float) -> None:
        """Count a stimulus against any total that it was armed with. NaN is an unknown level."""

    def _check(self) -> None:
        """Settle what the device has finished. Raise OSError if it has stopped working."""

    def _settled(self, outcome: Outcome) -> None:
        """Take note of what became of the last request."""

    def _drop(self) -> None:
        """End whatever is being sent."""

    def _release(self) -> None:
        """Let go of the device."""


def _admit(receipt: Receipt, refusal: str, now: float) -> bool:
    """Whether it may go out. If not, the receipt gets its outcome."""
    receipt.reason = refusal
    if refusal:
        receipt.outcome = "refused"
    elif now > receipt.deadline:
        receipt.outcome = "late"
        receipt.reason = f"its deadline had passed by {(now - receipt.deadline) * 1e3:.3g} ms"
    return receipt.outcome is None


def deliver(output: Output, code: int, level: float | None, receipt: Receipt) -> bool:
    """The one way in which a run sends. Arming and limits hold whatever a subclass overrides."""
    token = expected.set(receipt)
    try:
        if getattr(output.send, "__func__", None) is Output.send:
            return output.send(code, level=level)
        return output._send_by_override(code, level, receipt)
    finally:
        expected.reset(token)


def disarm(output: Output, reason: str) -> None:
    """The one way in which a run disarms. It holds even if the object's `disarm` was replaced."""
    disarmed_at = output._disarmed_at
    try:
        output.disarm(reason)
    except Exception as error:  # The other outputs must be disarmed all the same.
        log.error("%s could not drop its lines: %s", output._name, error)
    finally:
        if output._disarmed_at == disarmed_at:
            Output.disarm(output, reason)


def is_stimulus(output: Output) -> bool:
    """Whether it stimulates at a level, rather than sending a code."""
    return output._unit is not None


def is_announcer(output: Output) -> bool:
    return output._announces


def name_of(output: Output) -> str:
    return output._name


def poll(output: Output) -> None:
    """Have it look at its device."""
    output._poll()


def why_disarmed(output: Output) -> str:
    """Empty if it is armed."""
    return "" if output.armed else output._disarmed


def fault_of(output: Output) -> str:
    """How the device has failed since it was armed, if it has."""
    return "" if output.armed else output._fault


def would_refuse(output: Output, code: int, queued: float) -> str:
    """Why an output that is armed would refuse this code now, if it would."""
    return output._refusal(code, time.perf_counter(), queued) if output.armed else ""


def busy_for(output: Output) -> float:
    return output._busy


def why_unfit(output: Output, value: float) -> str:
    return output._unfit(value)


def set_witness(output: Output, witness: Callable[[float, Receipt], None] | None) -> None:
    output._witness = witness
