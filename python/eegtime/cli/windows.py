"""What the command line must do differently on Windows."""

import errno
import io
import os
import signal
import stat
import sys
from contextlib import suppress
from typing import Any

_ON_WINDOWS = sys.platform == "win32"


class _Pipe(io.RawIOBase):
    """Standard output. Windows calls a pipe whose reader has gone an invalid argument."""

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return 1

    def write(self, data: Any) -> int:
        try:
            return os.write(1, data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "Broken pipe") from error
            raise


def suit_the_console() -> None:
    """A pipe may have a legacy encoding, and Ctrl-Break would end the process on the spot."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
        if _ON_WINDOWS and sys.stdout is sys.__stdout__ and stat.S_ISFIFO(os.fstat(1).st_mode):
            pipe = io.BufferedWriter(_Pipe())
            sys.stdout = io.TextIOWrapper(pipe, sys.stdout.encoding, sys.stdout.errors)
    if (number := getattr(signal, "SIGBREAK", None)) and signal.getsignal(number) == signal.SIG_DFL:
        with suppress(ValueError):  # This is not the main thread.
            signal.signal(number, signal.default_int_handler)
