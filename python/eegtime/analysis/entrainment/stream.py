"""Entrainment as the samples arrive."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from eegtime.analysis.entrainment.detector import DetectorSettings, Frequency, Kind, Thresholds
from eegtime.analysis.entrainment.result import Entrainment, together
from eegtime.analysis.stream import Stream
from eegtime.engine.input import Data


class EntrainmentStream(Stream):
    """Detect photic driving in live data, with the windows and scores of `entrainment`.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, window, step, method, harmonics, false_alarm, bandwidth, thresholds, baseline
        As in `entrainment`. The discriminator needs `thresholds` or a `baseline`.

    References
    ----------
    The discriminator is that of Lai and Lux (1972), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(8, 2000))
    >>> x[:, 1000:] += np.sin(2 * np.pi * 15 * np.arange(1000) / 250)
    >>> stream = EntrainmentStream(8, 250, frequency=15, step=4)
    >>> [stream.process(chunk).entrained.tolist() for chunk in np.split(x, 4, axis=1)]
    [[], [False], [], [True]]
    """

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        frequency: Frequency,
        window: float = DetectorSettings.window,
        step: float | None = None,
        method: Kind = DetectorSettings.method,
        harmonics: int | None = None,
        false_alarm: float | None = None,
        bandwidth: float | None = None,
        thresholds: Thresholds | None = None,
        baseline: float | Data | None = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        settings = DetectorSettings.among(locals())
        self._as_list = settings.is_list
        self._detectors = settings.detectors(self.n_channels, self.sfreq)
        if settings.learns_from_all:
            raise ValueError("thresholds or baseline must be given for a live discriminator")
        self._kernels = [each.kernel(self.n_channels, each.baseline) for each in self._detectors]
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and any thresholds learnt from them."""
        for kernel in self._kernels:
            kernel.reset()
        # One for each frequency, and one for any.
        self._logs = [self._detectors[0].new_log() for _ in range(len(self._kernels) + 1)]

    def process(self, chunk: ArrayLike) -> Entrainment:
        """Take the next samples; return the windows that they complete."""
        block = self._chunk(chunk)
        first = self._kernels[0].completed
        results = []
        for detector, kernel, log in zip(self._detectors, self._kernels, self._logs, strict=False):
            rows = kernel.process(block)
            start = detector.epochs.starts(first, len(rows)) / self._sfreq
            result = detector.result(start, rows, kernel.thresholds)
            if len(rows):
                result = replace(result, episodes=log.add(result.end, result.entrained))
            results.append(result)
        if not self._as_list:
            return results[0]
        entrained = np.logical_or.reduce([each.entrained for each in results])
        return together(results, self._logs[-1].add(results[0].end, entrained))
