"""Tables, as columns that broadcast against one another."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from eegtime.base.arrays import Samples

if TYPE_CHECKING:
    import pandas as pd


class Text(NamedTuple):
    """A column of text: its distinct cells, and for each row the index of its cell."""

    cells: Sequence[str]
    cell: Samples


# The columns broadcast to one shape, whose elements in C order are the rows.
Columns: TypeAlias = dict[str, Samples | Text]


def numbers(column: Samples | Text) -> Samples:
    """A column's values, or the indices of its cells."""
    return np.asarray(column.cell if isinstance(column, Text) else column)


def table_shape(table: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*(numbers(column).shape for column in table.values()))


def to_dataframe(table: Columns) -> "pd.DataFrame":
    import pandas as pd

    shape = table_shape(table)
    cells = {
        name: np.array(each.cells, dtype=object)[each.cell] if isinstance(each, Text) else each
        for name, each in table.items()
    }
    return pd.DataFrame({name: np.broadcast_to(cells[name], shape).ravel() for name in cells})
