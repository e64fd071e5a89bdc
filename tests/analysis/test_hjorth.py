import dataclasses
import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eegtime as et
from eegtime.engine.progress import reporting
from tests.reference import hjorth as twin
from tests.support import DTYPES, LAYOUTS, assert_close, assert_digits

SINE = np.sin(2 * np.pi * 10 * np.arange(1000) / 100)


def assert_equals_twin(result, expected, rtol=1e-9):
    for name in twin.FIELDS:
        assert_close(getattr(result, name), expected[name], rtol, name=name)


def assert_printed(result, printed, index=()):
    for name, text in zip(twin.FIELDS, printed.split(), strict=True):
        assert_digits(getattr(result, name)[index], text)


def test_check_values():
    assert_printed(et.hjorth([1, 3, 2, 5, 4, 0, -2, 3]), "4.5 1.373543 1.027700 0.240973 0.051809")
    assert_printed(et.hjorth(SINE, 100), "0.5 61.77831 1.001468 9.995802 0.532975")


def test_check_values_of_a_real_recording(data):
    result = et.hjorth(et.read(data / "alpha/S001R02.edf").pick("O1"), epoch=10)
    assert_printed(result, "4767.245 67.1725 1.68666 10.77095 14.52078", (0, 0))
    assert result.unit == "uV"


@pytest.mark.parametrize("name", [f"S00{s}R0{r}.edf" for s in "125" for r in "12"])
def test_it_equals_antropy(data, name):
    import antropy

    recording = et.read(data / "alpha" / name)
    epochs = twin.cut(recording.get_data(), 160, 2)
    mobility, complexity = antropy.hjorth_params(epochs, axis=-1)
    for result in (et.hjorth(recording, epoch=2), et.hjorth(epochs, 160)):
        assert_close(result.activity, epochs.var(-1))
        assert_close(result.mobility, 160 * mobility)
        assert_close(result.complexity, complexity)


def test_sleep_medians(data):
    (signal,) = (path for path in data.glob("sleep/dynamo_*") if "stages" not in path.name)
    (stages,) = data.glob("sleep/dynamo_*stages*")
    result = et.hjorth(np.loadtxt(signal), 100, epoch=30)
    onset, stage = np.loadtxt(stages, delimiter=",", skiprows=1).T
    stage = stage[np.searchsorted(onset, result.start + 15, side="right") - 1]
    for code, count, median in ((4, 26, "7.70"), (2, 95, "4.99"), (1, 37, "2.83")):
        assert (stage == code).sum() == count
        assert_digits(np.median(result.frequency[stage == code]), median)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_long_epochs_equal_the_twin(rng, level, dtype, layout):
    x = LAYOUTS[layout]((rng.normal(0, 3000, (70, 20_011)) + 5000).astype(dtype))
    assert_equals_twin(et.hjorth(x, 500), twin.hjorth(x, 500))
    assert_equals_twin(et.hjorth(x, 500, epoch=4.002, step=3), twin.hjorth(x, 500, 4.002, 3))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["int16", "uint16", "int32", "uint8", "uint32"])
def test_full_range_integers_do_not_wrap(rng, level, dtype, layout):
    limits = np.iinfo(dtype)
    x = rng.choice(np.array([limits.min, limits.max], dtype), (40, 20_000))
    x[1, 1:], x[1, 0] = limits.min, limits.max
    x[2, ::2], x[2, 1::2] = limits.min, limits.max
    result, expected = et.hjorth(LAYOUTS[layout](x)), twin.hjorth(x)
    for name in ("activity", "mobility", "complexity"):
        assert_close(getattr(result, name), expected[name], name=name)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_large_offset_costs_no_precision(rng, level, dtype, layout):
    x = LAYOUTS[layout]((rng.normal(size=(9, 5000)) + 1e5).astype(dtype))
    assert_equals_twin(et.hjorth(x, 250, epoch=4, step=1), twin.hjorth(x, 250, 4, 1))


@pytest.mark.parametrize("scale", [1e-6, 1e-15, 1e-100, 1e100])
def test_the_unit_does_not_matter(rng, scale):
    x = rng.normal(size=(2, 500))
    result, expected = et.hjorth(x * scale, 100), twin.hjorth(x, 100)
    assert_equals_twin(result, expected | {"activity": expected["activity"] * scale**2})


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", DTYPES)
def test_a_constant_has_no_activity_and_no_ratios(level, dtype, layout):
    x = LAYOUTS[layout](np.full((40, 1000), 0.1 if "float" in dtype else -32768, dtype))
    result = et.hjorth(x, 100, epoch=3, step=0.7)
    assert (result.activity == 0).all()
    assert all(np.isnan(getattr(result, name)).all() for name in twin.FIELDS[1:])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_spike_leaves_no_trace_once_it_has_left_the_window(rng, level, layout):
    x = rng.normal(size=(9, 3000))
    x[np.arange(9), 500 + np.arange(9)] = 1e9
    result = et.hjorth(LAYOUTS[layout](x), 250, epoch=1, step=0.02)
    assert_equals_twin(result, twin.hjorth(x, 250, 1, 0.02))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("where", [0, 249, 250, 251, 400])
def test_a_bad_sample_spoils_only_the_epochs_that_hold_it(rng, bad, where):
    x = rng.normal(size=(2, 1000))
    x[0, where] = bad
    result = et.hjorth(x, 250, epoch=1, step=0.2)
    assert_equals_twin(result, twin.hjorth(x, 250, 1, 0.2))
    holds = (result.start <= where / 250) & (where / 250 < result.end)
    assert np.array_equal(np.isnan(result.activity[0]), holds)


def test_a_day_of_samples_is_as_accurate_as_the_first_minute(rng):
    minute = rng.normal(size=(1, 15_000)) + 1e4
    windowed = et.HjorthStream(1, 250, epoch=2, step=0.5)
    fading = et.ExponentialHjorthStream(1, 250, time_constant=1, step=60)
    for _ in range(24 * 60):
        result, faded = windowed.process(minute), fading.process(minute)
    assert result.end[-1] == 86_400
    assert_close(result.complexity[:, 3:], twin.hjorth(minute, 250, 2, 0.5)["complexity"])
    assert_equals_twin(faded, twin.exponential(minute, 250, 1, 15_000))


def test_the_exponential_stream_recovers_from_nan(rng):
    x = rng.normal(size=(1, 300))
    x[0, 99] = np.nan
    result = et.ExponentialHjorthStream(1, 100, time_constant=1, step=1).process(x)
    assert np.isnan(result.activity[0, 0])
    assert_close(result.mobility[:, 1:], twin.exponential(x[:, 100:], 100, 1, 100)["mobility"])


def test_shapes_and_times(rng):
    x = rng.normal(size=(2, 1005, 3))
    result = et.hjorth(x, 100, epoch=2, step=1.5, axis=1)
    assert_equals_twin(result, twin.hjorth(np.moveaxis(x, 1, -1), 100, 2, 1.5))
    assert result.start.tolist() == [0, 1.5, 3, 4.5, 6, 7.5]
    assert (result.end - result.start == 2).all()
    assert et.hjorth(x, axis=1).activity.shape == (2, 3)
    assert et.hjorth(SINE).activity.shape == ()


def test_the_table_has_a_row_for_each_channel_and_epoch(rng):
    recording = et.Recording(rng.normal(size=(2, 300)), 100, ch_names=["Fz", "Cz"])
    result = et.hjorth(recording, epoch=1)
    row = result.to_dataframe().iloc[4]
    assert (row.channel, row.start_s, row.unit) == ("Cz", 1, "uV")
    assert row.frequency_hz == result.frequency[1, 1]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"epoch": 0.02}, ValueError, "epoch must hold at least 3 samples"),
        ({"epoch": 11}, ValueError, "epoch must not be longer than the data"),
        ({"epoch": 1, "step": 0.001}, ValueError, "step must be at least one sample"),
        ({"step": 1}, ValueError, "step needs an epoch"),
        ({"sfreq": 0}, ValueError, "sfreq must be positive, got 0"),
        ({"sfreq": np.nan}, ValueError, "sfreq must be finite"),
        ({"sfreq": "100"}, TypeError, "sfreq must be a number"),
        ({"data": SINE + 0j}, TypeError, "complex numbers"),
        ({"data": ["1", "2", "3"]}, TypeError, "got text"),
        ({"data": [1, 2]}, ValueError, "at least 3 samples"),
        ({"data": np.empty((0, 9))}, ValueError, "at least one channel"),
        ({"axis": 1}, ValueError, "axis must be at most 0"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"band": (1, 50)}, ValueError, "Nyquist"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        et.hjorth(**{"data": SINE, "sfreq": 100, **arguments})


def threaded(seed, threads=2):
    x = np.random.default_rng(seed).normal(size=(40, 40_000))
    return et.hjorth(x, 500, epoch=2, threads=threads).complexity


def test_threads_do_not_change_the_result():
    with ThreadPoolExecutor(4) as pool:
        for seed, result in enumerate(pool.map(threaded, range(8))):
            assert np.array_equal(result, threaded(seed, threads=1))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork here")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_can_use_threads():
    expected, context = threaded(0), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: np.testing.assert_array_equal(threaded(0), expected))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


@pytest.mark.parametrize("shape", [(256,), (3,), (1, 47), (8, 250)])
@pytest.mark.parametrize("sfreq", [None, 250, np.float32(62.5)])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u1"])
def test_a_small_array_gives_what_the_engine_gives(rng, shape, sfreq, dtype):
    x = rng.integers(0, 200, shape).astype(dtype)
    quick, general = et.hjorth(x, sfreq), et.hjorth(x, sfreq, axis=x.ndim - 1)
    for field in dataclasses.fields(general):
        ours, theirs = getattr(quick, field.name), getattr(general, field.name)
        assert type(ours) is type(theirs)
        np.testing.assert_array_equal(ours, theirs, strict=True)
    assert repr(pickle.loads(pickle.dumps(quick))) == repr(general)


@pytest.mark.parametrize(
    ("options", "is_cut"),
    [({}, False), ({"band": (1, 40)}, True), ({"step": 0.001}, True)],
    ids=["plain", "a filter, which is slow", "a result larger than the data"],
)
def test_an_array_is_cut_into_blocks_where_one_would_cost_time_or_memory(options, is_cut):
    shares = []
    with reporting(shares.append):
        et.hjorth(np.zeros(1 << 21, np.int16), 1000, epoch=0.01, threads=1, **options)
    assert (shares[0] < 1) == is_cut
