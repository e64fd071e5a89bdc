"""Options that several commands share, and how their text is read."""

import inspect
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, NamedTuple, get_args, get_origin

import click


class Flag(NamedTuple):
    """What an annotation says of an argument, besides its type."""

    metavar: str | None
    text: str
    least: int | None = None
    positional: bool = False


def option(metavar: str, text: str, least: int | None = None) -> Flag:
    return Flag(metavar, text, least)


def switch(text: str) -> Flag:
    return Flag(None, text)


def argument(metavar: str, text: str) -> Flag:
    return Flag(metavar, text, positional=True)


Channels = Annotated[
    str | None,
    option(
        "A,B", "Names, patterns such as 'O*', or types such as eeg. By default all but triggers."
    ),
]
Sfreq = Annotated[float | None, option("HZ", "The sampling rate, for files that lack it.")]
Band = Annotated[
    str | None, option("LOW,HIGH", "Band-pass, in Hz. Leave one out for a one-sided filter.")
]
Notch = Annotated[
    str | None, option("HZ[,HZ]", "Remove these frequencies, such as 50 for mains hum.")
]
Mask = Annotated[
    str | None, option("BITS", "The bits of a stimulus channel that count, such as 0xFF.")
]
Bads = Annotated[
    str | None,
    option(
        "A,B",
        "The bad channels, in place of the file's list. Give none to clear the list, or "
        "auto to add those that the quality command finds.",
    ),
]
Kinds = Annotated[str | None, option("A=KIND,...", "Channel types, such as EXG1=eog,Photo=stim.")]
Reference = Annotated[
    str | None,
    option(
        "REF",
        "The new reference: average, channels such as M1,M2, or bipolar with pairs in "
        "--channels, such as F3-C3.",
    ),
]
MinAmplitude = Annotated[
    float | None,
    option(
        "UV",
        "The smallest peak that counts as a response. Without it, the verdict cannot be 'absent'.",
    ),
]
Resample = Annotated[float | None, option("HZ", "Resample to this rate, after any filter.")]
Stream = Annotated[
    str | None, option("NAME", "The stream of an XDF file, or the variable of a .mat or .npz.")
]
Out = Annotated[Path | None, option("T.csv", "Write the table here: CSV or .parquet.")]
Plot = Annotated[Path | None, option("F.png", "Draw the figure here: .png, .pdf or .svg.")]


def as_command(run: Callable[..., None], options: type | None = None) -> click.Command:
    """A command whose options are the arguments of `run`.

    With `options`, the first of those is that dataclass, and its fields are options too. Each
    class's own come before those that it inherits.
    """
    own = list(inspect.signature(run).parameters.values())[options is not None :]
    shared = inspect.signature(options).parameters if options else {}
    classes = options.__mro__ if options else ()
    declared = dict.fromkeys(name for each in classes for name in inspect.get_annotations(each))
    parameters = [*own, *(shared[name] for name in declared if name in shared)]

    def callback(**given: Any) -> None:
        given = {name: list(x) or None if isinstance(x, tuple) else x for name, x in given.items()}
        first = [options(**{name: given.pop(name) for name in shared})] if options else []
        try:
            try:
                run(*first, **given)
            except click.exceptions.Exit:
                sys.stdout.flush()
                raise
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has all that it wants, as `head` does.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise click.exceptions.Exit(141) from None

    text = inspect.cleandoc(run.__doc__ or options.__doc__ or "")
    for _, flag in (get_args(each.annotation) for each in parameters):
        text += f"\n\n{flag.metavar}: {flag.text}" if flag.positional else ""
    params = list(map(_parameter, parameters))
    # Left to itself, the list of commands cuts each summary off at the terminal's edge.
    summary = text.partition("\n")[0]
    return click.Command(None, callback=callback, params=params, help=text, short_help=summary)


def _parameter(each: inspect.Parameter) -> click.Parameter:
    kind, flag = get_args(each.annotation)
    kind = get_args(kind)[0] if isinstance(kind, UnionType) else kind
    many = get_origin(kind) is list
    kind = get_args(kind)[0] if many else kind
    settings: dict[str, Any] = {"metavar": flag.metavar, "required": each.default is each.empty}
    settings["type"] = kind if flag.least is None else click.IntRange(flag.least)
    if flag.positional:
        return click.Argument([each.name], nargs=-1, **settings)
    if each.default not in (None, each.empty):
        settings |= {"default": each.default, "show_default": kind is not bool}
    settings |= {"is_flag": True} if kind is bool else {}
    name = "--" + each.name.replace("_", "-")
    return click.Option([name], help=flag.text, multiple=many, **settings)


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    """Numbers separated by commas."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} must be numbers separated by commas, got {text!r}") from None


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
    """Names separated by commas, unless the whole text is one of `names`."""
    return [text] if text in names else [part.strip() for part in text.split(",") if part.strip()]


def parse_mask(text: str | None) -> int | None:
    try:
        return None if text is None else int(text, 0)
    except ValueError:
        raise ValueError(f"--mask must be a number such as 255 or 0xFF, got {text!r}") from None


def parse_rhythm(text: str) -> tuple[float, float]:
    low, high = parse_band(text) or (None, None)
    if not low or high is None:
        raise ValueError(
            f"--band must have two edges above 0 Hz: give both its edges, as in 8,13, not {text!r}"
        )
    return low, high
