"""Where a command's table and figure go."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegtime.base.tables import Columns, Text
from eegtime.base.workers import ALONE, Workers
from eegtime.io.formats import FORMATS, TEXT, companions_of
from eegtime.io.output import check_outputs, replacing
from eegtime.io.parquet import ParquetWriter, import_parquet, is_parquet
from eegtime.io.table import CsvWriter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# CSV under such a name would mislead, or replace a recording, as `--out *.edf` would.
_NOT_TABLES = (
    *_FIGURE_TYPES,
    *(suffix for each in FORMATS if each is not TEXT for suffix in each.suffixes),
    *(".xls", ".xlsx", ".json", ".mat", ".npz", ".h5", ".gz", ".zip"),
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
    protect(each for path in inputs for each in (path, *companions_of(path)))
    for path in filter(None, [out, *tables]):
        if path.suffix.lower() in _NOT_TABLES:
            raise ValueError(f"a table must end in .csv or .parquet, got {path}")
        if path.suffix.lower() in (".eeg", ".vmrk", ".fdt") and path.exists():
            raise ValueError(f"{path}: a table must not replace an input or any other recording")
        if is_parquet(path):
            import_parquet(path)
    for plot in filter(None, plots):
        if plot.suffix.lower() not in _FIGURE_TYPES:
            raise ValueError(f"a figure must end in one of {', '.join(_FIGURE_TYPES)}, got {plot}")
        draw_without_window()


def draw_without_window() -> None:
    import matplotlib

    matplotlib.use("agg")


def protect(inputs: Iterable[Path]) -> None:
    """Check the outputs again, against inputs that come to light later, as a header's data file."""
    check_outputs(_planned, inputs)


@contextmanager
def table(out: Path | None, workers: Workers = ALONE) -> Iterator[Callable[[Path, Columns], None]]:
    """A function that writes one file's rows to `out` or a pipe, and never to a terminal."""

    def to(writer: CsvWriter | ParquetWriter) -> Callable[[Path, Columns], None]:
        return lambda path, rows: writer.write({"file": Text([str(path)], np.array(0)), **rows})

    if out is not None and is_parquet(out):
        with replacing(out) as file, closing(ParquetWriter(file)) as parquet:
            yield to(parquet)
    elif out is not None:
        with replacing(out) as file:
            yield to(CsvWriter(file, workers))
    elif sys.stdout.isatty():
        yield lambda path, rows: None
    else:
        yield to(CsvWriter(sys.stdout.buffer, workers))


def write_table(file: Path, rows: Columns, out: Path | None) -> None:
    with table(out) as write:
        write(file, rows)


def rendered(figure: "Figure", ending: str) -> bytes:
    """The figure in the format of files with this ending. It is closed."""
    import matplotlib.pyplot as plt

    try:
        figure.savefig(image := io.BytesIO(), format=ending[1:].lower(), dpi=130)
    finally:
        plt.close(figure)
    return image.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    with replacing(path) as file:
        file.write(rendered(figure, path.suffix))
