import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eegtime import live
from tests.live.rig import Lamp, Scripted, until, zeros
from tests.support import needs_posix


def test_an_output_starts_disarmed_and_logs_what_it_refuses(box, caplog):
    with live.SerialTrigger(box.port, hold=None) as output:
        assert not output.send(1)
        output.arm(max_rate=0.01, max_level=200)
        assert [output.send(code) for code in (201, 10, 13)] == [False, True, False]
    assert not output.send(1)
    assert box.take(1) == [10]
    reasons = ["not been armed", "limit is 200", "", "0.01 a second", "closed"]
    assert all(text in one.refusal for text, one in zip(reasons, output.log, strict=True))
    assert len(caplog.records) == 4


@pytest.mark.parametrize("code", [1, 10, 13, 17, 128, 255])
def test_a_code_is_one_raw_byte_held_and_reset(box, code):
    with live.SerialTrigger(box.port) as output:
        output.arm(max_rate=10)
        output.send(code)
        assert box.take(2) == [code, 0]
        with pytest.raises(ValueError, match="at most 255"):
            output.send(256)


def test_a_busy_or_missing_port(box):
    with live.SerialTrigger(box.port), pytest.raises(OSError, match="is busy"):
        live.SerialTrigger(box.port)
    with pytest.raises(OSError, match="cannot be opened"):
        live.SerialTrigger(box.port + "-none")


@pytest.mark.parametrize(
    ("module", "make", "extra"),
    [
        ("serial", lambda: live.SerialTrigger("x"), "serial"),
        ("pylsl", live.Lsl, "lsl"),
        ("brainflow", lambda: live.BrainFlow(-1), "brainflow"),
        ("sounddevice", live.Tones, "audio"),
    ],
)
def test_a_missing_extra(monkeypatch, module, make, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install .*\[{extra}\]"):
        make()


def test_the_stimulator_sets_its_lines_and_keeps_to_its_limits(box):
    with live.CurrentPulses(box.port) as output:
        with pytest.raises(ValueError, match="max_charge_pc"):
            output.arm(max_rate=1, max_level=1000)
        output.arm(max_rate=1e9, max_level=2000, max_charge_pc=150_000, max_total_pc=200_000)
        levels = (2250, 1750, 1100, -250, 1250, 1000, 750)
        assert [level for level in levels if output.send(level=level)] == [1250, 750]
    assert [pulse.charge_pc for pulse in output.pulses] == [125_000, 75_000]
    assert box.take(9) == [5, 69, 69, 0, 3, 67, 67, 0, 0]


def stall(output):
    def chunk():
        until(lambda: not output.armed)
        return zeros(1)

    return chunk


def fail():
    raise ConnectionError("gone")


@pytest.mark.parametrize("cause", ["old", "stream was lost", "ConnectionError"])
def test_trouble_disarms_and_drops_the_lines(box, cause):
    with live.SerialTrigger(box.port, hold=100) as output:
        trouble = {"old": stall(output), "stream was lost": zeros(0, interrupted=True)}
        source = Scripted(zeros(5), trouble.get(cause, fail), zeros(5))
        run = live.Acquisition(source, outputs=[output], stale=0.3 if cause == "old" else 60)
        output.arm(max_rate=1e3)
        output.send(7)
        try:
            with run:
                assert [output.armed for _ in run][-1] is False
        except ConnectionError:
            assert cause == "ConnectionError"
        assert (box.take(2), source.closed, output.send(7)) == ([7, 0], True, False)
        assert cause in output.log[-1].refusal


def test_a_backlog_counts_as_stale(box):
    with live.SerialTrigger(box.port, hold=None) as output:
        old = zeros(5, time=time.perf_counter() - 100)
        with live.Acquisition(Scripted(old, stall(output)), outputs=[output], stale=50) as run:
            output.arm(max_rate=10)
            for _ in run:
                run.trigger()
    assert box.take(0) == []


HOLD = """
import resource, signal, sys, threading, time
from eegtime import live
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits it ignored.
for number in (signal.SIGQUIT, signal.SIGHUP, signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
    signal.signal(number, signal.SIG_DFL)
box = live.SerialTrigger(sys.argv[1], hold=99)
def hold():
    box.arm(max_rate=1)
    box.send(9)
    while box.armed or sys.argv[2] == "worker":
        time.sleep(0.01)
    sys.exit(3)
if sys.argv[2] == "main":
    hold()
(worker := threading.Thread(target=hold)).start()
worker.join()
"""


@needs_posix
@pytest.mark.parametrize(
    ("name", "thread"),
    [
        *(
            (name, "main")
            for name in [
                "INT",
                "TERM",
                "HUP",
                "QUIT",
                "USR1",
                "ALRM",
                "XCPU",
                "RTMIN",
                "TSTP",
                "TTOU",
            ]
        ),
        ("TERM", "worker"),
    ],
)
def test_a_signal_drops_the_lines(box, name, thread):
    number = getattr(signal, f"SIG{name}", None) or pytest.skip(f"there is no SIG{name} here")
    command = [sys.executable, "-c", HOLD, box.port, thread]
    with subprocess.Popen(command, stderr=subprocess.PIPE, process_group=0) as child:
        assert box.take(1) == [9]
        child.send_signal(number)
        assert set(box.take(1)) == {0}
        if name in ("TSTP", "TTOU"):
            assert os.WSTOPSIG(os.waitpid(child.pid, os.WUNTRACED)[1]) == number
            child.send_signal(signal.SIGCONT)
            assert child.wait(20) == 3
        else:
            assert child.wait(20) in (-number, 128 + number)


@needs_posix
def test_a_programs_own_use_of_a_signal_does_not_disarm():
    before = signal.signal(signal.SIGUSR2, lambda *_: None)
    with Lamp() as lamp:
        lamp.arm(max_rate=1)
        signal.raise_signal(signal.SIGUSR2)
        assert lamp.armed
    signal.signal(signal.SIGUSR2, before)


@needs_posix
def test_a_programs_handler_may_call_the_one_before_it():
    calls, first = [], signal.signal(signal.SIGHUP, lambda *_: calls.append("first"))
    with Lamp() as lamp:
        ours = signal.signal(signal.SIGHUP, lambda *both: calls.append("own") or ours(*both))
        lamp.arm(max_rate=1)
        signal.raise_signal(signal.SIGHUP)
        assert (calls, lamp.armed) == (["own", "first"], False)
    signal.signal(signal.SIGHUP, first)


def test_a_thread_that_signals_would_miss_cannot_arm():
    lamp = Lamp()
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with (
        ThreadPoolExecutor() as pool,
        pytest.raises(ValueError, match="make it in the main thread"),
    ):
        pool.submit(lamp.arm, max_rate=1).result()
    signal.signal(signal.SIGTERM, before)
    lamp.close()


class Uart:
    """A port that keeps what is written in its queue."""

    def __init__(self, *_, **__):
        self.calls, self.out_waiting, self.dtr, self.rts = [], 0, True, True

    def open(self):
        self.calls.append(("open", self.dtr, self.rts))

    def write(self, raw):
        self.calls.append(raw)
        self.out_waiting += len(raw)

    def reset_output_buffer(self):
        self.calls.append("discard")

    def close(self):
        pass


@pytest.mark.parametrize("dtr", [False, True])
@pytest.mark.parametrize("kind", [live.SerialTrigger, live.CurrentPulses])
def test_a_port_opens_with_its_lines_low_and_discards_what_is_queued(monkeypatch, kind, dtr):
    monkeypatch.setattr("serial.Serial", Uart)
    is_box = kind is live.SerialTrigger
    output = kind("COM9", dtr=dtr, **{"hold": 99} if is_box else {})
    output.arm(max_rate=1e9, max_level=250, **{} if is_box else {"max_charge_pc": 1e6})
    assert [output.send(1, level=250) for _ in range(2)] == [True, False]
    until(lambda: not output.armed)
    opened, _, *rest = output._port._port.calls
    assert (opened, rest) == (("open", dtr, False), ["discard", b"\0"])
    assert "does not pass its bytes on" in output.log[0].refusal
    assert is_box or not output.pulses


def test_triggers_go_out_when_due_and_come_back_as_markers(box):
    with live.SerialTrigger(box.port, hold=None) as output:
        source = live.SimulatedSubject(1, 100)
        with live.Acquisition(source, outputs=[output], duration=1.5, stale=30) as run:
            output.arm(max_rate=0.1)
            run.trigger("go", at=30, code=4, max_late=20)
            run.trigger("go", at=50, code=5)
            (sent, first), (_, second) = (one for chunk in run for one in chunk.markers)
    assert (first, second, box.take(1)) == ("go", "refused go", [4])
    assert sent >= 29


def test_outputs_need_real_time():
    with pytest.raises(ValueError, match="real time"):
        live.Acquisition(live.SimulatedSubject(realtime=False), outputs=[live.CurrentPulses()])


PLAY = """
import time
from eegtime import live
with live.Tones("tape", frequency=500, full_scale_db=100) as tones:
    tones.arm(max_rate=1e6, max_level=110)
    for level in (105, 80, 60):
        tones.send(level=level)
        while tones._under_way:
            time.sleep(0.001)
    time.sleep(0.05)
"""


def test_tones_have_their_level(tmp_path):
    try:
        import sounddevice  # noqa: F401
    except OSError:
        pytest.skip("the PortAudio library is absent")
    (tmp_path / ".asoundrc").write_text(
        f'pcm.tape {{ type file; slave.pcm null; file "{tmp_path}/tape"; format raw }}\n'
    )
    subprocess.run(
        [sys.executable, "-c", PLAY], env=os.environ | {"HOME": str(tmp_path)}, check=True
    )
    sound = np.fromfile(tmp_path / "tape", np.float32)
    heard = np.flatnonzero(sound)
    first, last = sound[heard[0] - 1 :][:2400], sound[: heard[-1] + 2][-2400:]
    levels = [100 + 10 * np.log10(2 * np.mean(tone[480:-480] ** 2)) for tone in (first, last)]
    assert levels == pytest.approx([80, 60], abs=0.01)
    assert np.abs(np.fft.rfft(first)).argmax() * 20 == 500
    assert len(heard) < 4800
