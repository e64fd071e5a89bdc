"""The work on one recording, and all that it gives: as items, which can be shown now or kept."""

from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from eegtime.base import checks
from eegtime.base.tables import Columns


class Sources(NamedTuple):
    """The files that are read. It comes before their samples are."""

    paths: Sequence[Path]


class Line(NamedTuple):
    """Said about the recording. `kind` goes before its name, as in "note: "."""

    text: str
    kind: str = ""


class Summary(NamedTuple):
    """A small table for standard output."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Rows(NamedTuple):
    """The next rows of the table `output`. If that is a report, they are its row in the index."""

    columns: Columns
    output: str = "out"
    # A whole profile, which a part keeps as its fields, as the first format of parts did.
    profile: Any = None


class Attachment(NamedTuple):
    """The file `output`, such as a figure."""

    output: str
    write: Callable[[IO[bytes]], object]


Item: TypeAlias = Sources | Line | Summary | Rows | Attachment


class Job:
    """What to do with each recording. It is pickled to reach other processes."""

    # Whether it may mark channels bad that a recording does not.
    marks_bads = False

    def items(self, path: Path, threads: int | None) -> Generator[Item, None, None]:
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        """All that the items depend on besides the files, as JSON values."""
        raise NotImplementedError

    def text(self) -> str:
        """That of its pipeline's file."""
        raise NotImplementedError

    def for_cohort(self) -> "Job":
        """The same in any working folder."""
        raise NotImplementedError

    def extras(self) -> list[str]:
        """What is wanted besides the main table. A part that has more serves as well."""
        return []

    def inputs(self, path: Path) -> list[Path]:
        """The other files that it is known to read for a recording."""
        return []

    def written(self, path: Path) -> list[Path]:
        """The files that it writes itself for a recording."""
        return []


class Resources(NamedTuple):
    """Where the work is done. None of it changes a result."""

    jobs: int | None = None
    threads: int | None = None
    scheduler: str | None = None

    def checked(self) -> "Resources":
        jobs, threads, scheduler = self
        checks.thread_count(threads)
        if jobs is not None:
            checks.integer("jobs", jobs)
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
            raise ValueError(
                f"scheduler must be an address, such as tcp://127.0.0.1:8786, got {scheduler!r}"
            )
        if scheduler is not None and jobs is not None:
            raise ValueError("jobs does not apply with a scheduler, whose workers set the number")
        return self
