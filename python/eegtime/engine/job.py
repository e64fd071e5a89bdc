"""The work on one recording, and all that it gives: as items, which can be shown now or kept."""

from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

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
    """The next rows of the table that the option `output` names."""

    columns: Columns
    output: str = "out"
    # A whole profile, which a part keeps as its fields, as the first format of parts did.
    profile: Any = None


class Attachment(NamedTuple):
    """The file that the option `output` names, such as a figure."""

    output: str
    write: Callable[[IO[bytes]], object]


Item: TypeAlias = Sources | Line | Summary | Rows | Attachment


class Job(Protocol):
    """What to do with each recording. It is pickled to reach other processes."""

    def items(self, path: Path, threads: int | None) -> Generator[Item, None, None]: ...

    def settings(self) -> dict[str, Any]:
        """All that the items depend on besides the files, as JSON values."""

    def extras(self) -> list[str]:
        """What is wanted besides the main table. A part that has more serves as well."""
