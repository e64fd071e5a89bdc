import numpy as np
import pytest

import eegtime as et
from tests.reference import filter as twin
from tests.support import assert_near


@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("band", [(0.5, 40), (8, 13), (None, 30), (1, None), (0.1, 240)])
def test_the_design_is_scipys(rng, band, order):
    x = rng.normal(size=(2, 3000))
    result = et.FilterStream(2, 500, band=band, order=order).process(x)
    assert_near(result, twin.causal(x, 500, band, order=order))


def test_an_offset_does_not_ring():
    x = np.full((1, 500), 1e6)
    assert (et.FilterStream(1, 250, band=(1, 30)).process(x) == 0).all()
    assert_near(et.FilterStream(1, 250, band=(None, 30), notch=50).process(x), x, 1e-12)


def test_it_gives_nan_at_a_bad_sample_and_recovers(rng, level):
    x = rng.normal(size=(3, 600)) + 50
    x[0, 0], x[1, 100:170], x[1, 300] = np.nan, np.nan, np.inf
    result = et.FilterStream(3, 250, band=(1, 30)).process(x)
    assert np.array_equal(np.isnan(result), ~np.isfinite(x))
    assert_near(result, twin.causal(x, 250, (1, 30)))


def test_a_silent_channel_decays_to_zero_and_not_to_denormals():
    x = np.zeros((1, 100_000))
    x[0, 1] = 1
    assert (et.FilterStream(1, 250, band=(8, 13)).process(x)[0, -1000:] == 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "band or notch must be given"),
        ({"band": (30, 1)}, "band"),
        ({"band": (1, 125)}, "Nyquist"),
        ({"notch": 200}, "Nyquist"),
        ({"band": (1, 30), "order": 0}, "order"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        et.FilterStream(1, 250, **arguments)


@pytest.mark.parametrize("options", [{"band": (None, 40)}, {"band": (1, 40), "notch": (50, 100)}])
@pytest.mark.parametrize("samples", [65, 1024 + 3, 5000])
def test_one_long_channel_gives_exactly_what_it_gives_among_others(rng, level, options, samples):
    x = rng.normal(30_000, 10, (2, 3 * samples))
    x[0, samples + 60] = np.nan
    alone, both = (et.FilterStream(n, 250, **options) for n in (1, 2))
    for chunk in np.split(x, 3, axis=1):
        np.testing.assert_array_equal(alone.process(chunk[0])[0], both.process(chunk)[0])
