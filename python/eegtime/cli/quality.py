"""``eegtime quality``."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

import eegtime
from eegtime.analysis.quality import export
from eegtime.analysis.quality.batch import all_eeg
from eegtime.analysis.quality.batch import quality as inspect
from eegtime.analysis.quality.result import (
    ARTEFACT,
    Quality,
    bids_channels,
    by_reason,
    codes_of,
    doubts,
)
from eegtime.base.arrays import Floats, medians
from eegtime.base.result import columns, figure, labels
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing
from eegtime.cli import report, writing
from eegtime.cli.analysis import Analysis, Task, drawn
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.engine.job import Attachment, Item, Line, Rows
from eegtime.io.annotation_text import annotation_text
from eegtime.io.output import replacing
from eegtime.recording.recording import Recording, contents_of, from_contents

_ENDINGS = {"report": ".html", "bids": ".tsv", "annotations": ".txt", "bad_list": ".txt"}


@dataclass(frozen=True, kw_only=True)
class _Quality(Analysis):
    """Find bad channels and bad segments, and say why they are bad.

    The table has a row for each channel and epoch, or in a cohort one for each file. Leave out the
    filters and the reference: a filter hides hum and clipping.
    """

    epoch: Annotated[float, option("S", "Seconds in each epoch.")] = 2.0
    report: Annotated[Path | None, option("R.html", "Write a report here, as one file.")] = None
    bids: Annotated[Path | None, option("C.tsv", "Write a BIDS channels.tsv here.")] = None
    annotations: Annotated[
        Path | None, option("A.txt", "Write the bad spans here, for mne.read_annotations.")
    ] = None
    bad_list: Annotated[
        Path | None, option("B.txt", "Write the bad channels here, for MNE's load_bad_channels.")
    ] = None

    attachments = tuple(_ENDINGS)
    has_overview = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, path in self.outputs(_ENDINGS).items():
            if path.suffix.lower() != _ENDINGS[name]:
                flag = "--" + name.replace("_", "-")
                raise ValueError(f"{flag} must end in {_ENDINGS[name]}, got {path}")

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        prepared = yield from self.prepared(recording)
        result = inspect(prepared, epoch=self.epoch, threads=task.threads)
        lines = _findings(result)
        if self.highpass or self.lowpass or self.notch or self.resample or self.reference:
            lines.append("It was judged after filters or a new reference, which can hide faults")
        if self.plot is not None:
            yield drawn("plot", self.plot, result, title=task.path.name)
        files = {
            "report": lambda: self._report(result, recording, prepared, task.path, lines),
            "bids": lambda: bids_channels(result, contents_of(recording).tracks),
            "annotations": lambda: annotation_text(
                result.spans[:, 0], np.diff(result.spans)[:, 0], export.LABEL
            ),
            "bad_list": lambda: "".join(f"{name}\n" for name in result.bads).encode(),
        }
        for name in self.outputs(files):
            yield _attached(name, files[name]())
        yield Line("\n".join(lines))
        yield Rows(_one_row(result) if task.in_cohort else columns(result))

    def overview(
        self, rows: Mapping[Path, Columns], files: Mapping[Path, Mapping[str, Path]]
    ) -> None:
        if self.report is None or len(files) < 2:
            return
        names = (re.sub("_s$", " (s)", name) for name in next(iter(rows.values())))
        header = ["file", *(name.replace("_", " ") for name in names)]
        found = [
            [report.Link(str(path), files[path]["report"].name), *map(_only, row.values())]
            for path, row in rows.items()
        ]
        sections = {"Recordings": report.table(header, found)}
        if failed := [str(path) for path in files if path not in rows]:
            sections["Not judged, because of an error"] = report.points(failed)
        sections["Settings"] = self._settings()
        with replacing(self.report) as file:
            file.write(report.page(f"Signal quality of {len(files)} recordings", sections))

    def _settings(self) -> str:
        given = [f"--{name.replace('_', '-')} {x}" for name, x in self.settings().items()][1:]
        return report.points([f"eegtime {eegtime.__version__}", *given])

    def _report(
        self,
        result: Quality,
        recording: Recording,
        prepared: Recording,
        path: Path,
        lines: list[str],
    ) -> bytes:
        writing.draw_without_window()
        from eegtime.plot.quality import worst_traces

        contents = contents_of(prepared)
        judged = all_eeg(contents.tracks)

        def read(row: int, start: float, stop: float) -> Floats:
            return from_contents(contents.only([judged[row]])).get_data(start, stop)

        sections = {"Verdicts": report.points(lines)}
        sections["Channels over time"] = report.picture(
            figure(result), "Reasons by channel and time"
        )
        if (traces := worst_traces(result, read)) is not None:
            sections["The worst channels"] = report.picture(traces, "An epoch of each")
        if len(result.spans):
            spans = [[f"{time:.1f}" for time in span] for span in result.spans]
            sections["Bad spans"] = report.table(["start (s)", "end (s)"], spans)
        sections["What was read and assumed"] = report.points(_assumptions(recording, result))
        sections["Settings"] = self._settings()
        sections["Every channel"] = _channel_table(result)
        return report.page(f"Signal quality of {path.name}", sections)


def _attached(output: str, content: bytes) -> Attachment:
    return Attachment(output, lambda file: file.write(content))


def _only(column: Any) -> object:
    return column.cells[column.cell.item()] if isinstance(column, Text) else column.item()


def _findings(result: Quality) -> list[str]:
    seconds = np.diff(result.spans).sum()
    lines = [
        f"{len(result.bads)} of {counted(result.bad_channel.size, 'channel')} bad; "
        f"{counted(len(result.spans), 'bad span')}, {seconds:.0f} s of "
        f"{(result.end - result.start).sum():.0f} s",
        *(f"{reason}: {listing(names, 16)}" for reason, names in by_reason(result).items()),
    ]
    return lines + doubts(result)


def _one_row(result: Quality) -> Columns:
    return {
        "channels": np.array([result.bad_channel.size]),
        "bad_channels": np.array([len(result.bads)]),
        "bads": Text([",".join(result.bads)], np.array([0])),
        "judged_s": np.array([(result.end - result.start).sum()]),
        "bad_spans_s": np.array([np.diff(result.spans).sum()]),
        "bad_share": np.array([result.bad.mean()]),
        "across_channels": np.array([result.across_channels]),
    }


def _assumptions(recording: Recording, result: Quality) -> list[str]:
    tracks = contents_of(recording).tracks
    counts = Counter((each.kind, each.sfreq, each.unit) for each in recording.channels)
    lines = [
        f"{counted(count, f'{kind} channel')} at {sfreq:g} Hz, in {unit or 'no known unit'}"
        for (kind, sfreq, unit), count in counts.items()
    ]
    if guessed := sum(track.guessed for track in tracks):
        lines.append(
            f"The types of {counted(guessed, 'channel')} were guessed from names and units"
        )
    if left := [name for name in recording.ch_names if name not in (result.ch_names or ())]:
        lines.append(f"Not judged: {listing(left, 24)}")
    if recording.bads:
        lines.append(f"Marked bad beforehand: {listing(recording.bads, 24)}")
    return [*lines, *recording.notes]


def _channel_table(result: Quality) -> str:
    names, units = labels(result)
    header = [
        "channel",
        "verdict",
        "at fault (%)",
        "artefacts (%)",
        "amplitude",
        "unit",
        "correlation",
    ]
    verdicts = [f"bad: {reason}" if reason else "good" for reason in result.channel_reason]
    shares = np.rint(
        100 * np.array([result.bad_share, (codes_of(result) == ARTEFACT).mean(axis=1)])
    )
    alike = medians(result.correlation).round(2)
    rows = zip(names, verdicts, *shares, medians(result.amplitude), units, alike, strict=True)
    return report.table(header, rows)


quality = command(_Quality)
