"""What every analysis command is: its options, their pipeline, and what it shows of the result."""

import sys
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from click import Command

from eegtime.base.result import views
from eegtime.cli import flags
from eegtime.cli.flags import as_command
from eegtime.cli.reading import Reading
from eegtime.cli.running import Running
from eegtime.data.events import Events
from eegtime.engine.delivery import Outputs, can_keep_parts
from eegtime.engine.job import Attachment, Item, Rows, Summary
from eegtime.engine.method import Method
from eegtime.engine.plan import Outcome
from eegtime.pipeline import recipe
from eegtime.pipeline.jobs import AnalysisJob, attached
from eegtime.pipeline.pipeline import Pipeline, check_ending, recipe_of
from eegtime.pipeline.reading import NoStagesError
from eegtime.pipeline.run import Run


class Showing(NamedTuple):
    """One recording's result, on its way out."""

    path: Path
    job: "CommandJob"
    # None if the file was no recording.
    run: Run | None

    @property
    def stages(self) -> Events | None:
        return None if self.run is None else self.run.stages

    def drawn(self, output: str, file: Path, result: object, **options: Any) -> Attachment:
        options = {"title": self.path.name} | options
        return attached(output, views().image(result, file.suffix, self.job.text(), **options))


@dataclass(frozen=True, kw_only=True)
class Analysis(Running, Reading):
    out: flags.Out = None
    plot: flags.Plot = None
    save_pipeline: flags.SavePipeline = None

    # The options that name further outputs: tables of all the recordings, and files for each.
    tables: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]] = ("plot",)
    attachments: ClassVar[tuple[str, ...]] = ()
    # Whether the channels must share a rate.
    one_rate: ClassVar[bool] = False
    # Whether one recording's summary is shown whenever standard output is free, terminal or not.
    always_summarises: ClassVar[bool] = False
    done: ClassVar[str] = "analysed"

    def method(self) -> Method[Any]:
        raise NotImplementedError

    def summary(self, result: Any) -> Summary:
        """A row for each channel of a result, or of a piece of one."""
        raise NotImplementedError

    def steps(self, pipeline: Pipeline) -> Pipeline:
        """A method that has a notch takes it along with its --band, unless resampling follows."""
        notch = ""
        if "notch" in self.method().defaults:
            notch = "later" if self.resample is None else "causal"
        return self.prepare(self.select(pipeline, one_rate=self.one_rate), notch=notch)

    @property
    def own_notch(self) -> list[float] | None:
        return self.notches if self.resample is None else None

    def beside(self) -> list[recipe.Analysis]:
        """Analyses that share the reading, and whose results are lines to say."""
        return []

    def inputs(self) -> list[Path]:
        """Files that every recording's analysis reads."""
        return []

    def instead(self, showing: Showing) -> Iterator[Item] | None:
        """The items of a file that is no recording, if the command takes such."""
        return None

    def results(self, outcome: Outcome[Any], showing: Showing) -> Iterator[Item]:
        """Only a figure needs the whole result at once."""
        return self.shown(outcome.pieces() if self.plot is None else [outcome.whole()], showing)

    def shown(self, pieces: Iterable[Any], showing: Showing, **drawing: Any) -> Iterator[Item]:
        """The figure comes first: a reader that leaves early, as `head` does, ends the command."""
        summaries = []
        for piece in pieces:
            if self.plot is not None:
                yield showing.drawn("plot", self.plot, piece, **drawing)
            yield from map(Rows, showing.job.method.tables(piece))
            summaries += [self.summary(piece)] if showing.job.summarised else []
        if summaries:
            yield summaries[0]._replace(rows=[row for each in summaries for row in each.rows])

    def outputs(self, names: Iterable[str]) -> dict[str, Path]:
        return {name: path for name in names if (path := getattr(self, name)) is not None}

    def settings(self) -> dict[str, Any]:
        """Those not given are left out, so that a later release's new option undoes no work."""
        practical = [each.name for each in fields(Running)] + ["out", "save_pipeline", "given"]
        outputs = (*practical, *self.tables, *self.figures, *self.attachments)
        given = {name: value for name, value in vars(self).items() if name not in outputs}
        given |= vars(self.method()) | {"notch": self.notches}
        plain = {
            name: str(x.absolute()) if isinstance(x, Path) else x
            for name, x in given.items()
            if x is not None
        }
        return {"command": type(self).__module__.rpartition(".")[2], **plain}


class CommandJob(AnalysisJob):
    """The job of a command's pipeline, with what only that command shows."""

    def __init__(self, options: Analysis) -> None:
        self.method = options.method()
        self._own = recipe.Analysis(self.method.name, self.method)
        steps = options.steps(options.marked(options.opened(Pipeline())))
        super().__init__(recipe_of(steps).then(self._own))
        self.recipe = self.recipe._replace(
            items=(*self.recipe.items[:-1], *options.beside(), self._own)
        )
        # A cohort's job is sent with each recording, so it must not list them all.
        self._options = replace(options, files=[])
        self._settings = options.settings()
        if options.is_single:
            self.summarised = sys.stdout.isatty() or (
                options.always_summarises and options.out is not None
            )
        else:
            self.summarised = sys.stdout.isatty() and options.out is None

    def settings(self) -> dict[str, Any]:
        return self._settings

    def extras(self) -> list[str]:
        options = self._options
        files = options.outputs((*options.figures, *options.attachments))
        return [*options.outputs(options.tables), *(name + x.suffix for name, x in files.items())]

    def items(self, path: Path, threads: int | None) -> Generator[Item, None, None]:
        items = self._options.instead(Showing(path, self, None)) or super().items(path, threads)
        try:
            with flags.naming_flags("bads", "stimulus"):
                yield from items
        except NoStagesError:
            raise ValueError(
                "--by-stage needs --hypnogram, as the recording has no sleep stages"
            ) from None

    def results(
        self, path: Path, run: Run, analysis: recipe.Analysis, outcome: Outcome[Any]
    ) -> Iterator[Item]:
        if analysis.name != self._own.name:
            lines: list[Item] = outcome.whole()
            return iter(lines)
        return self._options.results(outcome, Showing(path, self, run))


def command(options: type[Analysis]) -> Command:
    return as_command(_run, options)


def _run(options: Analysis) -> None:
    out = options.out
    if options.save_pipeline is not None:
        check_ending(options.save_pipeline)
    outputs = Outputs(
        {"out": out, **options.outputs(options.tables)},
        ["out"],
        options.outputs(options.figures),
        options.outputs(options.attachments),
        options.save_pipeline,
        out.with_name(f"{out.name}.parts") if out is not None and can_keep_parts(out) else None,
        options.inputs(),
    )
    options.execute(CommandJob(options), outputs, out, options.done)
