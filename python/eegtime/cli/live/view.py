"""The terminal view. A thread draws it, so a slow or frozen terminal holds up nothing else."""

import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable

from eegtime.base.text import printable

_INTERVAL = 0.25
# Where standard error is not a terminal, a line of status goes out every so many seconds.
_PLAIN_EVERY = 5.0
_POLL = 0.02


class View(logging.Handler):
    """Shows the `status` and the `lines`, and above them, at once, what the package logs."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.status: Callable[[], str] | None = None
        self.lines: list[str] = []
        self._messages: deque[str] = deque(maxlen=200)
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._work, name="eegtime view", daemon=True)
        logging.getLogger("eegtime.live").addHandler(self)
        self._thread.start()

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.append(f"warning: {record.getMessage()}")

    def end(self) -> None:
        logging.getLogger("eegtime.live").removeHandler(self)
        self._over.set()
        self._thread.join()

    def _news(self) -> list[str]:
        return [printable(self._messages.popleft()) for _ in range(len(self._messages))]

    def _status(self) -> list[str]:
        return [printable(status())] if (status := self.status) else []

    def _pause(self) -> bool:
        """Wait for the next update or for news, and say whether to go on.

        It polls, since a signal's handler logs, and so must not wait for a lock of ours.
        """
        for _ in range(round(_INTERVAL / _POLL)):
            if self._over.wait(_POLL) or self._messages:
                break
        return not self._over.is_set()

    def _work(self) -> None:
        if sys.stderr.isatty():
            self._draw()
        shown = time.monotonic()
        while self._pause():
            lines = self._news()
            if time.monotonic() - shown > _PLAIN_EVERY or any("are disarmed" in x for x in lines):
                shown = time.monotonic()
                lines += self._status()
            for line in lines:
                print(line, file=sys.stderr)
        for line in self._news():
            print(line, file=sys.stderr)

    def _draw(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        with Live(
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while self._pause():
                for line in self._news():
                    console.print(Text(line))
                live.update(
                    Text("\n".join([*self._status(), *map(printable, self.lines)])), refresh=True
                )
