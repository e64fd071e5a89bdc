import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import eegtime as et
from tests.reference import filter as filters
from tests.reference import prepare as twin
from tests.sources import recording
from tests.support import assert_near

NAMES = ["C3", "C4", "Cz", "VEOG", "Trigger"]


@pytest.fixture
def x(rng):
    x = rng.normal(0, 20, (5, 30_000)) + rng.uniform(-3000, 3000, (5, 1))
    x[4] = 0
    x[4, 1001::2500] = 7  # Pulses of one sample.
    return x


@pytest.fixture
def rec(x):
    events = et.Events.from_onsets(np.arange(1001, 30_000, 2500) / 250, 250, label=7)
    return et.Recording(x, 250, ch_names=NAMES, events=events)


@pytest.mark.parametrize("band", [(1, 35), (None, 30), (2, None)])
def test_zero_phase_filtering_equals_scipys_away_from_the_edges(rec, x, band, level):
    kind = "bandpass" if all(band) else "highpass" if band[0] else "lowpass"
    sections = signal.butter(4, np.squeeze([*filter(None, band)]), kind, fs=250, output="sos")
    expected = signal.sosfiltfilt(sections, x[:4])[:, 4000:-4000]
    assert_near(rec.filter(band).get_data()[:4, 4000:-4000], expected)


@pytest.mark.parametrize("causal", [False, True])
def test_a_filter_equals_its_twin_to_the_edges_and_after_nan(rec, x, causal):
    x[1, 9000:9010] = np.nan
    expected = (filters.causal if causal else twin.zero_phase)(x[:4], 250, band=(1, 40), notch=50)
    assert_near(rec.filter((1, 40), 50, causal).get_data()[:4], expected)


@pytest.mark.parametrize("step", [lambda r: r.filter((1, 30)), lambda r: r.resample(60)])
def test_no_step_runs_across_a_gap(x, step):
    both = step(recording(x[:3], 250, stretches=[(0, 50), (70, 70)]))
    assert_near(both.get_data(0, 50), step(et.Recording(x[:3, :12_500], 250)).get_data())
    assert_near(both.get_data(70, 140), step(et.Recording(x[:3, 12_500:], 250)).get_data())
    assert np.isnan(both.get_data(50, 70)).all()


@given(start=st.integers(0, 11_000), length=st.integers(0, 900), causal=st.booleans())
def test_a_span_equals_that_part_of_the_whole(rec, start, length, causal):
    prepared = rec.filter((4, 35), causal=causal).rereference().resample(100)
    part = prepared.get_data(start / 100, (start + length) / 100)
    whole = prepared.get_data()
    np.testing.assert_allclose(part, whole[:, start : start + length], rtol=0, atol=1e-8)


def test_steps_are_lazy_and_read_only_the_span_and_its_margin(x):
    counts = []
    prepared = recording(x[:3], 250, counts=counts).rereference().filter((5, 30)).resample(100)
    cut = prepared.crop(50, 52).during([(50.5, 51.5)])
    assert counts == []
    cut.get_data()
    assert 3 * 250 < sum(counts) < 3 * 250 * 8


@pytest.mark.parametrize("rate", [100, 128, 1000, 33.3, 250 / np.pi, 250 * np.sqrt(2)])
def test_resampling_by_any_ratio_keeps_the_pass_band_in_time_and_does_not_alias(rate, level):
    nyquist = min(rate, 250) / 2
    time = np.arange(10_000) / 250
    passed = np.linspace(0.02, 0.8, 9)[:, np.newaxis] * nyquist
    found = et.Recording(np.cos(2 * np.pi * passed * time), 250).resample(rate).get_data()
    assert found.shape == (9, round(40 * rate))
    inner = np.arange(round(2 * rate), round(38 * rate))
    assert np.abs(found[:, inner] - np.cos(2 * np.pi * passed * inner / rate)).max() < 1.5e-4
    if rate < 250:
        above = np.linspace(nyquist, 125, 60)[:, np.newaxis]
        folded = et.Recording(np.cos(2 * np.pi * above * time), 250).resample(rate).get_data()
        assert np.abs(folded[:, inner]).max() < 10 ** (-85 / 20)


def test_a_flat_channel_stays_exactly_flat():
    flat = et.Recording(np.full((2, 3000), [[1234.567], [-0.1]]), 250)
    prepared = flat.rereference().filter((None, 30), 50).resample(97.3)
    assert not et.hjorth(prepared, epoch=1).activity.any()


def test_triggers_are_never_filtered_or_resampled_and_events_keep_their_times(rec, x):
    prepared = rec.rereference().filter((1, 30)).resample(100)
    assert np.array_equal(prepared.pick("Trigger").get_data()[0], x[4])
    assert (prepared.sfreq, prepared.pick("Trigger").sfreq) == (100, 250)
    assert np.array_equal(prepared.events.onset, rec.events.onset)
    beside = prepared.get_data()[4]
    assert np.flatnonzero(beside).tolist() == prepared.events.sample.tolist()
    assert set(beside) == {0, 7}
    assert set(rec.resample(600).get_data()[4]) == {0, 7}


def test_mixed_rates_resample_to_one(tmp_path):
    import edfio

    signals = [
        edfio.EdfSignal(np.sin(2 * np.pi * 3 * np.arange(20 * rate) / rate), rate, label=f"E{rate}")
        for rate in (200, 100, 64)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    found = et.read(tmp_path / "a.edf").resample(100).rereference("E100").get_data(2, 18)
    assert found.shape == (3, 1600)
    assert np.abs(found).max() < 3e-4


def test_combine_gives_the_named_sums_and_then_the_triggers(rec, x):
    sums = rec.combine({"L": {"c3": 1, "Cz": -0.25, "C4": -0.25}, "Same": {"C4": 1}})
    assert sums.ch_names == ["L", "Same", "Trigger"]
    assert_near(sums.get_data(), [x[0] - 0.25 * x[2] - 0.25 * x[1], x[1], x[4]], 1e-14)


def test_the_average_leaves_out_bad_channels_other_kinds_and_missing_values(rec, x):
    x[1, 50] = np.nan
    found = rec.mark(bads="Cz").rereference().get_data()
    assert_near(found, np.vstack([x[:3] - np.nanmean(x[:2], axis=0), x[3:]]), 1e-13)
    assert rec.mark(bads="Cz").bipolar(["C3-Cz", "C3-C4"]).bads == ["C3-Cz"]


def test_a_mark_replaces_the_kind_and_the_unit_as_written(x):
    marked = et.Recording(x, 250, ch_names=NAMES, unit="V").mark([], {"C*": "emg"}, {"C3": "mV"})
    assert [each.kind for each in marked.channels[:4]] == ["emg", "emg", "emg", "eog"]
    assert_near(marked.get_data()[:2], x[:2] * [[1e3], [1e6]], 1e-14)


def test_times_stay_true_in_a_crop(rec, x):
    cut = rec.crop(20, 50).crop(stop=40)
    assert (cut.duration, cut.segments.tolist()) == (20, [[20, 40]])
    assert np.array_equal(cut.get_data(), x[:, 5000:10_000])
    assert np.array_equal(cut.get_data(30, 31), rec.get_data(30, 31))
    assert cut.events.onset.tolist() == [24.004, 34.004]
    assert et.hjorth(cut, epoch=10).start.tolist() == [20, 30]


def test_during_makes_gaps_of_the_other_stages(rec, x):
    labels = ["Sleep stage W", "Sleep stage 2", "Sleep stage 4", "Sleep stage R"]
    for duration in (30, 0):
        stages = et.Events.from_onsets([0, 30, 60, 90], 250, duration=duration, label=labels)
        assert rec.during(["N2", "N3"], stages).segments.tolist() == [[30, 90]]
    awake = rec.during(["W", "REM"], stages)
    assert awake.segments.tolist() == [[0, 30], [90, 120]]
    assert np.array_equal(np.isnan(awake.get_data()[0]), np.repeat([0, 1, 1, 0], 7500))
    assert rec.during([(40, 60), (5, 10), (50, 70)]).segments.tolist() == [[5, 10], [40, 70]]


def test_a_prepared_recording_pickles(rec):
    prepared = rec.rereference().filter((1, 30)).resample(100).crop(3, 50)
    copy = pickle.loads(pickle.dumps(prepared))
    assert np.array_equal(copy.get_data(), prepared.get_data())
    assert len(copy.events) == 5


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda r: r.filter((1, 200)), "Nyquist frequency of 125 Hz, got 200: choose a frequency"),
        (lambda r: r.filter(), "band or notch must be given"),
        (lambda r: r.resample(1e-4), "at least one sample"),
        (lambda r: r.crop(100, 130), "within the recording, from 0 to 120 s, got 100 and 130"),
        (lambda r: r.crop(10, 20).get_data(0, 5), "from 10 to 20"),
        (lambda r: r.combine({"A": {"C5": 1}}), "no channel matches 'C5': the nearest are"),
        (lambda r: r.combine({"A": {"C*": 1}}), "matches several channels"),
        (lambda r: r.mark(units={"C4": "g"}).combine({"A": {"C3": 1, "C4": 1}}), "rate and a unit"),
        (lambda r: r.during("N2"), "no event has the label 'N2': the labels are '7'"),
        (lambda r: r.during("7"), "have no duration"),
        (lambda r: r.during([(200, 300)]), "the recording holds 0 to 120 s"),
        (lambda r: r.mark(bads="eeg").rereference(), "marked bad"),
    ],
)
def test_a_wrong_step_names_its_cause_at_once(rec, step, message):
    with pytest.raises(ValueError, match=message):
        step(rec)


def joined_files(values, cuts):
    """500 Hz, with breaks that take no time."""
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(values[None] * 1e-6, mne.create_info(["Cz"], 500, "eeg"), verbose="error")
    return et.read(raw.set_annotations(mne.Annotations(np.divide(cuts, 500), 0, "boundary")))


@pytest.mark.parametrize("sfreq", [100, 250, 333.3])
@pytest.mark.parametrize("cuts", [[1002, 2004, 3002], [1002, 2004, 3008], [1003, 2005]])
def test_segments_that_adjoin_still_do_at_a_new_rate(cuts, sfreq):
    data = joined_files(np.full(6000, 7.0), cuts).resample(sfreq).get_data()
    np.testing.assert_allclose(data, np.full((1, round(12 * sfreq)), 7), rtol=1e-4)


@pytest.mark.parametrize("start", [5, 5.004, 5.008])
def test_a_crop_shifts_no_sample_of_a_segment_that_begins_between_two(start):
    rec = joined_files(np.arange(6000.0), [1003]).resample(250)
    np.testing.assert_allclose(rec.crop(start, 8).get_data(), rec.get_data(start, 8))


@pytest.mark.parametrize("sfreq", [250, 1000])
def test_mne_events_keep_their_times_and_sample_numbers_are_in_doubt(sfreq, rng):
    samples = np.arange(500, 14_000, 450)
    rec = et.Recording(rng.normal(size=15_000), 500).resample(sfreq)
    by_rows = et.evoked(rec, events=np.c_[samples, 0 * samples, 1 + 0 * samples])
    by_times = et.evoked(rec, events=et.Events.from_onsets(samples / 500, 500))
    np.testing.assert_array_equal(by_rows.average, by_times.average)
    with pytest.warns(UserWarning, match=f"sample numbers at {sfreq} Hz"):
        et.evoked(rec, events=samples)


def test_a_stage_without_a_duration_keeps_its_extent_through_other_cuts():
    stages = et.Events.from_onsets([0, 100, 400, 700], 100, label=["W", "N2", "W", "N2"])
    rec = et.Recording(np.zeros(100_000), 100, events=stages)
    assert rec.crop(200, 900).during("N2").segments.tolist() == [[200, 400], [700, 900]]
    parts = rec.during([(0, 200), (500, 800)])
    assert parts.during("N2").segments.tolist() == [[100, 200], [700, 800]]
    assert rec.during(["N2", "N3"]).segments.tolist() == [[100, 400], [700, 1000]]
    with pytest.raises(ValueError, match="no event has the label 'N3' or 'R'"):
        rec.during(["N3", "R"])


def test_flicker_in_a_gap_is_no_failure_to_lock(rng):
    times = np.arange(200 * 200) / 200
    on = (times % 40 >= 15) & (times % 40 < 35)
    x = rng.normal(size=(4, len(times))) + on * np.sin(2 * np.pi * 15 * times)
    rec = et.Recording(x, 200).during([(0, 50), (160, 200)])
    events = et.Events.from_onsets(np.arange(15, 200, 40), 200, duration=20)
    for timing in ({"events": events}, {"stimulus": on}):
        assert et.entrainment(rec, frequency=15, **timing).locking.locked.tolist() == [True, True]


def test_a_channel_gives_events_as_long_as_it_is_a_trigger():
    line = np.arange(1000) % 200 // 190 * 3
    rec = et.Recording([line, line], 100, ch_names=["Cz", "Photo"]).mark(kinds={"Photo": "stim"})
    assert (rec.events.sample.tolist(), set(rec.events.label)) == ([190, 390, 590, 790, 990], {"3"})
    assert not len(rec.mark(kinds={"Photo": "misc"}).events)
    assert rec.resample(50).mark(kinds={"Photo": "misc"}).resample(50).sfreq == 50


def test_flicker_whose_start_was_cut_off_has_no_onset_delay(rng):
    times = np.arange(100 * 200) / 200
    x = rng.normal(size=(4, len(times))) + (abs(times - 43) < 17) * np.sin(2 * np.pi * 15 * times)
    rec = et.Recording(x, 200, events=et.Events.from_onsets([20], 200, duration=40))
    whole, late, early = (
        et.entrainment(part, frequency=15, event_id=1).locking
        for part in (rec, rec.crop(30), rec.crop(stop=50))
    )
    assert whole.onset_delay == pytest.approx([6], abs=1.5)
    assert (np.isnan(late.onset_delay).tolist(), late.locked.tolist()) == ([True], [True])
    assert np.isnan(early.offset_delay).tolist() == [True]
