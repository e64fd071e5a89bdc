"""The report of a recording's signal quality, and the index of a cohort's."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from eegtime import __version__
from eegtime.analysis.quality.result import ARTEFACT, Quality, codes_of, findings
from eegtime.base.arrays import Floats, medians
from eegtime.base.result import labels
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing
from eegtime.data.contents import Contents
from eegtime.recording.recording import from_contents
from eegtime.report import html
from eegtime.report.images import without_window


def report(result: Quality, title: str | None, options: Sequence[str] = ()) -> bytes:
    """The result of an array, a stream or a pickle has no traces. `options` are a command's."""
    origin = result._judged.origin
    sections = {"Verdicts": html.points(findings(result)), **_figures(result)}
    if len(result.spans):
        spans = [[f"{time:.1f}" for time in span] for span in result.spans]
        sections["Bad spans"] = html.table(["start (s)", "end (s)"], spans)
    if origin is not None:
        sections["What was read and assumed"] = html.points(_assumptions(origin.recording, result))
    sections["Settings"] = _settings(
        origin.pipeline() if origin and origin.pipeline else None, options
    )
    sections["Every channel"] = _channel_table(result)
    files = origin.recording.files if origin else ()
    usual = f"Signal quality of {files[0].name}" if files else "Signal quality"
    return html.page(title or usual, sections)


def index(rows: Mapping[Path, Columns], reports: Mapping[Path, Path], pipeline: str) -> bytes:
    """`reports` has every recording, and `rows` the one row of each that was judged."""
    names = (re.sub("_s$", " (s)", name) for name in next(iter(rows.values())))
    header = ["file", *(name.replace("_", " ") for name in names)]
    found = [
        [html.Link(str(path), reports[path].name), *map(_only, row.values())]
        for path, row in rows.items()
    ]
    sections = {"Recordings": html.table(header, found)}
    if failed := [str(path) for path in reports if path not in rows]:
        sections["Not judged, because of an error"] = html.points(failed)
    sections["Settings"] = _settings(pipeline)
    return html.page(f"Signal quality of {len(reports)} recordings", sections)


def _figures(result: Quality) -> dict[str, str]:
    judged = result._judged.contents

    def read(row: int, start: float, stop: float) -> Floats:
        assert judged is not None
        return from_contents(judged.only([row])).get_data(start, stop)

    with without_window():
        from eegtime.plot.quality import worst_traces

        pictures = {
            "Channels over time": html.picture(result.plot(), "Reasons by channel and time")
        }
        if judged is not None and (traces := worst_traces(result, read)) is not None:
            pictures["The worst channels"] = html.picture(traces, "An epoch of each")
    return pictures


def _settings(pipeline: str | None, options: Sequence[str] = ()) -> str:
    return html.points([f"eegtime {__version__}", *options]) + (
        html.code(pipeline) if pipeline else ""
    )


def _only(column: Any) -> object:
    return column.cells[column.cell.item()] if isinstance(column, Text) else column.item()


def _assumptions(contents: Contents, result: Quality) -> list[str]:
    tracks = contents.tracks
    counts = Counter((x.kind, x.sfreq, x.unit) for x in (track.channel for track in tracks))
    lines = [
        f"{counted(count, f'{kind} channel')} at {sfreq:g} Hz, in {unit or 'no known unit'}"
        for (kind, sfreq, unit), count in counts.items()
    ]
    if guessed := sum(track.guessed for track in tracks):
        lines.append(
            f"The types of {counted(guessed, 'channel')} were guessed from names and units"
        )
    if left := [name for name in contents.names if name not in (result.ch_names or ())]:
        lines.append(f"Not judged: {listing(left, 24)}")
    if contents.bads:
        lines.append(f"Marked bad beforehand: {listing(contents.bads, 24)}")
    return [*lines, *contents.notes]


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
    return html.table(header, rows)
