"""Commands and their options, from annotations; and the options that several share."""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, NamedTuple, TypeVar, get_args, get_origin

import click

from eegtime.base.settings import REQUIRED, Help, Settings
from eegtime.cli.parsing import PARSERS

S = TypeVar("S", bound=Settings)


class Flag(NamedTuple):
    """What an annotation says of an argument, besides its type."""

    metavar: str | None
    text: str
    least: int | None = None
    positional: bool = False


class MethodFlags(NamedTuple):
    """It annotates a dict of some of a method's settings, each of which is then an option."""

    method: type[Settings]
    # By name, each one's default in this command.
    defaults: dict[str, Any]

    def parameters(self) -> list[inspect.Parameter]:
        parameters = []
        for name, default in self.defaults.items():
            form, text, least = self._help(name)
            kind = bool if form is None else {"N": int}.get(form, str if form in PARSERS else float)
            parameters.append(
                inspect.Parameter(
                    name,
                    inspect.Parameter.KEYWORD_ONLY,
                    default=inspect.Parameter.empty
                    if default is REQUIRED
                    else _written(default, kind),
                    annotation=Annotated[kind, Flag(form, text, least)],
                )
            )
        return parameters

    def take(self, given: dict[str, Any]) -> dict[str, Any]:
        """The settings, whose options it removes from `given`."""
        settings = {name: given.pop(name) for name in self.defaults}
        for name, text in settings.items():
            if text is not None and (parse := PARSERS.get(self._help(name).form or "")):
                settings[name] = parse(flag_of(name), text)
        return settings

    def _help(self, name: str) -> Help:
        return self.method.helps[name]


def settings_of(method: type[Settings], only: str = "", **defaults: Any) -> MethodFlags:
    """By default, all those that have a help."""
    names = only.split() or list(method.helps)
    return MethodFlags(method, {name: defaults.get(name, method.defaults[name]) for name in names})


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


@contextmanager
def naming_flags(*names: str) -> Iterator[None]:
    """The library's messages begin with an argument's name. Here that becomes its flag."""
    try:
        yield
    except (ValueError, TypeError, OSError) as error:
        name, _, rest = str(error).partition(" ")
        if name not in names:
            raise
        raise ValueError(f"{flag_of(name)} {rest}") from None


def made(method: type[S], settings: dict[str, Any], **more: Any) -> S:
    with naming_flags(*settings):
        return method(**settings | more)


def _written(default: Any, kind: type) -> Any:
    """A default as it would be typed."""
    if kind is not str or default is None or isinstance(default, str):
        return default
    if isinstance(default, bool):
        return "on" if default else "off"
    return ",".join("" if each is None else f"{each:g}" for each in default)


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
Resample = Annotated[float | None, option("HZ", "Resample to this rate, after any filter.")]
Stream = Annotated[
    str | None, option("NAME", "The stream of an XDF file, or the variable of a .mat or .npz.")
]
Out = Annotated[Path | None, option("T.csv", "Write the table here: CSV or .parquet.")]
SavePipeline = Annotated[Path | None, option("P.toml", "Write the pipeline that this runs here.")]
MinDuration = Annotated[
    float | None,
    option(
        "S",
        "The shortest burst; by default 0.55 s for spindles, and as many cycles for another band.",
    ),
]
MaxDuration = Annotated[
    float | None,
    option("S", "The longest burst; by default 3 s, or as many cycles of a slower rhythm."),
]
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
    parameters: list[inspect.Parameter] = []
    methods = {}
    for each in [*own, *(shared[name] for name in declared if name in shared)]:
        if isinstance(marker := get_args(each.annotation)[1], MethodFlags):
            methods[each.name] = marker
        parameters += marker.parameters() if each.name in methods else [each]

    def callback(**given: Any) -> None:
        given = {name: list(x) or None if isinstance(x, tuple) else x for name, x in given.items()}
        given |= {name: marker.take(given) for name, marker in methods.items()}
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
        return click.Argument([each.name], nargs=-1 if many else 1, **settings)
    if each.default not in (None, each.empty):
        settings |= {"default": each.default, "show_default": kind is not bool}
    settings |= {"is_flag": True} if kind is bool else {}
    return click.Option([flag_of(each.name)], help=flag.text, multiple=many, **settings)
