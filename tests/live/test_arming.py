"""No route leads past a disarm or a limit."""

import os
import signal
import time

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
