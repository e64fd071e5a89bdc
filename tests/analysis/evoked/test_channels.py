"""What many channels add to the verdict, and what one bad channel may not take from the gate."""

import numpy as np
import pytest

import eegtime as et
from tests.evoked_support import (
    SFREQ,
    filtered,
    pictures,
    resting,
    session,
    spaced,
    sweeps_to_present,
    with_response,
)
from tests.reference import evoked as twin


@pytest.mark.parametrize("channels", [3, 64, 70])
@pytest.mark.parametrize("pooled", [True, False])
def test_the_verdict_comes_when_the_twins_does(rng, level, channels, pooled):
    x, events = session(rng, channels, 100, 2.5)
    result = et.evoked(x, SFREQ, events=events, gate=False, keep_sweeps=True, pooled=pooled)
    expected = twin.sequential(result.sweeps, result.times, pooled=pooled)
    assert (result.verdict, result.verdict_sweeps) == expected
    assert result.verdict == "present"


def test_more_channels_need_fewer_sweeps(rng):
    taken = []
    for _ in range(7):
        x, events = session(rng, 256, 100, 1.2)
        cases = ((4, True), (256, False), (256, True))
        results = (et.evoked(x[:n], SFREQ, events=events, pooled=pooled) for n, pooled in cases)
        taken.append([result.verdict_sweeps for result in results])
    few, single, many = np.median(taken, axis=0)
    assert 2 * many < min(few, single)


def test_pictures_are_seen_in_few_sweeps(data, rng):
    assert np.median([sweeps_to_present(each, rng) for each in pictures(data) * 3]) <= 14


@pytest.mark.parametrize("jitter", [True, False])
def test_sham_triggers_on_64_resting_channels_rarely_give_a_response(data, rng, jitter):
    found = []
    for name in ("S001R02", "S002R01", "S005R02"):
        x = filtered(resting(data, name, None), 160)
        draws = (spaced(rng, 9600, 160, jitter=jitter) for _ in range(100))
        found += [et.evoked(x, 160, events=each, band=None).verdict for each in draws]
    assert found.count("present") <= 0.05 * len(found)


def test_the_channels_that_carry_a_response_are_named(rng):
    x, events = session(rng, 20, 100)
    names = [f"E{number}" for number in range(20)]
    assert et.evoked(x, SFREQ, events=events).response_channels == []
    for row, size in ((3, 6), (11, 7), (15, 2)):
        x[row] = with_response(x[row], SFREQ, events, size)
    assert set(et.evoked(x, SFREQ, events=events).response_channels) == {3, 11}
    result = et.evoked(et.Recording(x, SFREQ, ch_names=names), events=events)
    assert set(result.response_channels) == {"E3", "E11"}


def spoiled(rng, channels):
    """The last channel is noisy in a third of the sweeps, and the others blink in a tenth."""
    x, events = session(rng, channels, 120)
    noisy, blinks = rng.permutation(120) < 40, np.arange(120) % 10 == 9
    for event in events[noisy]:
        x[-1, event - 25 : event + 140] += rng.normal(0, 100, 165)
    for event in events[blinks]:
        x[: min(channels - 1, 4), event : event + 100] += 150 * np.hanning(100)
    return x, events, blinks


@pytest.mark.filterwarnings("ignore:.*bad channel")
@pytest.mark.parametrize("channels", [2, 4, 32])
@pytest.mark.parametrize("causal", [False, True])
def test_one_bad_channel_does_not_switch_the_gate_off(rng, channels, causal):
    x, events, blinks = spoiled(rng, channels)
    result = et.evoked(x, SFREQ, events=events, causal=causal)
    assert result.unwatched == [channels - 1]
    settled = np.arange(120) >= 30 * causal
    assert not result.accepted[blinks & settled].any()
    # A causal filter carries a blink into the next sweep.
    assert result.accepted[~blinks & ~np.roll(blinks, causal) & settled].mean() > 0.9


def test_frequent_blinks_on_one_channel_by_the_eyes_are_still_rejected(rng):
    x, events = session(rng, 12, 120)
    for event in events[::3]:
        x[0, event : event + 100] += 150 * np.hanning(100)
    names = ["Fp1", *(f"E{number}" for number in range(11))]
    result = et.evoked(et.Recording(x, SFREQ, ch_names=names), events=events)
    assert result.unwatched == []
    assert not result.accepted[::3].any()
    assert not et.evoked(x, SFREQ, events=events).accepted[::3].any()


@pytest.mark.filterwarnings("ignore:.*bad channel")
def test_a_limit_that_was_given_still_holds_on_a_bad_channel(rng):
    x, events, _ = spoiled(rng, 8)
    result = et.evoked(x, SFREQ, events=events, peak_to_peak=120, keep_sweeps=True)
    assert result.unwatched == [7]
    assert np.ptp(result.sweeps[result.accepted], axis=-1).max() <= 120
