"""Where samples come from. A reader provides a source, and so does each preparing step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eegtime.base.arrays import Samples, is_in_place
from eegtime.base.workers import Workers


class Stage(NamedTuple):
    """A source's work on a stream: from each chunk of the source before it to its own rows."""

    process: Callable[[Samples], Samples]
    # Ends a segment that is to have so many samples in all. It gives those that it still holds.
    finish: Callable[[int], Samples | None] = lambda length: None


class Source:
    """Stored values, numbered straight through: gaps take no room.

    The rows that are asked for together share a rate. A reader implements `read`, and a step, which
    has a state, implements `blocks`.
    """

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        """Values shaped (rows, samples). They may be a view."""
        raise NotImplementedError

    def cost(self, rows: Sequence[int]) -> float:
        """The bytes that a block takes for each of its samples. Blocks are sized by it."""
        return 8 * len(rows)

    def blocks(
        self, rows: Sequence[int], start: int, stop: int, length: int, workers: Workers
    ) -> Iterator[Samples]:
        """A span without a gap, about `length` samples at a time. Each may overwrite the last."""
        for first in range(start, stop, length):
            yield self.read(rows, first, min(first + length, stop), workers)

    def following(self, rows: Sequence[int]) -> Stage:
        """For a stream. A step's parent is then the source whose samples are the chunks."""
        index = as_index(rows)
        return Stage(lambda chunk: chunk[index])


@dataclass(frozen=True, eq=False)
class ArraySource(Source):
    """An array shaped (channels, samples)."""

    array: Samples

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        return self.array[:, start:stop][as_index(rows)]

    def cost(self, rows: Sequence[int]) -> float:
        viewed = isinstance(as_index(rows), slice) and is_in_place(self.array)
        return 0 if viewed else 8 * len(rows)


def as_index(rows: Sequence[int]) -> slice | list[int]:
    """A slice where the rows follow one another, so that indexing copies nothing."""
    run = range(rows[0], rows[0] + len(rows))
    return slice(run.start, run.stop) if rows == run or list(rows) == list(run) else list(rows)
