import numpy as np
import pytest

import eegtime as et
from tests.reference import waves as twin
from tests.support import assert_close


def sine(hertz, sfreq=100):
    return np.sin(2 * np.pi * hertz * np.arange(60 * sfreq) / sfreq + 0.3)


def test_a_sine_is_counted_once_in_its_own_band(rng):
    result = et.wavebands(sine(10) + rng.normal(0, 0.02, 6000), 100)
    assert result.half_window.tolist() == [2, 4, 8, 16, 32]
    assert result.count[2] == result.count.sum() == pytest.approx(598, abs=3)
    assert result.power[2] == pytest.approx(0.498, rel=0.03)


def test_riding_waves_and_the_slow_ones_under_them_both_count(rng):
    result = et.wavebands(sine(2) + sine(10) / 2 + rng.normal(0, 0.02, 6000), 100)
    assert result.count == pytest.approx([0, 0, 597, 0, 118], abs=3)
    assert result.power[[2, 4]] == pytest.approx([0.135, 1.06], rel=0.03)


def test_it_follows_the_definition(rng):
    x = rng.normal(size=(2, 2000)).cumsum(axis=1) + rng.normal(size=(2, 2000))
    x[1, 700:720] = np.nan
    result = et.wavebands(np.asfortranarray(x), 100)
    for row in range(2):
        count, power = twin.wavebands(x[row], [2, 4, 8, 16, 32])
        assert result.count[row].tolist() == count.tolist()
        assert_close(result.power[row], power)


@pytest.mark.parametrize("sfreq", [128, 160, 256, 1000])
def test_the_default_bands_suit_any_rate(sfreq):
    result = et.wavebands(sine(9.3, sfreq), sfreq)
    (band,) = np.flatnonzero(result.count)
    assert result.low[band] <= 9.3 < result.high[band]
    assert result.power[band] == pytest.approx(0.5, rel=0.03)


def test_a_flat_channel_has_no_power_and_a_missing_one_nan():
    result = et.wavebands([np.zeros(500), np.full(500, np.nan)], 100, n_bands=2)
    np.testing.assert_array_equal(result.power, [[0, 0], [np.nan, np.nan]])
    assert len(result.to_dataframe()) == len(result.plot().axes[0].patches) == 4


def test_closing_the_eyes_raises_the_alpha_band(data):
    files = (data / "alpha" / f"S001R0{run}.edf" for run in (1, 2))
    opened, closed = (et.wavebands(et.read(path, channels=["O1"])).power[0] for path in files)
    assert closed.argmax() == 2
    assert closed[2] > 3 * opened[2]


@pytest.mark.parametrize("n_bands", [0, 64])
def test_a_wrong_number_of_bands_is_named(n_bands):
    with pytest.raises(ValueError, match="n_bands must"):
        et.wavebands(sine(10), 100, n_bands=n_bands)


def test_wide_windows_follow_the_definition_across_pieces(rng, level):
    x = np.cumsum(rng.integers(-3, 4, 10_000)).astype(float)
    count, power = twin.wavebands(x, [10, 20, 40, 80])
    result = et.wavebands(x, half_window=10, n_bands=4)
    assert result.count.tolist() == list(count)
    assert_close(result.power, power)
