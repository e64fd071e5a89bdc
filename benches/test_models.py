"""The locking map against `solve_ivp`, whose tolerance is the loosest that is as accurate."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import eegtime as et
from eegtime.models.oscillators import Oscillators
from tests.reference import models as twin

RATES, STRENGTHS, SECONDS = np.linspace(4, 32, 50), np.linspace(40, 2000, 50), 60
STIFFNESS = (20 * np.pi) ** 2
# The peer would take minutes to hours on the whole map, so it runs on a part, which is scaled up.
SOME_RATES, SOME_STRENGTHS, PART = RATES[6::12], STRENGTHS[5::10], 2


def peer(rate, strengths, **solver):
    """x after `PART` seconds' flashes."""
    flashes = np.arange(round(PART * rate) + 1) / rate
    return twin.van_der_pol(flashes[-1:], flashes[:-1], strengths * 1e-5, **solver)[0, :, 0]


def ours(rate):
    return Oscillators(10, 10, STRENGTHS * 1e-5).strobe(rate, round(PART * rate))[1][0]


def each_cell(**solver):
    return [[peer(rate, one, **solver)[0] for one in SOME_STRENGTHS] for rate in SOME_RATES]


def each_rate(**solver):
    return [peer(rate, STRENGTHS, **solver)[5::10] for rate in SOME_RATES]


def all_at_once(**solver):
    """The whole map as one system, whose time counts flashes, so that they all fall together."""
    periods, flashes = np.repeat(1 / RATES, 50), np.repeat(np.rint(PART * RATES), 50)
    kicks, state = np.tile(STRENGTHS * 1e-5 * STIFFNESS, 50), np.outer([2.0, 0.0], np.ones(2500))

    def slope(_, values, period):
        x, velocity = values.reshape(2, -1)
        return (np.array([velocity, 10 * (1 - x * x) * velocity - STIFFNESS * x]) * period).ravel()

    for flash in range(int(flashes[-1])):
        running = slice(np.searchsorted(flashes, flash, "right"), None)
        state[1, running] += kicks[running]
        start, extra = state[:, running].ravel(), (periods[running],)
        end = solve_ivp(slope, (0, 1), start, "DOP853", args=extra, **solver).y[:, -1]
        state[:, running] = end.reshape(2, -1)
    return state[0].reshape(50, 50)[6::12, 5::10]


@pytest.fixture(scope="module")
def exact():
    return np.array(each_rate(rtol=1e-9, atol=1e-9))


@pytest.mark.parametrize(
    ("name", "solve", "share", "target"),
    [
        ("an oscillator a call", each_cell, len(SOME_RATES) * len(SOME_STRENGTHS) / 2500, 200),
        ("50 oscillators a call", each_rate, len(SOME_RATES) / 50, 200),
        pytest.param("all in one system", all_at_once, 1, None, marks=pytest.mark.kernels),
    ],
)
def test_locking_map(race, exact, name, solve, share, target):
    def error(values):
        return np.sqrt(np.mean((values - exact) ** 2))

    allowed = error([ours(rate)[5::10] for rate in SOME_RATES])
    tolerances = 10 ** -np.arange(4, 9, 0.5)
    tolerance = next(one for one in tolerances if error(solve(rtol=one, atol=one)) <= allowed)
    race.ours(
        "`locking_map`, 50 x 50 oscillators, 60 s",
        lambda: et.models.locking_map(RATES, STRENGTHS, duration=SECONDS, threads=1),
        rounds=5,
    )
    race.faster_than(
        f"SciPy's `solve_ivp` at equal accuracy, {name}, scaled from a part",
        lambda: solve(rtol=tolerance, atol=tolerance),
        target,
        per=share * PART / SECONDS,
    )
