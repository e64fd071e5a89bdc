"""The kernels that have no file of their own, each against the usual way to do its work."""

import os

import numpy as np
import pytest
from scipy import signal

import eegtime as et
from benches.timing import repeat
from eegtime.hardware import Adc, Stimulator
from tests.reference import hardware, hjorth, tracking

pytestmark = pytest.mark.kernels
SOS = signal.butter(4, (1, 40), "bandpass", fs=1000, output="sos")
ADC = Adc(bits=16, full_scale=1000)


@pytest.fixture(autouse=True)
def _one_processor():
    """`get_data` has a thread for each processor that it may use."""
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("this system cannot hold a process to one processor")
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(before)})
    yield
    os.sched_setaffinity(0, before)


def recording(x):
    return et.Recording(x, 1000)


# Ours, the peer's name, and the peer.
PAIRS = {
    "`Recording.filter`, zero-phase": (
        lambda x: recording(x).filter((1, 40)).get_data(),
        "SciPy's `sosfiltfilt`",
        lambda x: signal.sosfiltfilt(SOS, x),
    ),
    "`Recording.resample` to 250 Hz": (
        lambda x: recording(x).resample(250).get_data(),
        "SciPy's `resample_poly`",
        lambda x: signal.resample_poly(x, 1, 4, axis=-1),
    ),
    "`Recording.rereference`": (
        lambda x: recording(x).rereference("average").get_data(),
        "NumPy",
        lambda x: x - x.mean(axis=0),
    ),
    "`spectral_moments`": (
        lambda x: et.spectral_moments(x, 1000, threads=1),
        "NumPy",
        hjorth.moments,
    ),
    "`spectra`, 10 s epochs": (
        lambda x: et.spectra(x, 1000, epoch=10, resolution=0.5, threads=1),
        "SciPy's `welch`",
        lambda x: signal.welch(x.reshape(len(x), -1, 10_000), 1000, nperseg=2000),
    ),
    "`waves`, half window 5": (
        lambda x: et.waves(x, half_window=5, threads=1),
        "SciPy's `argrelmax` + `argrelmin`",
        lambda x: (signal.argrelmax(x, axis=-1, order=5), signal.argrelmin(x, axis=-1, order=5)),
    ),
    "`FrequencyDiscriminator`": (
        lambda x: et.FrequencyDiscriminator(len(x), 1000).process(x),
        "SciPy and NumPy",
        lambda x: tracking.deviation(x, 1000),
    ),
    "`Adc.convert`": (ADC.convert, "NumPy", lambda x: hardware.convert(x, ADC)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_64_channels(race, rng, name):
    x, (ours, peer, theirs) = rng.normal(0, 30, (64, 60_000)), PAIRS[name]
    race.ours(f"{name}, 64 x 60,000", lambda: ours(x), rounds=3)
    race.faster_than(peer, lambda: theirs(x))


@pytest.mark.parametrize(("shape", "target"), [((1024, 32), 10), ((1, 1_000_000), 3)])
def test_filter(race, rng, shape, target):
    x, stream = rng.normal(size=shape), et.FilterStream(shape[0], 1000, band=(1, 40))
    state, count = np.zeros((4, shape[0], 2)), 3_000_000 // x.size
    work = f"`FilterStream`, four sections, {shape[0]:,} x {shape[1]:,}"
    race.ours(work, repeat(lambda: stream.process(x), count), per=count)
    peer = repeat(lambda: signal.sosfilt(SOS, x, zi=state), count)
    race.faster_than("SciPy's `sosfilt`", peer, target, rounds=20, per=count)


def test_stimulator(race):
    trigger = np.arange(20_000) % 50 < 2
    race.ours("`Stimulator.run`, 20,000 samples", lambda: Stimulator().run(4, trigger, 20_000))
    lines = [4] * trigger.size, trigger.tolist(), [0] * trigger.size
    race.faster_than(
        "a Python loop with exact fractions",
        lambda: hardware.stimulate(*lines, 20_000, 63, 0, 1000),
    )
