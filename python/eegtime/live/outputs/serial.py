"""Outputs on a serial port, and the trigger box."""

import contextlib
import errno
import select
import threading
import time
from typing import Any

from eegtime.base import checks
from eegtime.base.lazy import optional
from eegtime.live.outputs.output import Output

# Seconds for which a port may keep bytes before it counts as stuck.
_STUCK = 0.2
# Seconds that a driver is given to pass on the bytes last written, before any are discarded.
_GRACE = 0.005


def import_serial(module: str = "serial") -> Any:
    return optional(module, extra="serial", purpose="A serial port")


class Port:
    """A port for raw bytes that no other program may lock, and whose writes cannot hang."""

    def __init__(self, name: str, baudrate: int, dtr: bool, rts: bool) -> None:
        serial = import_serial()
        baudrate = checks.integer("baudrate", baudrate)
        self.byte_time = 10 / baudrate
        self._due = 0.0  # When the bytes written so far should have left.
        self._port = serial.Serial(None, baudrate, write_timeout=_STUCK, exclusive=True)
        self._port.dtr = checks.flag("dtr", dtr)
        self._port.rts = checks.flag("rts", rts)
        self._port.port = str(name)
        try:
            self._port.open()
        except serial.SerialException as error:
            # Windows denies access to a port in use, and pyserial then gives only a message.
            is_denied = error.errno is None and "PermissionError" in str(error)
            if error.errno in (errno.EAGAIN, errno.EBUSY) or is_denied:
                raise OSError(f"serial port {name} is busy: another program has it open") from None
            reason = error.strerror or error
            raise OSError(f"serial port {name} cannot be opened: {reason}") from None

    def write(self, raw: bytes) -> None:
        self._due = max(self._due, time.perf_counter()) + len(raw) * self.byte_time
        self._port.write(raw)

    def has_room(self, deadline: float) -> bool:
        """Wait until it can be written to, but not past a deadline. Windows cannot say."""
        try:
            number = self._port.fileno()
        except (OSError, AttributeError):
            return True
        seconds = min(max(deadline - time.perf_counter(), 0), _STUCK)
        return bool(select.select([], [number], [], seconds)[1])

    def is_empty(self, patience: float = _STUCK) -> bool:
        """Whether all that was written has left. It raises OSError if that is overdue."""
        waiting = self._port.out_waiting
        if waiting and time.perf_counter() > self._due + min(max(patience, _GRACE), _STUCK):
            raise OSError("the port does not pass its bytes on")
        return not waiting

    def has_drained(self) -> bool:
        """The same, after a moment for bytes that were only just written."""
        time.sleep(min(max(self._due + _GRACE - time.perf_counter(), 0), _GRACE))
        with contextlib.suppress(OSError):
            return self.is_empty()
        return False

    def discard(self) -> None:
        with contextlib.suppress(
            Exception
        ):  # termios has errors of its own. The reset must follow.
            self._port.reset_output_buffer()

    def close(self) -> None:
        self._port.close()


class PortOutput(Output):
    """A request counts as sent once its bytes have left the port's queue."""

    _port: Port | None = None
    # The seconds for which the request under way may wait in the port's queue.
    _patience = _STUCK

    def _open(self, name: str, baudrate: int, dtr: bool, rts: bool) -> Port:
        self._port = Port(name, baudrate, dtr, rts)
        self._is_queued = True
        return self._port

    def _write(self, raw: bytes) -> None:
        if self._port is not None:
            self._port.write(raw)

    def _write_in_time(self, raw: bytes) -> bool:
        """Write the request that is under way, unless the port keeps it waiting too long."""
        if self._port is None or not self._under_way:
            return self._port is None
        receipt = self._under_way[0][1]
        has_room = self._port.has_room(receipt.deadline)
        now = time.perf_counter()
        if now > receipt.deadline:
            self._settle("late", "the port was not ready before its deadline")
            return False
        if not has_room:
            raise OSError("the port takes no bytes")
        receipt.onset = now + self.latency
        self._patience = receipt.deadline - now
        self._port.write(raw)
        return True

    def _objection(self, value: float) -> str:
        return "the port has not yet sent the one before" if self._under_way else ""

    def _check(self) -> None:
        if self._port is not None and self._under_way and self._port.is_empty(self._patience):
            self._settle("sent")

    def _drop(self) -> None:
        if self._port is not None:
            if self._port.has_drained():
                self._settle("sent")
            self._port.discard()

    def _release(self) -> None:
        if self._port is not None:
            self._port.close()


class SerialTrigger(PortOutput):
    """An output for a trigger box on a serial port, which gets each code as one raw byte.

    Parameters
    ----------
    port, baudrate
        Such as ``"/dev/ttyUSB0"`` or ``"COM3"``, and its bits per second.
    hold
        Seconds until a byte 0 resets the lines. None for a box that resets itself.
    dtr, rts
        Whether to raise these lines, for a box that needs them. They reset or fire some others.

    Examples
    --------
    >>> with et.live.SerialTrigger("COM3") as box:  # doctest: +SKIP
    ...     box.arm(max_rate=2)
    ...     box.send(7)
    """

    def __init__(
        self,
        port: str,
        *,
        baudrate: int = 115_200,
        hold: float | None = 0.01,
        dtr: bool = False,
        rts: bool = False,
    ) -> None:
        super().__init__(f"serial port {port}")
        self._hold = None if hold is None else checks.positive("hold", hold)
        self._timer: threading.Thread | None = None
        byte = self._open(port, baudrate, dtr, rts).byte_time
        self._busy = byte if self._hold is None else max(self._hold, byte) + byte

    def _objection(self, value: float) -> str:
        held = self._timer is not None
        return "the last code is still held" if held else super()._objection(value)

    def _emit(self, value: float) -> None:
        if self._write_in_time(bytes([int(value)])) and self._hold is not None:
            self._timer = threading.Thread(target=self._end_hold, args=[self._hold], daemon=True)
            self._timer.start()

    def _end_hold(self, seconds: float) -> None:
        time.sleep(seconds)  # A Timer would wait on a lock, which Windows times to 15.6 ms.
        try:
            with self._lock:
                if self._timer is threading.current_thread():
                    self._timer = None
                    self._check()
                    self._write(b"\0")
        except OSError as error:
            self._fail(error)

    def _drop(self) -> None:
        self._timer = None
        super()._drop()
        if self._hold is not None:
            self._write(b"\0")
