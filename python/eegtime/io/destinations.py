"""Where tables and figures may go, and writing a table there."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeAlias

from eegtime.base.output import replacing
from eegtime.base.tables import Columns
from eegtime.base.workers import ALONE, Workers
from eegtime.io.formats import FORMATS, TEXT
from eegtime.io.parquet import ParquetWriter, import_parquet, is_parquet
from eegtime.io.table import CsvWriter

Write: TypeAlias = Callable[[Columns], None]

FIGURE_TYPES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# CSV under such a name would mislead, or replace a recording, as `--out *.edf` would.
_NOT_TABLES = (
    *FIGURE_TYPES,
    *(suffix for each in FORMATS if each is not TEXT for suffix in each.suffixes),
    *(".xls", ".xlsx", ".json", ".mat", ".npz", ".h5", ".gz", ".zip", ".toml"),
)


def check_table(path: Path) -> None:
    if path.suffix.lower() in _NOT_TABLES:
        raise ValueError(f"a table must end in .csv or .parquet, got {path}")
    if path.suffix.lower() in (".eeg", ".vmrk", ".fdt") and path.exists():
        raise ValueError(f"{path}: a table must not replace an input or any other recording")
    if is_parquet(path):
        import_parquet(path)


def check_figure(path: Path) -> None:
    if path.suffix.lower() not in FIGURE_TYPES:
        raise ValueError(f"a figure must end in one of {', '.join(FIGURE_TYPES)}, got {path}")


@contextmanager
def table_file(
    path: Path, workers: Workers = ALONE, pipeline: Callable[[], str] | None = None
) -> Iterator[Write]:
    """It takes its place if the block ends without an error. Parquet also holds the pipeline."""
    with replacing(path) as file:
        if is_parquet(path):
            with closing(ParquetWriter(file, pipeline() if pipeline else None)) as parquet:
                yield parquet.write
        else:
            yield CsvWriter(file, workers).write
