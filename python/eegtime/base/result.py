"""What every result shares: channel labels, a table, a figure and a short description."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import numpy as np

from eegtime.base import tables
from eegtime.base.arrays import Flags, Floats, Samples
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing, printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# The unit of each field that has the same in every result. {} stands for that of the samples.
_UNITS = {
    **dict.fromkeys(("start", "peak", "end", "times", "lags", "lead", "onset", "duration"), "s"),
    **dict.fromkeys(("sfreq", "frequency", "frequencies", "bandwidth", "band"), "Hz"),
    "amplitude": "{}",
    "phase": "rad",
}


class Views(Protocol):
    """What takes a result to its figure or its report."""

    def draw(self, result: object, **options: Any) -> "Figure": ...

    def image(self, result: object, ending: str, pipeline: str | None, **options: Any) -> bytes: ...

    def report(self, result: Any, title: str | None, options: Sequence[str] = ()) -> bytes: ...

    def index(
        self, rows: Mapping[Path, Columns], reports: Mapping[Path, Path], pipeline: str
    ) -> bytes: ...


def shared_unit(units: Sequence[str] | None) -> str | None:
    """The unit of all the channels, "mixed" if they differ, or None if they have none."""
    if not units:
        return None
    return (units[0] or None) if len(set(units)) == 1 else "mixed"


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A frozen set of arrays.

    Attributes
    ----------
    ch_names, ch_units
        Each channel's name and unit; None if the data was an array.
    bads
        The names of those that are marked bad. If there are any, the table has a column ``bad``.
    """

    ch_names: list[str] | None = None
    ch_units: list[str] | None = None
    bads: list[str] = field(default_factory=list)
    # For scalp maps, if the recording has its own.
    _positions: Mapping[str, Sequence[float]] | None = field(default=None, repr=False)
    # The time that the recording marks as bad, which summaries by stage leave out.
    _bad_spans: Floats | None = field(default=None, repr=False)

    _title: ClassVar[str] = ""
    _units: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, title: str = "", units: Mapping[str, str] | None = None) -> None:
        cls._title = title or cls._title
        cls._units = {**cls._units, **(units or {})}
        if "__repr__" not in vars(cls):  # Or the dataclass would write one with every value.
            cls.__repr__ = Result.__repr__  # type: ignore[method-assign]

    @property
    def unit(self) -> str | None:
        """The unit of the samples: ``"uV"`` for voltages, ``"mixed"``, or None if unknown."""
        return shared_unit(self.ch_units)

    def to_dataframe(self) -> "pd.DataFrame":
        """The result as a long table, with the columns that the command line writes."""
        return tables.to_dataframe(self._columns())

    def plot(self) -> "Figure":
        """The result's figure. For a title and other options, see `eegtime.plot`."""
        return figure(self)

    def __repr__(self) -> str:
        title = self._title
        if self.ch_names:
            title += f", {counted(len(self.ch_names), 'channel')} ({listing(self.ch_names, 4)})"
        values = {each.name: getattr(self, each.name) for each in fields(self)[3:]}
        unit = "unit" if self.unit in (None, "mixed") else self.unit
        return describe(self, title, values, self._units, unit)

    def _columns(self) -> Columns:
        raise NotImplementedError

    def _channel_shape(self) -> tuple[int, ...]:
        """The shape of the data without its time axis."""
        raise NotImplementedError

    def _by_channel(self, row: Samples | int, table: Columns, *, unit: bool = True) -> Columns:
        """The table between the columns of channel and unit.

        `row` is each row's channel, or the number of axes that follow the channels' in the table.
        """
        names, units = labels(self)
        index = np.arange(len(names)).reshape(-1, *[1] * row) if isinstance(row, int) else row
        last: Columns = {"unit": Text(units, index)} if unit else {}
        if self.bads:
            last["bad"] = are_bad(self)[index]
        return {"channel": Text(names, index), **table, **last}


def columns(result: Result) -> Columns:
    return result._columns()


def labels(result: Result) -> tuple[list[str], list[str]]:
    """A name and a unit for each channel, in C order."""
    axes: list[Sequence[object]] = [range(length) for length in result._channel_shape() or (1,)]
    if result.ch_names is not None:
        axes[-1] = result.ch_names
    names = ["/".join(map(str, parts)) for parts in itertools.product(*axes)]
    units = result.ch_units or [""]
    return names, units * (len(names) // len(units))


def are_bad(result: Result) -> Flags:
    """For each channel, in C order."""
    own = [name in result.bads for name in result.ch_names or [""]]
    return np.resize(own, math.prod(result._channel_shape()))


def refuse_mne_epochs(result: Result, function: str) -> None:
    """The times in a result for MNE's ``Epochs`` count from each epoch's start."""
    if result.ch_names is not None and len(result._channel_shape()) > 1:
        raise ValueError(f"{function} needs the times of a continuous recording, not of Epochs")


def shown_labels(result: Result) -> tuple[list[str], list[str]]:
    """As `labels`, for a figure or a summary, where a bad channel says so in its name."""
    names, units = labels(result)
    marks = are_bad(result).tolist()
    return [name + " (bad)" * bad for name, bad in zip(names, marks, strict=True)], units


def views() -> "Views":
    """The one import that points up the layers."""
    from eegtime.report import views

    return views


def figure(result: object, **options: Any) -> "Figure":
    return views().draw(result, **options)


def describe(
    owner: object,
    title: str,
    values: Mapping[str, Any],
    units: Mapping[str, str] | None = None,
    unit: str | None = "unit",
) -> str:
    """A few lines: the arrays by their shapes and then the single values, each with its unit."""
    units = {**_UNITS, **(units or {})}
    groups: dict[str, list[str]] = {}
    for name, value in values.items():
        if name[0] == "_":
            continue
        measure = units.get(name, "").format(unit)
        if shape := getattr(value, "shape", ()):
            groups.setdefault(f"shaped {shape}: ", []).append(name + (measure and f" ({measure})"))
        elif isinstance(value, float | np.floating | np.ndarray):
            groups.setdefault("", []).append(f"{name} {value:.4g} {measure}".rstrip())
        elif isinstance(value, int | str | tuple):
            groups.setdefault("", []).append(f"{name} {value} {measure}".rstrip())
    lines = [f"<{type(owner).__name__}: {printable(title)}"]
    for shape, names in groups.items():
        lines += textwrap.wrap(shape + ", ".join(names), 96, subsequent_indent="  ")
    return "\n  ".join(lines) + ">"
