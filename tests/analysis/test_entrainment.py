import numpy as np
import pytest

import eegtime as et
from tests.reference import entrainment as twin
from tests.reference.lai import gapped, pink, record
from tests.support import assert_near

PAPER = {"frequency": 10, "method": "discriminator", "window": 5}


@pytest.fixture(scope="module")
def experiment():
    return record(0)


def flicker(frequency, samples, sfreq=250):
    return np.cos(2 * np.pi * frequency * np.arange(samples) / sfreq)


def wholly_stimulated(result):
    return (result.start % 120 >= 60) & (result.start % 120 <= 120 - (result.end - result.start))


@pytest.mark.parametrize("seed", range(3))
def test_the_discriminator_meets_its_check_values(seed):
    x, on = record(seed)
    result = et.entrainment(x, 250, stimulus=on, **PAPER)
    rho, locking = result.fluctuation, result.locking
    assert np.median(rho[wholly_stimulated(result)]) == pytest.approx(0.10, abs=0.01)
    assert np.median(rho[result.start % 120 < 55]) == pytest.approx(0.23, abs=0.015)
    assert result.thresholds == pytest.approx((0.13, 0.17), abs=0.01)
    assert 0.80 <= result.separation <= 0.86
    assert 0.07 < locking.error_ratio < 0.11
    assert locking.corrected_error_ratio < 0.015
    assert locking.detected_cycles == locking.stimulus_cycles == locking.locked.sum() == 10


@pytest.mark.parametrize("delays", [(0, 0), (3, 1), (8, 4)])
def test_injected_delays_are_recovered(delays):
    x, on = record(1, delays=delays)
    for options in (PAPER, {"frequency": 10}):
        locking = et.entrainment(x, 250, stimulus=on, **options).locking
        found = np.median(locking.onset_delay), np.median(locking.offset_delay)
        assert found == pytest.approx(delays, abs=1)


def test_a_late_or_missing_onset_is_a_failure_to_lock():
    x, on = record(2, 7, delays=(30, 0))
    x[45_000:60_000] = record(3, 1, coupling=0)[0]
    result = et.entrainment(x, 250, stimulus=on, thresholds=(0.13, 0.17), **PAPER)
    assert (result.locking.onset_delay > 25).tolist() == [True, False, True]
    assert np.isnan(result.locking.onset_delay[1])
    assert not result.locking.locked.any()
    assert "Locked in 0 of 3" in result.plot().axes[2].get_title("left")


@pytest.mark.parametrize("alpha", [10, 10.3])
def test_thresholds_are_not_learnt_from_a_record_with_one_state(alpha):
    result = et.entrainment(record(4, 10, coupling=0, alpha=alpha)[0], 250, **PAPER)
    assert result.separation < 0.72
    assert result.thresholds is None
    assert not result.entrained.any()
    assert result.episodes.shape == (0, 2)


@pytest.mark.parametrize(
    "options",
    [
        {"frequency": 10},
        {**PAPER, "thresholds": (0.13, 0.17)},
        {**PAPER, "baseline": 50},
        {**PAPER, "baseline": record(5, 1)[0]},
    ],
    ids=["coherence", "thresholds", "seconds", "data"],
)
def test_the_stream_finds_the_episodes_that_batch_does(experiment, options):
    x = experiment[0][:75_000]
    whole, stream = et.entrainment(x, 250, **options), et.EntrainmentStream(1, 250, **options)
    parts = [stream.process(chunk) for chunk in np.array_split(x, 211)]
    for name in ("start", "entrained", "episodes"):
        joined = np.concatenate([getattr(part, name) for part in parts])
        assert np.array_equal(joined, getattr(whole, name)), name
    assert parts[-1].thresholds == whole.thresholds
    assert (whole.episodes.mean(axis=1) // 60).tolist() == [1, 3]


def test_reset_forgets_a_baseline(experiment):
    stream = et.EntrainmentStream(1, 250, baseline=20, **PAPER)
    assert stream.process(experiment[0][:5000]).thresholds is not None
    stream.reset()
    assert stream.process(experiment[0][:4999]).thresholds is None


def test_tracks_flashes_and_trials_say_the_same(experiment):
    x, on = (each[:75_000] for each in experiment)
    flashes = np.flatnonzero(on)[::25]
    trials = et.Events.from_onsets([10, 60, 180], 250, duration=60, label=["rest", "on", "on"])
    for options in (
        {"stimulus": on},
        {"stimulus": 3 + 2.0 * np.isin(np.arange(len(x)), flashes)},
        {"events": flashes},
        {"events": [[15_000, 0, 4], [20_000, 0, 1], [45_000, 0, 4]], "event_id": 4, "duration": 60},
        {"event_id": "on"},
    ):
        recording = et.Recording(x, 250, events=trials)
        table = et.entrainment(recording, frequency=10, step=2, **options).locking.to_dataframe()
        assert_near(table[["start_s", "end_s"]].to_numpy(), [[60, 120], [180, 240]])
        assert table["locked"].all()


def test_coherence_flags_the_simulated_flicker(experiment):
    result = et.entrainment(experiment[0], 250, frequency=10, stimulus=experiment[1])
    assert result.entrained[wholly_stimulated(result)].mean() > 0.95
    assert result.entrained[result.start % 120 < 56].mean() < 0.02
    assert result.locking.detected_cycles == 10


@pytest.mark.parametrize("channels", [1, 8, 64, 256])
def test_false_alarms_and_detections_hold_with_any_number_of_channels(rng, channels):
    samples = 400 * 200
    own = pink(rng, (channels, samples), 100)
    shared = rng.normal(size=(channels, 5)) @ pink(rng, (5, samples), 100)
    for noise in (own, own + shared):
        score = et.entrainment(noise, 100, frequency=10, step=4).score
        assert 0 < np.mean(score > 1) <= 0.1
        assert np.mean(score > -np.log10(0.005)) <= 0.005
        line = flicker(10, 10_000, 100) * rng.choice([-1, 1], (channels, 1))
        x = noise[:, :10_000] + line * noise.std(axis=1, keepdims=True)
        assert et.entrainment(x, 100, frequency=10, step=4).entrained.mean() > 0.95


def test_a_response_in_one_channel_of_many_is_found(rng):
    x = pink(rng, (256, 4000), 100)
    x[100] += 2 * flicker(10, 4000, 100)
    assert et.entrainment(x, 100, frequency=10, step=4).entrained.all()


@pytest.mark.parametrize(("frequency", "sfreq"), [(2, 100), (7.3, 160), (40, 128), (80, 5000)])
def test_any_flicker_frequency_is_found_and_no_other(rng, frequency, sfreq):
    x = 3e4 + rng.normal(size=(4, 20 * sfreq)) + flicker(frequency, 20 * sfreq, sfreq)
    assert et.entrainment(x, sfreq, frequency=frequency).entrained.all()
    assert not len(et.entrainment(x, sfreq, frequency=frequency + 0.4).episodes)


@pytest.mark.parametrize("tone", [3, 9.5, 10, 10.3, 13, 37])
def test_a_tone_without_noise_is_flagged_only_at_the_frequency(tone):
    result = et.entrainment(flicker(tone, 10_000), 250, frequency=10)
    assert result.entrained.mean() == (tone == 10)


def test_a_high_rate_is_thinned_as_the_twin_does(rng):
    x = rng.normal(size=(9, 8000)) + 0.1 * flicker(12, 8000, 1000)
    expected = twin.coherence(x, 1000, 12, 4, 0.701, harmonics=3)
    assert_near(et.entrainment(x, 1000, frequency=12, step=0.701, harmonics=3).score, expected)


def test_a_harmonic_counts_unless_it_is_mains_hum(rng):
    noise = rng.normal(size=(4, 5000))
    x = noise + flicker(24, 5000)
    assert et.entrainment(x, 250, frequency=12).entrained.all()
    assert not len(et.entrainment(x, 250, frequency=12, harmonics=1).episodes)
    for mains in (50, 60):
        hum = noise + 5 * flicker(mains, 5000)
        assert not len(et.entrainment(hum, 250, frequency=mains / 2).episodes)


@pytest.mark.parametrize("options", [{}, {"method": "discriminator", "thresholds": (0.1, 0.2)}])
def test_units_and_dead_channels_do_not_matter(rng, options):
    x = rng.normal(size=(3, 5000)) + flicker(10, 5000)
    dead = np.array([[0], [7], [np.nan]]) * np.ones(5000)
    mixed = np.vstack([dead, x * [[1e-6], [1], [1e6]]])
    expected = et.entrainment(x, 250, frequency=10, **options).score
    assert_near(et.entrainment(mixed, 250, frequency=10, **options).score, expected, 1e-6)
    x[:, 2500:] = 1
    result = et.entrainment(x, 250, frequency=10, **options)
    assert result.entrained[result.end == 10].all()
    assert np.isnan(result.score[result.start > 10]).all()
    assert not result.entrained[result.start > 10].any()


def test_nan_spoils_only_its_windows_even_when_thinned_away(rng):
    x = rng.normal(size=12_000)
    x[6001] = np.nan
    assert np.isnan(et.entrainment(x, 1000, frequency=10, step=4).score).tolist() == [0, 1, 0]


def test_no_window_or_episode_spans_a_gap(rng):
    result = et.entrainment(gapped(rng.normal(size=5000) + flicker(10, 5000), 250), frequency=10)
    assert result.episodes[:, 1].tolist() == [10, 110]
    assert not ((result.end > 10) & (result.start < 100)).any()


def test_a_stimulus_channel_is_not_a_response(rng):
    mne = pytest.importorskip("mne")
    x = np.vstack([rng.normal(size=5000), np.arange(5000) % 25 == 5])
    info = mne.create_info(["Oz", "STI"], 250, ["eeg", "stim"])
    raw = mne.io.RawArray(x, info, first_samp=1000, verbose="error")
    result = et.entrainment(raw, frequency=10, events=mne.find_events(raw, verbose="error"))
    assert result.ch_names == ["Oz"]
    assert result.locking.start.tolist() == [0.02]
    assert not result.locking.locked.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 130}, "Nyquist"),
        ({"frequency": 124.5, "method": "discriminator"}, "Nyquist"),
        ({"frequency": 0.5}, "window must be at least 8"),
        ({"window": 30}, "window must not be longer"),
        ({"window": 1e12}, "window must hold"),
        ({"method": "cca"}, "method must be one of"),
        ({"false_alarm": 2}, "false_alarm must lie"),
        ({"harmonics": 99}, "harmonics must be 1 to"),
        ({"thresholds": (1, 2)}, "thresholds does not apply"),
        ({**PAPER, "thresholds": (2, 1)}, "low to high"),
        ({**PAPER, "thresholds": (1, 2), "baseline": 9}, "one of them"),
        ({**PAPER, "baseline": 2}, "baseline must hold a window"),
        ({**PAPER, "baseline": np.zeros(5000)}, "not flat"),
        ({"stimulus": np.zeros(4999)}, "each of the data's 5000 samples"),
        ({"stimulus": np.zeros(5000), "events": [1]}, "one of them"),
        ({"events": [500, 3000]}, "duration must be given"),
        ({"events": [1.5]}, "not times"),
        ({"events": [9000], "duration": 1}, "within the data"),
        ({"duration": 5}, "duration needs events"),
    ],
)
def test_bad_arguments_are_named(rng, options, message):
    with pytest.raises(ValueError, match=message):
        et.entrainment(rng.normal(size=5000), 250, **{"frequency": 10, **options})


def test_a_live_discriminator_needs_thresholds():
    with pytest.raises(ValueError, match="thresholds or baseline"):
        et.EntrainmentStream(1, 250, **PAPER)


@pytest.mark.parametrize("options", [{}, {"method": "discriminator", "thresholds": (0.1, 0.2)}])
def test_several_frequencies_give_each_result_and_a_choice(rng, options):
    shown = np.repeat([13, 0, 21, 17], 5000)
    x = rng.normal(size=(3, 20_000)) + (shown > 0) * flicker(shown, 20_000)
    result = et.entrainment(x, 250, frequency=[13, 17, 21], **options)
    for row, frequency in enumerate([13, 17, 21]):
        alone = et.entrainment(x, 250, frequency=frequency, **options)
        assert_near(result.score[row], alone.score)
        assert_near(result.each[frequency].episodes, alone.episodes)
    assert_near(result.choice[np.isin(result.end, [19, 39, 59, 79])], [13, np.nan, 21, 17])
    table = result.to_dataframe()
    assert_near(table[table["frequency_hz"] == 17]["score"].to_numpy(), result.score[1])
    stream = et.EntrainmentStream(3, 250, frequency=[13, 17, 21], **options)
    parts = [stream.process(chunk) for chunk in np.array_split(x, 97, axis=1)]
    assert_near(np.concatenate([part.choice for part in parts]), result.choice)


@pytest.mark.parametrize("frequency", [[], [10, 10.0]])
def test_a_list_of_frequencies_must_hold_different_ones(frequency):
    with pytest.raises(ValueError, match="a list of different ones"):
        et.entrainment(np.zeros(2000), 250, frequency=frequency)


def test_more_than_one_group_of_channels_agrees_with_the_twin(rng):
    x = rng.normal(size=(70, 3000)) + 0.1 * flicker(12, 3000, 100)
    expected = twin.coherence(x, 100, 12, 4, 2)
    for threads in (1, 2):
        assert_near(et.entrainment(x, 100, frequency=12, step=2, threads=threads).score, expected)
