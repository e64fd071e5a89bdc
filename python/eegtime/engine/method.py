"""What an analysis gives the engine: its settings, a kernel and a result."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar, cast

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.workers import Workers
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Input

R = TypeVar("R")


class Share(NamedTuple):
    """Some channels of one rate, in one segment: what one kernel works on."""

    signal: Signal
    rows: Sequence[int]  # among all the data's
    number: int  # the segment's

    @property
    def segment(self) -> Segment:
        return self.signal.segments[self.number]


class Kernel(NamedTuple):
    """Each call returns the entries that it completes, or None. It must not keep a block.

    Entries are shaped (channels, entries, fields), and every share gives as many. For a method
    without `counts` they are rows, whose first column holds the bits of the channel's index.
    """

    process: Callable[[Samples], Samples | None]
    finish: Callable[[], Samples | None] = lambda: None


class Method(Generic[R]):
    """One analysis of one input. Its constructor checks the settings, before anything is read."""

    # The entries that each segment gives, and the numbers in one. None if that varies by channel.
    counts: Sequence[int] | None = None
    fields = 1
    dtype: Any = np.float64
    # The axes of the entries as they should lie in memory, outermost first.
    order = (0, 1, 2)
    # Without `counts`, the kinds of row: channel c's kind k has the index c·kinds + k.
    kinds = 1
    # Whether the kernel takes the stored values, and applies the gain itself.
    stored = False
    # The bytes that the kernel needs for each value of a block, and a block's most samples.
    footprint = 8
    longest = 1 << 30
    # Whether the kernel is as fast as memory and needs none but its entries, so that an array need
    # hardly be cut.
    streams = False
    # The most channels in a share. Narrow ones keep a kernel's temporary arrays in the cache.
    width = 32
    # Whether `pool` makes one row of all the channels. The shares then ignore the thread count.
    pooled = False

    def __init__(self, data: Input) -> None:
        self.data = data

    def open(self, share: Share) -> Kernel | None:
        """A new kernel, or None where there is nothing to measure."""
        raise NotImplementedError

    def pool(self, parts: list[Samples], workers: Workers) -> list[Samples]:
        """The entries to keep, of those that the shares gave for one block."""
        return parts

    def result(self, data: Input, entries: Samples) -> R:
        """The result for `data`, which is all the channels or some that follow one another."""
        return cast(R, entries)
