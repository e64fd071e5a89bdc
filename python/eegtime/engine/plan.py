"""A method's plan for one input: the kernels that it opens, and the result of their entries.

A plan does not know whether its samples come from a file or a stream.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar, cast

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Input

if TYPE_CHECKING:
    from eegtime._native import RecordKernel

R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)
# Takes what each group of channels gave for one block, and returns the entries to keep.
Pool: TypeAlias = Callable[[list[Samples], Workers], list[Samples]]


class ChannelGroup(NamedTuple):
    """Some channels of one rate, in one segment: what one kernel works on."""

    signal: Signal
    rows: Sequence[int]  # among all the data's
    number: int  # the segment's
    segment: Segment


class Kernel(NamedTuple):
    """Each call returns the entries that it completes, or None. It must not keep a block.

    Entries are shaped (channels, entries, fields), and every group gives as many. Those of a
    `RecordPlan` are records. A kernel that has `resume` outlives a gap: after `finish`, that is
    called with the next segment. Any other is opened anew.
    """

    process: Callable[[Samples], Samples | None]
    finish: Callable[[], Samples | None] = lambda: None
    resume: Callable[[Segment], None] | None = None


class Outcome(Protocol[R_co]):
    """What a plan found."""

    def whole(self) -> R_co: ...

    def pieces(self) -> Iterator[R_co]:
        """The results of a few channels at a time, in order."""


class Plan(Generic[R]):
    """Its constructor checks the settings against the input, before anything is read."""

    # The numbers in one entry.
    fields = 1
    dtype: Any = np.float64
    # The axes of the entries as they should lie in memory, outermost first.
    order = (0, 1, 2)
    # Whether the kernel takes the stored values, and applies the gain itself.
    stored = False
    # The bytes that the kernel needs for each value of a block, and a block's most samples.
    footprint = 8
    longest = 1 << 30
    # Whether the kernel is as fast as memory and needs none but its entries, so that an array need
    # hardly be cut.
    is_light = False
    # The most channels in a group. Narrow ones keep a kernel's temporary arrays in the cache.
    width = 32
    # Whether `pool` makes one row of all the channels. The groups then ignore the thread count.
    pooled = False

    def __init__(self, data: Input) -> None:
        self.data = data
        # The entries that each segment gives.
        self.counts: Sequence[int] = [0] * len(data.groups[0].signal.segments)

    def open(self, group: ChannelGroup) -> Kernel | None:
        """A new kernel, or None where there is nothing to measure."""
        raise NotImplementedError

    def pool(self, signal: Signal) -> Pool | None:
        """For one segment of all the channels at a rate, if they are judged together."""
        return None

    def review(self, entries: Iterable[Samples]) -> None:
        """See every channel's entries, before a result is made in pieces."""

    def result(self, data: Input, entries: Samples) -> R:
        """The result for `data`, which is all the channels or some that follow one another."""
        return cast(R, entries)


class TotalPlan(Plan[R]):
    """Each segment gives one entry a channel, and the result depends on their sum alone."""

    def __init__(self, data: Input) -> None:
        super().__init__(data)
        self.counts = [1] * len(self.counts)


class RecordPlan(Plan[R]):
    """Each channel has its own number of records, such as waves. `dtype` is theirs."""

    # The kinds of record: one of channel c and kind k has c·kinds + k as its channel.
    kinds = 1

    def kernel(self, channels: int) -> "RecordKernel":
        raise NotImplementedError

    def open(self, group: ChannelGroup) -> Kernel:
        """What the kernel has learned, such as a baseline, outlasts a gap."""
        kernel = self.kernel(len(group.rows))

        def resume(segment: Segment) -> None:
            kernel.place(group.rows[0], segment.onset)

        resume(group.segment)
        return Kernel(kernel.process, kernel.finish, resume)


class CompoundPlan(Plan[R]):
    """Its `parts` share one reading, and its result is made of what they found."""

    parts: Sequence[Plan[Any]]
    # Whether `conclude` reads the data again, and whether it takes the parts' results in pieces.
    reads_again = False
    takes_pieces = False

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> R:
        raise NotImplementedError
