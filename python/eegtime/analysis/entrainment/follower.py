"""Entrainment in a pipeline's stream, across gaps."""

from dataclasses import replace

import numpy as np

from eegtime.analysis.entrainment.detector import Detector, DetectorSettings, Thresholding, Verdicts
from eegtime.analysis.entrainment.result import Entrainment, EpisodeLog, together
from eegtime.base.arrays import Flags, Floats, Samples
from eegtime.data.signal import Segment
from eegtime.engine.follow import Follower
from eegtime.engine.input import Input

_NO_EPISODES = np.empty((0, 2))


class EntrainmentFollower(Follower[Entrainment]):
    def __init__(self, data: Input, settings: DetectorSettings) -> None:
        self._labels = data.labels
        self._is_list = settings.is_list
        channels = data.signal.n_channels
        self._detectors = settings.detectors(channels, data.signal.sfreq)
        self._kernels = [detector.kernel(channels) for detector in self._detectors]
        self._learners = list(map(Thresholding, self._detectors))
        # One for each frequency, and one for any.
        self._logs: list[EpisodeLog] = []
        self._onset = 0.0
        self._taken = 0
        self._forget()

    def begin(self, segment: Segment) -> None:
        for kernel, learner in zip(self._kernels, self._learners, strict=True):
            kernel.reset()
            learner.gap()
        self._logs = [self._detectors[0].new_log(segment.onset) for _ in self._episodes]
        self._onset = segment.onset
        self._taken = 0

    def process(self, block: Samples) -> None:
        first = self._kernels[0].completed
        self._taken += block.shape[1]
        rows = [kernel.process(block) for kernel in self._kernels]
        if not (count := len(rows[0])):
            return
        detector = self._detectors[0]
        start, end = self._onset + np.array(detector.epochs.times(first, count, detector.sfreq))
        self._starts.append(start)
        states = [self._decided(index, start, own) for index, own in enumerate(rows)]
        states.append(np.logical_or.reduce(states))
        for episodes, log, entrained in zip(self._episodes, self._logs, states, strict=True):
            episodes.append(log.add(end, entrained))

    def end(self) -> None:
        stop = self._onset + self._taken / self._detectors[0].sfreq
        for episodes, log in zip(self._episodes, self._logs, strict=True):
            episodes.append(log.close(stop))

    def take(self) -> Entrainment:
        start = np.concatenate(self._starts)
        *episodes, of_any = map(np.concatenate, self._episodes)
        results = [
            replace(
                self._result(index, detector, start),
                entrained=np.concatenate(self._states[index]),
                episodes=episodes[index],
                **self._labels,
            )
            for index, detector in enumerate(self._detectors)
        ]
        self._forget()
        return together(results, of_any) if self._is_list else results[0]

    def _result(self, index: int, detector: Detector, start: Floats) -> Entrainment:
        thresholds = self._kernels[index].thresholds or self._learners[index].thresholds
        return detector.result(start, np.concatenate(self._rows[index]), thresholds)

    def _decided(self, index: int, start: Floats, rows: Floats) -> Flags:
        detector = self._detectors[index]
        found = detector.result(start, rows, None)
        states = found.entrained
        if detector.baseline is not None:
            states = self._learners[index].states(found.fluctuation, found.deviation)
        self._rows[index].append(rows)
        self._states[index].append(states)
        return states

    def _forget(self) -> None:
        """Start again on what `take` will give."""
        self._starts = [np.empty(0)]
        self._rows = [[np.empty((0, Verdicts.fields))] for _ in self._detectors]
        self._states = [[np.empty(0, bool)] for _ in self._detectors]
        self._episodes = [[_NO_EPISODES] for _ in range(len(self._detectors) + 1)]
