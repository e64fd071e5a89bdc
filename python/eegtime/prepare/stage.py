"""Running a step's kernel, which treats each channel alone, over the blocks of its source."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.workers import Workers
from eegtime.data.contents import Contents


class Buffer:
    """Memory that is used again for each block, since touching new memory is slower than a step."""

    def __init__(self) -> None:
        self._values = np.empty(0)

    def take(self, channels: int, samples: int) -> Floats:
        if self._values.size < channels * samples:
            self._values = np.empty(channels * (samples + 1))
        return self._values[: channels * samples].reshape(channels, samples)


def staged(
    open_kernel: Callable[[int], Any],
    blocks: Iterable[Samples],
    channels: int,
    wanted: range,
    length: int,
    workers: Workers,
) -> Iterator[Floats]:
    """The `wanted` outputs of a kernel that has `upcoming`, `write` and, if it lags, `drain`."""
    shares = [(rows, open_kernel(rows.stop - rows.start)) for rows in workers.shares(channels)]
    inputs = iter(blocks)
    buffer = Buffer()

    def fill(block: Samples | None, samples: int) -> Floats:
        out = buffer.take(channels, samples)
        if block is None:
            workers.map(lambda share: share[1].drain(out[share[0]]), shares)
        else:
            workers.map(lambda share: share[1].write(block[share[0]], out[share[0]]), shares)
        return out

    done = 0
    while done < wanted.stop:
        block = next(inputs, None)
        rest = min(length, wanted.stop - done)
        out = fill(block, rest if block is None else shares[0][1].upcoming(block.shape[1]))
        kept = out[:, max(wanted.start - done, 0) : wanted.stop - done]
        done += out.shape[1]
        if kept.size:
            yield kept


def signals_by_rate(contents: Contents) -> list[list[int]]:
    """The channels that a filter or a resampler acts on: all but the triggers."""
    kinds = contents.kinds
    groups = ([row for row in rows if kinds[row] != "stim"] for rows in contents.rates.values())
    return [rows for rows in groups if rows]
