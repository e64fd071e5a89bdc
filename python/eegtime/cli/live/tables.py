"""A live run's tables. They are written in the background, since a disk or a pipe may be slow."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from eegtime.base.tables import Columns, Text, table_shape
from eegtime.cli import writing
from eegtime.live.background import Background
from eegtime.live.ledger import Ledger, LedgerEntry

Write = Callable[[Columns | None], None]


def background_table(stack: ExitStack, source: Path, out: Path | None) -> Write:
    write_rows = stack.enter_context(writing.table(out))
    background = Background("writing the table")
    stack.callback(background.close)

    def job(columns: Columns) -> None:
        write_rows(source, columns)
        if out is None:
            sys.stdout.flush()

    def write(columns: Columns | None) -> None:
        if columns is not None:
            background.put(partial(job, columns), 8 * len(columns) * table_shape(columns)[0])

    return write


def keep_ledger(stack: ExitStack, source: Path, out: Path, ledger: Ledger) -> None:
    """It is kept however the run ends, since the stimuli have gone out all the same."""
    own = ExitStack()
    stack.callback(own.close)
    write = background_table(own, source, out)
    own.callback(lambda: None if ledger.entries else write(_columns([])))
    ledger.listeners.append(lambda _, entries: write(_columns(entries)))


def _columns(entries: Sequence[LedgerEntry]) -> Columns:
    def numbers(name: str, kind: type) -> np.ndarray:
        return np.array([getattr(entry, name) for entry in entries], kind)

    def text(name: str) -> Text:
        return Text([getattr(entry, name) for entry in entries], np.arange(len(entries)))

    return {
        "trigger": numbers("trigger", np.int64),
        "name": text("name"),
        "code": numbers("code", np.int64),
        "level": numbers("level", np.float64),
        "output": text("output"),
        "outcome": text("outcome"),
        "reason": text("reason"),
        "due_s": numbers("due", np.float64),
        "time_s": numbers("time", np.float64),
    }
