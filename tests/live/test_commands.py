import io
import os
import re
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import signal

import eegtime as et
from eegtime import live
from eegtime.analysis.hjorth import HjorthMethod
from eegtime.live.acquisition import contents_of_run
from eegtime.live.tasks.phase import Aim, PhaseLock
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.profile import Profile
from eegtime.live.tasks.scope import Scope
from eegtime.plot.live import draw, draw_eeg
from tests.io.edf_files import signal as edf_signal
from tests.io.edf_files import write

PULSES = "--stimulator emulated --max-rate 5 --max-level 1000 --max-charge 1e6"


@pytest.fixture
def table(run):
    def table(*arguments):
        status, out, err = run("live", *arguments)
        assert status == 0, err
        return pd.read_csv(io.StringIO(out)).drop(columns="file")

    return table


@pytest.mark.parametrize(
    "command",
    [
        "profile --duration 9 --step 0.5 --band 1,40",
        "evoked --level 50",
        "evoked --level 40 --level-step 20 --max-sweeps 60",
        "entrainment --duration 20 --off 5",
        "phase --duration 12",
    ],
)
def test_replaying_a_recording_gives_the_live_results(table, tmp_path, command):
    path = tmp_path / "r.vhdr"
    first = table(*command.split(), "--fast", "--record", path)
    again = table(*command.split(), "--fast", "--source", path)
    assert len(first) > 1
    pd.testing.assert_frame_equal(again, first, rtol=1e-6)


def test_the_live_profile_equals_the_offline_one_across_a_gap(table, run, tmp_path, rng):
    x = edf_signal(rng.integers(-900, 900, (6, 100)))
    path = write(tmp_path / "a.edf", x, onsets=[0, 1, 2, 5.5, 6.5, 7.5], kind="EDF+D")
    offline = pd.read_csv(io.StringIO(run("profile", path, "--epoch", 2)[1])).drop(columns="file")
    pd.testing.assert_frame_equal(table("profile", "--source", path, "--fast"), offline, rtol=1e-9)
    assert offline.start_s.tolist() == [0, 5.5]


@pytest.mark.parametrize(("threshold", "seed"), [(30, 0), (45, 1), (12, 2)])
def test_the_hearing_test_finds_the_threshold_within_a_step(table, threshold, seed):
    options = f"--fast --level-step 10 --min-amplitude 5 --seed {seed} --channels Cz,Fz"
    levels = table("evoked", *options.split(), "--subject-threshold", threshold)
    assert abs(levels.level[levels.verdict == "present"].min() - threshold) <= 10
    assert levels.verdict.iloc[-1] != "present"


def test_a_real_hearing_test_stops_early(run, data):
    path = data / "auditory/muse_oddball_run1.csv"
    status, _, err = run("live", "evoked", "--source", path, "--channels", "TP9,TP10", "--fast")
    assert (status, "present after" in err, "120.0 s" in err) == (0, True, False)


def test_the_subject_is_entrained_only_under_flashes(table):
    windows = table("entrainment", "--fast", "--duration", 80, "--on", 20, "--off", 20)
    within = (windows.start_s % 40 >= 20) & (windows.start_s % 40 <= 36)
    outside = (windows.start_s % 40 >= 1) & (windows.start_s % 40 <= 16)
    assert windows.entrained[within].mean() > 0.9
    assert windows.entrained[outside].mean() < 0.1


def phase_errors(path, times, target):
    """Degrees, against the analytic phase after a zero-phase filter."""
    rec = et.read(path, channels="Oz")
    band = signal.butter(2, (8, 13), "bandpass", fs=rec.sfreq, output="sos")
    truth = np.unwrap(np.angle(signal.hilbert(signal.sosfiltfilt(band, rec.get_data()[0]))))
    hit = np.interp(times * rec.sfreq, np.arange(len(truth)), truth)
    return np.degrees(np.angle(np.exp(1j * (hit - np.radians(target)))))


@pytest.mark.parametrize("name", ["S001R02", "S002R02"])
@pytest.mark.parametrize(("target", "latency"), [(0, 0), (180, 0.02)])
def test_the_closed_loop_hits_real_alpha(table, data, name, target, latency):
    path = data / f"alpha/{name}.edf"
    options = ["--degrees", target, "--latency", latency, "--channels", "O*", "--duration", 59]
    times = table("phase", "--source", path, "--fast", *options).time_s.to_numpy()
    errors = phase_errors(path, times, target)
    assert len(times) >= 59 / 2
    assert np.diff(times).min() >= 0.5
    assert abs(errors.mean()) < 10
    assert np.abs(errors).mean() < 35


def test_flashes_reach_a_trigger_box(run, box):
    options = "--frequency 5 --off 0.5 --on 1 --duration 1.9 --max-rate 1000 --hold 0 --stale 30"
    options += " --max-late 0.1"
    status, _, err = run("live", "entrainment", "--serial", box.port, *options.split())
    assert (status, box.take(5), "seizures" in err) == (0, [1] * 5, True)


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ("--frequency 40 --max-rate 18 --hold 0.005", "--max-rate 18"),
        ("--frequency 10 --max-rate 10", "--max-rate 10"),
        ("--frequency 40 --max-rate 100 --hold 0.03", "its --hold and --baudrate,"),
        ("--frequency 40 --max-rate 100 --hold 0 --baudrate 300", "its --hold and --baudrate,"),
    ],
)
def test_flicker_that_a_limit_would_thin_out_is_refused(run, box, options, limit):
    flags = ["--serial", box.port, "--off", 0, "--duration", 1, *options.split()]
    status, _, err = run("live", "entrainment", *flags)
    assert (status, f"{limit} would drop flashes" in err) == (1, True)
    assert box.take(0) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("phase --stimulator emulated --level 250", "give --max-rate"),
        ("phase --stimulator emulated --level 250 --max-rate 1 --max-level 250", "--max-charge"),
        (
            "evoked --stimulator emulated --level 500 --max-rate 9 --max-level 250 "
            "--max-charge 1e6",
            "would refuse the level 500: the limit is 250",
        ),
        (f"phase {PULSES} --level 1000 --max-charge 9e4", "its charge is 100000 pC"),
        (f"phase {PULSES} --level 300", "steps of 250"),
        (f"phase {PULSES} --level 250 --refractory 0.1", "--max-rate 5 would drop triggers"),
        (f"evoked {PULSES} --level 250 --interval 0.1", "--max-rate 5 would drop stimuli"),
        (f"evoked {PULSES} --level 1000 --level-step 400", "would refuse the level 600"),
        ("phase --blank 0.3", "at most half of the refractory"),
        ("phase --target Oz=x", "weights such as"),
        ("profile --source missing.edf", "No such file"),
        ("profile --source lsl --fast", "--fast does not apply"),
        ("profile --record r.edf", "must end in .vhdr"),
        ("profile --channels Qz", "no channel matches"),
    ],
)
def test_mistakes(run, command, message):
    status, _, err = run("live", *command.split())
    assert status == 1
    assert message in err


def test_the_table_the_ledger_the_recording_and_the_port_agree(run, box, tmp_path):
    files = {"--out": "t.csv", "--ledger": "l.csv", "--record": "r.vhdr", "--plot": "p.png"}
    options = "--duration 5 --min-confidence 0.3 --lead 0.1 --max-rate 2 --hold 0 --stale 30"
    options = [
        *options.split(),
        *(x for key, name in files.items() for x in (key, tmp_path / name)),
    ]
    status, out, err = run("live", "phase", "--serial", box.port, "--max-late", 0.1, *options)
    assert status == 0, err
    sent = pd.read_csv(tmp_path / "l.csv").query("outcome == 'sent'")
    events = et.read(tmp_path / "r.vhdr").events
    assert len(box.take(len(sent))) == len(sent) == (events.label == "phase").sum() > 0
    assert np.allclose(pd.read_csv(tmp_path / "t.csv").time_s, sent.time_s)
    assert (f"triggers: {len(sent)} sent" in out, f"\n{len(sent)} triggers" in out) == (True, True)
    assert (tmp_path / "p.png").stat().st_size > 10_000


def test_triggers_that_are_too_late_are_counted_and_not_listed(run, box):
    options = "--duration 5 --min-confidence 0 --lead 0 --max-late 1e-6 --max-rate 3 --stale 30"
    status, out, err = run("live", "phase", "--serial", box.port, *options.split())
    count = int(re.search(r"(\d+) triggers; [1-9] left out because they were too late", err)[1])
    assert (status, len(out.splitlines()) - 1, box.take(0).count(1)) == (
        int(not count),
        count,
        count,
    )


def test_the_ledger_is_kept_when_there_is_no_result(run, tmp_path):
    options = f"evoked {PULSES} --level 250 --duration 1.5 --stale 30 --max-late 0.3 --ledger"
    status, _, err = run("live", *options.split(), tmp_path / "l.csv")
    assert (status, "there is no average" in err) == (1, True)
    assert pd.read_csv(tmp_path / "l.csv").outcome.tolist() == ["sent"]


def test_the_ledger_is_kept_when_the_reader_of_the_table_has_gone(tmp_path):
    line = f"live phase {PULSES} --level 250 --duration 8 --stale 30 --min-confidence 0 --ledger"
    command = [sys.executable, "-m", "eegtime", *line.split(), tmp_path / "l.csv"]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as child:
        child.stdout.close()
    assert child.returncode == 141
    assert "sent" in set(pd.read_csv(tmp_path / "l.csv").outcome)


def test_a_disarmed_run_says_so_and_fails(run, box, monkeypatch):
    read = live.SimulatedSubject.read

    def stalling(self, timeout):
        time.sleep(0.8 * (self._position == 100))
        return read(self, timeout)

    monkeypatch.setattr(live.SimulatedSubject, "read", stalling)
    options = "--frequency 1 --off 9 --duration 1.2 --max-rate 9 --stale 0.3"
    status, _, err = run("live", "entrainment", "--serial", box.port, *options.split())
    assert re.search(
        r"are disarmed, because the data is more .*\n.*backlog \d{3,} ms; DISARMED", err
    )
    assert (status, "error: the run was disarmed" in err) == (1, True)


class Stimulated:
    """A recording that has 10 ms of an artefact after each trigger."""

    def __init__(self, recording, size):
        self._replay, self._size = live.Replay(recording, realtime=False), size
        self.ch_names, self.sfreq, self.realtime = recording.ch_names, recording.sfreq, False
        self._added, self._position = np.zeros(round(70 * self.sfreq)), 0
        self.close = self._replay.close

    def _stimulate(self, name, sample, level):
        self._added[sample : sample + round(0.01 * self.sfreq)] = self._size
        return sample

    def read(self, timeout):
        if (chunk := self._replay.read(timeout)) is not None:
            first, self._position = self._position, self._position + chunk.data.shape[1]
            return live.Chunk(chunk.data + self._added[first : self._position])
        return None


def closed_loop(recording, size, aim):
    with live.Acquisition(Stimulated(recording, size), duration=59) as run:
        task = PhaseLock(run, LivePreprocessor(contents_of_run(run)), aim)
        tables = [task.process(chunk) or task.afterwards() for chunk in run]
    return pd.concat(map(pd.DataFrame, filter(None, [*tables, task.finish()]))), task


@pytest.mark.parametrize("name", ["S001R02", "S002R02"])
@pytest.mark.parametrize(("sfreq", "degrees"), [(160, 0), (1000, 90)])
def test_an_artefact_spoils_neither_the_aim_nor_its_report(data, name, sfreq, degrees):
    path = data / f"alpha/{name}.edf"
    recording = et.read(path, channels="Oz").resample(sfreq)
    clean = closed_loop(recording, 0, Aim(np.radians(degrees)))[0]
    found, task = closed_loop(recording, 5000, Aim(np.radians(degrees), blank=0.02))
    errors = phase_errors(path, found.time_s.to_numpy(), degrees)
    assert len(found) > 0.9 * len(clean)
    assert np.abs(errors).mean() < np.abs(phase_errors(path, clean.time_s, degrees)).mean() + 3
    misses = (found.achieved_deg - degrees - errors + 180) % 360 - 180
    assert (misses.isna().sum() <= 2, abs(misses.mean()) < 2, misses.abs().mean() < 5) == (
        True,
    ) * 3
    assert f"on {misses.count()} of {len(found)} triggers" in task.lines()[-2]


def test_the_live_plot_draws_the_eeg_the_triggers_and_the_values():
    with live.Acquisition(live.SimulatedSubject(2, realtime=False), duration=6) as run:
        task = Profile(run, LivePreprocessor(contents_of_run(run)), HjorthMethod(epoch=1))
        scope = Scope(task.feed)
        for at in (100, 2000):
            run.trigger("$go$", at=at)
        for chunk in (each for raw in run for each in task.feed.process(raw)):
            task.process(chunk)
            scope.add(chunk)
    eeg, values = Figure().subplots(2)
    draw(values, task.picture())
    assert values.lines[1].get_xydata()[-1].tolist() == [6, task.values[4]]
    draw_eeg(eeg, traces := scope.traces())
    assert np.array_equal(traces.values[:, -25:], chunk.data)
    assert [line.get_xdata()[0] for line in eeg.lines] == [1, 1, 4]


def test_the_list_of_boards_and_ports(run, monkeypatch):
    port = SimpleNamespace(device="COM3", description="Box\x1b[2J")
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [port])
    assert run("live", "list", "--only", "serial")[1].endswith("--serial COM3  Box\\x1b[2J\n")
    assert re.search(
        r"brainflow:cyton +8 channels at 250 Hz\n", run("live", "list", "--only", "boards")[1]
    )
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert "pip install" in run("live", "list", "--only", "lsl")[1]
