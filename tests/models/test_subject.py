from itertools import pairwise

import numpy as np
import pytest
from scipy import signal, stats

from eegtime.models.subject import Subject
from tests.support import assert_near


def test_chunks_and_late_notice_of_stimuli_change_nothing(rng):
    whole, cut = Subject(3, 250, seed=0), Subject(3, 250, seed=0)
    for sample in range(0, 8000, 25):
        whole.flash(sample)
        whole.tone(sample, 50)
    edges, parts = [0, 0, *np.sort(rng.integers(0, 8000, 600)), 8000], []
    for first, stop in pairwise(edges):
        for sample in range(-(-first // 25) * 25, stop, 25):
            cut.flash(sample)
            cut.tone(sample, 50)
        parts.append(cut.generate(stop - first))
    assert_near(np.hstack(parts), whole.generate(8000))


def response_to(level):
    hearing, quiet = (Subject(24, 250, seed=0, hearing_threshold_db=40) for _ in range(2))
    hearing.tone(0, level)
    return -(hearing.generate(250) - quiet.generate(250)).min(axis=1)


def test_a_tone_gives_nothing_below_the_threshold_and_grows_from_5_microvolts():
    assert not response_to(39.9).any()
    assert response_to(40).min() >= 5
    assert (response_to(70) > 1.3 * response_to(40)).all()


@pytest.mark.parametrize("seed", range(4))
def test_sixty_sweeps_at_the_threshold_show_the_response(seed):
    subject = Subject(1, 250, seed=seed)
    for sweep in range(60):
        subject.tone(200 * sweep, 30)
    bins = subject.generate(12_000).reshape(60, 200)[:, 12:138].reshape(60, 9, 14).mean(axis=2)
    mean = bins.mean(axis=0)
    statistic = 60 * mean @ np.linalg.solve(np.cov(bins.T), mean) * (60 - 9) / (9 * 59)
    assert stats.f.sf(statistic, 9, 60 - 9) < 1e-4


@pytest.mark.parametrize(("rate", "least"), [(6, 1), (10, 12), (17, 3), (30, 1)])
def test_flashes_drive_the_back_of_the_head_at_their_rate(rate, least):
    subject = Subject(2, 600, seed=0)
    for flash in range(100 * rate):
        subject.flash(round(flash * 600 / rate))
    lines = [
        2 * np.abs(np.fft.rfft(subject.generate(60_000)[1])[100 * rate]) / 60_000 for _ in range(2)
    ]
    assert lines[0] > max(least, 3 * lines[1])


@pytest.mark.parametrize("sfreq", [250, 2000])
def test_at_rest_there_is_alpha_on_a_one_over_f_background_and_there_are_blinks(sfreq):
    subject = Subject(7, sfreq, seed=0)
    data = subject.generate(120 * sfreq)
    frequency, power = signal.welch(data[subject.ch_names.index("Oz")], sfreq, nperseg=2 * sfreq)
    band = (frequency > 2) & (frequency < 80) & ((frequency < 5) | (frequency > 30))
    assert frequency[power.argmax()] == 10.5
    assert np.polyfit(np.log(frequency[band]), np.log(power[band]), 1)[0] == pytest.approx(
        -1, abs=0.2
    )
    peaks, _ = signal.find_peaks(data[subject.ch_names.index("Fp1")], 60, distance=sfreq)
    assert 4 <= len(peaks) <= 20


def test_a_stimulus_in_the_past_is_refused():
    subject = Subject(1, 250, seed=0)
    subject.generate(10)
    with pytest.raises(ValueError, match="sample must be at least 10, got 9"):
        subject.flash(9)
