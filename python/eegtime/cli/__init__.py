"""The command line: one module a command, each of which loads only when it is needed."""

import os
import sys
import warnings
from collections.abc import Sequence

from eegtime import __version__, simd_level


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A failure is one line on standard error and a status other than 0."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["--version"]:  # Answered before anything else is loaded.
        print(f"eegtime {__version__} ({simd_level()})")
        return 0
    import typer

    from eegtime.cli.application import application
    from eegtime.cli.console import USER_ERRORS, report_error, show_warning

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show_warning
        try:
            status = application(arguments)(arguments, prog_name="eegtime", standalone_mode=False)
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
