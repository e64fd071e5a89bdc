"""The terminal view. A thread draws it, so a slow or frozen terminal holds up nothing else."""

import logging
import sys
import threading
from collections import deque

from eegtime.base.text import printable

_INTERVAL = 0.25
# Where standard error is not a terminal, a line of status goes out every so many updates.
_PLAIN_EVERY = 20


class View(logging.Handler):
    """Shows `lines`, and above them what the package logs."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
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

    def _work(self) -> None:
        if sys.stderr.isatty():
            self._draw()
        count = 0
        while not self._over.wait(_INTERVAL):
            count += 1
            for line in self._news() + self.lines[:1] * (count % _PLAIN_EVERY == 0):
                print(printable(line), file=sys.stderr)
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
            while not self._over.wait(_INTERVAL):
                for line in self._news():
                    console.print(Text(line))
                live.update(Text("\n".join(map(printable, self.lines))), refresh=True)
