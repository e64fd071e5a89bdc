"""Options that several commands share, and how their text is read."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

T = TypeVar("T")


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def switch(name: str, text: str) -> Any:
    return typer.Option(name, help=text)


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
Notch = Annotated[str | None, option("HZ[,HZ]", "Frequencies to remove.")]
Out = Annotated[Path | None, option("T.csv", "Write the table here: CSV or .parquet.")]
Plot = Annotated[Path | None, option("F.png", "Draw the figure here: .png, .pdf or .svg.")]


def as_command(
    options: type[T], run: Callable[..., None], doc: str | None = None
) -> Callable[..., None]:
    """A command whose options are the later arguments of `run`, and the fields of a dataclass.

    Each class's own fields are listed before those that it inherits.
    """
    shared = inspect.signature(options).parameters
    declared = (name for each in options.__mro__ for name in inspect.get_annotations(each))
    parameters = list(inspect.signature(run).parameters.values())[1:]
    parameters += [shared[name] for name in dict.fromkeys(declared) if name in shared]

    def command(**given: Any) -> None:
        run(options(**{name: given.pop(name) for name in shared}), **given)

    command.__doc__ = doc or options.__doc__
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    return command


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
