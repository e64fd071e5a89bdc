"""What a pipeline gives for each of its recordings, for a command and for Python alike."""

import copy
import warnings
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, Self

from eegtime.base.result import views
from eegtime.base.text import listing
from eegtime.engine.job import Attachment, Item, Job, Line, Rows, Sources
from eegtime.engine.plan import Outcome
from eegtime.io.bids import sidecar
from eegtime.pipeline.reading import STEM
from eegtime.pipeline.recipe import Analysis, Recipe
from eegtime.pipeline.run import Run
from eegtime.pipeline.stage_column import StageColumn


def text_of(recipe: Recipe) -> str:
    from eegtime.pipeline.file import to_text

    return to_text(recipe)


def attached(output: str, content: bytes) -> Attachment:
    return Attachment(output, lambda file: file.write(content))


class _RecipeJob(Job):
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.marks_bads = recipe.marks_bads
        self.in_cohort = False
        # As it was given, with its paths as they were written.
        self._given = recipe

    def text(self) -> str:
        return text_of(self._given)

    def settings(self) -> dict[str, Any]:
        return {"command": "run", "pipeline": text_of(self.recipe)}

    def for_cohort(self) -> Self:
        job = copy.copy(self)
        job.recipe = self.recipe._replace(reading=self.recipe.reading.for_cohort())
        job.in_cohort = True
        return job

    def inputs(self, path: Path) -> list[Path]:
        return list(self.recipe.reading.files(path).values())

    def items(self, path: Path, threads: int | None) -> Generator[Item, None, None]:
        run = Run(self.recipe, path, None, threads)
        yield Sources(run.sources)
        yield from (Line(note, "note: ") for note in run.recording.notes)
        yield from self._work(path, run)

    def _work(self, path: Path, run: Run) -> Iterator[Item]:
        raise NotImplementedError


def _notes(run: Run) -> Iterator[Line]:
    """What is known once the steps are taken."""
    if run.recording.bads:
        yield Line(f"bad channels: {listing(run.recording.bads)}", "note: ")
    yield from (Line(note, "note: ") for note in run.prepared.notes[len(run.recording.notes) :])


class AnalysisJob(_RecipeJob):
    """A table for each analysis, under its name. `figures` is their files' ending, if any."""

    def __init__(self, recipe: Recipe, figures: str | None = None, reports: bool = False) -> None:
        super().__init__(recipe)
        self._figures = {
            x.name: f"{x.name}.{figures}"
            for x in recipe.needed()
            if figures and x.method.has_figure
        }
        self._reports = {
            x.name: f"{x.name}.html" for x in recipe.analyses if reports and x.method.has_report
        }
        if reports and not self._reports:
            raise ValueError("report needs an analysis that has one: add quality")

    def figures(self, folder: Path) -> dict[str, Path]:
        return {name: folder / name for name in self._figures.values()}

    def reports(self, folder: Path) -> dict[str, Path]:
        return {name: folder / name for name in self._reports.values()}

    def extras(self) -> list[str]:
        return [*self._figures.values(), *self._reports.values()]

    def results(
        self, path: Path, run: Run, analysis: Analysis, outcome: Outcome[Any]
    ) -> Iterator[Item]:
        """Only a figure or a report needs the whole result at once."""
        name, method = analysis
        is_whole = name in self._figures or name in self._reports
        for piece in [outcome.whole()] if is_whole else outcome.pieces():
            if figure := self._figures.get(name):
                title = f"{path.name}: {name}"
                yield attached(
                    figure, views().image(piece, Path(figure).suffix, self.text(), title=title)
                )
            if report := self._reports.get(name):
                yield attached(report, views().report(piece, None))
                yield Rows(method.overview(piece), report)
            yield from (Rows(columns, name) for columns in method.tables(piece))

    def _work(self, path: Path, run: Run) -> Iterator[Item]:
        column = None if run.stages is None else StageColumn(run.stages, self.recipe.steps)
        with run.analyse(self.text, spill=True) as outcome:
            yield from _notes(run)
            for analysis in self.recipe.analyses:
                items = self.results(path, run, analysis, outcome(analysis.name))
                yield from column.added(items, analysis.method.times) if column else items
        yield from column.notes() if column else ()


class SavingJob(_RecipeJob):
    """The prepared recording, saved as `out`, in which {stem} stands for the recording's name."""

    def __init__(self, recipe: Recipe, out: Path) -> None:
        super().__init__(recipe)
        self._out = str(out)

    def for_cohort(self) -> Self:
        job = super().for_cohort()
        job._out = str(Path(self._out).absolute())
        return job

    def written(self, path: Path) -> list[Path]:
        from eegtime.recording.saving.formats import files_of

        return files_of(Path(self._out.replace(STEM, path.stem)))

    def _work(self, path: Path, run: Run) -> Iterator[Item]:
        prepared = run.prepare()
        yield from _notes(run)
        if (table := sidecar(self.written(path)[0], "events")) is not None:
            warnings.warn(
                f"{table} applies to the saved file's name, so its events will be read in place of "
                "those that are saved, whatever was cropped",
                stacklevel=1,
            )
        yield from (
            Line(note, "note: ")
            for note in prepared.save(self.written(path)[0], threads=run.threads)
        )
