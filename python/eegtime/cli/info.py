"""``eegtime info``."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from click.exceptions import Exit

from eegtime.base.text import listing, printable
from eegtime.cli.console import USER_ERRORS, print_table, report_error
from eegtime.cli.flags import argument, as_command, option
from eegtime.cli.reading import Reading
from eegtime.engine.cohort.search import search
from eegtime.pipeline.pipeline import Pipeline
from eegtime.recording.recording import Recording, contents_of

_MOST_LABELS = 30


@dataclass(frozen=True, kw_only=True)
class _Info(Reading):
    """Show what recordings hold: channels, rates, units, gaps and events."""

    files: Annotated[list[Path], argument("FILE...", "Recordings or folders.")]
    channels: Annotated[
        str | None, option("A,B", "Names, patterns such as 'O*', or types. By default all.")
    ] = None


def _run(options: _Info) -> None:
    if options.hypnogram is not None and options.during is None:
        raise ValueError("--hypnogram needs --during")
    pipeline = options.with_every_step(Pipeline())
    found = search(options.files)
    failed = bool(found.errors)
    for problem in found.errors:
        report_error(problem)
    for path in found.files:
        try:
            _describe(path, pipeline.prepare(path))
        except BrokenPipeError:
            raise
        except USER_ERRORS as error:
            report_error(error, path)
            failed = True
    raise Exit(int(failed))


def _describe(path: Path, recording: Recording) -> None:
    channels = recording.channels
    segments = recording.segments
    counts = Counter(zip(recording.events.label, recording.events.kind, strict=True))
    minutes, seconds = divmod(round(recording.duration), 60)
    duration = round(recording.duration, 5)
    gaps = [f"{a:.10g}-{b:.10g} s" for a, b in segments.ravel()[1:-1].reshape(-1, 2).round(3)]
    rates = [f"{rate:g}" for rate in sorted({each.sfreq for each in channels}, reverse=True)]
    facts = {
        "format": contents_of(recording).format,
        "duration": f"{duration:.10g} s ({minutes // 60}:{minutes % 60:02}:{seconds:02})",
        "channels": f"{len(channels)} at {listing(rates)} Hz",
        "gaps": listing(gaps, 6) or "none",
        "events": str(counts.total() or "none"),
    }
    facts |= {"bad": listing(recording.bads)} if recording.bads else {}
    print(printable(str(path)))
    for name, text in [*facts.items(), *(("note", note) for note in recording.notes)]:
        print(f"  {name:<10}{printable(text)}")
    print()
    rows = [
        (
            one.name,
            one.kind,
            f"{one.sfreq:g}",
            one.unit,
            "bad" if track.bad else "good",
            "guessed" if track.guessed else "stated",
        )
        for one, track in zip(channels, contents_of(recording).tracks, strict=True)
    ]
    print_table(None, ["channel", "type", "rate (Hz)", "unit", "status", "type is"], rows)
    if counts:
        print()
        print_table(
            None,
            ["event", "count", "kind"],
            [(label, count, kind) for (label, kind), count in counts.most_common(_MOST_LABELS)],
        )
    if len(counts) > _MOST_LABELS:
        print(f"and {len(counts) - _MOST_LABELS} more labels")
    print()


info = as_command(_run, _Info)
