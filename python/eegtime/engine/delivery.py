"""Delivering a job's items: rows to tables, files to their places, and words to an audience."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtime.base import checks
from eegtime.base.output import check_outputs, replacing
from eegtime.base.tables import Columns, Text
from eegtime.base.workers import Workers
from eegtime.engine.job import Attachment, Item, Job, Line, Rows, Sources, Summary
from eegtime.engine.progress import Report, reporting
from eegtime.io import bids
from eegtime.io.destinations import Write, check_figure, check_table, table_file
from eegtime.io.formats import companions_of


class Outputs(NamedTuple):
    """Where the items go, by their `output`."""

    # Of all the recordings. One that has no path goes to the audience.
    tables: Mapping[str, Path | None] = {}
    # The tables that have a column `bad` if any recording may have a bad channel.
    marked: Collection[str] = ()
    # For each recording. With several, each name gains that of its recording.
    figures: Mapping[str, Path] = {}
    files: Mapping[str, Path] = {}
    # The pipeline's file, and the folder that keeps a cohort's finished parts.
    pipeline: Path | None = None
    parts: Path | None = None
    # Inputs of the whole run, such as the file that its pipeline came from.
    inputs: Sequence[Path] = ()


class Audience:
    """Whoever started the work. This one hears nothing."""

    def tell(self, path: Path, item: Line | Summary) -> None:
        """What a job says of a recording."""

    def see(self, name: str, columns: Columns) -> None:
        """The rows that a table has just been given."""

    def note(self, text: str) -> None:
        """What concerns no one recording."""

    def warn(self, path: Path, text: str) -> None:
        """A warning that a recording of a cohort gave."""

    def fail(self, path: Path, text: str) -> None:
        """Why a recording of a cohort, or a folder or a pattern, gave nothing."""

    def progress(self, name: str) -> AbstractContextManager[Report]:
        return nullcontext(lambda share: None)

    def table(self, name: str, workers: Workers) -> AbstractContextManager[Write]:
        """For a table that has no path."""
        return nullcontext(lambda columns: None)


def with_file(path: Path, columns: Columns) -> Columns:
    return {"file": Text([str(path)], np.array(0)), **columns}


def can_keep_parts(table: Path) -> bool:
    """Not beside a pipe or a device, nor beside /dev/stdout when that leads to a file."""
    special = table.absolute().parts[1:3] in (("dev", "stdout"), ("dev", "fd"), ("proc", "self"))
    return not special and (table.is_file() or not table.exists())


def named_for(path: Path, stem: str) -> Path:
    """The name goes before the ending, which for MNE includes -ave or _raw."""
    ending = re.search(r"([-_](ave|raw))?\.fif(\.gz)?$|\.[^.]*$|$", path.name)
    cut = ending.start() if ending else len(path.name)
    return path.with_name(f"{path.name[:cut]}-{stem}{path.name[cut:]}")


class Delivery:
    """For one run over some recordings. Its constructor checks every output."""

    def __init__(
        self,
        job: Job,
        recordings: Sequence[Path],
        outputs: Outputs,
        audience: Audience,
        *,
        marks_bads: bool = False,
    ) -> None:
        self.job = job
        self.outputs = outputs
        self.audience = audience
        self._marked = outputs.marked if marks_bads else ()
        self._has_entities = any(map(bids.entities, recordings))
        self._orders: dict[str, list[str]] = {}
        stems = [path.stem for path in recordings]
        if len(set(stems)) < len(stems):
            stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
        named = {**outputs.figures, **outputs.files}
        # Each recording's own outputs.
        self.files = {
            recording: {
                name: named_for(path, stem) if len(stems) > 1 else path
                for name, path in named.items()
            }
            for recording, stem in zip(recordings, stems, strict=True)
        }
        self._planned = [*outputs.tables.values(), outputs.pipeline]
        self._planned += [path for own in self.files.values() for path in own.values()]
        writers: dict[Path, Path] = {}
        for recording in recordings:
            for path in job.written(recording):
                if writers.setdefault(path, recording) != recording:
                    raise ValueError(
                        f"{writers[path]} and {recording} would both be saved as {path}: save "
                        "them in separate runs, to different folders"
                    )
        self._planned += writers
        inputs = [*outputs.inputs, *recordings, *(x for it in recordings for x in job.inputs(it))]
        self.protect(each for path in inputs for each in (path, *companions_of(path)))
        for path in filter(None, outputs.tables.values()):
            check_table(path)
        for path in outputs.figures.values():
            check_figure(path)

    def protect(self, inputs: Iterable[Path]) -> None:
        """Check the outputs again, against inputs that come to light later, as a header's data."""
        check_outputs(self._planned, inputs)

    def columns(self, path: Path, rows: Rows) -> Columns:
        """A recording's rows as they stand in their table, whose columns never depend on a file."""
        columns = with_file(path, rows.columns)
        if rows.output in self._marked and "channel" in columns:
            columns["bad"] = columns.get("bad", np.array(False))
        if self._has_entities:
            entities = bids.entities(path) or dict.fromkeys(bids.ENTITIES, "")
            columns |= {name: Text([label], np.array(0)) for name, label in entities.items()}
        order = self._orders.setdefault(rows.output, list(columns))
        if columns.keys() != set(order):
            odd = ", ".join(sorted(columns.keys() ^ set(order)))
            raise ValueError(f"{path}: its table differs from the others' in the columns {odd}")
        return {name: columns[name] for name in order}

    @contextmanager
    def open(self, threads: int | None) -> Iterator[Callable[[Path, Iterable[Item]], None]]:
        """A function that takes one recording's items.

        The tables and the pipeline's file take their places if the block ends without an error.
        """
        with ExitStack() as stack:
            workers = stack.enter_context(Workers(checks.thread_count(threads)))
            if self.outputs.pipeline is not None:
                file = stack.enter_context(replacing(self.outputs.pipeline))
                file.write(self.job.text().encode())
            tables = {
                name: stack.enter_context(
                    table_file(path, workers, self.job.text)
                    if path is not None
                    else self.audience.table(name, workers)
                )
                for name, path in self.outputs.tables.items()
            }
            yield lambda path, items: self._deliver(path, items, tables)

    def _deliver(self, path: Path, items: Iterable[Item], tables: Mapping[str, Write]) -> None:
        for item in items:
            if isinstance(item, Sources):
                self.protect(item.paths)
            elif isinstance(item, Rows):
                if item.output in tables:
                    tables[item.output](columns := self.columns(path, item))
                    self.audience.see(item.output, columns)
            elif isinstance(item, Attachment):
                if item.output in self.files[path]:
                    with replacing(self.files[path][item.output]) as file:
                        item.write(file)
            else:
                self.audience.tell(path, item)


def run_one(delivery: Delivery, path: Path, threads: int | None) -> None:
    """One recording, whose items are delivered as they come. It keeps no part, and may raise."""
    with (
        delivery.open(threads) as deliver,
        delivery.audience.progress(path.name) as report,
        reporting(report),
        closing(delivery.job.items(path, threads)) as items,
    ):
        deliver(path, items)
