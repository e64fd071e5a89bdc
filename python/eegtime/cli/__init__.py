"""The command line: one module a command, each of which loads only when it is needed."""

import io
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from eegtime import __version__, simd_level


def _suit_the_console() -> None:
    """On Windows a pipe has a legacy encoding, and Ctrl-Break would end the process on the spot."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if (number := getattr(signal, "SIGBREAK", None)) and signal.getsignal(number) == signal.SIG_DFL:
        with suppress(ValueError):  # This is not the main thread.
            signal.signal(number, signal.default_int_handler)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A failure is one line on standard error and a status other than 0."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["--version"]:  # Answered before anything else is loaded.
        print(f"eegtime {__version__} ({simd_level()})")
        return 0
    _suit_the_console()
    import click

    from eegtime.cli.application import application
    from eegtime.cli.console import USER_ERRORS, report_error, show_warning

    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show_warning
        try:
            status = application(arguments).main(
                arguments, prog_name="eegtime", standalone_mode=False, windows_expand_args=False
            )
        except (KeyboardInterrupt, click.Abort):
            return 130
        except click.ClickException as error:
            report_error(ValueError(f"{error.format_message()} (see --help)"))
            return 2
        except USER_ERRORS as error:
            report_error(error)
            return 1
    return status if isinstance(status, int) else 0
