import itertools
import time

import numpy as np
import pytest
from statsmodels.tsa.ar_model import AutoReg

import eegtime as et
from benches.timing import report, seconds
from tests.support import LAYOUTS, assert_near


def with_statsmodels(x):
    return [AutoReg(row - row.mean(), 7, trend="n").fit().forecast(5)[-1] + row.mean() for row in x]


def with_normal_equations(x):
    mean = x.mean(axis=1, keepdims=True)
    rows = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(x - mean, 243, axis=1))
    products = rows @ rows.mT
    a = np.linalg.solve(products[:, :7, :7], products[:, :7, 7:])[..., 0]
    path = x[:, -7:] - mean
    for _ in range(5):
        path = np.column_stack([path[:, 1:], np.vecdot(path, a)])
    return path[:, -1] + mean[:, 0]


@pytest.mark.kernels
def test_refit(race, rng):
    x, forecaster = rng.normal(size=(256, 250)), et.ArForecaster(256, 100, window=2.5)
    ours = forecaster.process(x).value[:, -1]
    assert_near(ours, with_normal_equations(x))
    assert_near(ours[:2], with_statsmodels(x[:2]))
    samples = np.split(x[:, :20], 20, axis=1)
    work = "`ArForecaster`, a refit of 256 channels x 250"
    race.ours(work, lambda: [forecaster.process(each) for each in samples], per=len(samples))
    race.faster_than("statsmodels `AutoReg`", lambda: with_statsmodels(x), 200, rounds=2)
    race.faster_than("NumPy's normal equations", lambda: with_normal_equations(x), 1, 20)


def chunk_times(rng, channels, sfreq, arrange, chunks, last_only=False):
    """The time that each 10 ms chunk takes, up to the wait for the next peak, once it is ready."""
    x = rng.normal(size=(7, channels, sfreq // 100)).astype(np.float32)
    predictor, times = et.PhasePredictor(channels, sfreq, lead=0.02), []
    for chunk in itertools.islice(itertools.cycle(map(arrange, x)), 300 + chunks):
        began = time.perf_counter()
        predictor.process(chunk, last_only=last_only)
        wait = predictor.time_to_phase(latency=0.02)
        times.append(time.perf_counter() - began)
    assert np.isfinite(wait).all()
    return np.array(times[300:])


@pytest.mark.parametrize("channels", [64, 256])
def test_phase_at_1_khz(rng, channels):
    times = chunk_times(rng, channels, 1000, np.asfortranarray, 3000)
    work = f"Phase predictor, {channels} channels at 1 kHz, each 10-sample chunk"
    share, slow = times.mean() / 0.01, np.percentile(times, 99)
    measured = f"{share:.1%} of a core; 99th percentile {seconds(slow)}"
    goal, met = ("under 5%", share < 0.05) if channels == 256 else ("under 1 ms", slow < 1e-3)
    report(work, seconds(times.mean()), "real time", measured, goal, met)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("last_only", [False, True])
def test_phase_at_10_khz(rng, layout, last_only):
    mean = chunk_times(rng, 1024, 10_000, LAYOUTS[layout], 300, last_only).mean()
    work = f"Phase predictor, 1,024 channels at 10 kHz, each 10 ms chunk, {layout}"
    work += ", `last_only`" if last_only else ""
    each = mean / (1024 * 100) * 1e9
    report(work, seconds(mean), "", f"{each:.1f} ns a channel-sample", "under 20 ns", each < 20)
