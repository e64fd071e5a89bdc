"""What every result shares: channel labels, and one description of its table."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.data.channels import shared_unit

if TYPE_CHECKING:
    import pandas as pd


class Text(NamedTuple):
    """A column of text: its distinct cells, and for each row the index of its cell."""

    cells: Sequence[str]
    cell: Samples


# A table. Its columns broadcast to one shape, whose elements in C order are the rows.
Columns: TypeAlias = dict[str, Samples | Text]


def table_shape(columns: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(
        *(np.shape(each.cell if isinstance(each, Text) else each) for each in columns.values())
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A frozen set of arrays.

    Attributes
    ----------
    ch_names, ch_units
        Each channel's name and unit; None if the data was an array.
    """

    ch_names: list[str] | None = None
    ch_units: list[str] | None = None

    @property
    def unit(self) -> str | None:
        """The unit of the samples: ``"uV"`` for voltages, ``"mixed"``, or None if unknown."""
        return shared_unit(self.ch_units)

    def to_dataframe(self) -> "pd.DataFrame":
        """The result as a long table, with the columns that the command line writes."""
        import pandas as pd

        columns = self._columns()
        shape = table_shape(columns)
        cells = {
            name: np.array(each.cells, dtype=object)[each.cell] if isinstance(each, Text) else each
            for name, each in columns.items()
        }
        return pd.DataFrame({name: np.broadcast_to(cells[name], shape).ravel() for name in cells})

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _row_labels(self, shape: tuple[int, ...]) -> tuple[list[str], list[str]]:
        """A name and a unit for each row of data of this shape, time axis aside."""
        axes: list[Sequence[object]] = [range(length) for length in shape or (1,)]
        if self.ch_names is not None:
            axes[-1] = self.ch_names
        names = ["/".join(map(str, parts)) for parts in itertools.product(*axes)]
        units = self.ch_units or [""]
        return names, units * (len(names) // len(units))
