"""The work on one recording, the same in this process, in a child and on a Dask worker."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, Any, TypeAlias

from eegtime.engine.cohort import archive
from eegtime.engine.job import Attachment, Item, Job, Rows, Sources

# For each file, by absolute path: its size and times, or None if it does not exist.
Stamps: TypeAlias = dict[str, dict[str, int] | None]


@dataclass(frozen=True)
class Attempt:
    """An error, or None where there is a part; and what the user should be told either way."""

    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    sources: Stamps = field(default_factory=dict)


def attempt(
    job: Job,
    path: Path,
    threads: int | None,
    record: dict[str, Any],
    open_part: Callable[[], AbstractContextManager[IO[bytes]]],
) -> Attempt:
    """Never raises for a bad file. It catches warnings, so only one may run in a process at a time.

    Files are stamped before their samples are read: one that changes meanwhile is done again.
    """
    sources: Stamps = {}
    record = record | {"sources": sources}

    def stamped(items: Iterator[Item]) -> Iterator[Item]:
        for item in items:
            if isinstance(item, Sources):
                sources.update(stamps(*item.paths) | sources)
            else:
                yield item
        record["warnings"] = _texts(caught)

    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            sources.update(stamps(path))
            with closing(job.items(path, threads)) as given:
                items = stamped(given)
                early = []  # No file is begun until the analysis is over.
                for item in items:
                    early.append(item)
                    if isinstance(item, Rows | Attachment):
                        break
                with open_part() as file:
                    archive.write(file, chain(early, items), record)
        except Exception as error:  # Whatever one file provokes must not stop the others.
            return Attempt(describe(error), _texts(caught), sources)
    return Attempt(None, _texts(caught), sources)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | TypeError | OSError | ImportError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _texts(caught: list[warnings.WarningMessage]) -> list[str]:
    return list(dict.fromkeys(str(each.message) for each in caught))


def stamps(*paths: Path) -> Stamps:
    """A recording that is a folder is stamped with all that it holds."""
    inside = [each for path in paths if path.is_dir() for each in path.rglob("*")]
    return {str(path.absolute()): stamp(path) for path in (*paths, *inside)}


def stamp(path: str | Path) -> dict[str, int] | None:
    """The change time catches a file that is rewritten with its size and date preserved."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except OSError:
        return None
    return {"size": status.st_size, "mtime_ns": status.st_mtime_ns, "ctime_ns": status.st_ctime_ns}
