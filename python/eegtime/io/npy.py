"""NumPy's ``.npy`` files."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.data.channels import MAX_CHANNELS, make_track
from eegtime.data.contents import Contents
from eegtime.io.flat import FlatSource
from eegtime.io.formats import Options


def open_file(path: Path, options: Options) -> Contents:
    try:  # The map checks the header against the size of the file, and is never read.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, TypeError, EOFError, OverflowError, SyntaxError, TokenError) as error:
        raise ValueError(f"{path}: not a whole array of numbers: {error}") from None
    if not isinstance(array, np.memmap):
        raise ValueError(f"{path}: the file holds several arrays: save one with numpy.save")
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"{path}: the file holds no continuous signal, but an array of {array.dtype} shaped "
            f"{array.shape}"
        )
    if (sfreq := options.sfreq) is None:
        raise ValueError(f"{path}: the file has no rate: give it with --sfreq, or sfreq= in Python")
    rows, notes = as_channels(path, array)
    interleaved = not rows.flags.c_contiguous
    source = FlatSource(
        path.absolute(), array.dtype, len(rows), rows.shape[1], interleaved, array.offset
    )
    tracks = (make_track(row, f"ch{row}", sfreq, "") for row in range(len(rows)))
    return Contents.of(source, tracks, [(0.0, rows.shape[1] / sfreq)], "NumPy", None, notes)


def as_channels(path: Path, array: Samples) -> tuple[Samples, list[str]]:
    """A view shaped (channels, samples), and a note if that turns the array round."""
    flipped = array.ndim == 2 and array.shape[0] > array.shape[1]
    rows = np.atleast_2d(array.T if flipped else array)
    if len(rows) > MAX_CHANNELS:
        raise ValueError(f"{path}: an array shaped {array.shape} has over {MAX_CHANNELS} channels")
    return rows, ["the first axis is the longer, so it is taken for time"] * flipped
