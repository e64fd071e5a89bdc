"""Running a cohort from the command line: what is skipped, what is said, and in which order."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from eegtime.analysis.hjorth import Hjorth
from eegtime.cli.console import report_error, say
from eegtime.cli.writing import protect
from eegtime.engine.cohort.parts import Parts
from eegtime.engine.cohort.task import Analysis, Outcome, attempt


@dataclass
class Cohort:
    """One run over several recordings, and its tally."""

    analysis: Analysis
    files: Sequence[Path]
    jobs: int | None
    threads: int | None
    scheduler: str | None
    skipped: int = 0
    failed: int = 0

    def streamed(self) -> Generator[tuple[Path, Hjorth], None, None]:
        """The results in the order of the files, each as soon as its turn has come."""
        early: dict[Path, Outcome] = {}
        with closing(self._run(self.files)) as outcomes:
            for path in self.files:
                while path not in early:
                    early.update([next(outcomes)])
                if (result := self._accept(path, early.pop(path))) is not None:
                    yield path, result

    def finish(self, parts: Parts) -> list[Path]:
        """Do what `parts` lacks, keeping each result as it comes. Returns the files now there."""
        done = set()
        for path in self.files:
            if (outcome := parts.current(path)) is not None:
                self._accept(path, outcome)
                done.add(path)
        self.skipped = len(done)
        pending = [path for path in self.files if path not in done]
        with closing(self._run(pending)) as outcomes, _counting(len(pending)) as advance:
            for path, outcome in outcomes:
                parts.save(path, outcome)
                if self._accept(path, outcome) is not None:
                    done.add(path)
                advance()
        return [path for path in self.files if path in done]

    def kept(
        self, parts: Parts, files: Sequence[Path]
    ) -> Generator[tuple[Path, Hjorth], None, None]:
        """The results that `finish` left, one in memory at a time."""
        for path in files:
            if (outcome := parts.load(path)) is not None:
                result = outcome.result
            else:  # Removed meanwhile, or replaced by a run with other settings.
                result = self._accept(path, attempt(self.analysis, path, self.threads))
            if result is not None:
                yield path, result

    def tally(self) -> str:
        profiled = len(self.files) - self.skipped - self.failed
        return f"{profiled} profiled, {self.skipped} skipped as already done, {self.failed} failed"

    def _run(self, paths: Sequence[Path]) -> Generator[tuple[Path, Outcome], None, None]:
        if self.scheduler is not None:
            from eegtime.engine.cohort.cluster import run_on_cluster

            return run_on_cluster(self.analysis, paths, self.scheduler, self.threads)
        from eegtime.engine.cohort.local import run_locally

        return run_locally(self.analysis, paths, self.jobs, self.threads)

    def _accept(self, path: Path, outcome: Outcome) -> Hjorth | None:
        """Say what there is to say, also of a file that is skipped: its doubts still stand."""
        protect(map(Path, outcome.sources))
        for note in outcome.notes:
            say(f"note: {path}: {note}")
        for text in outcome.warnings:
            say(f"warning: {text}" if path.name in text else f"warning: {path}: {text}")
        if outcome.error is not None:
            report_error(ValueError(outcome.error), path)
            self.failed += 1
        return outcome.result


@contextmanager
def _counting(total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal's standard error, and a function that advances it by one file."""
    if not total or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Recordings", total=total)
        yield lambda: bar.advance(task)
