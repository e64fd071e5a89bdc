"""Deadlines, trains, and the agreement of the ledger with the devices and the recording."""

import contextlib
import itertools
import os
import signal
import time
from collections import Counter

import numpy as np
import pytest

import eegtime as et
from eegtime import live
from eegtime.live.acquisition import schedule
from eegtime.live.ledger import Train, Trigger
from eegtime.live.outputs.output import why_disarmed
from tests.live.rig import Lamp, Scripted, markers_of, until, zeros
from tests.support import needs_posix


def running(*outputs, seconds=0.6, **options):
    source = live.SimulatedSubject(1, 100)
    return live.Acquisition(source, outputs=outputs, duration=seconds, stale=30, **options)


def outcomes(run):
    return [(entry.trigger, entry.output, entry.outcome) for entry in run.ledger]


def unplugged():
    raise OSError("unplugged")


def test_a_late_trigger_is_dropped_and_counted():
    lamp = Lamp(trouble=lambda: time.sleep(0.3))
    with running(lamp, seconds=1.2) as run:
        lamp.arm(max_rate=1e6)
        run.trigger("a", at=10, max_late=20)
        run.trigger("b", at=11)
        run.trigger("c", at=12, max_late=20)
        run.trigger("d", at=10_000)
        markers = markers_of(run)
    assert [entry.outcome for entry in run.ledger] == ["sent", "late", "sent", "cancelled"]
    assert len(lamp.fired) == 2
    assert sorted(label for _, label in markers) == ["a", "c", "refused b (late)"]
    assert run.ledger[2].time - run.ledger[2].due > 0.25


@needs_posix
def test_a_stalled_port_makes_neither_its_own_nor_the_next_box_fire_late(box):
    import termios

    lamp = Lamp()
    with live.SerialTrigger(box.port, hold=None) as port, running(port, lamp) as run:
        for output in run.outputs:
            output.arm(max_rate=9)
        termios.tcflow(box._near, termios.TCOOFF)
        run.trigger(at=10, max_late=0.03)
        list(run)
        termios.tcflow(box._near, termios.TCOON)
    assert ([entry.outcome for entry in run.ledger], lamp.fired) == (["late", "late"], [])
    assert box.take(0) == []


class Announcer(Lamp):
    _announces = True


def test_no_box_or_marker_claims_a_stimulus_that_was_refused():
    tones, box, marks = Lamp("tones", "dB"), Lamp("box"), Announcer("marks")
    with running(marks, box, tones) as run:
        for output in run.outputs:
            output.arm(max_rate=1e6, max_level=60)
        for at, level in [(10, 70), (20, 50)]:
            run.trigger("tone", at=at, level=level, max_late=20)
        labels = [label for _, label in markers_of(run)]
    assert outcomes(run) == [
        (number, name, outcome)
        for number, outcome in [(1, "refused"), (2, "sent")]
        for name in ("tones", "box", "marks")
    ]
    assert labels == ["refused tone 70", "tone 50"]
    assert [len(output.fired) for output in run.outputs] == [1, 1, 1]


def test_a_stimulus_that_could_not_be_published_is_not_given():
    box, marks = Lamp("box"), Announcer("marks")
    with running(marks, box) as run:
        box.arm(max_rate=1e6)
        marks.arm(max_rate=0.01)
        for at in (10, 20):
            run.trigger(at=at, max_late=20)
        list(run)
    assert (len(box.fired), len(marks.fired)) == (1, 1)


def test_a_pulse_is_recorded_and_published_though_the_box_fails(tmp_path):
    current, box, marks = Lamp("current", "µA"), Lamp("box", trouble=unplugged), Announcer("marks")
    run = running(current, box, marks, seconds=20, record=tmp_path / "r.vhdr")
    with pytest.raises(OSError, match="unplugged"), run:  # noqa: PT012
        for output in run.outputs:
            output.arm(max_rate=9, max_level=500)
        run.trigger("pulse", at=10, level=500, max_late=20)
        list(run)
    assert outcomes(run) == [(1, "current", "sent"), (1, "box", "failed"), (1, "marks", "sent")]
    assert et.read(tmp_path / "r.vhdr").events.label.tolist() == ["pulse 500"]
    assert "box failed: unplugged" in why_disarmed(current)


def test_a_send_behind_the_runs_back_is_in_the_ledger():
    lamp = Lamp()
    with running(lamp) as run:
        lamp.arm(max_rate=0.01)
        labels = []
        for chunk in run:
            labels += [label for _, label in chunk.markers]
            if chunk.start == 5:
                assert [lamp.send(7), lamp.send(8)] == [True, False]
    assert [(entry.code, entry.outcome) for entry in run.ledger] == [(7, "sent"), (8, "refused")]


def test_a_trigger_before_the_first_sample_is_no_stimulus_at_it(tmp_path):
    lamp = Lamp()

    def first():
        until(lambda: lamp.fired)
        time.sleep(0.2)
        return zeros(5)

    path = tmp_path / "r.vhdr"
    with live.Acquisition(Scripted(first), outputs=[lamp], stale=30, record=path) as run:
        lamp.arm(max_rate=1)
        run.trigger("go", max_late=20)
        list(run)
    events = et.read(path).events
    assert (events.label[0], events.kind[0]) == ("go (before the first sample)", "system")
    assert run.ledger[0].time < -0.1


@pytest.mark.parametrize("cause", ["stall", "limit"])
def test_a_train_that_loses_a_pulse_ends(caplog, cause):
    lamp = Lamp(trouble=lambda: time.sleep(0.4 * (cause == "stall")))
    with running(lamp, seconds=1.2) as run:
        lamp.arm(max_rate=2 if cause == "limit" else 1e6)
        pulses = iter([Trigger("flash", max_late=0.2), *[Trigger("flash", max_late=0.025)] * 99])
        schedule(run, Train(itertools.repeat(0.05), pulses.__next__), 0)
        list(run)
        assert "the train lost a pulse" in why_disarmed(lamp)
    assert [entry.outcome for entry in run.ledger] == [
        "sent",
        "late" if cause == "stall" else "refused",
    ]
    assert "the outputs are disarmed" in caplog.text


def test_a_train_keeps_its_frequency_whatever_the_data_does():
    source, lamp = live.SimulatedSubject(1, 100), Lamp()
    source.sfreq = 130.0  # The nominal rate is wrong.
    with live.Acquisition(source, outputs=[lamp], duration=2, stale=30) as run:
        lamp.arm(max_rate=1e6)
        schedule(run, Train(itertools.repeat(0.05), lambda: Trigger("flash", max_late=20)), 0)
        list(run)
    assert np.median(np.diff([at for at, *_ in lamp.fired])) == pytest.approx(0.05, abs=0.003)


class Troubled:
    """A source in real time that stalls, loses samples, misstates their time and raises signals."""

    sfreq, ch_names = 200.0, ("Cz",)

    def __init__(self, rng):
        self._rng, self._source = rng, live.SimulatedSubject(1, 200)
        self._rates = rng.choice([0, 0.01, 0.04], 5) * [1, 1, 1, 0.3, 0.3]
        self._shift, self.signalled = 0.0, np.inf

    def read(self, timeout):
        stalls, loses, jumps, drops, signals = self._rng.random(5) < self._rates
        time.sleep(stalls * self._rng.uniform(0, 0.2))
        self._shift += jumps * self._rng.normal(0, 0.05)
        if signals:
            os.kill(os.getpid(), signal.SIGHUP)
            self.signalled = min(self.signalled, time.perf_counter())
        lost = self._source.read(1).data.shape[1] if loses else 0
        chunk = self._source.read(1)
        return live.Chunk(chunk.data, lost, time=chunk.time + self._shift, interrupted=bool(drops))

    def close(self):
        pass


@needs_posix
@pytest.mark.usefixtures("hangups")
@pytest.mark.parametrize("seed", range(24))
def test_no_fault_makes_an_output_pass_a_limit_or_disagree_with_the_ledger(tmp_path, seed):
    rng, device = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    flaws = rng.choice([0, 0.03], 2)

    def trouble():
        fails, stalls = device.random(2) < flaws
        time.sleep(0.06 * stalls)
        if fails:
            unplugged()

    outputs = [Lamp("tones", "dB", trouble), Lamp("box", None, trouble), Announcer("marks")]
    outputs = [output for output in outputs if rng.random() < 0.7] or outputs[:1]
    source, path, rate, asked = Troubled(rng), tmp_path / "r.vhdr", rng.uniform(20, 60), 0
    run = live.Acquisition(source, outputs=outputs, record=path, duration=0.8, stale=0.15)
    with contextlib.suppress(OSError), run:
        for output in outputs:
            output.arm(max_rate=rate, max_level=60)
        if has_train := seed % 3 == 0:
            pulse = Trigger("pulse", 1, 50, 0.03)
            schedule(run, Train(itertools.repeat(0.07), lambda: pulse), 0)
        for chunk in run:
            if not has_train and rng.random() < 0.4:
                at = max(chunk.start + int(rng.integers(-10, 30)), 0)
                code, level = (int(value) for value in rng.integers(40, 66, 2))
                run.trigger("pulse", at=at, code=code, level=level, max_late=0.03)
                asked += 1
    entries = run.ledger
    numbers = Counter(entry.trigger for entry in entries)
    assert set(numbers.values()) <= {len(outputs)}
    assert has_train or len(numbers) == asked
    for output in outputs:
        times, values, disarmed = zip(*output.fired, strict=True) if output.fired else [()] * 3
        assert (not output.armed, any(disarmed), max(values, default=0) <= 60) == (
            True,
            False,
            True,
        )
        assert np.diff(times).min(initial=1) >= 1 / rate
        assert max(times, default=0) < source.signalled
        own = [entry for entry in entries if entry.output == output._name]
        sent = [entry for entry in own if entry.outcome == "sent"]
        assert [entry.level if output._unit else entry.code for entry in sent] == list(values)
        if has_train:  # No pulse follows one that was lost.
            assert own[: len(sent)] == sent
    first = [entry for entry in entries if entry.output == outputs[0]._name]
    went = [entry for entry in first if entry.outcome == "sent"]
    labels = et.read(path).events.label
    assert sum(label.startswith("pulse") for label in labels) == len(went)
    assert len(labels) == sum(entry.outcome != "cancelled" for entry in first)
    for other in outputs[1:]:
        assert len(other.fired) <= len(went)
