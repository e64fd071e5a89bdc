"""Where a command's table and figure go."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegtime.base.result import Columns, Result, Text
from eegtime.io.output import check_outputs, replacing
from eegtime.io.parquet import ParquetWriter, import_parquet, is_parquet
from eegtime.io.table import CsvWriter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# CSV under such a name would mislead, or replace a recording, as `--out *.edf` would.
_NOT_TABLES = (
    *_FIGURE_TYPES,
    *(".edf", ".bdf", ".fif", ".xdf", ".vhdr", ".set"),
    *(".xls", ".xlsx", ".json", ".mat", ".npy", ".npz", ".h5", ".gz", ".zip"),
)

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
    protect(inputs)
    for path in filter(None, [out, *tables]):
        if path.suffix.lower() in _NOT_TABLES:
            raise ValueError(f"a table must end in .csv or .parquet, got {path}")
        if is_parquet(path):
            import_parquet(path)
    for plot in filter(None, plots):
        if plot.suffix.lower() not in _FIGURE_TYPES:
            raise ValueError(f"a figure must end in one of {', '.join(_FIGURE_TYPES)}, got {plot}")
        import matplotlib

        matplotlib.use("agg")


def protect(inputs: Iterable[Path]) -> None:
    """Check the outputs again, against inputs that come to light later, as a header's data file."""
    check_outputs(_planned, inputs)


@contextmanager
def table(out: Path | None) -> Iterator[Callable[[Path, Columns], None]]:
    """A function that writes one file's rows to `out` or a pipe, and never to a terminal."""

    def to(writer: CsvWriter | ParquetWriter) -> Callable[[Path, Columns], None]:
        return lambda path, rows: writer.write({"file": Text([str(path)], np.array(0)), **rows})

    if out is not None and is_parquet(out):
        with replacing(out) as file, closing(ParquetWriter(file)) as parquet:
            yield to(parquet)
    elif out is not None:
        with replacing(out) as file:
            yield to(CsvWriter(file))
    elif sys.stdout.isatty():
        yield lambda path, rows: None
    else:
        yield to(CsvWriter(sys.stdout.buffer))


def deliver(
    file: Path, result: Result, out: Path | None, plot: Path | None, title: str | None = None
) -> None:
    """The figure, then the table: a reader that leaves early, as `head` does, ends the command."""
    if plot is not None:
        from eegtime import plot as figures

        # Each function is named after its result: PhaseErrors has phase_errors.
        name = re.sub("(?<=.)(?=[A-Z])", "_", type(result).__name__).lower()
        save_figure(getattr(figures, name)(result, title=title or file.name), plot)
    write_table(file, result._columns(), out)


def write_table(file: Path, rows: Columns, out: Path | None) -> None:
    with table(out) as write:
        write(file, rows)


def save_figure(figure: "Figure", path: Path) -> None:
    import matplotlib.pyplot as plt

    try:
        with replacing(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=130)
    finally:
        plt.close(figure)
