"""Running an analysis command on one recording or on many, and delivering what comes of it."""

import re
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from click import Command
from click.exceptions import Exit

from eegtime.base import checks
from eegtime.base.tables import Columns
from eegtime.base.text import listing, printable
from eegtime.base.workers import Workers
from eegtime.cli import writing
from eegtime.cli.analysis import STEM, Analysis, Task
from eegtime.cli.console import (
    USER_ERRORS,
    print_table,
    progress,
    report_error,
    say,
)
from eegtime.cli.flags import as_command
from eegtime.engine.job import Attachment, Item, Line, Rows, Sources, Summary
from eegtime.engine.progress import reporting
from eegtime.io.output import replacing

# Takes one recording's items, and where its figures and other files go.
Deliver = Callable[[Path, Iterable[Item], Mapping[str, Path]], None]


@dataclass(frozen=True)
class _Job:
    analysis: Analysis
    summarised: bool
    in_cohort: bool = False

    def items(self, path: Path, threads: int | None) -> Generator[Item, None, None]:
        yield from self.analysis.items(Task(path, threads, self.summarised, self.in_cohort))

    def settings(self) -> dict[str, Any]:
        return self.analysis.settings()

    def extras(self) -> list[str]:
        analysis = self.analysis
        files = analysis.outputs((*analysis.figures, *analysis.attachments))
        return [*analysis.outputs(analysis.tables), *(name + x.suffix for name, x in files.items())]


def command(options: type[Analysis]) -> Command:
    return as_command(_run, options)


def _run(analysis: Analysis) -> None:
    if analysis.scheduler is not None and not analysis.scheduler.strip():
        raise ValueError("--scheduler must be an address, such as tcp://127.0.0.1:8786, got ''")
    if analysis.scheduler is not None and analysis.jobs is not None:
        raise ValueError("--jobs does not apply with --scheduler, whose workers set the number")
    alone = analysis.scheduler is None and len(analysis.files) == 1 and _is_one(analysis.files[0])
    if analysis.hypnogram is not None and not alone and STEM not in str(analysis.hypnogram):
        raise ValueError(
            f"in a cohort each recording needs its own hypnogram: write {STEM} in --hypnogram for "
            f"the recording's name, as in 'scores/{STEM}.txt'"
        )
    (_run_one if alone else _run_many)(analysis)


def _is_one(argument: Path) -> bool:
    if argument.is_file():  # The usual case loads nothing of what cohorts need.
        return True
    from eegtime.engine.cohort.search import needs_search

    return not needs_search(argument)


def _run_one(analysis: Analysis) -> None:
    path = analysis.files[0]
    (files,) = _plan(analysis, [path]).values()
    summarised = sys.stdout.isatty() or (analysis.always_summarises and analysis.out is not None)
    try:
        with (
            _delivery(analysis) as deliver,
            progress(path.name) as report,
            reporting(report),
            closing(_Job(analysis, summarised).items(path, analysis.threads)) as items,
        ):
            deliver(path, items, files)
    except BrokenPipeError:
        raise
    except USER_ERRORS as error:
        report_error(error, path)
        raise Exit(1) from error


def _run_many(analysis: Analysis) -> None:
    from eegtime.cli.cohort import Cohort
    from eegtime.engine.cohort.search import may_mark_bads, search

    found = search(analysis.files)
    if found.left_out:
        say(f"note: not taken for recordings: {listing(found.left_out, 6)}")
    for error in found.errors:
        report_error(error)
    files = _plan(analysis, found.files)
    job = _Job(analysis.portable(), analysis.out is None and sys.stdout.isatty(), in_cohort=True)
    cohort = Cohort(job, found.files, analysis.jobs, analysis.threads, analysis.scheduler)
    marks_bads = analysis.bads not in (None, "none") or any(map(may_mark_bads, found.files))
    with cohort.results(analysis.out) as results, _delivery(analysis, marks_bads) as deliver:
        rows: dict[Path, Columns] = {}
        for path, items in results:
            items = _noting_rows(items, rows, path) if analysis.has_overview else items
            deliver(path, items, files[path])
        if cohort.failed == len(files):
            raise Exit(1)  # From inside the block, so that an older table stays.
        analysis.overview(rows, files)
    if analysis.out is not None:
        say(f"{analysis.out}: {cohort.tally(analysis.done)}")
    raise Exit(int(cohort.failed > 0 or bool(found.errors)))


def _noting_rows(items: Iterable[Item], rows: dict[Path, Columns], path: Path) -> Iterator[Item]:
    for item in items:
        if isinstance(item, Rows) and item.output == "out":
            rows[path] = item.columns
        yield item


def _plan(analysis: Analysis, recordings: list[Path]) -> dict[Path, dict[str, Path]]:
    """Each recording's own outputs, all checked. With several, each name has its recording's."""
    stems = [path.stem for path in recordings]
    if len(set(stems)) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    named = analysis.outputs((*analysis.figures, *analysis.attachments))
    files = {
        recording: {
            name: _for(path, stem) if len(stems) > 1 else path for name, path in named.items()
        }
        for recording, stem in zip(recordings, stems, strict=True)
    }
    writing.prepare(
        [*recordings, *filter(None, [analysis.events, *map(analysis.hypnogram_of, recordings)])],
        analysis.out,
        *(own.get(name) for own in files.values() for name in analysis.figures),
        tables=list(analysis.outputs(analysis.tables).values()),
        others=[own.get(name) for own in files.values() for name in analysis.attachments],
    )
    return files


def _for(path: Path, stem: str) -> Path:
    """The name goes before the ending, which for MNE includes -ave."""
    ending = re.search(r"([-_]ave)?\.fif(\.gz)?$|\.[^.]*$|$", path.name)
    cut = ending.start() if ending else len(path.name)
    return path.with_name(f"{path.name[:cut]}-{stem}{path.name[cut:]}")


@contextmanager
def _delivery(analysis: Analysis, marks_bads: bool = False) -> Iterator[Deliver]:
    """The tables take their places only if the block ends without an error.

    With `marks_bads`, the rows of a recording that has no bad channel get that column too.
    """
    with ExitStack() as stack:
        workers = stack.enter_context(Workers(checks.thread_count(analysis.threads)))
        paths = {"out": analysis.out, **analysis.outputs(analysis.tables)}
        tables = {name: stack.enter_context(writing.table(x, workers)) for name, x in paths.items()}

        def deliver(path: Path, items: Iterable[Item], files: Mapping[str, Path]) -> None:
            for item in items:
                if isinstance(item, Sources):
                    writing.protect(item.paths)
                elif isinstance(item, Rows):
                    rows = item.columns
                    if marks_bads and item.output == "out" and "channel" in rows:
                        rows = rows | {"bad": rows.get("bad", np.array(False))}
                    if item.output in tables:
                        tables[item.output](path, rows)
                elif isinstance(item, Attachment):
                    if item.output in files:
                        with replacing(files[item.output]) as file:
                            item.write(file)
                else:
                    show(path, item)

        yield deliver


def show(path: Path, item: Line | Summary) -> None:
    text = item.text if isinstance(item, Line) else item.title
    first, *rest = text.split("\n")
    if isinstance(item, Line):
        for line in [f"{item.kind}{path}: {first}", *rest]:
            say(line)
    elif item.rows:
        print(*map(printable, [f"{path}: {first}", *rest]), sep="\n")
        print_table(None, item.header, item.rows)
