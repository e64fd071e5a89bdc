import pickle

import mne
import numpy as np
import pytest

import eegtime as et
from tests.evoked_support import SFREQ, response, session
from tests.reference import evoked as twin
from tests.support import DTYPES, LAYOUTS, assert_close, assert_near

PLAIN = {"band": None, "gate": False}


def raw_with_stim(x, events, first_samp=0):
    stim = np.zeros(x.shape[1])
    stim[events] = 1 + np.arange(len(events)) % 2
    info = mne.create_info(["Fz", "Cz", "STI"], SFREQ, ["eeg", "eeg", "stim"])
    return mne.io.RawArray(np.vstack([x * 1e-6, stim]), info, first_samp, verbose="error")


def with_gap(x):
    """The samples from 10 to 12 s are missing."""
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(len(x), SFREQ, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([10], [2], ["BAD_ACQ_SKIP"]))


@pytest.mark.parametrize(
    "window",
    [
        {"tmin": -0.1, "tmax": 0.55, "baseline": (None, 0)},
        {"tmin": -0.202, "tmax": 1.306, "baseline": (-0.15, -0.013)},
        {"tmin": 0.01, "tmax": 0.3, "baseline": None},
        {"tmin": -0.5, "tmax": -0.1, "baseline": (None, None)},
    ],
)
def test_without_gate_and_filter_it_equals_mne(rng, window):
    x, events = session(rng, peak=5)
    raw = raw_with_stim(x + 30_000, np.r_[3, events, x.shape[1] - 9], first_samp=1234)
    rows = mne.find_events(raw, verbose="error")
    epochs = mne.Epochs(raw, rows, event_id=2, **window, verbose="error")
    expected = epochs.average()
    for given in (None, rows):
        result = et.evoked(raw, events=given, event_id=2, **window, **PLAIN)
        assert_near(result.average, expected.data * 1e6)
        assert_close(result.times, expected.times)
        assert result.n_accepted == expected.nave
    exported = result.to_mne(raw.info)
    assert_near(exported.data, expected.data)
    assert_near(exported.times, expected.times)
    assert (exported.ch_names, exported.nave) == (["Fz", "Cz"], expected.nave)
    assert result.to_mne().get_channel_types() == ["eeg", "eeg"]


@pytest.mark.parametrize("weighted", [False, True])
def test_it_agrees_with_its_twin(rng, level, weighted):
    x, events = session(rng, channels=19, sweeps=30, peak=4)
    x[11, events[5] + 50] += 2000
    x = np.rint(x + 5000)
    sweeps, times = twin.cut(twin.zero_phase(x, SFREQ, (1, 30)), SFREQ, events)
    measures = twin.descriptors(sweeps, SFREQ)
    low, high = twin.limits(measures)
    accepted = twin.passes(measures, low, high)
    kept, typical = sweeps[accepted], np.median(measures[..., 0], axis=0)
    weights = twin.weights(kept, typical) if weighted else np.ones(kept.shape[:2])
    running, p_values = twin.running(kept, times, weights), twin.p_values(kept, times)
    assert not accepted[5]
    for dtype in DTYPES:
        for arrange in LAYOUTS.values():
            result = et.evoked(arrange(x.astype(dtype)), SFREQ, events=events, weighted=weighted)
            assert result.accepted.tolist() == accepted.tolist()
            assert_close(np.array(list(result.limits.values())), np.stack([low.T, high.T], 1), 1e-8)
            assert_near(result.average, twin.mean(kept, weights), 1e-8)
            for name, values in running.items():
                assert_close(getattr(result, name), values, 1e-7, name=name)
            assert_close(result.channel_p_values, p_values, 1e-7)
    assert result.p_value == pytest.approx(1 - (1 - p_values.min()) ** 19, rel=1e-6)


@pytest.mark.parametrize("causal", [False, True])
def test_sweeps_cut_by_an_edge_or_a_gap_are_counted(rng, causal):
    x, _ = session(rng, sweeps=30)
    last = x.shape[1] - 139
    ends = [24, 25, 2361, 2362, 2700, 3024, 3025, last, last + 1, -9999, 10**9]
    events = np.r_[ends, np.arange(3300, 7000, 250)]
    result = et.evoked(with_gap(x), events=events, causal=causal, **PLAIN)
    reasons = ["edge", "", "", "gap", "gap", "gap", "", "", "edge", "edge", "edge"]
    assert result.reason[: len(ends)].tolist() == reasons
    assert result.rejected == {"edge": 4, "gap": 3}
    assert_near(result.average, twin.cut(x, SFREQ, events[result.accepted])[0].mean(axis=0))


@pytest.mark.parametrize("causal", [False, True])
def test_no_filter_runs_across_a_gap(rng, causal):
    x, events = session(rng)
    before = et.evoked(with_gap(x), events=events, gate=False, causal=causal)
    x[:, 2750:] += 40_000
    after = et.evoked(with_gap(x), events=events, gate=False, causal=causal)
    assert_near(after.average, before.average, 1e-8)


def test_pieces_threads_and_event_order_change_nothing(rng, monkeypatch):
    x, events = session(rng, channels=40, sweeps=170, peak=3)
    options = {"band": (3, 30), "weighted": True, "test": "before_after"}
    whole = et.evoked(x, SFREQ, events=events, threads=1, **options)
    order = rng.permutation(len(events))
    shuffled = et.evoked(x, SFREQ, events=events[order], threads=3, **options)
    assert_close(shuffled.average, whole.average, 0)
    assert shuffled.reason.tolist() == whole.reason[order].tolist()
    monkeypatch.setattr("eegtime.data.signal.BLOCK_BYTES", 1)
    parts = et.evoked(x, SFREQ, events=events, **options)
    assert_near(parts.average, whole.average)
    assert_close(parts.fsp, whole.fsp, 1e-8)
    assert (parts.p_value, parts.verdict_sweeps) == (whole.p_value, whole.verdict_sweeps)


def test_the_zero_phase_filter_keeps_a_latency_and_the_causal_one_delays_it(rng):
    x, events = session(rng, channels=1, peak=200)
    offline, live = (et.evoked(x[0], SFREQ, events=events, causal=flag) for flag in (False, True))
    assert offline.average.shape == offline.times.shape
    trough = offline.times[response(offline.times).argmin()]
    assert offline.times[offline.average.argmin()] == pytest.approx(trough, abs=1 / SFREQ)
    assert live.times[live.average.argmin()] > trough


def test_anlikers_ratio_on_noise_falls_as_one_over_root_n(rng):
    x, events = rng.normal(size=(800, 58 * 44)), np.arange(58) * 44
    result = et.evoked(x, 250, events=events, tmin=0, tmax=43 / 250, baseline=None, **PLAIN)
    assert result.ratio[:, [0, 3, 15, 57]].mean(axis=0) == pytest.approx(
        [1, 0.5, 0.25, 0.13], abs=0.01
    )
    assert result.noise[:, -1].mean() == pytest.approx(58**-0.5, rel=0.03)
    assert result.fsp[:, -1].mean() == pytest.approx(1, abs=0.08)


def test_the_response_cancels_in_the_noise_after_any_number_of_sweeps(rng):
    x, events = session(rng, sweeps=15)
    quiet = et.evoked(x, SFREQ, events=events, **PLAIN)
    x[:, events[:, None] + np.arange(100)] += 500 * np.hanning(100)
    assert_close(et.evoked(x, SFREQ, events=events, **PLAIN).noise, quiet.noise)


def test_nan_is_left_out_of_its_own_channel_only(rng):
    x, events = session(rng, channels=3)
    clean = et.evoked(x, SFREQ, events=events, **PLAIN)
    others = et.evoked(x, SFREQ, events=np.delete(events, 4), **PLAIN)
    x[1, events[4] + 9], x[2] = np.inf, np.nan
    result = et.evoked(x, SFREQ, events=events, **PLAIN)
    assert result.n_per_channel.tolist() == [60, 59, 0]
    assert_near(result.average[:2], [clean.average[0], others.average[1]])
    expected = [clean.channel_p_values[0], others.channel_p_values[1], np.nan]
    assert_close(result.channel_p_values, expected)


@pytest.mark.parametrize("test", ["hotelling", "before_after"])
def test_kept_sweeps_can_be_judged_again_without_the_recording(rng, tmp_path, test):
    x, events = session(rng, peak=5)
    x[0, events[7] + 30] += 900
    raw = raw_with_stim(x, np.r_[3, events])
    first = et.evoked(raw, keep_sweeps=True, test=test, monitor=["Fz"])
    assert np.isnan(first.sweeps[0]).all()
    assert_near(first.sweeps[first.accepted].mean(axis=0), first.average)
    first.save(tmp_path / "kept.npz")
    criteria = {"gate": {"mobility": (None, 135)}, "peak_to_peak": 28.0, "weighted": True}
    direct = et.evoked(raw, test=test, monitor=["Fz"], **criteria)
    assert 12 < direct.n_accepted < first.n_accepted
    copied = pickle.loads(pickle.dumps(first))
    for again in (copied.rejudge(**criteria), et.Evoked.load(tmp_path / "kept.npz", **criteria)):
        assert again.reason.tolist() == direct.reason.tolist()
        assert_near(again.average, direct.average)
        assert again.p_value == pytest.approx(direct.p_value, rel=1e-6)
    fewer = first.rejudge(gate=False, exclude=np.arange(61) > 40)
    assert fewer.rejected == {"excluded": 20, "edge": 1}
    assert_near(fewer.average, first.sweeps[1:41].mean(axis=0))


def test_labels_select_events_and_remarks_are_no_stimuli(rng):
    x, samples = session(rng)
    labels = ["tone", "click", "BAD_blink"] * 20
    events = et.Events.from_onsets(samples / SFREQ, SFREQ, label=labels)
    recording = et.Recording(x, SFREQ, events=events)
    assert len(et.evoked(recording)) == 40
    assert et.evoked(recording, event_id="click").sample.tolist() == samples[1::3].tolist()
    table = et.evoked(recording, event_id={"a": "tone"}).to_dataframe()
    assert list(table) == ["channel", "time_s", "average", "noise", "unit"]
    assert len(table) == 2 * 164


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": None}, "no events"),
        ({"events": []}, "no events"),
        ({"events": [[500, 0, 1]], "event_id": 7}, "unknown event code '7': the codes are '1'"),
        ({"event_id": 1}, "plain sample numbers"),
        ({"events": [1.5]}, "whole sample numbers"),
        ({"events": [1, 10**7]}, r"every sweep was rejected \(2 edge\).*tmax, in seconds"),
        ({"events": [1], "causal": True}, r"every sweep was rejected \(1 edge\)"),
        ({"events": [500], "causal": True}, r"every sweep was rejected \(1 learning\)"),
        ({"peak_to_peak": 1}, "every sweep was rejected .*peak to peak"),
        ({"tmin": 1}, "tmin must be less than tmax"),
        ({"tmax": 1e300}, "tmin and tmax must lie within"),
        ({"tmin": 0.1}, "baseline must lie within the sweep"),
        ({"test_window": (0.3, 9)}, "test_window must lie within the sweep"),
        ({"test": "before_after", "test_window": (-0.1, 0.2)}, "after the event"),
        ({"band": (1, 200)}, "Nyquist"),
        ({"gate": {"size": (0, 1)}}, "each key of gate"),
        ({"gate": {"activity": (2, 1)}}, "from low to high"),
        ({"monitor": 5}, "index must be under 2"),
        ({"alpha": 1}, "alpha must lie between"),
    ],
)
def test_a_refusal_names_its_cause(rng, options, message):
    x, events = session(rng, sweeps=12)
    with pytest.raises(ValueError, match=message):
        et.evoked(x, SFREQ, **{"events": events, **options})


@pytest.mark.parametrize("test", ["hotelling", "before_after"])
def test_too_few_sweeps_give_an_average_and_a_warning(rng, test):
    x, events = session(rng, sweeps=5)
    with pytest.warns(UserWarning, match="too few sweeps for the test.* has 5"):
        result = et.evoked(x, SFREQ, events=events, test=test, gate=False)
    assert np.isfinite(result.average).all()
    assert np.isnan(result.p_value)
    assert result.verdict == "inconclusive"
    with pytest.raises(ValueError, match="keep_sweeps=True"):
        result.rejudge()
