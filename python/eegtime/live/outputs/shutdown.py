"""Disarming every output when the process is interrupted or ends."""

import atexit
import os
import signal
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]

_guarded: dict[object, Callable[[str], None]] = {}
_previous: dict[int, Any] = {}


def guard(owner: object, disarm: Callable[[str], None]) -> None:
    """Call `disarm` on a signal or at exit, until `release`. Only the main thread gets signals."""
    _guarded[owner] = disarm
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) not in (_on_signal, signal.SIG_IGN, None):
                _previous[number] = signal.signal(number, _on_signal)


def release(owner: object) -> None:
    _guarded.pop(owner, None)
    if not _guarded and threading.current_thread() is threading.main_thread():
        for number in list(_previous):
            before = _previous.pop(number)
            if signal.getsignal(number) is _on_signal:
                signal.signal(number, before)


def _disarm_all(reason: str) -> None:
    for disarm in list(_guarded.values()):
        disarm(reason)


def _on_signal(number: int, frame: FrameType | None) -> None:
    before = _previous.get(number)
    _disarm_all(signal.Signals(number).name)
    if callable(before):
        before(number, frame)
    else:  # The default would end the process without closing the recording.
        raise SystemExit(128 + number)


atexit.register(_disarm_all, "the program ended")
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_guarded.clear)
