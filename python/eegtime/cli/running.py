"""Running a job from the command line, on one recording or on many."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from click.exceptions import Exit

from eegtime.base.text import printable
from eegtime.base.workers import Workers
from eegtime.cli import flags, writing
from eegtime.cli.console import USER_ERRORS, print_table, progress, report_error, say
from eegtime.cli.flags import argument, option
from eegtime.engine.delivery import Audience, Delivery, Outputs, run_one
from eegtime.engine.job import Job, Line, Resources, Summary
from eegtime.engine.progress import Report
from eegtime.io.destinations import Write


class Terminal(Audience):
    def tell(self, path: Path, item: Line | Summary) -> None:
        text = item.text if isinstance(item, Line) else item.title
        first, *rest = text.split("\n")
        if isinstance(item, Line):
            for line in [f"{item.kind}{path}: {first}", *rest]:
                say(line)
        elif item.rows:
            print(*map(printable, [f"{path}: {first}", *rest]), sep="\n")
            print_table(None, item.header, item.rows)

    def note(self, text: str) -> None:
        say(f"note: {text}")

    def warn(self, path: Path, text: str) -> None:
        say(f"warning: {text}" if path.name in text else f"warning: {path}: {text}")

    def fail(self, path: Path, text: str) -> None:
        report_error(ValueError(text), path)

    def progress(self, name: str) -> AbstractContextManager[Report]:
        return progress(name)

    def table(self, name: str, workers: Workers) -> AbstractContextManager[Write]:
        return writing.piped(workers)


@dataclass(frozen=True, kw_only=True)
class Running:
    """The options of every command that takes a cohort."""

    files: Annotated[
        list[Path],
        argument("FILE...", "Recordings, folders, BIDS trees, or patterns such as '**/*.edf'."),
    ]
    threads: Annotated[
        int | None,
        option("N", "The number of threads; by default one for each processor.", least=1),
    ] = None
    jobs: Annotated[
        int | None,
        option(
            "N", "The number of files to analyse at once; by default one for each thread.", least=1
        ),
    ] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler's workers.")] = (
        None
    )

    @property
    def is_single(self) -> bool:
        """Whether it is one recording, for this process. A file loads nothing of cohorts."""
        if self.scheduler is not None or len(self.files) > 1:
            return False
        if self.files[0].is_file():
            return True
        from eegtime.engine.cohort.search import needs_search

        return not needs_search(self.files[0])

    def execute(self, job: Job, outputs: Outputs, out: Path | None, done: str = "analysed") -> None:
        """A cohort's tally is said if its results go to `out`."""
        with flags.naming_flags(*Resources._fields):
            resources = Resources(self.jobs, self.threads, self.scheduler).checked()
        if outputs.figures or any(
            path.suffix.lower() == ".html" for path in outputs.files.values()
        ):
            writing.draw_without_window()
        if self.is_single:
            self._run_one(Delivery(job, self.files, outputs, Terminal()))
            return
        from eegtime.engine.cohort.run import CohortRun

        with flags.naming_flags("hypnogram", "scheduler"):
            cohort = CohortRun(job, self.files, outputs, Terminal(), resources)
            cohort.run()
        if out is not None and cohort.done:
            skipped = len(cohort.skipped)
            failed = len(cohort.files) - len(cohort.done)
            say(
                f"{out}: {len(cohort.done) - skipped} {done}, "
                f"{skipped} skipped as already done, {failed} failed"
            )
        raise Exit(int(bool(cohort.failed)))

    def _run_one(self, delivery: Delivery) -> None:
        try:
            run_one(delivery, self.files[0], self.threads)
        except BrokenPipeError:
            raise
        except USER_ERRORS as error:
            report_error(error, self.files[0])
            raise Exit(1) from error
