"""What commands show on a terminal. Rich loads only when there is a bar to draw."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unicodedata import combining, east_asian_width

from eegtime.base.text import printable

# What bad input can raise. Anything else is a fault in the program, and keeps its traceback.
USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)

# Work that ends sooner than this, in seconds, shows no progress bar.
_PATIENCE = 0.3


def say(text: str) -> None:
    """One line on standard error."""
    print(printable(" ".join(text.splitlines())), file=sys.stderr)


def report_error(error: Exception, path: Path | None = None) -> None:
    """One line that names the cause and, once, the file being worked on."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror and error.filename:
        text = f"{error.filename}: {error.strerror}"
    say(f"error: {text}" if path is None or str(path) in text else f"error: {path}: {text}")


def show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """What one library tells another of its deprecations is of no use to a command's user."""
    if not isinstance(message, DeprecationWarning):
        say(f"warning: {message}")


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table on standard output. Numbers are aligned right."""
    columns = []
    for name, *values in zip(header, *rows, strict=True):
        cells = list(map(_cell, [name, *values]))
        width = max(map(_width, cells))
        spaces = [" " * (width - _width(cell)) for cell in cells]
        textual = any(isinstance(value, str) and value for value in values)
        columns.append(map(str.__add__, *((cells, spaces) if textual else (spaces, cells))))
    lines = ("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))
    print(*([printable(title)] if title else []), *lines, sep="\n")


def _width(text: str) -> int:
    return sum(1 + (east_asian_width(each) in "WF") - bool(combining(each)) for each in text)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e8 else f"{value:z.4g}"
    return printable(str(value))


@contextmanager
def progress(name: str) -> Iterator[Callable[[float], None]]:
    """A function that takes the share done. Long work gets a bar on a terminal's standard error."""
    began = time.monotonic()
    bar = None

    def show(share: float) -> None:
        nonlocal bar
        if bar is None and share < 1 and time.monotonic() - began > _PATIENCE:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(escape(printable(name)), total=1)
            stack.enter_context(bar)
        if bar is not None:
            bar.update(bar.task_ids[0], completed=share)
        if share >= 1:
            stack.close()

    with ExitStack() as stack:
        yield show if sys.stderr.isatty() else lambda share: None
