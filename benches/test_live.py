"""Live work. EEGTIME_SOAK sets the seconds of the long LSL run."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import eegtime as et
from benches import live_loops
from benches.timing import report, seconds
from eegtime import live
from eegtime.live.acquisition import contents_of_run
from eegtime.live.tasks.phase import Aim, PhaseLock
from eegtime.live.tasks.preprocessor import LivePreprocessor
from tests.live.rig import Box, Scripted, on_loopback
from tests.live.test_commands import phase_errors


def alpha(channels, samples, sfreq):
    rng = np.random.default_rng(0)
    x = 20 * np.sin(2 * np.pi * 10 * np.arange(samples) / sfreq)[:, np.newaxis]
    return (x + 10 * rng.standard_normal((samples, channels), np.float32)).astype(np.float32).T


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("name", "sfreq", "work", "target"),
    [
        ("four_kernels", 30_000, "Filter, Hjorth, tracker and predictor", 1.8),
        ("waves", 10_000, "`WaveStream`", 2),
    ],
)
def test_against_the_release(race, release, name, sfreq, work, target):
    def timed(python):
        return float(subprocess.check_output([python, live_loops.__file__, name, str(sfreq)]))

    turns = [(timed(sys.executable), timed(release / "python")) for _ in range(3)]
    race.time, theirs = np.min(turns, axis=0)
    race.work = f"{work}, 10 ms of 1,024 channels at {sfreq // 1000} kHz"
    race.report_ratio("the first release", theirs / race.time, target)


def test_from_arrival_to_decision():
    arrivals, delays = [], []

    def arrive(data):
        return lambda: arrivals.append(time.perf_counter()) or live.Chunk(data)

    source = Scripted(*map(arrive, np.split(alpha(64, 60_000, 1000), 6000, axis=1)), n_channels=64)
    source.sfreq = 1000.0
    with live.Acquisition(source) as run:
        task = PhaseLock(run, LivePreprocessor(contents_of_run(run)), Aim(blank=0.02))
        for chunk in run:
            task.process(*task.feed.process(chunk))
            delays.append(time.perf_counter() - arrivals[-1])
    worst = np.percentile(delays, 99)
    work = f"Chunk to trigger decision, 64 channels, 1 kHz (median {seconds(np.median(delays))})"
    report(work, "", "", f"{seconds(worst)} at the 99th percentile", "under 1 ms", worst < 1e-3)


def test_closed_loop_in_real_time(data):
    path, box = data / "alpha/S001R02.edf", Box()
    source = live.Replay(et.read(path, channels="Oz"))
    with live.SerialTrigger(box.port) as output:
        with live.Acquisition(source, outputs=[output], duration=59) as run:
            task = PhaseLock(run, LivePreprocessor(contents_of_run(run)), Aim(blank=0.02))
            output.arm(max_rate=3)
            for chunk in run:
                task.process(chunk)
        box.close()
    times = np.array([one.time for one in output.log if not one.refusal]) - source._pace._origin
    errors = phase_errors(path, times, 0)
    rate, bias, size = 59 / len(times), errors.mean(), np.abs(errors).mean()
    measured = f"a trigger every {rate:.1f} s, bias {bias:.1f}°, mean error {size:.1f}°"
    met = rate <= 2 and abs(bias) < 10 and size < 35
    report(
        "Real alpha replayed in real time to a serial port", "", "", measured, "2 s, 10°, 35°", met
    )


def test_lsl_soak(tmp_path):
    length = int(os.environ.get("EEGTIME_SOAK", "600"))
    scenario = ["-m", "tests.live.lsl_scenarios", "no_loss", length, tmp_path / "r.vhdr"]
    count, lost, early, late = map(int, on_loopback(tmp_path, *scenario, timeout=None).split()[:4])
    (tmp_path / "r.eeg").unlink()
    measured = (
        f"{lost} of {count:,} lost; peak {early / 1e3:.0f} MB early, {late / 1e3:.0f} MB late"
    )
    work = f"LSL from another process, 256 channels, 2 kHz, {length} s, recorded"
    report(work, "", "", measured, "none lost, flat memory", not lost and late < 1.1 * early)
