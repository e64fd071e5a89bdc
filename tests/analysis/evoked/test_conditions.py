import numpy as np
import pytest

import eegtime as et
from tests.evoked_support import SFREQ, session, with_response
from tests.support import assert_near


def oddball(rng, sweeps=120):
    """Only targets, one event in three, have a response: 8 µV at 0.2 s."""
    x, sample = session(rng, 2, sweeps)
    label = np.where(np.arange(sweeps) % 3, "standard", "target")
    x = with_response(x, SFREQ, sample[::3], 8)
    x[0, sample[6] + 40] += 3000
    events = et.Events.from_onsets(sample / SFREQ, SFREQ, label=list(label))
    return et.Recording(x, SFREQ, ch_names=["Cz", "Pz"], unit="µV", events=events)


@pytest.mark.parametrize("causal", [False, True])
def test_each_label_has_its_average_under_one_gate(rng, causal):
    recording = oddball(rng)
    kept = et.evoked(recording, causal=causal, keep_sweeps=True)
    for result in (kept, et.evoked(recording, causal=causal)):
        assert set(result.conditions) == {"standard", "target"}
        for label, each in result.conditions.items():
            own = recording.events.label == label
            assert each.accepted.tolist() == kept.accepted[own].tolist()
            assert_near(each.average, kept.sweeps[own & kept.accepted].mean(axis=0))
            assert (each.verdict == "present") == (label == "target")
            assert_near(each.to_dataframe().iloc[:, 2].to_numpy(), each.average.ravel())
    assert not kept.conditions["target"].accepted[2]


def test_conditions_reach_mne_and_the_plot_and_outlive_saving(rng, tmp_path):
    pytest.importorskip("mne")
    result = et.evoked(oddball(rng), keep_sweeps=True)
    target = result.conditions["target"]
    assert (target.to_mne().comment, target.to_mne().nave) == ("target", target.n_accepted)
    assert result.to_mne().nave == result.n_accepted
    texts = [
        text.get_text()
        for axes in result.plot().axes
        if axes.get_legend()
        for text in axes.get_legend().get_texts()
    ]
    assert any("target" in text for text in texts)
    result.save(tmp_path / "kept.npz")
    assert_near(et.Evoked.load(tmp_path / "kept.npz").conditions["target"].average, target.average)


def test_a_stream_keeps_the_labels(rng):
    recording = oddball(rng)
    stream = et.EvokedStream(2, SFREQ, keep_sweeps=True)
    stream.process(recording.get_data(), recording.events)
    expected = et.evoked(recording, causal=True).conditions["target"]
    assert_near(stream.result().conditions["target"].average, expected.average)


def test_the_standard_errors_are_the_scatter_between_repeats(rng):
    found = [et.evoked(oddball(rng), keep_sweeps=True).measure((0.15, 0.3)) for _ in range(40)]
    row = found[0].conditions.index("target")
    for name, true, error in (
        ("peak_latency", 0.2, 0.005),
        ("peak_amplitude", 8, 1.5),
        ("mean_amplitude", 4, 0.7),
    ):
        values, errors = ([getattr(it, name + end)[row] for it in found] for end in ("", "_se"))
        assert np.mean(values) == pytest.approx(true, abs=error)
        assert np.mean(errors) == pytest.approx(np.std(values), rel=0.3)


def test_the_polarity_chooses_the_peak(rng):
    result = et.evoked(oddball(rng), event_id="target", keep_sweeps=True)
    assert result.measure(polarity="negative").peak_latency == pytest.approx(0.1, abs=0.02)
    assert result.measure(polarity="positive").peak_latency == pytest.approx(0.2, abs=0.03)
    with pytest.raises(ValueError, match="polarity must be one of"):
        result.measure(polarity="up")
    with pytest.raises(ValueError, match="window"):
        result.measure((0.4, 2))
    with pytest.warns(UserWarning, match="keep_sweeps"):
        assert np.isnan(et.evoked(oddball(rng)).measure().mean_amplitude_se).all()


def test_a_pooled_average_is_never_named_after_one_label(rng):
    recording = oddball(rng)
    stream = et.EvokedStream(2, SFREQ, history=2)
    stream.process(recording.get_data(), recording.events)
    assert list(stream.result().conditions) == ["all"]
    many = et.Events.from_onsets(recording.events.onset, SFREQ, label=list(map(str, range(120))))
    assert et.evoked(recording, events=many, keep_sweeps=True).measure().conditions == ["all"]


def test_the_standard_error_of_a_weighted_average_is_its_own(rng):
    found = []
    for _ in range(60):
        x, events = session(rng, 1)
        x[:, np.add.outer(events[::3], np.arange(-25, 140))] *= 8
        found.append(
            et.evoked(
                x, SFREQ, events=events, gate=False, weighted=True, keep_sweeps=True
            ).measure()
        )
    scatter = np.std([each.mean_amplitude for each in found])
    assert np.mean([each.mean_amplitude_se for each in found]) == pytest.approx(scatter, rel=0.25)
