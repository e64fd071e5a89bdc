import numpy as np
import pytest

import eegtime as et
from tests.flicker_support import FLICKERS, RESTING, area, detect, flagged_with_line, trials


def test_flicker_trials_are_told_from_the_rest_by_one_window_alone(data):
    pytest.importorskip("mne")
    areas = []
    for person in ("s01", "s03", "s06", "s12"):
        x, ends, shown = trials(data, person)
        windows = (x[:, end - 1024 : end] for end in ends)
        results = [et.entrainment(each, 256, frequency=[*FLICKERS.values()]) for each in windows]
        areas.append(area(np.hstack([each.score for each in results]), shown))
        if person in ("s03", "s12"):
            assert np.hstack([each.entrained for each in results])[shown].mean() >= 0.7
    assert np.mean(areas) >= 0.93


def test_a_weak_response_is_found_against_the_earlier_background(data):
    pytest.importorskip("mne")
    x, ends, shown = trials(data, "s06")
    scores, flagged = detect(x, ends, 4)
    assert area(scores, shown) > 0.97
    assert flagged[shown].mean() > 0.8
    assert flagged[:, ~shown.any(axis=0)].mean() < 0.05


def test_all_channels_flag_as_many_windows_as_the_best_eight(data):
    pytest.importorskip("mne")
    few, every = np.mean([flagged_with_line(data, name, 8) for name in RESTING[::2]], axis=0)
    assert every >= few > 0.9


@pytest.mark.parametrize("name", RESTING)
def test_spontaneous_alpha_is_seldom_flagged(data, name):
    recording = et.read(data / "alpha" / f"{name}.edf")
    for each in (recording, recording.pick(["O1", "Oz", "O2"])):
        assert et.entrainment(each, frequency=10).entrained.mean() <= 0.05
