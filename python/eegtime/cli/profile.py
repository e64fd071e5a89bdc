"""``eegtime profile``."""

import sys
import warnings
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from eegtime.analysis.hjorth import Hjorth, hjorth
from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.cli import flags, writing
from eegtime.cli.console import USER_ERRORS, print_table, progress, report_error, say
from eegtime.cli.flags import option
from eegtime.data.events import Events
from eegtime.io.event_files import read_events
from eegtime.io.read import read
from eegtime.recording.recording import Recording

# Raise this in a release that changes the numbers for the same file and settings. Results that
# earlier runs have kept are then made again.
_REVISION = 1


class _Profile(NamedTuple):
    """The settings, and the analysis that they stand for."""

    epoch: float
    step: float
    channels: str | None
    sfreq: float | None
    reference: str | None
    stream: str | None
    band: tuple[float | None, float | None] | None
    notch: list[float] | None

    def open(self, path: Path) -> Recording:
        recording = read(path, self.sfreq, stream=self.stream)
        return flags.select(recording, self.channels, self.reference)

    def measure(self, recording: Recording, threads: int | None) -> Hjorth:
        filters: dict[str, Any] = {"band": self.band, "notch": self.notch}
        return hjorth(recording, epoch=self.epoch, step=self.step, threads=threads, **filters)

    def settings(self) -> dict[str, Any]:
        """Those not given are left out, so a later release's new option undoes no earlier work."""
        given = {name: value for name, value in self._asdict().items() if value is not None}
        return given | {"revision": _REVISION}


def profile(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Recordings, folders, BIDS trees, or patterns such as '**/*.edf'.",
        ),
    ],
    epoch: Annotated[float, option("S", "Seconds in each epoch.")] = 10.0,
    step: Annotated[
        float | None, option("S", "Seconds between epochs; by default --epoch.")
    ] = None,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    band: flags.Band = None,
    notch: flags.Notch = None,
    threads: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="By default one for each processor.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Files at once; by default one for each thread."),
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "Run on this Dask scheduler's workers.")
    ] = None,
    out: Annotated[Path | None, option("T.csv", "Write the table here: CSV or .parquet.")] = None,
    plot: flags.Plot = None,
    hypnogram: Annotated[
        Path | None,
        option(
            "FILE",
            "Sleep stages to draw under the figure: a table, or an EDF+ file's annotations.",
        ),
    ] = None,
) -> None:
    """Hjorth's activity, mobility and complexity for every channel and epoch.

    The table goes to --out or a pipe. A terminal gets a summary. With several files, each figure's
    name ends in its recording's, and a file that fails does not stop the others. Their results are
    kept in T.csv.parts, so that a rerun does only the files that are new or changed.
    """
    analysis = _Profile(
        checks.positive("--epoch", epoch),
        epoch if step is None else checks.positive("--step", step),
        channels,
        None if sfreq is None else checks.positive("--sfreq", sfreq),
        reference,
        stream,
        flags.parse_band(band),
        flags.parse_numbers("--notch", notch),
    )
    if scheduler is not None and not scheduler.strip():
        raise ValueError("--scheduler must be an address, such as tcp://127.0.0.1:8786, got ''")
    if scheduler is not None and jobs is not None:
        raise ValueError("--jobs does not apply with --scheduler, whose workers set the number")
    alone = scheduler is None and len(files) == 1 and _is_one_recording(files[0])
    if hypnogram is not None and (plot is None or not alone):
        raise ValueError("--hypnogram needs --plot, and one recording without --scheduler")
    if alone:
        _profile_one(analysis, files[0], threads, out, plot, hypnogram)
    else:
        _profile_many(analysis, files, jobs, threads, scheduler, out, plot)


def _is_one_recording(argument: Path) -> bool:
    if argument.is_file():  # The usual case loads nothing of what cohorts need.
        return True
    from eegtime.engine.cohort.search import needs_search

    return not needs_search(argument)


def _profile_one(
    analysis: _Profile,
    path: Path,
    threads: int | None,
    out: Path | None,
    plot: Path | None,
    hypnogram: Path | None,
) -> None:
    writing.prepare(filter(None, [path, hypnogram]), out, plot)
    with writing.table(out) as write:
        try:
            recording = flags.open_recording(
                path,
                analysis.sfreq,
                analysis.channels,
                reference=analysis.reference,
                stream=analysis.stream,
            )
            stages = None if hypnogram is None else read_events(hypnogram, max(recording._rates()))
            with progress(path.name, recording):
                result = analysis.measure(recording, threads)
        except USER_ERRORS as error:
            report_error(error, path)
            raise typer.Exit(1) from error  # From inside the block, so that an older table stays.
        _draw(path, result, plot, stages)
        write(path, result._columns())
        if sys.stdout.isatty():
            summarise(path, result)


def _profile_many(
    analysis: _Profile,
    arguments: list[Path],
    jobs: int | None,
    threads: int | None,
    scheduler: str | None,
    out: Path | None,
    plot: Path | None,
) -> None:
    from eegtime.cli.cohort import Cohort
    from eegtime.engine.cohort.parts import Parts, can_keep_parts

    files, complete = _find(arguments)
    figures = dict(zip(files, _figure_paths(files, plot), strict=True))
    writing.prepare(files, out, *figures.values())
    cohort = Cohort(analysis, files, jobs, threads, scheduler)
    if out is None or not can_keep_parts(out):
        results = cohort.streamed()
    else:
        parts = Parts(out, analysis.settings())
        results = cohort.kept(parts, cohort.finish(parts))
    with closing(results), writing.table(out) as write:
        for path, result in results:
            write(path, result._columns())
            if out is None and sys.stdout.isatty():
                summarise(path, result)
            _draw(path, result, figures[path])
        if cohort.failed == len(files):
            raise typer.Exit(1)  # From inside the block, so that an older table stays.
    if out is not None:
        say(f"{out}: {cohort.tally()}")
    raise typer.Exit(int(cohort.failed > 0 or not complete))


def _find(arguments: list[Path]) -> tuple[list[Path], bool]:
    """The recordings, and whether every argument could be searched and gave some."""
    from eegtime.engine.cohort.search import search

    found = search(arguments)
    if found.left_out:
        say(f"note: not taken for recordings: {listing(found.left_out, 6)}")
    for error in found.errors:
        report_error(error)
    return found.files, not found.errors


def _draw(path: Path, result: Hjorth, figure: Path | None, stages: Events | None = None) -> None:
    if figure is not None:
        from eegtime.plot import profile as draw

        writing.save_figure(draw(result, title=path.name, hypnogram=stages), figure)


def _figure_paths(files: list[Path], plot: Path | None) -> list[Path | None]:
    if plot is None or len(files) == 1:
        return [plot] * len(files)
    stems = [path.stem for path in files]
    if len(set(stems)) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return [plot.with_stem(f"{plot.stem}-{stem}") for stem in stems]


def summarise(path: Path, result: Hjorth) -> None:
    """Each channel's medians, on standard output."""
    fields = (result.activity, result.frequency, result.complexity, result.bandwidth)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN channels
        activity, *others = (np.nanmedian(field, axis=-1) for field in fields)
    names, units = result._labels()
    print_table(
        f"{path}: medians of {result.start.size} epochs of {result.end[0] - result.start[0]:g} s",
        ["channel", "activity", "unit", "frequency (Hz)", "complexity", "bandwidth (Hz)"],
        zip(names, activity, [unit and f"{unit}²" for unit in units], *others, strict=True),
    )
