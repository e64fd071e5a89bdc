"""``eegtime info``."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from eegtime.base.text import listing, printable
from eegtime.cli import flags
from eegtime.cli.console import USER_ERRORS, print_table, report_error
from eegtime.io.read import read
from eegtime.recording.recording import Recording

_MOST_LABELS = 30


def info(
    files: flags.Files,
    channels: Annotated[
        str | None,
        flags.option("A,B", "Names, patterns such as 'O*', or types. By default all."),
    ] = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    events: flags.EventFile = None,
    mask: flags.Mask = None,
    stream: flags.Stream = None,
) -> None:
    """Show what recordings hold: channels, rates, units, gaps and events."""
    failed, bits = False, flags.parse_mask(mask)
    for path in files:
        try:
            recording = read(path, sfreq, events=events, mask=bits, stream=stream)
            _describe(path, flags.select(recording, channels, reference, with_stim=True))
        except USER_ERRORS as error:
            report_error(error, path)
            failed = True
    raise typer.Exit(int(failed))


def _describe(path: Path, recording: Recording) -> None:
    channels, segments = recording.channels, recording.segments
    counts = Counter(recording.events.label)
    minutes, seconds = divmod(round(recording.duration), 60)
    duration = round(recording.duration, 5)
    gaps = [f"{a:.10g}-{b:.10g} s" for a, b in segments.ravel()[1:-1].reshape(-1, 2).round(3)]
    facts = {
        "format": recording._format,
        "duration": f"{duration:.10g} s ({minutes // 60}:{minutes % 60:02}:{seconds:02})",
        "channels": f"{len(channels)} at {listing([f'{r:g}' for r in recording._rates()])} Hz",
        "gaps": listing(gaps, 6) or "none",
        "events": str(counts.total() or "none"),
    }
    print(printable(str(path)))
    for name, text in [*facts.items(), *(("note", note) for note in recording.notes)]:
        print(f"  {name:<10}{printable(text)}")
    print()
    rows = [(one.name, one.kind, f"{one.sfreq:g}", one.unit) for one in channels]
    print_table(None, ["channel", "type", "rate (Hz)", "unit"], rows)
    if counts:
        print()
        print_table(None, ["event", "count"], counts.most_common(_MOST_LABELS))
    if len(counts) > _MOST_LABELS:
        print(f"and {len(counts) - _MOST_LABELS} more labels")
    print()
