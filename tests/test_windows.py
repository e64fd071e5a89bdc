"""What Windows does differently, shown by stand-ins so that it is tested on every system."""

import errno
import os
import signal
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import numpy as np
import pytest

import eegtime as et
from eegtime import live
from eegtime.cli import main
from eegtime.engine.cohort.local import _Child
from eegtime.live import dispatch
from eegtime.live.clock import Clock
from eegtime.live.ledger import Train, Trigger
from eegtime.live.sources import sender
from tests.live.rig import Lamp, Scripted, zeros


@pytest.fixture
def edf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    et.models.background(20, 100, channels=["O1", "O2", "Cz"], seed=0).write_edf("Łódź.edf")
    return "Łódź.edf"


@pytest.mark.parametrize("line", ["entrainment --help", "papers collura", "info Łódź.edf"])
def test_a_legacy_encoding_stops_no_command(edf, line):
    command = [sys.executable, "-m", "eegtime", *line.split()]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, env=environment, capture_output=True)
    assert (done.returncode, len(done.stdout) > 100) == (0, True), done.stderr


def test_a_pattern_of_channels_is_not_taken_for_files(edf, run, monkeypatch):
    Path("other.txt").touch()
    monkeypatch.setattr("click.core.os", type("Windows", (), vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["eegtime", "profile", edf, "--channels", "o*", "--out", "t"])
    assert main() == 0
    rows = Path("t").read_text("utf-8").splitlines()[1:]
    assert {row.split(",")[1] for row in rows} == {"O1", "O2"}


def stdin_is_nothing(path, threads):
    return os.path.samestat(os.fstat(0), Path(os.devnull).stat())


def test_a_worker_does_not_wait_on_its_standard_input(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    child = _Child()
    try:
        assert child.attempt(stdin_is_nothing, Path(), 1) is True
    finally:
        child.close()


def test_a_trigger_does_not_wait_for_the_tick_of_a_coarse_clock(monkeypatch):
    """The tick is far longer than Windows's, so that a busy machine cannot blur it."""

    class Coarse(threading.Condition):
        def wait(self, timeout=None):
            return super().wait(timeout + 0.9)

    monkeypatch.setattr(
        dispatch, "threading", type("Stub", (), vars(threading) | {"Condition": Coarse})
    )
    monkeypatch.setattr(dispatch, "_TICK", 1.0)
    lamp = Lamp()
    dispatcher = dispatch.Dispatcher([lamp], Clock(100.0), stale=60)
    lamp.arm(max_rate=1000)
    began = time.perf_counter()
    dispatcher.schedule(Train(iter([0.05]), lambda: Trigger("flash", 1, None, 0.5)), None)
    while len(lamp.fired) < 2 and time.perf_counter() < began + 0.6:
        time.sleep(0.01)
    dispatcher.close("the test ended", at_once=True)
    assert len(lamp.fired) == 2


def test_ctrl_break_acts_as_ctrl_c(run, monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", getattr(signal, "SIGBREAK", signal.SIGABRT), False)
    before = signal.signal(signal.SIGBREAK, signal.SIG_DFL)
    try:
        run("--help")
        assert signal.getsignal(signal.SIGBREAK) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGBREAK, before)


@pytest.mark.parametrize("line", ["profile", "info", "track --band 8,12", "profile b.edf"])
def test_a_closed_pipe_that_raises_einval_ends_the_command_quietly(edf, line):
    code = """
import errno, os, sys, types
from eegtime.cli import main, windows

def write(number, data):
    if not os.path.samestat(os.fstat(number), os.stat(os.devnull)):
        raise OSError(errno.EINVAL, "Invalid argument")
    return len(data)

windows._ON_WINDOWS = True
windows.os = types.SimpleNamespace(write=write, fstat=os.fstat)
sys.exit(main(sys.argv[1:]))
"""
    et.models.background(20, 100, seed=0).write_edf("b.edf")
    done = subprocess.run([sys.executable, "-c", code, *line.split(), edf], capture_output=True)
    assert done.returncode == 141
    assert b"error" not in done.stderr.lower()


@pytest.fixture
def clock(monkeypatch):
    """A Unix clock that ticks every 15.6 ms, and LSL's 900 s behind. Reading either takes time."""
    clock = types.SimpleNamespace(now=1000.005, reads=0, held_up_at=None)

    def read():
        clock.reads += 1
        clock.now += 0.004 if clock.reads == clock.held_up_at else 1e-4
        return clock.now

    coarse = types.SimpleNamespace(time=lambda: read() // 0.0156 * 0.0156)
    monkeypatch.setattr(sender, "time", coarse)
    lsl = types.SimpleNamespace(local_clock=lambda: read() - 900)
    monkeypatch.setattr(sender, "import_pylsl", lambda: lsl)
    return clock


def test_the_unix_clock_is_read_as_it_ticks_wherever_the_thread_is_held_up(clock):
    for read in range(170):
        vars(clock).update(now=1000.005, reads=0, held_up_at=read)
        assert sender._unix_offset() == pytest.approx(-900, abs=5e-4)


@pytest.mark.parametrize(("offset", "most"), [(0, 0.03), (900, 0.06)])
def test_markers_do_not_each_wait_for_a_tick(clock, monkeypatch, offset, most):
    monkeypatch.setattr(sender, "_OLDEST", 100)
    markers, began = sender.SenderClock("amp", pytest.fail), clock.now
    for _ in range(100):
        arrived = clock.now - 900
        delivery = types.SimpleNamespace(arrived=arrived, correction=0.0)
        at = markers.of_marker(arrived - 0.2 + offset, delivery, "marks")
        assert at == pytest.approx(arrived - 0.2, abs=5e-4)
    assert clock.now - began < most


def test_a_busy_port_is_known_without_an_errno(monkeypatch):
    serial = pytest.importorskip("serial")

    def refuse(port):
        denied = PermissionError(13, "Access is denied.", None, 5)
        raise serial.SerialException(f"could not open port {port.port!r}: {denied!r}")

    monkeypatch.setattr(serial.Serial, "open", refuse)
    with pytest.raises(OSError, match="COM3 is busy"):
        live.SerialTrigger("COM3")


@pytest.fixture
def open_files_stay(monkeypatch):
    """As on Windows, a file that is open cannot be deleted or renamed."""
    if not (descriptors := Path("/proc/self/fd")).is_dir():
        return

    def guarded(act):
        def checked(*paths, **options):
            held = {os.path.realpath(each) for each in descriptors.iterdir()}
            if held & {os.path.realpath(path) for path in paths}:
                raise PermissionError(errno.EACCES, "it is in use")
            return act(*paths, **options)

        return checked

    for name in ("unlink", "replace"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("out", [[], ["--out", "t.csv", "--plot", "f.png"]], ids=["pipe", "file"])
def test_a_cohort_deletes_and_replaces_only_closed_files(edf, run, open_files_stay, out):
    np.save("b.npy", np.random.default_rng(0).normal(size=(2, 2000)))
    for epoch in (5, 10):
        status, _, err = run("profile", edf, "b.npy", "--sfreq", 100, "--epoch", epoch, *out)
        assert status == 0, err


def test_a_recording_that_cannot_begin_leaves_no_file(tmp_path, monkeypatch, open_files_stay):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("eegtime.io.brainvision.writer._append", full)
    run = live.Acquisition(Scripted(zeros(5)), record=tmp_path / "r.vhdr")
    with pytest.raises(OSError, match="No space"), run:
        pass
    assert not list(tmp_path.iterdir())
