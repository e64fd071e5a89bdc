import warnings
from itertools import starmap

import numpy as np
import pytest

import eegtime as et
from tests.evoked_support import HUMS, hum_is_present, session, with_response
from tests.support import assert_near

TIME, SECONDS = np.arange(100_000) / 1000, 1000 * np.arange(1, 99)


@pytest.mark.parametrize("case", HUMS)
def test_hum_is_no_response(rng, case):
    lines = (50, 60, 100, 180, 49.99, 60.001) * 25
    found = [hum_is_present(rng, case, line, 100) for line in lines]
    verdicts, p_values = np.mean(found, axis=0)
    assert verdicts <= 0.05
    assert p_values <= 0.09


@pytest.mark.parametrize("case", HUMS)
def test_hum_changes_the_average_and_not_the_tests(rng, case):
    options = HUMS[case][1] | {"events": SECONDS[3:-3], "gate": False}
    x = rng.normal(0, 20, (2, TIME.size))
    hum = 300 * np.sin(2 * np.pi * 50 * TIME) + 30 * np.cos(2 * np.pi * 180 * TIME)
    clean, both, alone = (et.evoked(each, 1000, **options) for each in (x, x + hum, x * 1e-9 + hum))
    assert_near(both.average, clean.average + alone.average, 1e-6)
    assert np.ptp(alone.average) > 10
    assert both.channel_p_values == pytest.approx(clean.channel_p_values, abs=0.02)


@pytest.mark.parametrize("case", ["wide", "short"])
def test_a_steady_state_response_at_40_hz_is_found(rng, case):
    x = rng.normal(0, 20, TIME.size) + 12 * np.sin(2 * np.pi * 40 * TIME)
    x += 20 * np.sin(2 * np.pi * 50 * TIME)
    assert et.evoked(x, 1000, events=SECONDS, **HUMS[case][1]).verdict == "present"


def test_the_average_keeps_its_hum(rng):
    x = with_response(rng.normal(size=(1, TIME.size)), 1000, SECONDS, 3) + np.sin(
        100 * np.pi * TIME
    )
    result = et.evoked(x, 1000, events=SECONDS, band=None, gate=False, baseline=None)
    assert_near(result.average, x[:, np.add.outer(SECONDS, np.arange(-100, 551))].mean(axis=1))


@pytest.mark.parametrize(("step", "named"), [(1000, "50 and 60"), (820, "50"), (850, "50 and 60")])
def test_triggers_that_keep_step_with_the_mains_are_named(rng, step, named):
    x, events = rng.normal(size=TIME.size), step * np.arange(1, 99)
    message = f"locked to the mains at {named} Hz"
    with pytest.warns(UserWarning, match=message):
        et.evoked(x, 1000, events=events)
    stream = et.EvokedStream(1, 1000)
    chunks = [
        (x[at : at + 500], events[events // 500 == at // 500]) for at in range(0, TIME.size, 500)
    ]
    with pytest.warns(UserWarning, match=message) as caught:
        list(starmap(stream.process, chunks))
    assert len(caught) == 1


def test_jittered_triggers_give_no_warning(rng):
    x, events = session(rng)
    with warnings.catch_warnings(action="error"):
        assert et.evoked(x, 250, events=events).n_accepted > 50


@pytest.mark.parametrize("step", [1000, 100, None])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tmin": -0.01, "tmax": 0.05, "test_window": (0.01, 0.05)},
        {"tmin": 0.01, "tmax": 0.06, "baseline": None},
    ],
)
def test_a_stimulus_artefact_outside_the_test_window_is_no_response(rng, step, options):
    step = step if options or step != 100 else 700
    events = step * np.arange(2, 99) if step else SECONDS + rng.integers(0, 200, len(SECONDS))
    x = rng.normal(0, 5, TIME.size)
    clean = et.evoked(x, 1000, events=events, band=None, gate=False, **options)
    x[events + 2] += 500
    result = et.evoked(x, 1000, events=events, band=None, gate=False, **options)
    assert result.p_value == pytest.approx(clean.p_value)


@pytest.mark.parametrize("rate", [21.1, 11.3])
def test_short_sweeps_out_of_step_with_the_mains_keep_their_power(rng, rate):
    events = np.rint(10_000 * np.arange(1, 400) / rate).astype(int)
    x = rng.normal(0, 2, events[-1] + 1000)
    x[np.add.outer(events, np.arange(50, 70))] += 0.5 * np.hanning(20)
    options = {"tmin": 0, "tmax": 0.012, "baseline": None, "band": None, "keep_sweeps": True}
    result = et.evoked(x, 10_000, events=events, **options)
    assert result.p_value < 1e-8
    assert result.rejudge().verdict == result.verdict == "present"


def test_a_sweep_is_tested_although_what_came_before_it_is_missing(rng):
    x = with_response(rng.normal(size=TIME.size), 1000, SECONDS, 1)
    x[SECONDS - 200] = np.nan
    assert et.evoked(x, 1000, events=SECONDS, tmin=-0.05, tmax=0.3, band=None).p_value < 1e-20
