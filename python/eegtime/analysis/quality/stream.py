"""Signal quality, chunk by chunk."""

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.quality.batch import QualityMethod
from eegtime.analysis.quality.result import Quality, assemble, codes_in, verdicts_of
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.engine.epochs import epoch_grid


class QualityStream(Stream):
    """Find bad channels in live data. Each epoch gets the reason that `quality` would give it.

    A channel is judged by its latest 15 epochs, so one that is mended becomes good again.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    epoch
        Seconds in each epoch.
    flat
        An epoch is flat at or below this amplitude, in the unit of the samples. 0.5 suits µV.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(16, 5000))
    >>> x[3] = 0
    >>> QualityStream(16, 250).process(x).bads
    ['3']
    """

    _kernel: _native.Quality

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        epoch: float = QualityMethod.epoch,
        flat: float = 0.0,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._epoch = checks.positive("epoch", epoch)
        flat = checks.number("flat", flat)
        self._kernel = _native.Quality.of(self.n_channels, self.sfreq, self._epoch, flat)
        self._between: Quality | None = None

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        self._between = None

    def process(self, chunk: ArrayLike) -> Quality:
        """Take the next samples; return the epochs that they complete, and the verdicts now."""
        entries = self._kernel.process(self._chunk(chunk))
        if entries.size:
            self._between = None
            return self._result(entries)
        if self._between is None:
            self._between = self._result(entries)
        return self._between

    def _result(self, entries: Floats) -> Quality:
        grid, count = epoch_grid(self.sfreq, self._epoch, None), entries.shape[1]
        first = grid.starts(self._kernel.completed - count, count)
        start, end = np.add.outer([0, grid.length], first) / self.sfreq
        reasons, shares = map(np.array, self._kernel.verdicts())
        verdicts = verdicts_of(codes_in(entries))._replace(reasons=reasons, shares=shares)
        return assemble(entries, (start, end), (self.n_channels,), verdicts)
