"""Threads for batch work. They last for one ``with`` block, so a forked child can use them too."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, Self, TypeVar

T = TypeVar("T")
R = TypeVar("R")

# Shares are multiples of the widest vector, so that none leaves lanes idle.
_GRAIN = 8


def runs(count: int, width: int) -> list[slice]:
    """`count` items, `width` at a time."""
    return [slice(first, min(first + width, count)) for first in range(0, count, width)]


class Workers:
    """`count` threads, of which the caller is one. The kernels release the GIL."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._threads: list[threading.Thread] = []
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()

    def shares(self, items: int, *, widest: int | None = None, grain: int = _GRAIN) -> list[slice]:
        """A run of the items for each thread, or more runs if they would be too wide."""
        width = max(-(-items // (self.count * grain)), 1) * grain
        return runs(items, min(width, widest or width))

    def map(self, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """The results in order. No work is still running when it returns or raises."""
        helpers = self._start(min(self.count, len(items)) - 1)
        if helpers < 1:
            return list(map(work, items))
        waiting = deque(enumerate(items))
        results: list[Any] = [None] * len(items)
        errors: list[BaseException] = []
        done: SimpleQueue[None] = SimpleQueue()

        def drain() -> None:
            while not errors:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    break
                try:
                    results[index] = work(item)
                except BaseException as error:
                    errors.append(error)
            done.put(None)

        for _ in range(helpers):
            self._jobs.put(drain)
        drain()
        for _ in range(helpers + 1):
            done.get()
        if errors:
            raise errors[0]
        return results

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for _thread in self._threads:
            self._jobs.put(None)
        while self._threads:
            self._threads.pop().join()

    def _start(self, helpers: int) -> int:
        """Where the system refuses a thread, the others do its work."""
        while len(self._threads) < helpers:
            thread = threading.Thread(target=self._serve, name="eegtime worker", daemon=True)
            try:
                thread.start()
            except RuntimeError:
                return len(self._threads)
            self._threads.append(thread)
        return helpers

    def _serve(self) -> None:
        for job in iter(self._jobs.get, None):
            job()
            del job  # It holds a block.


ALONE = Workers()
