"""Results as Parquet. Numbers keep every bit, and text is stored as it is."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from eegtime.base.lazy import optional
from eegtime.base.tables import Columns, Text, numbers, table_shape


def is_parquet(path: Path) -> bool:
    return path.suffix.lower() in (".parquet", ".pq")


def import_parquet(path: Path | str) -> tuple[Any, Any]:
    """Arrow and its Parquet module."""
    purpose = f"{path}: writing Parquet"
    arrow = optional("pyarrow", extra="parquet", purpose=purpose)
    return arrow, optional("pyarrow.parquet", extra="parquet", purpose=purpose)


class ParquetWriter:
    """Writes tables with the same columns one after another. The file is valid once closed."""

    def __init__(self, file: BinaryIO, pipeline: str | None = None) -> None:
        self._arrow, self._parquet = import_parquet(file.name)
        self._file = file
        self._metadata = pipeline and {"eegtime.pipeline": pipeline}
        self._writer: Any = None

    def write(self, columns: Columns) -> None:
        shape = table_shape(columns)
        arrays = {}
        for name, each in columns.items():
            values = np.broadcast_to(numbers(each), shape).ravel()
            arrays[name] = self._text(each).take(values) if isinstance(each, Text) else values
        table = self._arrow.table(arrays, metadata=self._metadata)
        if self._writer is None:
            repeating = [name for name, each in columns.items() if isinstance(each, Text)]
            self._writer = self._parquet.ParquetWriter(
                self._file, table.schema, use_dictionary=repeating
            )
        self._writer.write_table(table)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def _text(self, column: Text) -> Any:
        """A file's name need not be Unicode, but Parquet's text must be."""
        cells = [cell.encode(errors="backslashreplace") for cell in column.cells]
        return self._arrow.array(cells, self._arrow.string())
