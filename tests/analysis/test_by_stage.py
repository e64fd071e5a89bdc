import pickle

import numpy as np
import pytest

import eegtime as et
from eegtime.data import spans
from tests.sleep_support import with_spindles
from tests.support import assert_near

# The minute from 180 s is not scored, and the last stage outlasts the recording.
STAGES = et.Events.from_onsets(
    [0, 60, 240], 100, duration=[60, 120, 600], label=["Wake", "Sleep stage 2", "Sleep stage 4"]
)
ONSETS = [70, 100, 130, 160, 200, 250]


@pytest.fixture
def night():
    """A is whole, B is bad, C lacks 30 s of N2, and 30 s of N2 are marked bad."""
    x = np.array([with_spindles(100, 300, ONSETS, seed=seed) for seed in range(3)])
    x[2, 15_000:18_000] = np.nan
    bad = et.Events.from_onsets([90, 100], 100, duration=20, label="BAD_move")
    return et.Recording(x, 100, ch_names=[*"ABC"], events=bad).mark(bads="B")


def test_bad_channels_and_spans_count_neither_as_events_nor_as_minutes(night):
    found = et.bursts(night)
    table = et.by_stage(found, STAGES)
    assert table.channel.tolist() == [*"AAACCC"]
    assert table.stage.tolist() == ["W", "N2", "N3"] * 2
    assert_near(table.minutes, [1, 1.5, 1, 1, 1, 1])
    assert table["count"].tolist() == [0, 3, 1, 0, 2, 1]
    assert_near(table.per_minute, [0, 2, 1, 0, 2, 1])
    assert table.amplitude[1] == np.median(found.amplitude[:3])
    assert np.isnan(table.amplitude[0])


@pytest.mark.filterwarnings("ignore:2 bad spans")
def test_matches_and_waves_in_bad_spans_do_not_count(night):
    table = et.by_stage(et.find_pattern(night, pattern="spindle"), STAGES)
    assert table["count"].tolist() == [0, 3, 1, 0, 2, 1]
    found = et.waves(night)
    is_clear = (found.end <= 90) | (found.start >= 120)
    own = (found.channel == 0) & (found.start >= 60) & (found.start < 180) & is_clear
    assert et.by_stage(found, STAGES)["count"][1] == own.sum()


@pytest.mark.filterwarnings("ignore:2 bad spans")
def test_epochs_give_medians_and_overlap_adds_no_minutes(night):
    profile = et.hjorth(night, epoch=10)
    table = et.by_stage(profile, STAGES)
    assert table["count"].tolist() == [6, 9, 6, 6, 6, 6]
    assert_near(table.minutes, table["count"] / 6)
    assert table.activity[1] == np.median(profile.activity[0, [6, 7, 8, *range(12, 18)]])
    assert et.by_stage(et.hjorth(night, epoch=10, step=2), STAGES).minutes[2] == 1
    spectra = et.spectra(night, epoch=10)
    table = et.by_stage(spectra, STAGES).query("channel == 'C' and stage == 'N3'")
    assert_near(table.frequency_hz, spectra.frequencies)
    assert_near(table.power, np.median(spectra.power[2, 24:], axis=0))


def test_only_the_time_that_was_kept_counts(night):
    table = et.by_stage(et.bursts(night.pick("A").during(["N2"], STAGES).crop(0, 150)), STAGES)
    assert (table.stage.tolist(), table.minutes.tolist()) == (["N2"], [1])


def test_what_cannot_be_summarised_is_refused(night):
    found = et.bursts(night)
    for result, stages, message in [
        (found, night.events, "no sleep stages"),
        (found, ["W"], "hypnogram must be Events"),
        (pickle.loads(pickle.dumps(found)), STAGES, "does not know how much time"),
        (et.hjorth(np.arange(99) % 7, 100), STAGES, "needs epochs"),
        (et.wavebands(np.arange(99) % 7, 100), STAGES, "got Wavebands"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            et.by_stage(result, stages)


def test_a_stage_without_a_duration_lasts_until_the_next_even_if_that_is_unscored():
    labels = ["Sleep stage R", "Sleep stage ?", "Sleep stage 1"]
    stages = et.Events.from_onsets([10, 40, 70], 1, label=labels)
    times = [0, 10 - 1e-9, 39.9, 40, 70, 1e6, np.nan]
    assert stages.stage_at(times).tolist() == ["", "R", "R", "", "N1", "N1", ""]


def test_spans_agree_with_a_grid(rng):
    def grid(some):
        return ((some[:, :1] <= np.arange(130)) & (np.arange(130) < some[:, 1:])).any(axis=0)

    for count in range(12):
        one, other = (np.cumsum(rng.integers(1, [100, 20], (count, 2)), 1) * 1.0 for _ in "ab")
        joined = spans.union(one)
        assert (grid(spans.without(joined, other)) == grid(one) & ~grid(other)).all()
        shared = [(grid(one) & grid(span[np.newaxis])).sum() for span in other]
        assert_near(spans.seconds_within(other, joined), shared)
        assert spans.overlap(*other.T, joined).tolist() == [x > 0 for x in shared]


def test_epochs_that_cross_into_another_stage_add_no_minutes(rng):
    profile = et.hjorth(rng.normal(size=30_000), 100, epoch=30, step=5)
    assert_near(et.by_stage(profile, STAGES).minutes, [1, 2, 1])


def test_short_stages_are_known_by_their_labels():
    stages = et.Events.from_onsets([0, 5], 100, duration=5, label=["W", "N2"])
    assert stages.stage_at([1, 6, 11]).tolist() == ["W", "N2", ""]


def test_the_times_within_mne_epochs_are_not_taken_for_times_of_the_night():
    mne = pytest.importorskip("mne")
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
    x = np.tile(with_spindles(100, 30, [20]) * 1e-6, (2, len(names), 1))
    found = et.bursts(mne.EpochsArray(x, mne.create_info(names, 100, "eeg"), verbose="error"))
    for use in (found.to_annotations, lambda: et.by_stage(found, STAGES)):
        with pytest.raises(ValueError, match="continuous recording"):
            use()
    assert found.plot().axes[0].get_title("left").startswith("20 bursts")


def test_the_figure_leaves_out_bad_channels(night):
    found = et.bursts(night)
    title = found.plot(hypnogram=STAGES).axes[0].get_title("left")
    assert title == f"{(found.channel != 1).sum()} bursts; 2 of 3 channels drawn"
    with pytest.raises(TypeError, match="read_hypnogram"):
        found.plot(hypnogram="night.txt")
