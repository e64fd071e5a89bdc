"""The preparing steps have no public streams, so their kernels are wrapped as one would be."""

import numpy as np

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.prepare.filter import design
from tests.contract.case import SFREQ, Case
from tests.reference import prepare as twin

SAMPLES = 2500
BAND = {"band": (15, 60)}


class Step(Stream):
    def __init__(self, channels, kernel):
        super().__init__(channels, SFREQ)
        self._kernel = kernel

    def process(self, chunk):
        block = self._chunk(chunk)
        out = np.empty((self.n_channels, self.upcoming(block.shape[1])))
        self._kernel.write(block, out)
        return out

    def upcoming(self, samples):
        return self._kernel.upcoming(samples)


class Average(Step):
    def __init__(self, channels):
        sums = [[(row, 1.0), (channels, -0.5)] for row in range(channels)]
        scales = [1.0] * channels, [0.0] * channels
        super().__init__(channels, _native.Combiner(sums, list(range(channels)), *scales))

    def upcoming(self, samples):
        return samples

    def reset(self):
        """It keeps no samples."""


def lagging(name, kernel, whole):
    """The stream gives the beginning of the twin's output."""
    given = kernel(1).upcoming(SAMPLES)
    return Case(
        name,
        lambda channels: Step(channels, kernel(channels)),
        lambda out: {"samples": out},
        lambda x: {"samples": whole(x)[:, :given]},
        samples=SAMPLES,
    )


def resampler(rate):
    return lagging(
        f"resample-{rate}",
        lambda channels: _native.Resampler(channels, SFREQ, rate),
        lambda x: twin.resample(x, SFREQ, rate),
    )


CASES = [
    lagging(
        "zero-phase",
        lambda channels: _native.ZeroPhaseFilter(channels, design(SFREQ, **BAND), 1300),
        lambda x: twin.zero_phase(x, SFREQ, **BAND),
    ),
    resampler(100),
    resampler(256),
    Case(
        "combine",
        Average,
        lambda out: {"samples": out},
        lambda x: {"samples": (x + twin.rereference(x)) / 2},
        channel=None,
    ),
]
