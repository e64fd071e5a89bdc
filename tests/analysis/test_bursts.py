import mne
import numpy as np
import pytest

import eegtime as et
from tests.reference import bursts as twin
from tests.sleep_support import RATES, excerpt, f1, tally, with_spindles
from tests.sources import recording
from tests.support import assert_near

ONSETS = [20, 35, 50]


@pytest.mark.parametrize("sfreq", [50, 100, 128, 256, 1000, 5000])
def test_a_spindle_is_found_and_measured_at_any_rate(sfreq):
    x = with_spindles(sfreq, 60, ONSETS)
    found = et.bursts(x, sfreq)
    np.testing.assert_allclose(found.start, ONSETS, atol=0.25)
    np.testing.assert_allclose(found.end, np.add(ONSETS, 1), atol=0.25)
    np.testing.assert_allclose(found.detected, np.add(ONSETS, 0.7), atol=0.2)
    np.testing.assert_allclose(found.frequency, 13, atol=0.3)
    np.testing.assert_allclose(found.amplitude, 60, rtol=0.15)
    for name, values in twin.bursts(x, sfreq).items():
        assert_near(getattr(found, name), values, name=name)


@pytest.mark.parametrize(("band", "length"), [((4, 8), 2.5), ((18, 26), 0.6), ((60, 90), 0.2)])
def test_another_band_has_as_many_cycles(band, length):
    x = with_spindles(500, 60, ONSETS, np.mean(band), length)
    np.testing.assert_allclose(et.bursts(x, 500, band).start, ONSETS, atol=length / 3)


@pytest.mark.parametrize("scale", [1e-6, 1e-15, 1e9])
def test_the_unit_and_an_offset_do_not_matter(scale):
    x = with_spindles(200, 60, ONSETS)
    found, expected = et.bursts((x + 3e4) * scale, 200), et.bursts(x, 200)
    assert_near(found.start, expected.start)
    assert_near(found.amplitude, expected.amplitude * scale, 1e-6)


@pytest.mark.parametrize("sfreq", [50, 200, 1000])
@pytest.mark.parametrize("size", [1e3, 1e5])
def test_an_electrode_pop_is_no_burst(sfreq, size):
    x = with_spindles(sfreq, 60, [50])
    x[15 * sfreq] += size
    x[30 * sfreq :] += size
    assert et.bursts(x, sfreq).start.round().tolist() == [50]
    fast = et.bursts(x, sfreq, thresholds=(4, 8), duration=(0.1, None))
    assert fast.start.round().tolist() == [50]


@pytest.mark.parametrize("value", [0, 700, np.nan, np.inf])
def test_a_dead_stretch_leaves_the_baseline_as_it_was(value):
    x = with_spindles(200, 200, [20, 170, 190])
    x[30 * 200 : 160 * 200] = value
    assert et.bursts(x, 200).start.round().tolist() == [20, 170, 190]


def test_one_that_lasts_too_long_is_detected_but_never_finished():
    stream = et.BurstStream(1, 200)
    assert not len(stream.process(with_spindles(200, 60, [40], length=5)))
    assert len(stream.just_detected) == 1
    assert not len(stream.flush())


def test_nothing_after_its_detection_is_needed_to_detect_a_burst():
    x = with_spindles(200, 60, [40])
    known = round(et.bursts(x, 200).detected[0] * 200)
    stream = et.BurstStream(1, 200)
    stream.process(x[: known - 1])
    assert not len(stream.just_detected)
    stream.process(x[known - 1 : known])
    assert (
        stream.just_detected.detected.tolist() == stream.flush().detected.tolist() == [known / 200]
    )


def test_bad_spans_hold_none_and_annotations_leave_out_bad_channels():
    x = np.array([with_spindles(200, 60, ONSETS, seed=seed) for seed in range(3)])
    events = et.Events.from_onsets([35.5], 200, duration=3, label="BAD_move")
    found = et.bursts(et.Recording(x, 200, ch_names=[*"ABC"], events=events).mark(bads="B"))
    assert found.start.round().tolist() == [20, 50] * 3
    assert found.to_dataframe().bad.tolist() == [False, False, True, True, False, False]
    notes = found.to_annotations("spindle")
    assert isinstance(notes, mne.Annotations)
    assert sorted(notes.ch_names) == [("A",), ("A",), ("C",), ("C",)]
    assert_near(notes.onset, np.sort(found.start[found.channel != 1]))


def test_finding_nothing_gives_a_table_with_its_columns_and_a_figure():
    found = et.bursts(recording(np.zeros((2, 3000)), 100))
    table = found.to_dataframe()
    assert (len(table), list(table)[:3]) == (0, ["channel", "start_s", "end_s"])
    assert len(found.to_annotations()) == 0
    assert found.plot().axes[0].get_title("left") == "0 bursts"


def test_the_figure_has_the_density_under_the_hypnogram():
    x = np.array([with_spindles(100, 240, [70, 80, 130], seed=seed) for seed in range(2)])
    stages = et.Events.from_onsets([0, 60], 100, duration=[60, 180], label=["W", "N2"])
    axes = et.bursts(x, 100).plot(hypnogram=stages).axes
    assert axes[2].get_ylabel() == "Stage"
    assert_near(axes[3].patches[0].get_data().values, [0, 2, 1, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (11, 50)}, "Nyquist frequency of 50 Hz"),
        ({"thresholds": (5, 3)}, "thresholds must be"),
        ({"thresholds": 3}, "multiples of the baseline"),
        ({"duration": (2, 1)}, "duration must go from low to high"),
        ({"duration": 1}, "duration must be a pair"),
        ({"relative_power": 70}, "relative_power must be from 0"),
        ({"baseline": 0.1}, "baseline must be at least"),
    ],
)
def test_a_wrong_setting_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        et.bursts(np.zeros(500), 100, **options)


def test_agreement_with_the_experts(data):
    ours = []
    preset = []
    for x, sfreq, marks in (excerpt(data, number) for number in RATES):
        found, matched = et.bursts(x, sfreq), et.find_pattern(x, sfreq, pattern="spindle")
        ours.append(tally(found.start, found.end, marks))
        preset.append(tally(matched.start, matched.end, marks))
    assert f1(ours) >= 0.67
    assert f1(preset) >= 0.58
