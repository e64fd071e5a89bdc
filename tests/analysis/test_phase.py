import numpy as np
import pytest
from scipy import signal

import eegtime as et
from tests import phase_protocol as protocol
from tests.phase_protocol import bias, mean_error, wrapped
from tests.support import assert_close, assert_near


def angles(frequency, sfreq, seconds):
    return 2 * np.pi * frequency * np.arange(round(seconds * sfreq)) / sfreq + 1


def noisy_alpha(rng, sfreq=250, seconds=20):
    angle = angles(10.4, sfreq, seconds)
    return 20 * np.cos(angle) + rng.normal(0, 5, angle.shape), angle


@pytest.mark.parametrize(("lead", "most"), [(0, 19.5), (0.05, 30)])
def test_real_alpha_meets_the_target_and_is_no_worse_at_high_rates(data, lead, most):
    slow, *fast = (
        mean_error(protocol.errors(protocol.alpha(data, sfreq), sfreq, lead))
        for sfreq in (160, 1000, 5000)
    )
    assert max(fast) <= slow <= most


@pytest.mark.parametrize("sfreq", [160, 1000])
@pytest.mark.parametrize("lead", [0, 0.05])
def test_confidence_is_the_expected_cosine_of_the_error(data, sfreq, lead):
    x = protocol.alpha(data, sfreq)
    confidence = protocol.at(et.PhasePredictor(6, sfreq, lead=lead).process(x).confidence, sfreq)
    cosine = np.cos(protocol.errors(x, sfreq, lead))
    for quarter in np.array_split(np.argsort(confidence, axis=None), 4):
        assert cosine.flat[quarter].mean() == pytest.approx(
            confidence.flat[quarter].mean(), abs=0.06
        )


@pytest.mark.parametrize("target", [0, np.pi])
def test_outputs_timed_in_closed_loop_land_on_the_chosen_phase(data, target):
    x, latency, landed = protocol.alpha(data, 1000), 0.03, []
    predictor, truth = et.PhasePredictor(6, 1000, lead=latency), protocol.true_phase(x, 1000)
    for end in range(10, 58_000, 10):
        sure = predictor.process(x[:, end - 10 : end]).confidence[:, -1] >= 0.8
        wait = predictor.time_to_phase(target, latency=latency)
        fired = np.flatnonzero(sure & (wait < 0.01))
        landed.extend(truth[fired, end - 1 + np.rint((wait[fired] + latency) * 1000).astype(int)])
    assert len(landed) > 6 * 58 * 4
    assert abs(bias(np.array(landed) - target)) < 3
    assert mean_error(np.array(landed) - target) < 20


@pytest.mark.parametrize(
    ("sfreq", "band", "frequency", "lead"),
    [
        (40, (8, 13), 10.3, 0),
        (160, (8, 13), 9, 0.0331),
        (1000, (8, 13), 12, 0.05),
        (10_000, (8, 13), 10.3, 0.1),
        (500, (0.5, 2), 0.9, 0.2),
        (256, (4, 8), 6, 0.02),
        (2048, (35, 45), 40, 0.005),
    ],
)
def test_a_sine_under_an_offset_is_followed_at_every_sample(sfreq, band, frequency, lead):
    angle = angles(frequency, sfreq, 80 / np.mean(band))
    predictor = et.PhasePredictor(1, sfreq, band=band, lead=lead)
    result, late = predictor.process(30_000 + 20 * np.cos(angle)), slice(len(angle) // 2, None)
    error = wrapped(result.phase[0] - angle - 2 * np.pi * frequency * lead)
    assert np.degrees(abs(error[late])).max() < 1
    detuning = (frequency**2 - band[0] * band[1]) / (frequency * (band[1] - band[0]))
    np.testing.assert_allclose(result.amplitude[0, late], 20 / (1 + detuning**4), rtol=0.03)
    assert (result.confidence[0, late] > 0.99).all()
    assert (abs(result.phase[0, late]) <= np.pi).all()
    assert predictor.frequency[0] == pytest.approx(frequency, rel=0.002)


@pytest.mark.parametrize("lead", [0, 0.02])
@pytest.mark.parametrize("latency", [0, 0.02, 0.13])
@pytest.mark.parametrize("target", [0, -2, 7])
def test_the_wait_allows_for_latency(lead, latency, target):
    angle, predictor = angles(11, 1000, 6.002), et.PhasePredictor(1, 1000, lead=lead)
    assert np.isnan(predictor.time_to_phase(target)).all()
    predictor.process(np.cos(angle))
    [wait] = predictor.time_to_phase(target, latency=latency)
    assert 0 <= wait < 1 / 11
    assert mean_error(angle[-1] + 2 * np.pi * 11 * (wait + latency) - target) < 1.5


def test_last_only_gives_the_last_column(rng, level):
    x, predictor = rng.normal(size=(11, 4003)), et.PhasePredictor(11, 1000)
    whole, last = et.PhasePredictor(11, 1000).process(x), predictor.process(x, last_only=True)
    for name in ("phase", "amplitude", "confidence", "times"):
        assert_close(getattr(last, name), getattr(whole, name)[..., -1:], rtol=0)
    assert predictor.process(x[:, :0], last_only=True).phase.shape == (11, 0)


def test_it_is_nan_until_ready_and_never_after(rng):
    result = et.PhasePredictor(1, 250).process(noisy_alpha(rng)[0])
    for field in (result.phase[0], result.amplitude[0], result.confidence[0]):
        assert np.isnan(field[result.times < 2.4]).all()
        assert np.isfinite(field[result.times > 2.6]).all()


@pytest.mark.parametrize("sfreq", [250, 2000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_it_recovers_from_a_bad_sample(rng, sfreq, bad):
    x, angle = noisy_alpha(rng, sfreq)
    spoiled = 10 * sfreq + 1
    x[spoiled] = bad
    result = et.PhasePredictor(1, sfreq).process(x)
    for field in (result.phase[0], result.amplitude[0], result.confidence[0]):
        assert np.isfinite(field[spoiled - 1])
        assert np.isnan(field[spoiled : spoiled + sfreq // 2]).all()
    assert mean_error((result.phase[0] - angle)[result.times > 10.55]) < 6


def test_a_flat_channel_has_no_phase_and_comes_back(rng):
    x, angle = noisy_alpha(rng, 1000, 30)
    x[8000:20_000] = 123.4
    result = et.PhasePredictor(2, 1000).process([x, np.full_like(x, 7)])
    assert np.isnan(result.phase[1]).all()
    assert np.isnan(result.phase[0, 8600:20_000]).all()
    assert not result.amplitude[0, 8600:20_000].any()
    assert not result.confidence[0, 8600:20_000].any()
    assert mean_error((result.phase[0] - angle)[21_000:]) < 6


def test_a_huge_artefact_lowers_the_confidence_and_is_soon_forgotten(rng):
    x, angle = noisy_alpha(rng)
    x[2500:2600] += rng.normal(0, 20_000, 100)
    result = et.PhasePredictor(1, 250).process(x)
    assert np.median(result.confidence[0, 2525:2750]) < 0.6
    assert mean_error((result.phase[0] - angle)[2750:]) < 8
    assert result.confidence[0, 3750:].min() > 0.9


def test_mains_drift_and_clipping_do_little_harm(rng):
    x, angle = noisy_alpha(rng, 1000)
    time = np.arange(len(x)) / 1000
    rows = [x + 2000 * np.sin(2 * np.pi * 50 * time), x + 300 * time, np.clip(x, -8, 8)]
    for phase in et.PhasePredictor(3, 1000).process(rows).phase:
        assert mean_error((phase - angle)[4000:]) < 6


def test_the_unit_does_not_matter(rng):
    x = noisy_alpha(rng)[0]
    result = et.PhasePredictor(2, 250).process([x, x * 1e-15])
    assert_near(result.amplitude[1] * 1e15, result.amplitude[0])
    assert_near(result.confidence[1], result.confidence[0])


@pytest.mark.parametrize("order", [1, 7, 200])
def test_any_order_works(rng, order):
    x, angle = noisy_alpha(rng)
    phase = et.PhasePredictor(1, 250, order=order, memory=5).process(x).phase[0]
    assert mean_error((phase - angle)[1000:]) < 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (8, 130)}, "band must lie .* below the Nyquist frequency of 125 Hz, got 130"),
        ({"band": (13, 8)}, "band must go from low to high"),
        ({"band": (None, 8)}, "band must have two edges"),
        ({"band": (10, 10.001)}, "band must be neither so narrow"),
        ({"lead": -0.01}, "lead must be from 0 to 1.905 s"),
        ({"lead": 50}, "lead must be from 0 to 1.905 s"),
        ({"order": 300}, "order must be 1 to 238 .* got 300"),
        ({"memory": 0}, "memory must be positive"),
    ],
)
def test_wrong_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        et.PhasePredictor(1, 250, **options)


def test_a_negative_latency_is_refused():
    with pytest.raises(ValueError, match="latency must be finite and not negative, got -1"):
        et.PhasePredictor(1, 250).time_to_phase(latency=-1)


def test_the_table_and_the_figure_count_time_from_the_first_sample(rng):
    x, predictor = noisy_alpha(rng)[0], et.PhasePredictor(1, 250)
    predictor.process(x[:1000])
    result = predictor.process(x[1000:1100])
    table = result.to_dataframe()
    assert list(table) == ["channel", "time_s", "phase_rad", "amplitude", "confidence"]
    assert_close(table.time_s.to_numpy(), np.arange(1000, 1100) / 250)
    assert_close(result.plot().axes[0].lines[0].get_ydata(), result.phase[0])


@pytest.mark.parametrize("truth", ["butterworth", "fir"])
def test_a_replay_scores_against_scipys_phase(data, truth):
    x = protocol.alpha(data)
    result = et.phase_errors(x, 160, lead=0.05, truth=truth, step=1 / 160)
    assert mean_error(protocol.at(result.error, 160) - protocol.errors(x, 160, 0.05, truth)) < 0.1


def test_a_replay_does_not_depend_on_its_blocks(rng):
    x = rng.normal(size=(200, 6000))  # So many channels are read in three blocks.
    alone = et.phase_errors(x[7], 250, lead=0.0301)
    assert_near(et.phase_errors(x, 250, lead=0.0301).error[7], alone.error)


def test_a_replay_leaves_out_what_it_cannot_know():
    x = np.tile(40_000 + np.cos(angles(10, 250, 20)), (3, 1))
    x[1, 2500], x[2] = np.inf, 0
    result = et.phase_errors(x, 250, lead=0.0301)
    unknown = result.times[np.isnan(result.error[1]) & np.isfinite(result.error[0])]
    np.testing.assert_allclose(unknown[[0, -1]], [9, 11], atol=0.11)
    assert (np.degrees(result.mean_error[:2]) < 0.5).all()
    assert np.isnan([result.mean_error[2], result.bias[2]]).all()


def test_a_replay_needs_enough_data():
    with pytest.raises(ValueError, match=r"data must hold over 3.5 s .* is 3 s"):
        et.phase_errors(np.cos(angles(10, 250, 3)), 250)


def with_pulses(x, sfreq, size, blank, chunks=1):
    """Phase and confidence, with 10 ms of `size` added twice a second from the fourth on."""
    predictor, found = et.PhasePredictor(len(x), sfreq), []
    for index, part in enumerate(np.split(x.copy(), range(sfreq // 2, x.shape[1], sfreq // 2), 1)):
        if index >= 8:
            part[:, : round(0.01 * sfreq)] += size
            predictor.blank(blank)
        found += [predictor.process(piece) for piece in np.array_split(part, chunks, axis=1)]
    return np.hstack([np.vstack([one.phase, one.confidence]) for one in found])


@pytest.mark.parametrize("sfreq", [250, 2000])
def test_blanked_samples_have_no_effect_however_they_are_cut(rng, sfreq):
    x = noisy_alpha(rng, sfreq, 8)[0][np.newaxis]
    expected = with_pulses(x, sfreq, 0, 0.01)
    assert np.isfinite(expected[:, 4 * sfreq :]).all()
    for size in (5000, np.nan):
        assert_near(with_pulses(x, sfreq, size, 0.01, chunks=61), expected)
    assert_near(with_pulses(x, sfreq, 0, 0)[0], et.PhasePredictor(1, sfreq).process(x).phase[0])
    with pytest.raises(ValueError, match="duration must be finite and not negative"):
        et.PhasePredictor(1, sfreq).blank(-1)


@pytest.mark.parametrize("sfreq", [160, 1000])
@pytest.mark.parametrize("name", ["S001R01", "S001R02", "S002R02"])
def test_a_blanked_pulse_costs_under_three_degrees(data, name, sfreq):
    x = et.read(data / f"alpha/{name}.edf", channels="Oz").resample(sfreq).get_data()
    band = signal.butter(2, (8, 13), "bandpass", fs=sfreq, output="sos")
    truth = np.angle(signal.hilbert(signal.sosfiltfilt(band, x[0])))
    clean, blanked, spoiled = (
        np.degrees(np.abs(wrapped(with_pulses(x, sfreq, *case)[0] - truth))[4 * sfreq : -2 * sfreq])
        for case in [(0, 0), (5000, 0.01), (5000, 0)]
    )
    assert blanked.mean() < clean.mean() + 3
    assert spoiled.mean() > 50
