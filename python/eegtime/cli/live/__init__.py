"""``eegtime live``."""

import typer

from eegtime.cli.flags import as_command
from eegtime.cli.live import commands
from eegtime.cli.live.rig import Rig

live = typer.Typer(rich_markup_mode=None)
for _command in (commands.profile, commands.evoked, commands.entrainment, commands.phase):
    live.command(_command.__name__)(as_command(Rig, _command, _command.__doc__))


@live.callback(invoke_without_command=True)
def _live(context: typer.Context) -> None:
    """Analyse a live stream, and stimulate in a closed loop.

    The default source is a simulated subject. Flicker can provoke seizures. No physical device has
    been tested.
    """
    if context.invoked_subcommand is None:
        print(context.get_help())
