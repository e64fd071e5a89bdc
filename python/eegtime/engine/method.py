"""A method is a value: its settings, which can be opened on any recording, array or stream."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, Generic, TypeVar

from eegtime.base.result import Result, columns
from eegtime.base.settings import Settings
from eegtime.base.tables import Columns
from eegtime.data.channels import Track
from eegtime.engine.follow import Follower, follower_of
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.plan import Plan
from eegtime.engine.run import run

R = TypeVar("R", bound=Result)
F = TypeVar("F", bound=Callable[..., Any])


class Method(Settings, Generic[R]):
    """A subclass declares each setting, with its default and its help, and makes a `plan`."""

    # Whether an array needs its rate, and whether bad spans are left out.
    needs_rate: ClassVar[bool] = True
    rejects_bad_spans: ClassVar[bool] = False
    has_figure: ClassVar[bool] = True
    has_report: ClassVar[bool] = False
    # The columns that hold a time in the recording. The first in a table gives its `stage`.
    times: ClassVar[tuple[str, ...]] = ("start_s", "onset_s", "time_s")

    def plan(self, data: Input) -> Plan[R]:
        raise NotImplementedError

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        """The channels to analyse, among those whose kinds are known."""
        return list(range(len(tracks)))

    def why_not_live(self) -> str:
        """If it cannot run on a stream: why not, and the way out."""
        return ""

    def follow(self, data: Input) -> Follower[R]:
        return follower_of(self.plan(data))

    def tables(self, result: R) -> Iterator[Columns]:
        """The rows of its table, for a result or a piece of one."""
        yield columns(result)

    def overview(self, result: R) -> Columns:
        """If it `has_report`: a recording's row in the index of a cohort's reports."""
        raise NotImplementedError

    def returned(self, result: R) -> Any:
        """What a caller gets, where that is not the result itself."""
        return result

    def input(self, data: Data, sfreq: float | None = None, axis: int = -1) -> Input:
        return as_input(
            data,
            sfreq,
            axis=axis,
            need_rate=self.needs_rate,
            choose=self.choose,
            rejects_bad_spans=self.rejects_bad_spans,
        )

    def run(self, data: Data, sfreq: float | None, threads: int | None, axis: int = -1) -> R:
        return run(self.plan(self.input(data, sfreq, axis)), threads)


def runs(method: type[Method[Any]]) -> Callable[[F], F]:
    """Marks a public function as the one that runs `method`, which takes its name.

    A pipeline can then add it, and a pipeline's file can name it.
    """

    def mark(function: F) -> F:
        method.name = function.__name__
        vars(function)["_method"] = method
        return function

    return mark


def method_of(function: object) -> type[Method[Any]] | None:
    method = getattr(function, "_method", None)
    return method if isinstance(method, type) and issubclass(method, Method) else None
