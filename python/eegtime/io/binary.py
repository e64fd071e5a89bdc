"""Interleaved samples with no header, whose layout the user gives."""

import warnings
from pathlib import Path

import numpy as np

from eegtime.base import checks
from eegtime.data.channels import MAX_CHANNELS, make_track
from eegtime.data.contents import Contents
from eegtime.io.flat import FlatSource
from eegtime.io.formats import Options


def open_file(path: Path, options: Options) -> Contents:
    sfreq = options.sfreq
    if sfreq is None or options.dtype is None or options.n_channels is None:
        raise ValueError(
            f"{path}: binary samples with no header need --sfreq, --dtype and --n-channels, or "
            "sfreq=, dtype= and n_channels= in Python"
        )
    try:
        dtype = np.dtype(options.dtype)
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "fiu":
        raise ValueError(f"dtype must be a type of number, such as int16, got {options.dtype!r}")
    channels = checks.integer("n_channels", options.n_channels, 1, MAX_CHANNELS)
    samples, rest = divmod(path.stat().st_size, channels * dtype.itemsize)
    if not samples:
        raise ValueError(f"{path}: the file holds no whole sample of {channels} channels")
    if rest:
        warnings.warn(
            f"{path}: {rest} bytes are left over after {samples} samples of {channels} channels of "
            f"{dtype}: check the number of channels and the type, or the channels will be mixed",
            stacklevel=2,
        )
    gain = 1.0 if options.gain is None else checks.positive("gain", options.gain)
    unit = "" if options.gain is None else "uV"
    tracks = (make_track(row, f"ch{row}", sfreq, unit, gain=gain) for row in range(channels))
    source = FlatSource(path.absolute(), dtype, channels, samples, interleaved=True)
    return Contents.of(source, tracks, [(0.0, samples / sfreq)], "binary")
