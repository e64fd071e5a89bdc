"""Running a cohort from the command line: what is skipped, what is said, and in which order."""

import tempfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegtime.cli.console import progress, report_error, say
from eegtime.cli.writing import protect
from eegtime.engine.cohort.parts import Parts, can_keep_parts
from eegtime.engine.cohort.task import Outcome
from eegtime.engine.job import Item, Job

Results = Iterable[tuple[Path, Iterable[Item]]]


@dataclass
class Cohort:
    """One run over several recordings, and its tally."""

    job: Job
    files: Sequence[Path]
    jobs: int | None
    threads: int | None
    scheduler: str | None
    skipped: int = 0
    failed: int = 0

    @contextmanager
    def results(self, table: Path | None) -> Iterator[Results]:
        """The items of each recording that did not fail, in the order of the files."""
        if table is not None and can_keep_parts(table):
            parts = Parts(table.with_name(f"{table.name}.parts"), self.job)
            yield [(path, parts.items(path)) for path in self._finish(parts)]
            return
        with (
            tempfile.TemporaryDirectory(prefix="eegtime-") as folder,
            closing(self._streamed(Parts(Path(folder), self.job))) as results,
        ):
            yield results

    def tally(self, done: str) -> str:
        new = len(self.files) - self.skipped - self.failed
        return f"{new} {done}, {self.skipped} skipped as already done, {self.failed} failed"

    def _streamed(self, parts: Parts) -> Generator[tuple[Path, Iterable[Item]], None, None]:
        """Each as soon as its turn has come."""
        early: dict[Path, Outcome] = {}
        with closing(self._run(parts, self.files)) as outcomes:
            for path in self.files:
                while path not in early:
                    early.update([next(outcomes)])
                if self._accept(path, early.pop(path)):
                    with closing(parts.items(path)) as items:
                        yield path, items
                    parts.part(path).unlink()

    def _finish(self, parts: Parts) -> list[Path]:
        """Do what `parts` lacks. Returns the files that are then there."""
        kept = ((path, parts.current(path)) for path in self.files)
        done = {path for path, outcome in kept if outcome and self._accept(path, outcome)}
        self.skipped = len(done)
        pending = [path for path in self.files if path not in done]
        with closing(self._run(parts, pending)) as outcomes, progress("Recordings") as show:
            for count, (path, outcome) in enumerate(outcomes, 1):
                if self._accept(path, outcome):
                    done.add(path)
                show(count / len(pending))
        return [path for path in self.files if path in done]

    def _run(
        self, parts: Parts, paths: Sequence[Path]
    ) -> Generator[tuple[Path, Outcome], None, None]:
        if self.scheduler is not None:
            from eegtime.engine.cohort.cluster import run_on_cluster

            return run_on_cluster(self.job, parts, paths, self.scheduler, self.threads)
        from eegtime.engine.cohort.local import run_locally

        return run_locally(self.job, parts, paths, self.jobs, self.threads)

    def _accept(self, path: Path, outcome: Outcome) -> bool:
        """Say what there is to say, also of a file that is skipped: its doubts still stand."""
        protect(map(Path, outcome.sources))
        for text in outcome.warnings:
            say(f"warning: {text}" if path.name in text else f"warning: {path}: {text}")
        if outcome.error is not None:
            report_error(ValueError(outcome.error), path)
            self.failed += 1
        return outcome.error is None
