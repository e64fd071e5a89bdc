"""Every stream at each instruction set and number of channels, in nanoseconds a value."""

import numpy as np
import pytest

import eegtime as et
from benches.timing import best, report, seconds

SFREQ, CHANNELS = 1000, (1, 8, 64, 256, 1024)
STREAMS = {
    "FilterStream": {"band": (1, 40)},
    "HjorthStream": {},
    "ExponentialHjorthStream": {"step": 0.1},
    "WaveStream": {},
    "PatternStream": {"pattern": "spindle"},
    "BurstStream": {},
    "QualityStream": {},
    "EvokedStream": {},
    "RhythmTracker": {},
    "FrequencyDiscriminator": {},
    "EntrainmentStream": {"frequency": 10},
    "ArForecaster": {"step": 0.01},
    "PhasePredictor": {},
    "AdcStream": {"adc": et.hardware.Adc(bits=16, full_scale=9)},
}


def nanoseconds(name, channels, length):
    """Interleaved float32, in chunks of `length` samples."""
    frames = np.random.default_rng(0).standard_normal((max(length, 5000), channels), np.float32)
    chunks = [frames[first : first + length].T for first in range(0, len(frames), length)]
    stream = getattr(et.hardware if name == "AdcStream" else et, name)
    stream, position = stream(channels, SFREQ, **STREAMS[name]), 0

    def run():
        nonlocal position
        for chunk in chunks:
            first, position = position, position + chunk.shape[1]
            events = [list(range(first + -first % 700, position, 700))] * (name == "EvokedStream")
            stream.process(chunk, *events)

    return best(run, 3 if channels > 64 else 9) / frames.size * 1e9


@pytest.mark.parametrize("name", STREAMS)
def test_scaling(level, name):
    cells = " / ".join(f"{nanoseconds(name, n, 64_000 // n):.3g}" for n in CHANNELS)
    report(f"{name}, {level}", f"{cells} ns", "1 / 8 / 64 / 256 / 1,024 channels")


@pytest.mark.kernels
@pytest.mark.parametrize("name", STREAMS)
def test_share_of_a_core(name):
    time = nanoseconds(name, 1024, 10) * 1024 * 10 / 1e9
    work = f"`{name}`, 10 ms of 1,024 channels at 1 kHz"
    report(work, seconds(time), "real time", f"{time / 0.01:.1%} of a core")
