"""Recordings shared among the workers of a Dask scheduler, which must see the same paths."""

import logging
import os
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from eegtime import __version__
from eegtime.base.lazy import optional
from eegtime.engine.cohort.task import Analysis, Outcome, attempt, describe

# Warnings belong to the process, so a worker takes one recording at a time, with all its threads.
_ONE_AT_A_TIME = threading.Lock()


def _distributed() -> Any:
    return optional("distributed", extra="dask", purpose="--scheduler")


def run_on_cluster(
    analysis: Analysis, paths: Sequence[Path], address: str, threads: int | None
) -> Generator[tuple[Path, Outcome], None, None]:
    """Outcomes as they come. The scheduler gives a dead worker's recordings to the others."""
    if not paths:
        return
    with _connected(address) as client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet: waiting for one", stacklevel=2)
        work = partial(_on_worker, analysis, threads, __version__)
        absolute = [path.absolute() for path in paths]
        key = f"eegtime-profile-{os.urandom(8).hex()}"  # Never another run's result.
        waiting = dict(zip(client.map(work, absolute, key=key), paths, strict=True))
        for future in _distributed().as_completed(waiting, loop=client.loop):
            yield waiting.pop(future), _collect(future, client, address)
            future.release()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    distributed, level = _distributed(), logging.root.manager.disable
    logging.disable(logging.ERROR)  # Dask logs with a traceback what is reported here in one line.
    # Made in two steps so that one that fails to connect is closed too. Left open, it would hold
    # up the interpreter's exit for a minute.
    client = distributed.Client.__new__(distributed.Client)
    try:
        try:
            client.__init__(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"--scheduler {address}: cannot connect: {error}") from error
        yield client
    finally:
        with suppress(Exception):
            client.close()
        logging.disable(level)


def _collect(future: Any, client: Any, address: str) -> Outcome:
    try:
        outcome: Outcome = future.result()
    except _distributed().KilledWorker:
        return Outcome(error="each worker that tried it died; they may have lacked memory")
    except (Exception, CancelledError) as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise OSError(f"--scheduler {address}: the connection was lost") from error
        return Outcome(error=f"on the cluster: {describe(error)}")
    return outcome


def _on_worker(analysis: Analysis, threads: int | None, version: str, path: Path) -> Outcome:
    if version != __version__:
        return Outcome(error=f"a worker has eegtime {__version__}, but this is {version}")
    with _ONE_AT_A_TIME:
        return attempt(analysis, path, threads or _distributed().get_worker().state.nthreads)
