"""The list of commands."""

from collections.abc import Mapping, Sequence
from importlib import import_module

import click

from eegtime.cli.flags import as_command

COMMANDS = (
    *("demo", "info", "quality", "profile", "waves", "bursts", "evoked", "track", "entrainment"),
    *("phase", "spectra", "prepare", "run", "simulate", "papers", "live"),
)


class Group(click.Group):
    """It lists its commands in the order given, and shows its help if none is named."""

    def __init__(self, commands: Mapping[str, click.Command], text: str) -> None:
        settings = {"help_option_names": ["-h", "--help"]}
        super().__init__(
            None, dict(commands), invoke_without_command=True, help=text, context_settings=settings
        )
        self.short_help = text.partition("\n")[0]
        self.callback = self._help_if_alone

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def _help_if_alone(self, **_: object) -> None:
        if (context := click.get_current_context()).invoked_subcommand is None:
            print(context.get_help())


def application(arguments: Sequence[str]) -> Group:
    """With the one command that the arguments name, or else with all."""
    commands = {}
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        found = getattr(import_module(f"eegtime.cli.{name}"), name)
        commands[name] = found if isinstance(found, click.Command) else as_command(found)
    root = Group(commands, "Time-domain EEG analysis. Research software, not a medical device.")
    root.params.append(click.Option(["--version"], is_flag=True, help="Show the version and exit."))
    return root
