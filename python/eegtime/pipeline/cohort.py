"""A pipeline's run over many recordings, as Python gets it."""

import logging
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from eegtime.base.tables import Columns, numbers, to_dataframe
from eegtime.base.text import counted, listing, printable
from eegtime.engine.cohort.run import CohortRun
from eegtime.engine.delivery import Audience, Outputs
from eegtime.engine.job import Job, Line, Resources, Summary

if TYPE_CHECKING:
    import pandas as pd

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_log = logging.getLogger("eegtime")
# A larger table stays in its parts until it is asked for.
_HELD_BYTES = 1 << 26


@dataclass(frozen=True, eq=False)
class Cohort:
    """The result of `Pipeline.run_many`: a table for each analysis, and what became of each file.

    Attributes
    ----------
    tables
        A DataFrame for each analysis, by its name. Its first column is ``file``. With `out`, one of
        over 64 MB is read from there when you first ask for it, so ask before you run again.
    done, skipped
        The recordings that are in the tables, and those of them that an earlier run had finished.
    failed
        The cause, by path, for each recording that failed, and each folder or pattern with none.
    notes
        What was noted or warned of, by recording. Warnings and failures are logged too.

    Examples
    --------
    >>> _ = et.models.alpha(20, 250, seed=0).save("a.bdf")
    >>> cohort = et.Pipeline().add(et.hjorth, epoch=10).run_many(["a.bdf"])
    >>> cohort.tables["hjorth"].start_s.tolist(), cohort.failed
    ([0.0, 10.0], {})
    """

    tables: Mapping[str, "pd.DataFrame"]
    done: list[Path]
    skipped: list[Path]
    failed: dict[Path, str]
    notes: dict[Path, list[str]]

    def __repr__(self) -> str:
        text = f"{counted(len(self.done), 'recording')} done, {len(self.failed)} failed"
        text += f" ({listing(list(self.failed), 3)})" * bool(self.failed)
        text += f"; tables {listing(list(self.tables))}" * bool(self.tables)
        return f"<Cohort: {printable(text)}>"


class _Listener(Audience):
    """It keeps the tables' rows, up to `room` bytes of each."""

    def __init__(self, names: Iterable[str], room: float) -> None:
        self.notes: dict[Path, list[str]] = {}
        self.rows: dict[str, list[Columns]] = {name: [] for name in names}
        self._room = dict.fromkeys(self.rows, room)

    def see(self, name: str, columns: Columns) -> None:
        self._room[name] -= sum(numbers(column).nbytes for column in columns.values())
        if self._room[name] < 0:
            self.rows.pop(name, None)
        else:
            self.rows[name].append(columns)

    def tell(self, path: Path, item: Line | Summary) -> None:
        if isinstance(item, Line):
            self.notes.setdefault(path, []).append(item.text)

    def note(self, text: str) -> None:
        _log.warning("%s", printable(text))

    def warn(self, path: Path, text: str) -> None:
        self.tell(path, Line(text))
        self.fail(path, text)

    def fail(self, path: Path, text: str) -> None:
        self.note(text if path.name in text else f"{path}: {text}")


class _Tables(Mapping[str, "pd.DataFrame"]):
    """Each is made when it is first asked for, as a cohort's may not fit in memory."""

    def __init__(self, rows: dict[str, Callable[[], Iterable[Columns]]]) -> None:
        self._rows = rows
        self._made: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        if name not in self._made:
            frames = list(map(to_dataframe, self._rows[name]()))
            frames = [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()]
            self._made[name] = pd.concat(frames, ignore_index=True)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<tables {listing(list(self))}>"


def as_paths(paths: Paths) -> list[Path]:
    is_several = isinstance(paths, Iterable) and not isinstance(paths, str | bytes)
    each: list[Any] = list(paths) if is_several else [paths]  # type: ignore[arg-type]
    if odd := [one for one in each if not isinstance(one, str | os.PathLike)]:
        raise TypeError(f"paths must be files, folders or patterns, got {type(odd[0]).__name__}")
    if not each:
        raise ValueError("paths must name at least one file, folder or pattern, got none")
    return list(map(Path, each))


def run_cohort(job: Job, paths: list[Path], outputs: Outputs, resources: Resources) -> Cohort:
    listener = _Listener(outputs.tables, math.inf if outputs.parts is None else _HELD_BYTES)
    run = CohortRun(job, paths, outputs, listener, resources.checked())
    run.run()
    rows: dict[str, Callable[[], Iterable[Columns]]] = {
        name: listener.rows[name].copy if name in listener.rows else partial(run.rows, name)
        for name in outputs.tables
    }
    return Cohort(_Tables(rows), run.done, run.skipped, run.failed, listener.notes)
