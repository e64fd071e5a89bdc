"""Where the table and the figure go, for a command that is no pipeline."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from eegtime.base.output import check_outputs, replacing
from eegtime.base.tables import Columns
from eegtime.base.workers import ALONE, Workers
from eegtime.engine.delivery import with_file
from eegtime.io.destinations import Write, check_figure, check_table, table_file
from eegtime.io.formats import companions_of
from eegtime.io.table import CsvWriter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The outputs of the command that is running.
_planned: list[Path] = []


def prepare(
    inputs: Iterable[Path],
    out: Path | None,
    *plots: Path | None,
    tables: Sequence[Path | None] = (),
    others: Sequence[Path | None] = (),
) -> None:
    """Check the outputs before the work begins, and draw without a window."""
    _planned[:] = filter(None, [out, *plots, *tables, *others])
    protect(each for path in inputs for each in (path, *companions_of(path)))
    for path in filter(None, [out, *tables]):
        check_table(path)
    for plot in filter(None, plots):
        check_figure(plot)
        draw_without_window()


def draw_without_window() -> None:
    import matplotlib

    matplotlib.use("agg")


def protect(inputs: Iterable[Path]) -> None:
    """Check the outputs again, against inputs that come to light later, as a header's data file."""
    check_outputs(_planned, inputs)


def piped(workers: Workers = ALONE) -> AbstractContextManager[Write]:
    """A table goes to standard output, unless that is a terminal."""
    if sys.stdout.isatty():
        return nullcontext(lambda rows: None)
    return nullcontext(CsvWriter(sys.stdout.buffer, workers).write)


@contextmanager
def table(out: Path | None) -> Iterator[Callable[[Path, Columns], None]]:
    """A function that writes one file's rows to `out` or a pipe."""
    with piped() if out is None else table_file(out) as write:
        yield lambda path, rows: write(with_file(path, rows))


def write_table(file: Path, rows: Columns, out: Path | None) -> None:
    with table(out) as write:
        write(file, rows)


def save_figure(figure: "Figure", path: Path) -> None:
    from eegtime.report.images import rendered

    with replacing(path) as file:
        file.write(rendered(figure, path.suffix))
