"""Tones, on a sound card whose callback the test calls."""

import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from eegtime import live
from eegtime.live.ledger import Trigger
from eegtime.live.outputs.output import next_tick
from eegtime.live.pending import PendingTrigger
from tests.live.rig import Lamp

DEVICES = [
    {"name": name, "hostapi": host, "max_output_channels": outputs, "default_low_output_latency": 0}
    for name, host, outputs in [("Speakers", 0, 2), ("Speakers", 1, 2), ("Microphone", 1, 0)]
]
HOSTS = [
    {"name": "MME", "devices": [0], "default_output_device": 0},
    {"name": "Windows WASAPI", "devices": [1, 2], "default_output_device": 1},
]


class Card:
    latency, active = 0.01, True

    def __init__(self, sfreq, block, device, *_, callback):
        self.device, self._callback, self.start, self.close = device, callback, int, int

    def play(self, blocks, ahead=None, underflow=False):
        out = np.ones((blocks, 128, 1), np.float32)
        clock = SimpleNamespace(currentTime=7 * bool(ahead), outputBufferDacTime=7 + (ahead or 0))
        for block in out:
            self._callback(block, 128, clock, SimpleNamespace(output_underflow=underflow))
        return out


@pytest.fixture
def tones(monkeypatch):
    sound = SimpleNamespace(
        OutputStream=Card,
        PortAudioError=RuntimeError,
        query_hostapis=lambda: HOSTS,
        query_devices=lambda index=None: DEVICES if index is None else DEVICES[index],
    )
    monkeypatch.setitem(sys.modules, "sounddevice", sound)
    monkeypatch.setattr("eegtime.live.outputs.audio._SILENT", 60)
    with live.Tones() as tones:
        tones.arm(max_rate=1e6, max_level=0)
        yield tones


@pytest.mark.parametrize(("ahead", "expected"), [(0.2, 0.2), (None, 0.01)])
def test_the_onset_comes_from_the_callbacks_clock(tones, ahead, expected):
    tones.send(level=-6)
    time.sleep(0.05)
    before = time.perf_counter()
    assert tones._stream.play(20, ahead).any()
    assert tones.log[-1].refusal == ""
    assert before <= tones.log[-1].onset - expected <= time.perf_counter()


def test_an_underflow_is_no_tone_sent(tones):
    tones.send(level=-6)
    tones._stream.play(3)
    assert not tones._stream.play(20, underflow=True).any()
    assert "underflow" in tones.log[-1].refusal


def test_a_dead_stream_disarms(tones):
    tones.send(level=-6)
    tones._stream.active = False
    assert (tones.armed, tones.send(level=-6)) == (False, False)
    assert all("stream has stopped" in request.refusal for request in tones.log)


def test_a_tone_that_disarming_cuts_off_was_not_sent(tones):
    tones.send(level=-6)
    tones.disarm()
    assert not tones._stream.play(20).any()
    assert "cut off" in tones.log[-1].refusal


@pytest.mark.parametrize("stalls", [False, True])
def test_a_box_marks_a_tone_once_it_has_begun(tones, stalls):
    box, attempt = (
        Lamp(),
        PendingTrigger(Trigger("tone", 1, -6, 0.1 if stalls else 20), time.perf_counter()),
    )
    box.arm(max_rate=1)
    attempt.send([box, tones], next_tick())
    time.sleep(0.2 * stalls)
    assert (attempt.finish() and not stalls, box.fired) == (False, [])
    assert tones._stream.play(1).any() != stalls
    assert (attempt.finish(), len(box.fired)) == (stalls, not stalls)


@pytest.mark.usefixtures("tones")
def test_the_host_api_is_the_users_choice(run):
    assert [live.Tones(name, host_api="wasapi")._stream.device for name in (None, "speak")] == [
        1,
        1,
    ]
    with pytest.raises(OSError, match="one of 'MME', 'Windows WASAPI'"):
        live.Tones(host_api="ASIO")
    with pytest.raises(OSError, match="outputs of Windows WASAPI, which are 'Speakers'"):
        live.Tones("Microphone", host_api="wasapi")
    out = run("live", "list", "--only", "audio")[1]
    assert ("--audio Speakers --audio-api 'Windows WASAPI'" in out, "Microphone" in out) == (
        True,
        False,
    )
