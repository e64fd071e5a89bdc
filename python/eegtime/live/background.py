"""Slow work, such as writing, kept off the acquisition thread."""

import queue
import threading
from collections.abc import Callable

# Bytes that may wait. Past this the writer is not going to catch up, and memory would run out.
_MOST_WAITING = 1 << 30


class Background:
    """Runs jobs in order on a thread. A job's error is raised by the next `put`, or by `close`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._given = 0
        self._done = 0
        self._jobs: queue.SimpleQueue[tuple[Callable[[], object], int] | None] = queue.SimpleQueue()
        self._error: Exception | None = None
        self._raised = False
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def put(self, job: Callable[[], object], size: int) -> None:
        """Add a job that holds `size` bytes. It never waits."""
        self._raise()
        if self._given - self._done > _MOST_WAITING:
            raise OSError(f"{self._name} is too slow: {_MOST_WAITING >> 20} MiB wait to be written")
        self._given += size
        self._jobs.put((job, size))

    def close(self) -> None:
        """Wait for the jobs that are left."""
        self._jobs.put(None)
        self._thread.join()
        if not self._raised:
            self._raise()

    def _raise(self) -> None:
        if self._error is not None:
            self._raised = True
            raise self._error

    def _work(self) -> None:
        try:
            for job, size in iter(self._jobs.get, None):
                job()
                self._done += size
        except Exception as error:
            self._error = error
