"""What every stream shares."""

import copy
from typing import Protocol, Self

from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Samples, in_place, numeric


class _Kernel(Protocol):
    def reset(self) -> None: ...


class Stream:
    """A kernel with state, fed chunks shaped (channels, samples).

    How the samples are cut into chunks does not change the output. A copy or pickle taken
    mid-stream continues identically; a pickle opens only in the version that made it. One stream
    serves one thread at a time.
    """

    _kernel: _Kernel

    def __init__(self, n_channels: int, sfreq: float) -> None:
        self._n_channels = checks.integer("n_channels", n_channels)
        self._sfreq = checks.positive("sfreq", sfreq)

    @property
    def n_channels(self) -> int:
        """The number of channels in each chunk."""
        return self._n_channels

    @property
    def sfreq(self) -> float:
        """Samples per second."""
        return self._sfreq

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        self._kernel.reset()

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def _chunk(self, chunk: ArrayLike) -> Samples:
        """A checked chunk that the kernel can read. One channel may come as a plain vector."""
        array = numeric("chunk", chunk)
        if array.ndim == 1 and (self._n_channels == 1 or not array.size):
            array = array.reshape(self._n_channels, array.size)
        if array.ndim != 2 or len(array) != self._n_channels:
            flipped = array.ndim == 2 and array.shape[1] == self._n_channels
            raise ValueError(
                f"chunk must be shaped ({self._n_channels} channels, samples), got {array.shape}"
                + ("; pass chunk.T for interleaved samples" if flipped else "")
            )
        return in_place(array)
