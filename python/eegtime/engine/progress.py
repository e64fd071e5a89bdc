"""How far the work has come, for whoever is listening."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Report = Callable[[float], None]

_listener: ContextVar[Report] = ContextVar("progress", default=lambda share: None)


def listener() -> Report:
    """The function that takes the share done, from 0 to 1."""
    return _listener.get()


@contextmanager
def reporting(report: Report) -> Iterator[None]:
    token = _listener.set(report)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def one_pass(index: int, passes: int) -> Iterator[Report]:
    """For work that reads the data more than once."""
    report = listener()
    with reporting(lambda share: report((index + share) / passes)):
        yield listener()
