"""Plans that give one entry for each epoch. Epochs restart after each gap."""

from functools import cached_property
from typing import cast

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.engine.input import Input
from eegtime.engine.plan import ChannelGroup, Kernel, Plan, R


def check_epochs(epoch: float | None, step: float | None) -> None:
    if epoch is not None:
        checks.positive("epoch", epoch)
    if step is not None:
        checks.positive("step", step)
        if epoch is None:
            raise ValueError(f"step needs an epoch, got step={step} and epoch=None")


def epoch_grid(sfreq: float, epoch: float, step: float | None) -> _native.Epochs:
    """Epochs of `epoch` seconds, every `step` seconds; adjacent by default."""
    epoch = checks.positive("epoch", epoch)
    return _native.Epochs(sfreq, epoch, epoch if step is None else checks.positive("step", step))


def epochs_in(
    samples: int, sfreq: float, epoch: float | None, step: float | None
) -> _native.Epochs:
    """The epochs in so many samples, which without `epoch` are one."""
    if epoch is not None:
        return epoch_grid(sfreq, epoch, step).within(samples)
    check_epochs(epoch, step)
    return _native.Epochs.whole(sfreq, samples)


def all_starts(grid: _native.Epochs, samples: int) -> Integers:
    return grid.starts(0, grid.completed(samples))


def too_long(what: str, samples: int, sfreq: float, epoch: float | None, length: int) -> ValueError:
    return ValueError(
        f"epoch must not be longer than the {what} ({samples} samples, {samples / sfreq:g} s), "
        f"got {epoch:g}, which is {length} samples"
    )


class EpochPlan(Plan[R]):
    """Each channel is measured at its own rate, and the fastest sets the epochs' times.

    Without `epoch` the whole signal is one, and results have no axis of epochs.
    """

    def __init__(self, data: Input, epoch: float | None, step: float | None) -> None:
        super().__init__(data)
        self.epoch = epoch
        self.step = step
        self.fastest = signal = data.groups[0].signal
        gaps = len(signal.segments) - 1
        if epoch is None and gaps and step is None:
            raise ValueError(
                f"epoch must be given for a recording with gaps (it has {gaps}), got None"
            )
        self.grid = grid = epochs_in(signal.longest, signal.sfreq, epoch, step)
        self.counts = [grid.completed(segment.length) for segment in signal.segments]
        if not any(self.counts):
            what = "longest segment between gaps" if gaps else "data"
            raise too_long(what, signal.longest, signal.sfreq, epoch, grid.length)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        raise NotImplementedError

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> R:
        """The result of some epochs, whose values are shaped (..., epochs, fields)."""
        return cast(R, values)

    def limits_of(self, onset: float, first: int, count: int) -> Floats:
        """The true times at which some epochs of a segment start and end."""
        return onset + np.array(self.grid.times(first, count, self.fastest.sfreq))

    @cached_property
    def limits(self) -> Floats:
        """Those of all a recording's epochs."""
        pairs = zip(self.fastest.segments, self.counts, strict=True)
        limits = [self.limits_of(segment.onset, 0, count) for segment, count in pairs]
        return np.concatenate(limits, axis=1)[:, 0 if self.epoch is None else slice(None)]

    def open(self, group: ChannelGroup) -> Kernel | None:
        samples = group.segment.length
        grid = epochs_in(samples, group.signal.sfreq, self.epoch, self.step)
        return self.measure(group, grid) if grid.completed(samples) else None

    def result(self, data: Input, entries: Floats) -> R:
        start, end = self.limits
        values = entries.reshape(*data.shape, *start.shape, self.fields)
        return self.measured(data, values, start, end)
