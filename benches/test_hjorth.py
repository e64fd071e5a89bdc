import antropy
import numba
import numpy as np
import pytest

import eegtime as et
from benches.timing import repeat
from tests.reference import hjorth as twin
from tests.support import assert_close


@pytest.fixture(scope="module")
def codes():
    return np.random.default_rng(0).normal(0, 1000, (256, 300_000)).astype(np.int16)


def profile(x, threads=1, **options):
    return et.hjorth(x, 1000, threads=threads, **{"epoch": 2} | options)


@numba.njit(fastmath=True)
def fused(x):
    out = np.empty((len(x), 3))
    for index, row in enumerate(x):
        total = squares = steps = bends = 0.0
        older, old, new = row[:-2], row[1:-1], row[2:]  # Plain indices let the loop vectorise.
        for i in range(len(new)):
            a, b, c = np.float64(older[i]), np.float64(old[i]), np.float64(new[i])
            step, bend = c - b, c - 2 * b + a
            total, squares = total + c, squares + c * c
            steps, bends = steps + step * step, bends + bend * bend
        out[index] = squares - total * total / len(row), steps, bends
    return out


@pytest.mark.kernels
def test_one_window(race, rng):
    x = rng.normal(size=256)
    race.ours("`hjorth`, one call on 256 samples", repeat(lambda: et.hjorth(x, 250), 999), per=999)
    race.faster_than("antropy", repeat(lambda: antropy.hjorth_params(x), 200), 5, 9, per=200)


@pytest.mark.kernels
@pytest.mark.parametrize(("dtype", "share"), [("float64", 0.9), ("float32", 0.7), ("int16", 0.85)])
def test_epochs(race, codes, dtype, share):
    x, frames = codes.astype(dtype), codes.astype(dtype, order="F")
    epochs, words = x.reshape(256, -1, 2000), x.view(np.uint64).ravel()
    result = race.ours(f"`hjorth`, 256 x 300,000 {dtype}, 2 s epochs", lambda: profile(x))
    assert_close(result.complexity[:2], twin.hjorth(epochs[:2])["complexity"])
    race.share_of("a plain read", [x.max, words.max, lambda: np.bitwise_or.reduce(words)], share)
    race.faster_than("antropy", lambda: antropy.hjorth_params(epochs), rounds=2)
    most = 3 if dtype == "int16" else 1.5
    for work, function, target in [
        ("interleaved", lambda: profile(frames), 1.2),
        ("epochs of 100 samples", lambda: profile(x, epoch=0.1), most),
        ("a 2 s window every 0.1 s", lambda: profile(x, step=0.1), most),
    ]:
        race.ours(f"`hjorth`, {dtype}, {work}", function, rounds=1)
        race.within("the 2 s epochs above", lambda: profile(x), target)


def test_against_a_compiled_loop(race, codes):
    race.ours("`hjorth`, 256 x 300,000 int16", lambda: profile(codes))
    race.faster_than("a fused Numba loop", lambda: fused(codes.reshape(-1, 2000)), 2, rounds=9)


def test_two_threads(race, codes):
    race.ours("`hjorth` with a band-pass, two threads", lambda: profile(codes, 2, band=(1, 40)))
    race.faster_than("one thread", lambda: profile(codes, band=(1, 40)), 1.6, rounds=9)


@pytest.mark.kernels
def test_stream(race, rng):
    x, chunk = rng.normal(size=(1024, 1000)), rng.normal(size=(1024, 32))
    stream = et.HjorthStream(1024, 1000, epoch=1, step=0.032)
    work = "`HjorthStream`, 1,024 channels, a 1 s window, each 32 samples"
    race.ours(work, repeat(lambda: stream.process(chunk), 320), per=320)

    def recompute():
        return x.var(1), (steps := np.diff(x)).var(1), np.diff(steps).var(1)

    race.faster_than("NumPy on the window", recompute, 250, rounds=20)
