"""A trigger box on a serial port."""

import errno
import threading
from typing import Any

from eegtime.base import checks
from eegtime.base.lazy import optional
from eegtime.live.outputs.output import Output


def open_port(port: str, baudrate: int) -> Any:
    """A port for raw bytes that no other program may lock, and whose writes cannot hang."""
    serial = optional("serial", extra="serial", purpose="A serial port")
    try:
        return serial.Serial(
            str(port), checks.integer("baudrate", baudrate), write_timeout=0.2, exclusive=True
        )
    except serial.SerialException as error:
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            raise OSError(f"serial port {port} is busy: another program has it open") from None
        raise OSError(f"serial port {port} cannot be opened: {error.strerror or error}") from None


class SerialTrigger(Output):
    """Sends each code as one raw byte.

    Parameters
    ----------
    port, baudrate
        Such as ``"/dev/ttyUSB0"`` or ``"COM3"``, and its bits per second.
    hold
        Seconds until a byte 0 resets the lines. None for a box that resets itself.
    """

    def __init__(self, port: str, *, baudrate: int = 115_200, hold: float | None = 0.01) -> None:
        super().__init__(f"serial port {port}")
        self._hold = None if hold is None else checks.positive("hold", hold)
        self._port = open_port(port, baudrate)
        self._timer: threading.Timer | None = None

    def _objection(self, value: float) -> str:
        return "the last code is still held" if self._timer is not None else ""

    def _emit(self, value: float) -> None:
        self._port.write(bytes([int(value)]))
        if self._hold is not None:
            self._timer = threading.Timer(self._hold, self._reset)
            self._timer.daemon = True
            self._timer.start()

    def _reset(self) -> None:
        with self._lock:
            if self._timer is threading.current_thread():
                try:
                    self._drop()
                except OSError as error:
                    self.disarm(f"the device failed: {error}")

    def _drop(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = None
        if self._hold is not None:
            self._port.write(b"\0")

    def _release(self) -> None:
        self._port.close()
