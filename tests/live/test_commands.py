import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import signal

import eegtime as et
from eegtime import live
from eegtime.live.tasks.profile import Profile
from eegtime.plot.live import draw
from tests.io.edf_files import signal as edf_signal
from tests.io.edf_files import write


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
    status, _, err = run("live", "entrainment", "--serial", box.port, *options.split())
    assert (status, box.take(5), "seizures" in err) == (0, [1] * 5, True)


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ("--frequency 40 --max-rate 18 --hold 0.005", "--max-rate 18"),
        ("--frequency 10 --max-rate 10", "--max-rate 10"),
        ("--frequency 40 --max-rate 100 --hold 0.03", "--hold 0.03"),
        ("--frequency 30 --max-rate 33 --sfreq 100", "--max-rate 33"),
    ],
)
def test_flicker_that_a_limit_would_thin_out_is_refused(run, box, options, limit):
    flags = ["--serial", box.port, "--off", 0, "--duration", 1, *options.split()]
    status, _, err = run("live", "entrainment", *flags)
    assert (status, f"error: {limit} would drop flashes" in err) == (1, True)
    assert box.take(0) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("phase --stimulator emulated --level 250", "give --max-rate"),
        ("phase --stimulator emulated --level 250 --max-rate 1 --max-level 250", "--max-charge"),
        (
            "evoked --stimulator emulated --level 500 --max-rate 9 --max-level 250 "
            "--max-charge 1e6",
            "refused 500 µA: the limit is 250",
        ),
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


def test_the_live_plot_draws_the_values():
    with live.Acquisition(live.SimulatedSubject(realtime=False), duration=3) as run:
        task = Profile(run, [0, 1], epoch=1)
        for chunk in run:
            task.process(chunk)
    axes = Figure().subplots()
    draw(axes, task.picture())
    assert axes.lines[1].get_xydata()[-1].tolist() == [3, task.values[4]]
