"""NumPy's ``.npy`` files, memory-mapped."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from eegtime.data.channels import MAX_CHANNELS
from eegtime.recording.recording import Recording


def read_npy(path: Path, sfreq: float | None) -> Recording:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, TypeError, EOFError, OverflowError, SyntaxError, TokenError) as error:
        raise ValueError(f"{path}: not a whole array of numbers: {error}") from None
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"{path}: the file holds no continuous signal, but an array of {array.dtype} shaped "
            f"{array.shape}"
        )
    if sfreq is None:
        raise ValueError(f"{path}: the file has no rate: give it with --sfreq, or sfreq= in Python")
    flipped = array.ndim == 2 and array.shape[0] > array.shape[1]
    if min(np.atleast_2d(array).shape) > MAX_CHANNELS:
        raise ValueError(f"{path}: an array shaped {array.shape} has over {MAX_CHANNELS} channels")
    recording = Recording(array.T if flipped else array, sfreq, unit="")
    recording._format = "NumPy"
    if flipped:
        recording._notes = ("the first axis is the longer, so it is taken for time",)
    return recording
