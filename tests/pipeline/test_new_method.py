"""A method that is written in one file, as docs/architecture.md says, runs in every way."""

from dataclasses import dataclass

import numpy as np

import eegtime as et
from eegtime.base.result import Result
from eegtime.engine.epochs import EpochPlan
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import Kernel
from eegtime.engine.windows import Windows
from tests.support import assert_near


@dataclass(frozen=True, eq=False)
class Peaks(Result, title="peaks"):
    peak: np.ndarray
    start: np.ndarray

    def _channel_shape(self):
        return self.peak.shape[:-1]

    def _columns(self):
        return self._by_channel(1, {"start_s": self.start, "peak": self.peak})


class PeakMethod(Method[Peaks]):
    epoch: float = 1.0

    def plan(self, data):
        return PeakPlan(data, self.epoch, None)


class PeakPlan(EpochPlan[Peaks]):
    def measure(self, group, epochs):
        def highest(block, starts, _):
            windows = block[:, np.add.outer(starts, np.arange(epochs.length))]
            return windows.max(axis=-1, keepdims=True)

        return Kernel(Windows(epochs, highest).process)

    def measured(self, data, values, start, end):
        return Peaks(values[..., 0], start, **data.labels)


@runs(PeakMethod)
def peaks(data, sfreq=None, *, epoch=PeakMethod.epoch, threads=None):
    return PeakMethod.among(locals()).run(data, sfreq, threads)


def test_it_runs_on_an_array_a_file_a_cohort_and_a_stream(tmp_path, rng):
    x = rng.normal(size=(2, 1000)).astype(np.float32)
    expected = x.reshape(2, 5, 200).max(axis=-1)
    et.Recording(x, 100).save(path := tmp_path / "a.vhdr")
    pipeline = et.Pipeline().add(peaks, epoch=2)
    stream = pipeline.stream(["A", "B"], 100)
    live = [stream.process(chunk)["peaks"].peak for chunk in np.array_split(x, 7, axis=1)]
    table = pipeline.run_many(path, jobs=1).tables["peaks"]
    whole = peaks(x, 100, epoch=2).peak, pipeline.run(path)["peaks"].peak
    for found in (*whole, table.peak.to_numpy().reshape(2, 5), np.hstack(live)):
        assert_near(found, expected, 0)
