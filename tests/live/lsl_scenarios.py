"""Run by `on_loopback` only: it imports pylsl."""

import contextlib
import io
import resource
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []

import pylsl  # noqa: E402

import eegtime as et  # noqa: E402
from eegtime import live  # noqa: E402
from eegtime.cli import main  # noqa: E402


def send(channels, sfreq, unit):
    """Every channel counts the samples. Each 100th is marked, in text and as a number."""
    channels, sfreq = int(channels), int(sfreq)
    info = pylsl.StreamInfo("amp", "EEG", channels, sfreq, "float32", "amp-1")
    info.set_channel_labels([f"E{index}" for index in range(channels)])
    info.set_channel_units(unit)
    outlet, size = pylsl.StreamOutlet(info), sfreq // 100
    words, codes = (
        pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, name))
        for name, kind in (("words", "string"), ("codes", "int32"))
    )
    print(flush=True)
    began = pylsl.local_clock()
    for first in range(0, 1 << 24, size):
        due = began + (first + size - 1) / sfreq
        time.sleep(max(due - pylsl.local_clock(), 0))
        if first % 100 == 0:
            words.push_sample([f"é{first}"], began + first / sfreq)
            codes.push_sample([first], began + first / sfreq)
        counts = np.arange(first, first + size, dtype=np.float32)
        outlet.push_chunk(np.repeat(counts, channels).reshape(size, -1), due)


@contextlib.contextmanager
def sender(channels=2, sfreq=500, unit="microvolts"):
    command = [sys.executable, "-m", __spec__.name, "send", str(channels), str(sfreq), unit]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            yield child
        finally:
            child.kill()


def no_loss(seconds=3, record=None):
    """With a recording, it prints the samples, and the peak memory after a tenth and at the end."""
    seconds, peaks, first = float(seconds), [], None
    stream = et.HjorthStream(256, 2000)
    with sender(256, 2000), live.Acquisition(live.Lsl(), duration=seconds, record=record) as run:
        for chunk in run:
            first = chunk.data[0, 0] if first is None else first
            assert (chunk.data == first + np.arange(chunk.start, run.position)).all()
            stream.process(chunk.data)
            if not peaks and run.position > 200 * seconds:
                peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    assert (run.position, run.lost) == (2000 * seconds, 0)
    if record:
        print(run.position, run.lost, *peaks, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def markers():
    with sender(unit="mV"):
        source = live.Lsl("amp", markers=["words", "codes"])
        with live.Acquisition(source, duration=2) as run:
            chunks = list(run)
    assert (source.ch_names, source.units) == (["E0", "E1"], ["uV", "uV"])
    counts = np.hstack([chunk.data for chunk in chunks])[0] / 1000
    found = [(at, label) for chunk in chunks for at, label in chunk.markers if at >= 0]
    assert {label[0] == "é" for _, label in found} == {True, False}
    assert all(abs(counts[at] - int(label.lstrip("é"))) <= 1 for at, label in found)


def restart():
    output = live.CurrentPulses()
    with contextlib.ExitStack() as stack:
        first = stack.enter_context(sender())
        run = stack.enter_context(live.Acquisition(live.Lsl("amp"), outputs=[output], stale=60))
        output.arm(max_rate=1, max_level=250, max_charge_pc=1e5)
        for chunk in run:
            if run.position > 250 and first.poll() is None:
                first.kill()
                first.wait()
                killed = time.perf_counter()
                threading.Thread(target=lambda: stack.enter_context(sender())).start()
            if chunk.lost:
                break
    assert abs(run.lost / 500 - (chunk.time - killed)) < 0.5
    assert (run.gaps, output.send(level=250)) == (1, False)
    assert "stream was lost" in output.log[-1].refusal


def mistakes():
    with pytest.raises(ConnectionError, match=r"within 0\.5 s; none was found"):
        live.Lsl("amp", timeout=0.5)
    with sender() as child:
        with pytest.raises(ValueError, match="holds markers"):
            live.Lsl("words")
        with sender(), pytest.raises(ValueError, match="2 LSL streams are 'amp'"):
            live.Lsl("amp")
        source = live.Lsl("amp", patience=0.5)
        child.kill()
        with live.Acquisition(source) as run, pytest.raises(ConnectionError, match="sent nothing"):
            list(run)


def outlets():
    found = {}

    def listen(name):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False)
        found[name] = inlet.pull_sample(30)[0]

    threads = [threading.Thread(target=listen, args=[name]) for name in ("flashes", "scores")]
    for thread in threads:
        thread.start()
    options = "--lsl-markers flashes --lsl-results scores --max-rate 50 --off 0 --window 2"
    options += " --frequency 2 --max-late 0.25"
    with contextlib.redirect_stdout(sys.stderr):
        assert main(f"live entrainment --duration 6 --stale 30 {options}".split()) == 0
    for thread in threads:
        thread.join()
    assert (found["flashes"], len(found["scores"])) == (["1"], 2)


def outlet(name, rate=0, described=(("E0", "uV", "EEG"),), *, source_id=True):
    kind, format = ("Markers", "string") if name == "marks" else ("EEG", "double64")
    info = pylsl.StreamInfo(name, kind, len(described), rate, format, name * source_id)
    channels = info.desc().append_child("channels")
    for values in described:
        channel = channels.append_child("channel")
        for key, value in zip(("label", "unit", "type"), values, strict=True):
            channel.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def clocks():
    """Each sample and each marker holds the sample's number."""
    unix = np.median([time.time() - pylsl.local_clock() for _ in range(9)])
    for own, jump, marked in [(unix, 0, 0), (0, 2e5, unix), (0, -30, 0), (-9e4, 0, 0)]:
        samples, marks = outlet(f"amp{own}{jump}", 250), outlet("marks")
        source = live.Lsl(f"amp{own}{jump}", markers="marks")

        def pump(own=own, jump=jump, marked=marked, samples=samples, marks=marks):
            began = pylsl.local_clock() + 0.3
            for first in range(0, 600, 5):
                time.sleep(max(began + (first + 4) / 250 - pylsl.local_clock(), 0))
                if first % 50 == 25:
                    marks.push_sample([str(first)], began + first / 250 + marked)
                index = np.arange(first, first + 5)
                stamps = began + index / 250 + own + jump * (first >= 250)
                samples.push_chunk(index[:, np.newaxis] * 1.0, stamps.tolist())

        (thread := threading.Thread(target=pump)).start()
        with live.Acquisition(source, duration=2.2) as run:
            found = [marker for chunk in run for marker in chunk.markers]
        thread.join()
        assert (run.position, run.lost, len(found)) == (550, 0, 11), (own, jump, found)
        assert max(abs(at - int(label)) for at, label in found[1:]) <= 5 * (own == -9e4), found
        del samples, marks, pump, thread


def last_words():
    """The sender pushes and closes while this process reads nothing."""
    for source_id in (True, False):
        samples, marks = outlet("amp", 250, source_id=source_id), outlet("marks")
        source = live.Lsl("amp", markers="marks", patience=1)
        samples.push_chunk(np.zeros((500, 1)))
        for label in "ab":
            marks.push_sample([label], pylsl.local_clock() - 1)
        time.sleep(0.3)
        del samples, marks
        time.sleep(0.7)
        labels = []
        with live.Acquisition(source) as run, pytest.raises(ConnectionError):  # noqa: PT012
            for chunk in run:
                labels += [label for _, label in chunk.markers]
        assert (run.position, run.lost, labels) == (500, 0, ["a", "b"])


def meaning():
    described = [("Trig1", "uV", "EEG"), ("A", "0", "eeg"), ("B", "-3", "eog"), ("C", "0", "stim")]
    samples = outlet("amp", 0, described)
    with pytest.raises(ValueError, match="states no rate: give --sfreq"):
        live.Lsl("amp")
    source = live.Lsl("amp", sfreq=100)
    assert (source.kinds, source.units) == (["stim", "eeg", "eog", "stim"], ["", "uV", "uV", ""])
    x = np.ones((100, 4)) * [0, 1, 1, 0]
    x[60:63, 3] = 4
    samples.push_chunk(x, (pylsl.local_clock() + np.arange(-100, 0) / 100).tolist())
    with live.Acquisition(source, duration=1) as run:
        chunks = list(run)
    assert chunks[0].data[:, 0].tolist() == [0, 1e6, 1e3, 0]
    assert [marker for chunk in chunks for marker in chunk.markers] == [(60, "C/4")]


def listed():
    with sender(), contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(["live", "list", "--only", "lsl"]) == 0
    assert "--source lsl:amp  EEG, 2 channels at 500 Hz" in out.getvalue()
    assert "--markers words" in out.getvalue()


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
    print("ok")
