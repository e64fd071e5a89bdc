"""Disarming every output when the process is interrupted, suspended or ends.

Python sets and runs signal handlers in the main thread only. So they are set when an output is made
there, and an output can be armed from another thread only while they are in place.
"""

import atexit
import os
import signal
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from types import FrameType
from typing import Any, NamedTuple


def _numbers(names: str) -> list[int]:
    return [
        getattr(signal, f"SIG{name}") for name in names.split() if hasattr(signal, f"SIG{name}")
    ]


_SUSPENDING = _numbers("TSTP TTIN TTOU")
# These ask the run to stop, even if the program has a handler of its own.
_ALWAYS = [*_numbers("INT TERM HUP QUIT BREAK"), *_SUSPENDING]
# These end the process only if it has none. A fault such as SIGSEGV never returns to Python.
_IF_UNHANDLED = _numbers("ABRT ALRM IO PIPE PROF PWR STKFLT SYS TRAP USR1 USR2 VTALRM XCPU XFSZ")
if hasattr(signal, "SIGRTMIN"):
    _IF_UNHANDLED += range(signal.SIGRTMIN, signal.SIGRTMAX + 1)


class _Guard(NamedTuple):
    disarm: Callable[[str], None]
    in_main: bool
    is_run: bool


_guarded: dict[object, _Guard] = {}
_open = weakref.WeakSet[object]()


def _in_main() -> bool:
    return threading.current_thread() is threading.main_thread()


def opened(owner: object) -> None:
    """Keep the handlers in place until `closed`."""
    _open.add(owner)
    _set_handlers()


def closed(owner: object) -> None:
    _open.discard(owner)
    release(owner)


def is_covered() -> bool:
    """Whether a guard that is set from this thread would see the signals."""
    return _in_main() or isinstance(signal.getsignal(signal.SIGTERM), _Handler)


def guard(owner: object, disarm: Callable[[str], None], *, is_run: bool = False) -> None:
    """Call `disarm` on a signal or at exit, until `release`. A run's comes first, to report it."""
    _guarded[owner] = _Guard(disarm, _in_main(), is_run)
    _set_handlers()


def release(owner: object) -> None:
    _guarded.pop(owner, None)
    if not _guarded and not _open and _in_main():
        for number in [*_ALWAYS, *_IF_UNHANDLED]:
            if isinstance(now := signal.getsignal(number), _Handler):
                signal.signal(number, now.before)


def _set_handlers() -> None:
    for number in [*_ALWAYS, *_IF_UNHANDLED] if _in_main() else ():
        now = signal.getsignal(number)
        is_foreign = callable(now) and not isinstance(now, _Handler)
        if now == signal.SIG_DFL or (number in _ALWAYS and is_foreign):
            signal.signal(number, _Handler(now))


def _disarm_all(reason: str) -> None:
    for each in sorted(_guarded.copy().values(), key=lambda each: not each.is_run):
        each.disarm(reason)


@dataclass(frozen=True)
class _Handler:
    """Each keeps the handler that it replaced, since a program's own may call ours in turn."""

    before: Any

    def __call__(self, number: int, frame: FrameType | None) -> None:
        can_unwind = any(each.in_main for each in list(_guarded.values()))
        name = next((each.name for each in signal.Signals if each == number), f"signal {number}")
        _disarm_all(f"of {name}")
        if callable(self.before):
            self.before(number, frame)
        elif can_unwind and number not in _SUSPENDING:
            raise SystemExit(128 + number)  # The default would not close the recording.
        else:
            current = signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
            signal.signal(number, current)


atexit.register(_disarm_all, "the program ended")
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_guarded.clear)
