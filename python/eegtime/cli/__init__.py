"""The command line: one module a command."""

import os
import sys
import warnings
from collections.abc import Sequence

import typer

from eegtime import __version__, simd_level
from eegtime.cli import (
    demo,
    entrainment,
    evoked,
    info,
    live,
    papers,
    phase,
    profile,
    simulate,
    spectra,
    track,
    waves,
)
from eegtime.cli.console import USER_ERRORS, report_error, show_warning

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    demo.demo,
    info.info,
    profile.profile,
    waves.waves,
    evoked.evoked,
    track.track,
    entrainment.entrainment,
    phase.phase,
    spectra.spectra,
    simulate.simulate,
    papers.papers,
):
    # Left to itself, the list of commands cuts each summary off at the terminal's edge.
    app.command(short_help=(_command.__doc__ or "").partition("\n")[0])(_command)
app.add_typer(live.app, name="live")


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", help="Show the version and exit."),
) -> None:
    """Time-domain EEG analysis. Research software, not a medical device."""
    if version:
        print(f"eegtime {__version__} ({simd_level()})")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A failure is one line on standard error and a status other than 0."""
    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show_warning
        try:
            status = app(arguments, prog_name="eegtime", standalone_mode=False)
            sys.stdout.flush()
        except (BrokenPipeError, SystemExit) as stop:  # Typer turns the first into the second.
            if not any(isinstance(each, BrokenPipeError) for each in (stop, stop.__context__)):
                raise
            # The reader has all that it wants, as `head` does.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (KeyboardInterrupt, typer.Abort):
            return 130
        except typer.TyperException as error:
            report_error(ValueError(f"{error.format_message()} (see --help)"))
            return 2
        except USER_ERRORS as error:
            report_error(error)
            return 1
    return status if isinstance(status, int) else 0
