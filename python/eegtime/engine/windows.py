"""Whole windows out of a run of blocks, for the offline measures that need them."""

from collections.abc import Iterable, Iterator

import numpy as np

from eegtime import _native
from eegtime.base.arrays import Floats, Samples

# Windows are handed over in batches of about this many values.
_BATCH_VALUES = 1 << 20


def windows(blocks: Iterable[Samples], epochs: _native.Epochs) -> Iterator[Floats]:
    """The epochs of blocks shaped (..., samples), in new arrays shaped (..., epochs, samples)."""
    pending: list[Samples] = []
    first = seen = done = 0  # The first sample pending, the samples seen, the epochs given.
    for block in blocks:
        pending.append(block)
        seen += block.shape[-1]
        if (complete := epochs.completed(seen)) == done:
            continue
        joined = np.concatenate(pending, axis=-1, dtype=np.float64)
        views = np.lib.stride_tricks.sliding_window_view(joined, epochs.length, axis=-1)
        starts = epochs.starts(done, complete - done) - first
        batch = max(_BATCH_VALUES // views[..., 0, :].size, 1)
        for index in range(0, len(starts), batch):
            yield views[..., starts[index : index + batch], :]
        kept = int(starts[-1])
        if epochs.completed(2**53) > complete:
            kept = min(int(epochs.starts(complete, 1)[0]), seen) - first
        pending, first, done = [joined[..., kept:]], first + kept, complete


def detrended(x: Floats) -> Floats:
    """Each row less its straight line. One that is flat or not all finite becomes zeros."""
    with np.errstate(invalid="ignore"):
        x = x - x[..., :1]
    x[~np.isfinite(x).all(axis=-1)] = 0
    ramp = np.linspace(-1, 1, x.shape[-1])
    x -= x.mean(axis=-1, keepdims=True) + (x @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
    return x
