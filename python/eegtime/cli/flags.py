"""Options that several commands share, and opening a recording with them."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from eegtime.base.text import listing
from eegtime.cli.console import say
from eegtime.cli.writing import protect
from eegtime.io.read import read
from eegtime.recording.recording import Recording

File = Annotated[Path, typer.Argument(metavar="FILE", help="A recording.", show_default=False)]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings.")]
Channels = Annotated[
    str | None,
    typer.Option(
        metavar="A,B",
        help="Names, patterns such as 'O*', or types such as eeg. "
        "By default all but stimulus channels.",
    ),
]
Sfreq = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, for files that lack it.")
]
Reference = Annotated[
    str | None,
    typer.Option(
        metavar="REF",
        help="average; channels such as M1,M2; or bipolar, with pairs such as --channels F3-C3.",
    ),
]
EventFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Events to use: BIDS events.tsv, MNE events or a table."),
]
Mask = Annotated[
    str | None,
    typer.Option(metavar="BITS", help="The bits of a stimulus channel that count, such as 0xFF."),
]
Stream = Annotated[str | None, typer.Option(metavar="NAME", help="The stream of an XDF file.")]
Band = Annotated[
    str | None,
    typer.Option(
        metavar="LOW,HIGH", help="Band-pass, in Hz. Leave one out for a one-sided filter."
    ),
]
Notch = Annotated[str | None, typer.Option(metavar="HZ[,HZ]", help="Frequencies to remove.")]
Out = Annotated[Path | None, typer.Option(metavar="T.csv", help="Write the table here.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="F.png", help="Draw the figure here: .png, .pdf or .svg.")
]


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def switch(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    """Numbers parted by commas."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} must be numbers parted by commas, got {text!r}") from None


def parse_band(text: str | None) -> tuple[float | None, float | None] | None:
    """``1,30`` or ``1-30``; ``1,`` and ``,30`` leave one side open, and ``none`` both."""
    if text is None or text.casefold() == "none":
        return None
    try:
        low, high = (float(part) if part.strip() else None for part in re.split("[,-]", text))
    except ValueError:
        raise ValueError(f"--band must be LOW,HIGH in hertz, such as 1,30, got {text!r}") from None
    return low, high


def parse_names(text: str, names: list[str]) -> list[str]:
    """Names parted by commas, unless the whole text is one of `names`."""
    return [text] if text in names else [part.strip() for part in text.split(",") if part.strip()]


def open_recording(
    path: Path,
    sfreq: float | None,
    channels: str | None,
    *,
    reference: str | None = None,
    events: Path | None = None,
    mask: str | None = None,
    stream: str | None = None,
) -> Recording:
    """The channels to analyse. What the reader inferred is said on standard error."""
    recording = read(path, sfreq, events=events, mask=parse_mask(mask), stream=stream)
    protect([*recording._files, *filter(None, [events])])
    for note in recording.notes:
        say(f"note: {path}: {note}")
    return select(recording, channels, reference)


def select(
    recording: Recording, channels: str | None, reference: str | None, *, with_stim: bool = False
) -> Recording:
    """Re-reference, then pick: the reference may be channels that are not analysed."""
    if reference is not None and reference.casefold() == "bipolar":
        if channels is None:
            raise ValueError("--reference bipolar needs the pairs, such as --channels F3-C3,F4-C4")
        return recording.bipolar(parse_names(channels, []))
    if reference is not None:
        average = reference.casefold() == "average"
        recording = recording.rereference(
            "average" if average else parse_names(reference, recording.ch_names)
        )
    if channels is not None:
        return recording.pick(parse_names(channels, recording.ch_names))
    signals = [index for index, each in enumerate(recording.channels) if each.kind != "stim"]
    return recording.pick(signals) if signals and not with_stim else recording


def at_one_rate(path: Path, recording: Recording, channels: str | None) -> Recording:
    """For a method that needs one rate. Unless channels were named, it is that of most EEG."""
    groups, kinds = recording._rates(), [each.kind for each in recording.channels]
    if len(groups) == 1 or (channels is not None and channels.casefold() not in kinds):
        return recording
    rate = max(groups, key=lambda rate: sum(kinds[row] == "eeg" for row in groups[rate]))
    others = [each.name for each in recording.channels if each.sfreq != rate]
    say(f"note: {path}: channels that are not at {rate:g} Hz, left out: {listing(others, 4)}")
    return recording.pick(groups[rate])


def parse_mask(text: str | None) -> int | None:
    try:
        return None if text is None else int(text, 0)
    except ValueError:
        raise ValueError(f"--mask must be a number such as 255 or 0xFF, got {text!r}") from None
