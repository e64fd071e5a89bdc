"""What the streams read, what they write, and what they leave for others to see."""

import io
import pickle
import weakref

import numpy as np
import pytest

import eegtime as et
from eegtime import _native
from tests.contract.test_contract import each_case
from tests.support import LAYOUTS

# Each stream that has a result for every sample, and the names of its arrays.
PER_SAMPLE = {
    "filter": (lambda n: et.FilterStream(n, 250, band=(1, 40)), ()),
    "discriminator": (lambda n: et.FrequencyDiscriminator(n, 250), ()),
    "tracker": (lambda n: et.RhythmTracker(n, 250), ("amplitude", "phase")),
    "components": (
        lambda n: et.RhythmTracker(n, 250, components=True),
        ("amplitude", "phase", "in_phase", "quadrature", "carrier"),
    ),
    "predictor": (lambda n: et.PhasePredictor(n, 250), ("phase", "amplitude", "confidence")),
}


def arrays(result, names):
    return [getattr(result, name) for name in names] or [result]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("channels", [1, 11])
@pytest.mark.parametrize("name", PER_SAMPLE)
def test_out_is_filled_with_the_same_result_and_may_be_the_chunk(rng, name, channels, layout):
    make, names = PER_SAMPLE[name]
    x = rng.normal(size=(channels, 1500))
    expected = arrays(make(channels).process(x), names)
    out = [LAYOUTS[layout](np.full_like(x, 1e99)) for _ in expected]
    out[0][:] = x
    result = make(channels).process(out[0], out=out if names else out[0])
    assert all(own is given for own, given in zip(arrays(result, names), out, strict=True))
    np.testing.assert_allclose(out, expected, rtol=1e-9, atol=1e-9)


def test_an_unfit_out_is_refused_before_any_sample_is_taken(rng):
    x, stream = rng.normal(size=(2, 9)), et.RhythmTracker(2, 250)
    good = np.empty_like(x)
    for other, message in [
        (good, "must not overlap"),
        (np.empty((2, 10)), r"shaped \(2, 9\)"),
        (np.empty((2, 9), "f4"), "float64, got float32"),
        (np.empty((2, 18))[:, ::2], "contiguous"),
        (np.frombuffer(bytes(144)).reshape(2, 9), "writeable"),
        (x.tolist(), "got list"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            stream.process(x, out=(good, other))
    with pytest.raises(ValueError, match="2 arrays, got 1"):
        stream.process(x, out=[good])
    with pytest.raises(ValueError, match="last_only"):
        et.PhasePredictor(2, 250).process(x, last_only=True, out=[good] * 3)
    assert stream.process(x).times[0] == 0


@pytest.mark.parametrize("name", [*PER_SAMPLE, "waves"])
def test_no_stale_value_lies_beside_a_result(rng, name):
    waves = (lambda n: et.WaveStream(n, 250), ("peak",))
    make, names = PER_SAMPLE.get(name, waves)
    for samples in range(1, 200, 9):
        x = rng.normal(size=(3, samples))
        freed = [np.full(size * x.size + 8, 1e99) for size in (1, 2, 3, 5) * 8]
        del freed
        offline = [et.waves(x, 250).peak] if name == "waves" and samples > 20 else []
        for array in arrays(make(3).process(x), names) + offline:
            while isinstance(array.base, np.ndarray):
                array = array.base
            assert not (array == 1e99).any()


@pytest.mark.parametrize(("make", "count"), [(et.RhythmTracker, 2), (et.PhasePredictor, 3)])
def test_an_empty_chunk_takes_out_too(make, count):
    result = make(2, 250).process(np.empty((2, 0)), out=np.empty((count, 2, 0)))
    assert result.phase.shape == (2, 0)


def test_out_may_be_a_mapped_file(tmp_path, rng):
    x = rng.normal(size=(2, 100))
    out = np.memmap(tmp_path / "out", np.float64, "w+", shape=x.shape)
    et.FilterStream(2, 250, band=(1, 40)).process(x, out=out)
    assert (out == et.FilterStream(2, 250, band=(1, 40)).process(x)).all()


@each_case
def test_a_damaged_state_is_refused(case, rng):
    stream = case.make(2)
    case.run(stream, case.signal(2))
    kernels = []

    class Finder(pickle.Pickler):
        def reducer_override(self, part):
            if type(part).__module__ == _native.__name__:
                kernels.append(part)
            return NotImplemented

    Finder(io.BytesIO()).dump(vars(stream))
    assert kernels
    for kernel in kernels:
        restore, (state,) = kernel.__reduce__()
        for at in rng.integers(len(state), size=20):
            damaged = state[:at] + bytes([state[at] ^ 1 << at % 8]) + state[at + 1 :]
            with pytest.raises(ValueError, match="pickled stream"):
                restore(damaged)
            with pytest.raises(ValueError, match="pickled stream"):
                restore(state[:at])
    whole = pickle.dumps(stream)
    state = stream.__getstate__()
    for at in whole.index(state) + rng.integers(len(state), size=20):
        with pytest.raises(ValueError, match="pickled stream"):
            pickle.loads(whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :])


@pytest.mark.parametrize("name", PER_SAMPLE)
def test_memory_is_used_again_only_when_nothing_refers_to_it(rng, name):
    make, names = PER_SAMPLE[name]
    stream, x = make(64), rng.normal(size=(64, 1000))

    def result():
        return arrays(stream.process(x), names)[-1]

    for hold in (np.asarray, memoryview, lambda it: it[3, ::2], lambda it: it.base):
        held = hold(result())
        before = np.array(held)
        assert not any(np.shares_memory(result(), held) for _ in range(3))
        np.testing.assert_array_equal(held, before)
    memory = weakref.ref(result().base)
    assert result().base is memory()


@pytest.mark.parametrize("change", ["freeze", "shrink", "fold"])
def test_memory_that_its_holder_changed_is_not_used_again(rng, change):
    x = rng.normal(size=(64, 1000))
    expected = et.FilterStream(64, 250, band=(1, 40)).process(x)
    base = et.FilterStream(64, 250, band=(1, 40)).process(x).base
    if change == "freeze":
        base.flags.writeable = False
    else:
        base.resize(8 if change == "shrink" else (2, base.size // 2), refcheck=False)
    del base
    np.testing.assert_array_equal(et.FilterStream(64, 250, band=(1, 40)).process(x), expected)


def test_the_memory_that_is_kept_is_bounded():
    stream, x = et.FilterStream(64, 250, band=(1, 40)), np.zeros((64, 16_000))
    results = [stream.process(x) for _ in range(12)]
    memories = [weakref.ref(each.base) for each in results]
    del results
    assert 0 < sum(each().nbytes for each in memories if each() is not None) <= 48 << 20
