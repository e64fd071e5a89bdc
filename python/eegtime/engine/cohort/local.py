"""Recordings shared among this machine's processors.

Each child process takes one recording at a time through a pipe. Unlike a process pool, this loses
only that recording when a child dies, and leaves no child behind when the parent does.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue

from eegtime.base import checks
from eegtime.base.output import remove_drafts
from eegtime.engine.cohort.parts import Parts
from eegtime.engine.cohort.task import Attempt, attempt
from eegtime.engine.job import Job

# About the seconds that children take to start. Less work than this is done without them.
_START_UP = 0.3

_Work = Callable[[Path, int], Attempt]


def run_locally(
    job: Job, parts: Parts, paths: Sequence[Path], jobs: int | None, threads: int | None
) -> Generator[tuple[Path, Attempt], None, None]:
    """Each file's attempt, as it ends. The `jobs` processes share `threads` threads."""
    threads = checks.thread_count(threads)
    waiting = deque(paths)
    work = partial(_attempt, job, parts)
    deadline = time.monotonic() + (_START_UP if jobs is None else -1)
    jobs = jobs or threads
    while waiting and (min(jobs, len(waiting)) == 1 or time.monotonic() < deadline):
        path = waiting.popleft()
        yield path, work(path, threads)
    if jobs := min(jobs, len(waiting)):
        yield from _in_children(work, parts, waiting, jobs, max(threads // jobs, 1))


def _attempt(job: Job, parts: Parts, path: Path, threads: int) -> Attempt:
    return attempt(job, path, threads, parts.record(path), partial(parts.writing, path))


def _in_children(
    work: _Work, parts: Parts, waiting: deque[Path], jobs: int, threads: int
) -> Generator[tuple[Path, Attempt], None, None]:
    with ThreadPoolExecutor(jobs) as pool, ExitStack() as stack:
        running: dict[Future[Attempt], tuple[Path, _Child]] = {}

        @stack.callback  # It comes last, once the children have been killed.
        def clear_up() -> None:
            for path, _ in running.values():
                remove_drafts(parts.part(path))

        def hand_on(child: _Child | None) -> None:
            if not waiting:
                return
            if child is None or child.has_ended():
                child = _Child()
                stack.callback(child.close)
            path = waiting.popleft()
            running[pool.submit(child.attempt, work, path, threads)] = path, child

        for _ in range(jobs):
            hand_on(None)
        while running:
            # On Windows, Ctrl-C cannot interrupt a wait that has no limit.
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                path, child = running.pop(future)
                if child.has_ended():
                    remove_drafts(parts.part(path))
                hand_on(child)
                yield path, future.result()


class _Child:
    """A process that runs `serve`. It has its own session, so Ctrl-C reaches only the parent."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1"} | dict(os.environ) | {"MPLBACKEND": "agg"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._requests = self._process.stdin
        self._replies = self._process.stdout

    def attempt(self, work: _Work, path: Path, threads: int) -> Attempt:
        try:
            pickle.dump((work, path, threads), self._requests)
            self._requests.flush()
            outcome: Attempt = pickle.load(self._replies)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._process.kill()
            status = self._process.wait()
            return Attempt(error=f"its process died (status {status}); it may have lacked memory")
        return outcome

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """Answer requests. When the parent has gone, stop at once, even in the middle of one."""
    requests: SimpleQueue[tuple[_Work, Path, int]] = SimpleQueue()

    # On Windows, a library that looks at standard input as it loads would wait for `listen`'s read.
    incoming = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def listen() -> None:
        try:
            with suppress(EOFError), os.fdopen(incoming, "rb") as pipe:
                while True:
                    requests.put(pickle.load(pipe))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError), os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)  # What a reader prints must not get among the replies.
        while True:
            work, path, threads = requests.get()
            pickle.dump(work(path, threads), replies)
            replies.flush()
