"""What every stream shares."""

import copy
import pickle
import zlib
from collections.abc import Sequence, Sized
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples, in_place, numeric


class _Kernel(Protocol):
    def reset(self) -> None: ...


class Stream:
    """A kernel with state, fed chunks shaped (channels, samples).

    How the samples are cut into chunks does not change the output. A copy or pickle taken
    mid-stream continues identically; a pickle opens only in the version that made it. One stream
    serves one thread at a time, and no other thread may write to a chunk's samples while they are
    being processed.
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

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> bytes:
        """With a checksum, since a damaged number would give wrong results that look right."""
        state = pickle.dumps(vars(self))
        return zlib.crc32(state).to_bytes(4) + state

    def __setstate__(self, state: bytes) -> None:
        if not isinstance(state, bytes) or zlib.crc32(state[4:]).to_bytes(4) != state[:4]:
            raise ValueError("the pickled stream is damaged, or is from another build")
        vars(self).update(pickle.loads(state[4:]))

    def _chunk(self, chunk: ArrayLike) -> Samples:
        return checked_chunk(chunk, self._n_channels)


def checked_chunk(chunk: ArrayLike, channels: int) -> Samples:
    """A checked chunk that the kernel can read. One channel may come as a plain vector."""
    if type(chunk) is np.ndarray and _native.is_block(chunk, channels):
        return chunk
    array = numeric("chunk", chunk)
    if array.ndim == 1 and (channels == 1 or not array.size):
        array = array.reshape(channels, array.size)
    if array.ndim != 2 or len(array) != channels:
        flipped = array.ndim == 2 and array.shape[1] == channels
        raise ValueError(
            f"chunk must be shaped ({channels} channels, samples), got {array.shape}"
            + ("; pass chunk.T for interleaved samples" if flipped else "")
        )
    return in_place(array)


def check_out(samples: Samples, out: Sequence[Floats], count: int = 1) -> Samples:
    """Check the arrays for results. It returns the chunk, or a copy of it if they overlap it."""
    if not isinstance(out, Sized):
        raise TypeError(f"out must be {count} arrays, got {type(out).__name__}")
    if len(out) != count:
        raise ValueError(f"out must be {count} arrays, got {len(out)}")
    for index, array in enumerate(out):
        if not isinstance(array, np.ndarray) or array.dtype != np.float64:
            found = getattr(array, "dtype", type(array).__name__)
            raise TypeError(f"out must be a NumPy array of float64, got {found}")
        if array.shape != samples.shape:
            raise ValueError(f"out must be shaped {samples.shape}, got {array.shape}")
        if not (array.flags.forc and array.flags.behaved):
            raise ValueError("out must be writeable, aligned, and contiguous in C or Fortran order")
        if any(np.may_share_memory(array, other) for other in out[:index]):
            raise ValueError("the arrays in out must not overlap")
        if np.may_share_memory(array, samples):
            samples = samples.copy("K")
    return samples
