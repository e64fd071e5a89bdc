"""Pipeline: a job that is written once."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import DTypeLike

from eegtime.base.output import check_outputs, replacing
from eegtime.base.settings import frozen
from eegtime.data.events import Events
from eegtime.engine.input import Data
from eegtime.engine.job import Resources
from eegtime.engine.method import method_of
from eegtime.pipeline.jobs import SavingJob, text_of
from eegtime.pipeline.recipe import Analysis, Recipe
from eegtime.pipeline.run import Run
from eegtime.prepare.steps import Step
from eegtime.prepare.verbs import Preparing
from eegtime.recording.foreign import is_foreign
from eegtime.recording.recording import Recording

if TYPE_CHECKING:
    from eegtime.pipeline.cohort import Cohort, Paths
    from eegtime.pipeline.stream import PipelineStream

File = str | os.PathLike[str]


class Pipeline(Preparing):
    """Steps and analyses, to be run on a file, a cohort or a stream.

    It has every step of `Recording`, and `add` takes an analysis, which sees the steps before it.
    Each of those returns a new pipeline. A pipeline holds no data: it can be compared, pickled and
    saved, and printing it shows the code that makes it.

    Attributes
    ----------
    names
        Those of its analyses, in order.

    Examples
    --------
    >>> pipeline = et.Pipeline().rereference().filter((1, 30)).add(et.hjorth, epoch=10)
    >>> pipeline
    et.Pipeline().rereference().filter(band=(1, 30)).add(et.hjorth, epoch=10)
    >>> recording = et.models.alpha(20, 250, channels=["O1", "O2"], seed=0)
    >>> pipeline.run(recording)["hjorth"].frequency.round()
    array([[10., 10.],
           [10., 10.]])
    """

    def __init__(self) -> None:
        self._recipe = Recipe()

    @property
    def names(self) -> list[str]:
        """Those of its analyses, in order."""
        return [analysis.name for analysis in self._recipe.analyses]

    def read(
        self,
        sfreq: float | None = None,
        *,
        events: File | Events | None = None,
        hypnogram: File | Events | bool | None = None,
        hypnogram_epoch: float | None = None,
        codes: str | Mapping[Any, str] | None = None,
        mask: int | None = None,
        stream: str | None = None,
        dtype: DTypeLike | None = None,
        n_channels: int | None = None,
        gain: float | None = None,
    ) -> Self:
        """Say how each recording is to be opened. It reads nothing yet.

        Parameters
        ----------
        events, hypnogram
            The files that belong to a recording. ``{stem}`` in a path stands for the recording's
            name without its ending. `during` takes its labels from the hypnogram, and the tables of
            `run_many` gain a column ``stage``. ``hypnogram=True`` takes the recording's own stages.
        hypnogram_epoch, codes
            As `epoch` and `codes` in `read_hypnogram`.
        sfreq, mask, stream, dtype, n_channels, gain
            As in `eegtime.read`.
        """
        given = {name: x for name, x in locals().items() if name != "self" and x is not None}
        given |= {name: os.fspath(x) for name, x in given.items() if isinstance(x, os.PathLike)}
        if dtype is not None and not isinstance(dtype, str):
            given["dtype"] = np.dtype(dtype).str
        if isinstance(codes, Mapping):
            given["codes"] = {str(code): stage for code, stage in codes.items()}
        return self._of(self._recipe._replace(reading=self._recipe.reading.replace(**given)))

    def add(self, analysis: Callable[..., Any], name: str | None = None, **settings: Any) -> Self:
        """Add an analysis of the recording as the steps so far leave it.

        Parameters
        ----------
        analysis
            A function that takes `data`, such as `hjorth`, `bursts` or `evoked`.
        name
            That of its result and its table. By default the function's.
        settings
            The function's keyword arguments, except `sfreq`, `axis` and `threads`.
        """
        if (method := method_of(analysis)) is None:
            raise TypeError(
                "analysis must be one of eegtime's functions that take data, such as et.hjorth, "
                f"got {getattr(analysis, '__name__', analysis)!r}"
            )
        item = Analysis(
            method.name if name is None else name, method(**frozen(settings, arrays=True))
        )
        return self._of(self._recipe.then(item))

    def prepare(self, data: Data | File, sfreq: float | None = None) -> Recording:
        """The recording after all the steps, which do their work as its samples are read."""
        return Run(self._recipe, data, sfreq, None).prepare()

    def run(
        self, data: Data | File, sfreq: float | None = None, *, threads: int | None = None
    ) -> dict[str, Any]:
        """Run every analysis, on one reading of the recording.

        Parameters
        ----------
        data, sfreq
            A file's path, a `Recording`, an MNE ``Raw``, or an array and its samples per second.
        threads
            The most threads to use; by default one for each processor.

        Returns
        -------
        dict
            What each analysis's function would return, by its name.
        """
        recipe = self._recipe
        analyses = recipe.needed()
        is_recording = isinstance(data, str | os.PathLike | Recording) or is_foreign(data)
        if not (is_recording or recipe.steps or recipe.reading.changed()):
            # It may have any shape, or be MNE's epochs, which no recording can be.
            given: Any = data
            return {name: it.returned(it.run(given, sfreq, threads)) for name, it in analyses}
        with Run(recipe, data, sfreq, threads).analyse(self._description, spill=False) as outcome:
            return {name: method.returned(outcome(name).whole()) for name, method in analyses}

    def run_many(
        self,
        paths: "Paths",
        out: File | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        *,
        threads: int | None = None,
        format: str = "csv",
        figures: str | None = None,
        report: bool = False,
    ) -> "Cohort":
        """Run on many recordings, as ``eegtime run`` does. One that fails does not stop the rest.

        Parameters
        ----------
        paths
            Files, folders, BIDS trees or patterns, or one of those.
        out
            A folder for a table of each analysis and a copy of the pipeline. A run that is
            stopped carries on from there, and skips the recordings that are done.
        jobs, threads
            The files to analyse at once, and their threads in all.
        scheduler
            The address of a Dask scheduler, whose workers then do the work.
        format
            Of the tables in `out`: ``"csv"`` or ``"parquet"``.
        figures
            ``"png"``, ``"pdf"`` or ``"svg"``, to draw each result of each recording in `out`.
        report
            Whether to write the HTML reports of `quality` in `out`, with an index of them.

        Returns
        -------
        Cohort
            The tables, and the cause of each failure.
        """
        from eegtime.pipeline.cohort import as_paths, run_cohort
        from eegtime.pipeline.folders import analysis_outputs, made

        folder = None if out is None else Path(out)
        job, outputs = analysis_outputs(
            self._recipe, folder, format=format, figures=figures, report=report
        )
        with made(folder):
            return run_cohort(job, as_paths(paths), outputs, Resources(jobs, threads, scheduler))

    def prepare_many(
        self,
        paths: "Paths",
        out: File,
        jobs: int | None = None,
        scheduler: str | None = None,
        *,
        threads: int | None = None,
    ) -> "Cohort":
        """Save many recordings after all the steps, as ``eegtime prepare`` does.

        `out` is a name such as ``"clean/{stem}.vhdr"``, or a folder for EDF files. The rest is as
        in `run_many`.
        """
        from eegtime.engine.delivery import Outputs
        from eegtime.pipeline.cohort import as_paths, run_cohort
        from eegtime.pipeline.folders import made, saved_as

        pattern = saved_as(Path(out), is_single=False)
        with made(pattern.parent):
            job = SavingJob(self._recipe, pattern)
            return run_cohort(job, as_paths(paths), Outputs(), Resources(jobs, threads, scheduler))

    def stream(
        self, ch_names: Sequence[str], sfreq: float, *, unit: str = "uV"
    ) -> "PipelineStream":
        """Open it on chunks of these channels, whose samples are in `unit`.

        What needs later samples, such as a zero-phase filter, is refused by name.
        """
        from eegtime.pipeline.stream import PipelineStream

        return PipelineStream(self._recipe, ch_names, sfreq, unit)

    def save(self, path: File) -> None:
        """Write it as a TOML file, which `load` and ``eegtime run`` take."""
        check_ending(path := Path(path))
        check_outputs([path], [])
        with replacing(path) as file:
            file.write(text_of(self._recipe).encode())

    @classmethod
    def load(cls, path: File) -> Self:
        """Read a pipeline's file. No code in it is run."""
        from eegtime.pipeline.file import load

        return cls._of(load(Path(path)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pipeline) and self._recipe == other._recipe

    def __hash__(self) -> int:
        return hash(self._recipe)

    def __repr__(self) -> str:
        return self._recipe.as_code()

    def _then(self, step: Step) -> Self:
        return self._of(self._recipe.then(step.replace(**frozen(vars(step), arrays=True))))

    @classmethod
    def _of(cls, recipe: Recipe) -> Self:
        pipeline = cls.__new__(cls)
        pipeline._recipe = recipe
        return pipeline

    def _description(self) -> str:
        try:
            return text_of(self._recipe)
        except ValueError:  # It holds events.
            return repr(self)


def recipe_of(pipeline: Pipeline) -> Recipe:
    return pipeline._recipe


def check_ending(path: Path) -> None:
    """So that it can replace no recording."""
    if path.suffix.lower() != ".toml":
        raise ValueError(f"a pipeline's file must end in .toml, got {path}")
