"""The command line: one module a command, each of which loads only when it is needed."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence

from eegtime import __version__, simd_level


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. A failure is one line on standard error and a status other than 0."""
    is_whole_process = arguments is None
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if arguments[:1] == ["--version"]:  # Answered before anything else is loaded.
        print(f"eegtime {__version__} ({simd_level()})")
        return 0
    if is_whole_process:
        # Looking for garbage among modules, as they load and again at exit, takes a tenth of a
        # short command's time.
        gc.disable()
        atexit.register(gc.freeze)
    import click

    from eegtime.cli.application import application
    from eegtime.cli.console import USER_ERRORS, report_error, show_warning
    from eegtime.cli.windows import suit_the_console

    suit_the_console()
    with warnings.catch_warnings(action="default", category=UserWarning):
        warnings.showwarning = show_warning
        try:
            commands = application(arguments)
            if is_whole_process:
                gc.freeze()
                gc.enable()
            # Were it left to read the arguments itself, Click would expand `*` on Windows.
            status = commands.main(arguments, "eegtime", standalone_mode=False)
        except (KeyboardInterrupt, click.Abort):
            return 130
        except click.ClickException as error:
            report_error(ValueError(f"{error.format_message()} (see --help)"))
            return 2
        except USER_ERRORS as error:
            report_error(error)
            return 1
    return status if isinstance(status, int) else 0
