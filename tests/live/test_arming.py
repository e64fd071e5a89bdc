"""No route leads past a disarm or a limit."""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from eegtime import live
from eegtime.live.acquisition import schedule
from eegtime.live.ledger import Train, Trigger
from tests.live.rig import Lamp, Scripted, until, zeros
from tests.support import needs_posix


def paced(*first, seconds=1.0):
    """A source in real time, once it has given the chunks `first`."""

    def later():
        time.sleep(0.05)
        return zeros(5)

    return Scripted(zeros(1), *first, *[later] * round(seconds / 0.05))


def by_hand(lamp):
    lamp.disarm()
    return zeros(1)


def by_stale_data(lamp):
    until(lambda: not lamp.armed)
    return zeros(50)  # It catches up.


def by_a_lost_stream(lamp):
    return zeros(1, interrupted=True)


def by_a_signal(lamp):
    os.kill(os.getpid(), signal.SIGHUP)
    return zeros(1)


@pytest.mark.usefixtures("hangups")
@pytest.mark.parametrize("is_train", [False, True])
@pytest.mark.parametrize(
    "disarm",
    [by_hand, by_stale_data, by_a_lost_stream, pytest.param(by_a_signal, marks=needs_posix)],
)
def test_a_disarm_discards_what_is_queued(disarm, is_train):
    lamp = Lamp()
    source = paced(lambda: disarm(lamp), seconds=1.6)
    stale = 0.4 if disarm is by_stale_data else 30
    with live.Acquisition(source, outputs=[lamp], stale=stale) as run:
        lamp.arm(max_rate=1e6)
        old = Trigger("old", 1, None, 20)
        schedule(run, Train(iter([0.01] * 9), lambda: old) if is_train else old, 130)
        for index, _ in enumerate(run):
            if index == 2:
                assert not lamp.armed
                lamp.arm(max_rate=1e6)
                run.trigger("new", code=2, max_late=20)
    assert [value for _, value, _ in lamp.fired] == [2]
    assert [(each.name, each.outcome) for each in run.ledger] == [
        ("new", "sent"),
        ("old", "refused"),
    ]
    assert run.ledger[1].reason == "it was queued before a disarm"


def test_a_trigger_may_be_queued_before_the_first_arming():
    lamp = Lamp()
    with live.Acquisition(paced(seconds=0.5), outputs=[lamp], stale=30) as run:
        run.trigger(at=20, max_late=20)
        lamp.arm(max_rate=1)
        list(run)
    assert len(lamp.fired) == 1


class Own(live.Output):
    """It overrides all that it can, and checks nothing."""

    def __init__(self):
        super().__init__("mine")
        self.fired = []

    def send(self, code=1, *, level=None):
        self.fired.append((code, level))
        return True

    def disarm(self, reason=""):
        pass


def outcomes_of(output, *triggers, between=(), **limits):
    with live.Acquisition(paced(*between, seconds=0.6), outputs=[output], stale=30) as run:
        if limits:
            output.arm(**limits)
        for index, _ in enumerate(run):
            for options in triggers if index == 2 else ():
                run.trigger(**{"max_late": 20} | options)
    return [entry.outcome for entry in run.ledger]


def test_a_send_of_ones_own_is_not_called_until_it_is_armed():
    own = Own()
    assert (outcomes_of(own, {}), own.fired) == (["refused"], [])
    assert "it has not been armed" in own.log[0].refusal


def test_a_send_of_ones_own_is_not_called_after_a_disarm():
    own = Own()
    lost = [zeros(1, interrupted=True)]
    assert (outcomes_of(own, {}, between=lost, max_rate=9), own.fired) == (["refused"], [])


def test_a_send_of_ones_own_keeps_to_every_limit():
    own = Own()
    asked = {"level": 61}, {"code": 61}, {"level": 60}, {"level": 50}
    late = {"at": 0, "max_late": 1e-6}
    assert outcomes_of(own, late, *asked, max_rate=0.01, max_level=60) == [
        "late",
        *("refused", "refused", "sent", "refused"),
    ]
    assert own.fired == [(1, 60)]
    assert [bool(each.refusal) for each in own.log] == [True, True, True, False, True]
    assert not own.armed


def test_a_send_of_ones_own_may_have_levels_below_full_scale():
    own = Own()
    outcomes = outcomes_of(own, {"level": -20}, {"level": -40}, max_rate=9, max_level=-30)
    assert (outcomes, own.fired) == (["refused", "sent"], [(1, -40)])


def test_a_send_that_is_replaced_on_one_output_is_guarded_too():
    lamp, fired = Lamp(), []
    lamp.send = lambda code, level: fired.append(code)
    assert (outcomes_of(lamp, {}), fired) == (["refused"], [])


def test_a_send_that_calls_the_inherited_one_counts_once():
    class Noting(Lamp):
        def send(self, code=1, *, level=None):
            return super().send(code, level=level)

    lamp = Noting()
    outcomes = outcomes_of(lamp, {"level": 60}, {}, max_rate=0.01, max_level=9)
    assert (outcomes, len(lamp.fired), len(lamp.log)) == (["sent", "refused"], 1, 2)


def test_a_disarm_of_ones_own_disarms_though_it_forgets_to():
    own = Own()
    between = [lambda: by_hand(own)]
    assert (outcomes_of(own, {}, between=between, max_rate=9), own.fired) == (["refused"], [])


def test_a_disarm_of_ones_own_is_called_while_it_is_still_armed():
    class Careful(Own):
        def disarm(self, reason=""):
            self.fired += ["off"] * self.armed

    own = Careful()
    outcomes_of(own, max_rate=9)
    assert (own.fired, own.armed) == (["off"], False)


def test_a_send_that_writes_its_own_log_keeps_to_the_rate():
    class Logging(Own):
        def send(self, code=1, *, level=None):
            self.log.append(live.Request(0, code, ""))
            return super().send(code)

    assert outcomes_of(Logging(), {}, {}, max_rate=0.01) == ["sent", "refused"]


def test_a_negative_level_of_ones_own_keeps_to_the_limit():
    assert outcomes_of(Own(), {"level": -5000}, max_rate=9, max_level=1000) == ["refused"]


CHARGES = {"max_rate": 1e9, "max_level": 1000, "max_charge_pc": 50_000}


@pytest.mark.parametrize("asked", [{"level": 500}, {}])
def test_a_stimulator_of_ones_own_keeps_to_its_total_charge(asked):
    class Pulses(live.CurrentPulses):
        def send(self, code=1, *, level=None):
            return True

    outcomes = outcomes_of(Pulses(), *[asked] * 3, **CHARGES, max_total_pc=100_000)
    assert outcomes == ["sent", "sent", "refused"]


def test_a_stimulator_may_work_out_its_level_and_send_from_another_thread():
    class Pulses(live.CurrentPulses):
        def send(self, code=1, *, level=None):
            current = 250 * code if level is None else 1000 * level
            return pool.submit(super().send, level=current).result(5)

    pulses = Pulses()
    with ThreadPoolExecutor(1) as pool:
        outcomes_of(pulses, {"code": 1}, {"level": 0.5}, {"code": 9}, **CHARGES)
    assert [pulse.charge_pc for pulse in pulses.pulses] == [25_000, 50_000]


def test_a_disarm_returns_only_once_a_send_of_ones_own_has():
    class Slow(Own):
        def send(self, code=1, *, level=None):
            entered.set()
            time.sleep(0.1)
            return super().send(code)

    own, entered = Slow(), threading.Event()
    with live.Acquisition(paced(), outputs=[own], stale=30) as run:
        own.arm(max_rate=9)
        next(iter(run))
        run.trigger(max_late=20)
        assert entered.wait(10)
        own.disarm()
        assert own.fired == [(1, None)]


@pytest.mark.parametrize("is_disarmed_later", [False, True])
def test_an_output_inside_another_goes_by_its_own_disarms(is_disarmed_later):
    class Wrapper(Own):
        def send(self, code=1, *, level=None):
            return lamp.send(code)

    with Lamp() as lamp, live.Acquisition(paced(), outputs=[own := Wrapper()], stale=30) as run:
        (own if is_disarmed_later else lamp).disarm()
        for output in (own, lamp):
            output.arm(max_rate=9)
        for index, _ in enumerate(run):
            if index == 1:
                run.trigger(at=50, max_late=20)
            if index == 2 and is_disarmed_later:
                lamp.disarm()
                lamp.arm(max_rate=9)
    assert len(lamp.fired) == (not is_disarmed_later)
