"""A job over many recordings: what is found, what is skipped, and in which order rows arrive."""

import tempfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from eegtime.base.output import replacing
from eegtime.base.result import views
from eegtime.base.tables import Columns
from eegtime.base.text import listing
from eegtime.engine.cohort.parts import Parts
from eegtime.engine.cohort.search import may_mark_bads, search
from eegtime.engine.cohort.task import Attempt, describe, stamp
from eegtime.engine.delivery import Audience, Delivery, Outputs
from eegtime.engine.job import Item, Job, Resources, Rows

_Results: TypeAlias = Iterable[tuple[Path, Iterable[Item]]]


class _NothingDoneError(Exception):
    """It leaves a delivery's block, so that older tables stay."""


class CohortRun:
    """Its constructor finds the recordings and checks the outputs, and `run` does the work."""

    def __init__(
        self,
        job: Job,
        arguments: Iterable[Path],
        outputs: Outputs,
        audience: Audience,
        resources: Resources,
    ) -> None:
        self._resources = resources
        self._job = job.for_cohort()
        self._audience = audience
        self._outputs = outputs
        found = search(arguments)
        self.files = found.files
        self.done: list[Path] = []
        self._kept: dict[Path, tuple[Path, object]] = {}
        self.skipped: list[Path] = []
        # The recordings that failed, and the folders and patterns that gave none.
        self.failed: dict[Path, str] = {}
        if found.left_out:
            audience.note(f"not taken for recordings: {listing(found.left_out, 6)}")
        for path, error in found.failed.items():
            self._fail(path, describe(error))
        marks_bads = job.marks_bads or any(map(may_mark_bads, self.files))
        self._delivery = Delivery(job, self.files, outputs, audience, marks_bads=marks_bads)
        self._parts = None if outputs.parts is None else Parts(outputs.parts, self._job)

    def run(self) -> None:
        overviews: dict[str, dict[Path, Columns]] = {name: {} for name in self._outputs.files}

        def noted(path: Path, items: Iterable[Item]) -> Iterator[Item]:
            for item in items:
                if isinstance(item, Rows) and item.output in overviews:
                    overviews[item.output][path] = item.columns
                yield item

        with (
            suppress(_NothingDoneError),
            self._results() as results,
            self._delivery.open(self._resources.threads) as deliver,
        ):
            for path, items in results:
                deliver(path, noted(path, items))
                self.done.append(path)
                if self._parts:
                    self._kept[path] = (part := self._parts.part(path)), stamp(part)
            if not self.done:
                raise _NothingDoneError
            for name, rows in overviews.items():
                if rows and len(self.files) > 1:
                    self._write_index(name, rows)

    def rows(self, name: str) -> Iterator[Columns]:
        """A table once more, from the parts that were kept."""
        for path, (part, was) in self._kept.items():
            assert self._parts is not None
            if stamp(part) != was:
                raise OSError(f"{path}: its part {part} has changed since this run: run again")
            for item in self._parts.items(path, part):
                if isinstance(item, Rows) and item.output == name:
                    yield self._delivery.columns(path, item)

    def _write_index(self, name: str, rows: dict[Path, Columns]) -> None:
        reports = {path: own[name] for path, own in self._delivery.files.items()}
        with replacing(self._outputs.files[name]) as file:
            file.write(views().index(rows, reports, self._delivery.job.text()))

    @contextmanager
    def _results(self) -> Iterator[_Results]:
        """The items of each recording that did not fail, in the order of the files."""
        if (parts := self._parts) is not None:
            yield [(path, parts.items(path)) for path in self._finish(parts)]
            return
        with (
            tempfile.TemporaryDirectory(prefix="eegtime-") as folder,
            closing(self._streamed(Parts(Path(folder), self._job))) as results,
        ):
            yield results

    def _streamed(self, parts: Parts) -> Generator[tuple[Path, Iterable[Item]], None, None]:
        """Each as soon as its turn has come."""
        early: dict[Path, Attempt] = {}
        with closing(self._attempts(parts, self.files)) as attempts:
            for path in self.files:
                while path not in early:
                    early.update([next(attempts)])
                if self._accept(path, early.pop(path)):
                    with closing(parts.items(path)) as items:
                        yield path, items
                    parts.part(path).unlink()

    def _finish(self, parts: Parts) -> list[Path]:
        """Do what `parts` lacks. Returns the files that are then there."""
        kept = ((path, parts.current(path)) for path in self.files)
        self.skipped = [path for path, attempt in kept if attempt and self._accept(path, attempt)]
        done = set(self.skipped)
        pending = [path for path in self.files if path not in done]
        with (
            closing(self._attempts(parts, pending)) as attempts,
            self._audience.progress("Recordings") as show,
        ):
            for count, (path, attempt) in enumerate(attempts, 1):
                if self._accept(path, attempt):
                    done.add(path)
                show(count / len(pending))
        return [path for path in self.files if path in done]

    def _attempts(
        self, parts: Parts, paths: Sequence[Path]
    ) -> Generator[tuple[Path, Attempt], None, None]:
        jobs, threads, scheduler = self._resources
        if scheduler is not None:
            from eegtime.engine.cohort.cluster import run_on_cluster

            return run_on_cluster(self._job, parts, paths, scheduler, threads)
        from eegtime.engine.cohort.local import run_locally

        return run_locally(self._job, parts, paths, jobs, threads)

    def _accept(self, path: Path, attempt: Attempt) -> bool:
        """Say what there is to say, also of a file that is skipped: its doubts still stand."""
        self._delivery.protect(map(Path, attempt.sources))
        for text in attempt.warnings:
            self._audience.warn(path, text)
        if attempt.error is not None:
            self._fail(path, attempt.error)
        return attempt.error is None

    def _fail(self, path: Path, text: str) -> None:
        self.failed[path] = text
        self._audience.fail(path, text)
