"""Recordings shared among the workers of a Dask scheduler, which must see the same paths."""

import io
import json
import logging
import os
import threading
import warnings
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

from eegtime import __version__
from eegtime.base.lazy import optional
from eegtime.engine.cohort.parts import Parts
from eegtime.engine.cohort.task import Attempt, attempt, describe
from eegtime.engine.job import Job

# Warnings belong to the process, so a worker takes one recording at a time, with all its threads.
_ONE_AT_A_TIME = threading.Lock()


def _distributed() -> Any:
    return optional("distributed", extra="dask", purpose="A scheduler")


def run_on_cluster(
    job: Job, parts: Parts, paths: Sequence[Path], address: str, threads: int | None
) -> Generator[tuple[Path, Attempt], None, None]:
    """Each file's attempt, as it ends. A dead worker's recordings go to the others."""
    if not paths:
        return
    with _connected(address) as client:
        if not client.nthreads():
            warnings.warn(f"{address} has no workers yet: waiting for one", stacklevel=2)
        work = partial(_on_worker, job, threads)
        absolute = [path.absolute() for path in paths]
        records = [json.dumps(parts.record(path)) for path in paths]  # Dask would look into dicts.
        key = f"eegtime-{os.urandom(8).hex()}"  # Never another run's result.
        waiting = dict(zip(client.map(work, absolute, records, key=key), paths, strict=True))
        for future in _distributed().as_completed(waiting, loop=client.loop):
            path = waiting.pop(future)
            outcome, part = _collect(future, client, address)
            if outcome.error is None:
                with parts.writing(path) as file:
                    file.write(part)
            yield path, outcome
            future.release()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    distributed = _distributed()
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)  # Dask logs with a traceback what is reported here in one line.
    # Made in two steps so that one that fails to connect is closed too. Left open, it would hold
    # up the interpreter's exit for a minute.
    client = distributed.Client.__new__(distributed.Client)
    try:
        try:
            client.__init__(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"scheduler {address}: cannot connect: {error}") from error
        yield client
    finally:
        with suppress(Exception):
            client.close()
        logging.disable(level)


def _collect(future: Any, client: Any, address: str) -> tuple[Attempt, bytes]:
    try:
        outcome: tuple[Attempt, bytes] = future.result()
    except _distributed().KilledWorker:
        return Attempt(error="each worker that tried it died; they may have lacked memory"), b""
    except (Exception, CancelledError) as error:
        if isinstance(error, CancelledError | OSError) or client.status != "running":
            raise OSError(f"scheduler {address}: the connection was lost") from error
        return Attempt(error=f"on the cluster: {describe(error)}"), b""
    return outcome


def _on_worker(job: Job, threads: int | None, path: Path, text: str) -> tuple[Attempt, bytes]:
    record = json.loads(text)
    if (version := record["eegtime"]) != __version__:
        return Attempt(error=f"a worker has eegtime {__version__}, but this is {version}"), b""
    threads = threads or _distributed().get_worker().state.nthreads
    with _ONE_AT_A_TIME, io.BytesIO() as part:
        return attempt(job, path, threads, record, lambda: nullcontext(part)), part.getvalue()
