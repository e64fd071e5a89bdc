"""The list of commands."""

from collections.abc import Sequence
from importlib import import_module

import typer

COMMANDS = (
    *("demo", "info", "profile", "waves", "evoked", "track", "entrainment", "phase", "spectra"),
    *("simulate", "papers", "live"),
)


def application(arguments: Sequence[str]) -> typer.Typer:
    """With the one command that the arguments name, or else with all."""
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_root)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        command = getattr(import_module(f"eegtime.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:  # Left to itself, the list of commands cuts each summary off at the terminal's edge.
            app.command(name, short_help=command.__doc__.partition("\n")[0])(command)
    return app


def _root(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", help="Show the version and exit."),
) -> None:
    """Time-domain EEG analysis. Research software, not a medical device."""
    if context.invoked_subcommand is None:
        print(context.get_help())
