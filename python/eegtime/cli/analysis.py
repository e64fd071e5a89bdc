"""What every analysis command is: its options, and the items that it gives for one recording."""

import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from eegtime.base.result import columns, figure
from eegtime.base.tables import Columns
from eegtime.base.text import listing
from eegtime.cli import flags, writing
from eegtime.cli.flags import argument, option
from eegtime.cli.reading import Reading
from eegtime.cli.stage_column import with_stages
from eegtime.data.events import Events
from eegtime.engine.job import Attachment, Item, Line, Rows, Sources, Summary
from eegtime.engine.method import Method
from eegtime.engine.run import Outcome, scan
from eegtime.recording.recording import Recording, contents_of, from_contents

# The options that change where and how the work is done, but not what comes of it.
_PRACTICAL = ("files", "threads", "jobs", "scheduler", "out")
STEM = "{stem}"


class Task(NamedTuple):
    """One recording's analysis."""

    path: Path
    threads: int | None
    # Whether a summary is wanted on standard output.
    summarised: bool
    # Whether the items go to a cohort's part.
    in_cohort: bool
    # The sleep stages, if the command was given a hypnogram or needs the recording's own.
    stages: Events | None = None


@dataclass(frozen=True, kw_only=True)
class Analysis(Reading):
    files: Annotated[
        list[Path],
        argument("FILE...", "Recordings, folders, BIDS trees, or patterns such as '**/*.edf'."),
    ]
    out: flags.Out = None
    plot: flags.Plot = None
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

    # The options that name further outputs: tables of all the recordings, and files for each.
    tables: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]] = ("plot",)
    attachments: ClassVar[tuple[str, ...]] = ()
    # The columns that hold a time in the recording. The first in a table gives its `stage`.
    times: ClassVar[tuple[str, ...]] = ("start_s", "onset_s", "time_s")
    # Whether the channels must share a rate.
    one_rate: ClassVar[bool] = False
    # Whether one recording's summary is shown whenever standard output is free, terminal or not.
    always_summarises: ClassVar[bool] = False
    # Whether a cohort's table has one row a recording, for `overview`.
    has_overview: ClassVar[bool] = False
    done: ClassVar[str] = "analysed"

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        raise NotImplementedError

    def summary(self, result: Any) -> Summary:
        """A row for each channel of a result, or of a piece of one."""
        raise NotImplementedError

    def overview(
        self, rows: Mapping[Path, Columns], files: Mapping[Path, Mapping[str, Path]]
    ) -> None:
        """Write what concerns a whole cohort, given each recording's row and its own outputs."""

    @property
    def has_own_notch(self) -> bool:
        """Whether the method takes the notch, along with its --band."""
        return False

    @property
    def own_notch(self) -> list[float] | None:
        """The notch that is left to the method. It cannot wait until after resampling."""
        return flags.parse_numbers("--notch", self.notch) if self.resample is None else None

    @property
    def is_causal(self) -> bool:
        return False

    def hypnogram_of(self, path: Path) -> Path | None:
        """{stem} in the option stands for the recording's name without its ending."""
        return self.hypnogram and Path(str(self.hypnogram).replace(STEM, path.stem))

    def items(self, task: Task) -> Iterator[Item]:
        return replace(self, hypnogram=self.hypnogram_of(task.path))._items(task)

    def _items(self, task: Task) -> Iterator[Item]:
        recording = self.open(task.path)
        yield Sources(self.sources(recording))
        yield from (Line(note, "note: ") for note in recording.notes)
        if recording.bads:
            yield Line(f"bad channels: {listing(recording.bads)}", "note: ")
        if (stages := self.stages(recording)) is None:
            yield from self.analyse(recording, task)
            return
        items = self.analyse(recording, task._replace(stages=stages))
        yield from with_stages(items, stages, self.times, self.during)

    def prepared(self, recording: Recording) -> Generator[Item, None, Recording]:
        """The channels to analyse, after every step. It yields what should be said of that."""
        recording = self.select(recording)
        contents = contents_of(recording)
        named = self.channels is not None and self.channels.casefold() not in contents.kinds
        if self.one_rate and len(contents.rates) > 1 and self.resample is None and not named:
            eeg = {
                rate: contents.only(rows).kinds.count("eeg")
                for rate, rows in contents.rates.items()
            }
            rate = max(eeg, key=eeg.__getitem__)
            others = listing([each.name for each in recording.channels if each.sfreq != rate], 4)
            yield Line(f"channels that are not at {rate:g} Hz, left out: {others}", "note: ")
            recording = from_contents(contents.only(contents.rates[rate]))
        return self.prepare(recording, causal=self.is_causal, notch=self.notch_step)

    @property
    def notch_step(self) -> str:
        if not self.has_own_notch:
            return ""
        return "later" if self.resample is None else "causal"

    def measured(self, method: Method[Any], task: Task, **drawing: Any) -> Iterator[Item]:
        with scan([method], task.threads) as (outcome,):
            yield from self.reported(outcome, task, **drawing)

    def reported(self, outcome: Outcome[Any], task: Task, **drawing: Any) -> Iterator[Item]:
        """Only a figure needs the whole result at once."""
        pieces = outcome.pieces() if self.plot is None else [outcome.whole()]
        return self.shown(pieces, task, **drawing)

    def shown(self, pieces: Iterable[Any], task: Task, **drawing: Any) -> Iterator[Item]:
        """The figure comes first: a reader that leaves early, as `head` does, ends the command."""
        summaries = []
        for piece in pieces:
            if self.plot is not None:
                yield drawn("plot", self.plot, piece, **{"title": task.path.name} | drawing)
            yield Rows(columns(piece))
            summaries += [self.summary(piece)] if task.summarised else []
        if summaries:
            yield summaries[0]._replace(rows=[row for each in summaries for row in each.rows])

    def outputs(self, names: Iterable[str]) -> dict[str, Path]:
        return {name: path for name in names if (path := getattr(self, name)) is not None}

    def settings(self) -> dict[str, Any]:
        """Those not given are left out, so that a later release's new option undoes no work."""
        outputs = (*_PRACTICAL, *self.tables, *self.figures, *self.attachments)
        given = {name: value for name, value in vars(self).items() if name not in outputs}
        given["notch"] = flags.parse_numbers("--notch", self.notch)
        plain = {
            name: str(x) if isinstance(x, Path) else x for name, x in given.items() if x is not None
        }
        return {"command": type(self).__module__.rpartition(".")[2], **plain}

    def portable(self) -> Self:
        """The same in any working folder, and without the list of files."""
        inputs = {
            name: path.absolute() for name, path in self.outputs(("events", "hypnogram")).items()
        }
        changes: dict[str, Any] = {"files": [], **inputs}
        return replace(self, **changes)


def drawn(output: str, path: Path, result: object, **options: Any) -> Attachment:
    writing.draw_without_window()
    from eegtime.plot.scalp import why_no_map

    if why := why_no_map(drawing := figure(result, **options)):
        warnings.warn(why[0].lower() + why[1:], stacklevel=1)
    image = writing.rendered(drawing, path.suffix)
    return Attachment(output, lambda file: file.write(image))
