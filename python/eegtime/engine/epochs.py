"""Methods that give one entry for each epoch. Epochs restart after each gap."""

import numpy as np

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.engine.input import Input
from eegtime.engine.method import Kernel, Method, R, Share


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
    if step is not None:
        raise ValueError(f"step needs an epoch, got step={step} and epoch=None")
    return _native.Epochs.whole(sfreq, samples)


def all_starts(grid: _native.Epochs, samples: int) -> Integers:
    return grid.starts(0, grid.completed(samples))


def too_long(what: str, samples: int, sfreq: float, epoch: float | None, length: int) -> ValueError:
    return ValueError(
        f"epoch must not be longer than the {what} ({samples} samples, {samples / sfreq:g} s), "
        f"got {epoch:g}, which is {length} samples"
    )


class EpochMethod(Method[R]):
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
        grid = epochs_in(signal.longest, signal.sfreq, epoch, step)
        starts = [all_starts(grid, segment.length) for segment in signal.segments]
        self.counts = list(map(len, starts))
        if not any(self.counts):
            what = "longest segment between gaps" if gaps else "data"
            raise too_long(what, signal.longest, signal.sfreq, epoch, grid.length)
        limits = [
            segment.onset + (own + np.array([[0], [grid.length]])) / signal.sfreq
            for segment, own in zip(signal.segments, starts, strict=True)
        ]
        self.start, self.end = np.concatenate(limits, axis=1)[
            :, 0 if epoch is None else slice(None)
        ]

    def open(self, share: Share) -> Kernel | None:
        samples = share.segment.length
        grid = epochs_in(samples, share.signal.sfreq, self.epoch, self.step)
        return self.measure(share, grid) if grid.completed(samples) else None

    def measure(self, share: Share, epochs: _native.Epochs) -> Kernel:
        raise NotImplementedError

    def shaped(self, data: Input, entries: Floats) -> Floats:
        """The entries shaped (..., epochs, fields)."""
        return entries.reshape(*data.shape, *self.start.shape, self.fields)
