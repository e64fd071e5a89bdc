import numpy as np
import pytest
from scipy import signal

import eegtime as et


@pytest.fixture(scope="module")
def x():
    rhythm = np.cos(2 * np.pi * 10 * np.arange(20_000) / 1000)
    return rhythm + np.random.default_rng(0).normal(0, 0.3, (256, 20_000))


def hilbert_phase(x):
    return np.angle(signal.hilbert(x))


@pytest.mark.kernels
@pytest.mark.parametrize(("shape", "target"), [((256, 20_000), 12), ((1, 1_000_000), 5)])
def test_batch(race, x, shape, target):
    x = np.resize(x, shape)
    work = f"`track`, {shape[0]} x {shape[1]:,}"
    rhythm = race.ours(work, lambda: et.track(x, 1000, threads=1))
    assert rhythm.amplitude[:, 5000:].mean() == pytest.approx(1, abs=0.01)
    race.faster_than("SciPy's `hilbert` + `angle`", lambda: hilbert_phase(x), target, rounds=7)


@pytest.mark.filterwarnings("ignore:Buffer overflow", "ignore:Casting complex")
def test_against_oscillators(race, x):
    from meegkit.phase import NonResOscillator, ResOscillator

    work = "`track`, each second of 256 channels at 1 kHz"
    race.ours(work, lambda: et.track(x, 1000, threads=1), per=20)
    # meegkit loops over channels and samples in Python, so a part is timed and scaled up.
    frames, share = x[:4, :400].T, 0.4 * 4 / 256
    for peer in (NonResOscillator, ResOscillator):

        def oscillate(peer=peer):
            return peer(fs=1000, nu=2 * np.pi * 10).transform(frames)

        race.faster_than(f"meegkit's `{peer.__name__}`", oscillate, 1000, rounds=1, per=share)
