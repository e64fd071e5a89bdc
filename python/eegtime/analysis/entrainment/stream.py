"""Entrainment as the samples arrive."""

from dataclasses import replace

from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.entrainment.detector import Detector, Kind, Thresholds
from eegtime.analysis.entrainment.result import Entrainment
from eegtime.analysis.stream import Stream
from eegtime.engine.input import Data


class EntrainmentStream(Stream):
    """`entrainment` on live data: the same windows and verdicts, chunk by chunk.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, window, step, method, harmonics, false_alarm, bandwidth, thresholds, baseline
        As in `entrainment`. The discriminator needs `thresholds` or a `baseline`.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(8, 2000))
    >>> x[:, 1000:] += np.sin(2 * np.pi * 15 * np.arange(1000) / 250)
    >>> stream = EntrainmentStream(8, 250, frequency=15, step=4)
    >>> [stream.process(chunk).entrained.tolist() for chunk in np.split(x, 4, axis=1)]
    [[], [False], [], [True]]
    """

    _kernel: _native.Entrainment

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        frequency: float,
        window: float = 4.0,
        step: float | None = None,
        method: Kind = "coherence",
        harmonics: int | None = None,
        false_alarm: float | None = None,
        bandwidth: float | None = None,
        thresholds: Thresholds | None = None,
        baseline: float | Data | None = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._detector = detector = Detector(
            self.n_channels,
            self.sfreq,
            frequency=frequency,
            window=window,
            step=step,
            method=method,
            harmonics=harmonics,
            false_alarm=false_alarm,
            bandwidth=bandwidth,
            thresholds=thresholds,
            baseline=baseline,
        )
        if method == "discriminator" and thresholds is None and baseline is None:
            raise ValueError("thresholds or baseline must be given for a live discriminator")
        self._kernel = detector.kernel(self.n_channels, detector.baseline)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and any thresholds learnt from them."""
        super().reset()
        self._log = self._detector.new_log()

    def process(self, chunk: ArrayLike) -> Entrainment:
        """Take the next samples; return the windows that they complete."""
        first = self._kernel.completed
        rows = self._kernel.process(self._chunk(chunk))
        start = self._detector.epochs.starts(first, len(rows)) / self._sfreq
        result = self._detector.result(start, rows, self._kernel.thresholds)
        if not len(rows):
            return result
        return replace(result, episodes=self._log.add(result.end, result.entrained))
