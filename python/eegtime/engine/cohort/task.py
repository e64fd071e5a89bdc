"""The work on one recording, the same in this process, in a child and on a Dask worker."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from eegtime.analysis.hjorth import Hjorth
from eegtime.recording.recording import Recording

# For each file, by absolute path: its size and times, or None if it does not exist.
Stamps: TypeAlias = dict[str, dict[str, int] | None]


class Analysis(Protocol):
    """What to do with each recording. It is pickled to reach other processes."""

    def open(self, path: Path) -> Recording: ...

    def measure(self, recording: Recording, threads: int | None) -> Hjorth: ...

    def settings(self) -> dict[str, Any]:
        """All that the result depends on besides the files, as JSON values."""


@dataclass(frozen=True)
class Outcome:
    """A result or an error, and what the user should be told either way."""

    result: Hjorth | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sources: Stamps = field(default_factory=dict)


def attempt(analysis: Analysis, path: Path, threads: int | None) -> Outcome:
    """Never raises for a bad file. It catches warnings, so only one may run in a process at a time.

    Files are stamped before their samples are read: one that changes meanwhile is done again.
    """
    sources: Stamps = {}
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            sources = stamps(path)
            recording = analysis.open(path)
            sources = stamps(*recording._files) | sources
            result = analysis.measure(recording, threads)
        except Exception as error:  # Whatever one file provokes must not stop the others.
            return Outcome(error=describe(error), warnings=_texts(caught), sources=sources)
    return Outcome(result, None, recording.notes, _texts(caught), sources)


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
