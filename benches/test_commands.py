"""Whole commands on 256 channels at 500 Hz, against the first release, MNE and each other."""

import sys
from pathlib import Path

import pytest

from benches.timing import best, peak_megabytes, process, report, seconds

EEGTIME = Path(sys.executable).with_name("eegtime")
STEPS = "--reference average --highpass 0.5 --lowpass 35 --notch 50 --resample 100"
MNE_STEPS = """
import sys, mne, numpy as np
mne.set_log_level("error")
raw = mne.io.read_raw_edf(sys.argv[1], preload=True).set_eeg_reference("average")
raw.filter(0.5, 35, method="iir").notch_filter(50, method="iir").resample(100, method="polyphase")
x = raw.get_data().reshape(len(raw.ch_names), -1, 1000)
d = np.diff(x)
x.var(-1), d.var(-1), np.diff(d).var(-1)
"""
EDFIO = """
import sys, edfio, numpy as np
rows = []
for signal in edfio.read_edf(sys.argv[1]).signals:
    x = signal.data.reshape(-1, 5000)
    d = np.diff(x)
    v0, v1, v2 = x.var(1), d.var(1), np.diff(d).var(1)
    rows.append(np.column_stack([v0, 500 * np.sqrt(v1 / v0), np.sqrt(v0 * v2) / v1]))
np.savetxt(sys.argv[2], np.concatenate(rows), fmt="%.7g", delimiter=",")
"""
# Each command's target, in times the release's speed.
COMMANDS = {
    "track": 3,
    "spectra": 3,
    "waves --wavebands": 3,
    "waves --pattern spindle": 3,
    "waves": None,
    "phase": 1.8,
    "entrainment --frequency 15": 1.8,
    "evoked": 1.8,
}


@pytest.mark.commands
def test_version(race, files):
    race.ours("`eegtime --version`", process(EEGTIME, "--version"), rounds=20)
    race.within("`import numpy`", process(sys.executable, "-c", "import numpy"), 1.5, rounds=20)


@pytest.mark.parametrize(
    ("command", "suffix", "most"),
    [
        ("profile", ".vhdr", 1.3),
        ("profile", ".bdf", 1.6),
        ("profile --reference average", ".edf", 2.5),
    ],
)
def test_profile_against_plain_edf(race, line, command, suffix, most):
    race.ours(f"`{command}`, {suffix}", process(EEGTIME, *line(command, suffix)))
    race.within("`profile`, .edf", process(EEGTIME, *line("profile")), most)


@pytest.mark.commands
def test_profile_of_an_hour(race, line, tmp_path):
    words = line("profile", minutes=60)
    race.ours("`profile`, one hour", process(EEGTIME, *words), rounds=5)
    peer = process(sys.executable, "-c", EDFIO, words[1], tmp_path / "peer.csv")
    race.faster_than("edfio + NumPy", peer, 10, rounds=2)


@pytest.mark.commands
@pytest.mark.parametrize("command", ["profile", "quality", "bursts", *COMMANDS])
def test_each_analysis(race, line, release, command):
    words = line(command, minutes=10)
    peak = f"; {peak_megabytes(EEGTIME, *words):.0f} MB"
    race.ours(f"`{command}`, 10 minutes{peak}", process(EEGTIME, *words), rounds=1)
    if command in ("quality", "bursts"):
        report(race.work, seconds(race.time))
    else:
        race.faster_than("the first release", process(release / "eegtime", *words), rounds=1)


@pytest.mark.commands
@pytest.mark.parametrize(
    "command",
    [
        "info RECORDING",
        "simulate --channels 64 --duration 600",
        *(
            f"live {task} --source RECORDING --fast --duration 60"
            for task in ("profile", "quality", "bursts", "phase", "entrainment --frequency 15")
        ),
        "live evoked --fast --level 60 --level-step 10 --min-amplitude 5",
        "demo",
        "papers",
    ],
)
def test_each_other_command(files, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    words = [files(minutes=10) if word == "RECORDING" else word for word in command.split()]
    report(f"`{command}`", seconds(best(process(EEGTIME, *words), 1)))


@pytest.mark.commands
def test_preparing_steps_against_mne(race, line, files):
    race.ours(
        f"`profile {STEPS}`, 30 minutes", process(EEGTIME, *line(f"profile {STEPS}")), rounds=2
    )
    race.faster_than("MNE", process(sys.executable, "-c", MNE_STEPS, files()), 10, rounds=1)


@pytest.mark.parametrize("command", COMMANDS)
def test_against_the_release(race, line, release, command):
    race.ours(f"`{command}`", process(EEGTIME, *line(command)), rounds=3)
    race.faster_than(
        "the first release",
        process(release / "eegtime", *line(command)),
        COMMANDS[command],
        rounds=2,
    )


@pytest.mark.parametrize("command", ["profile", f"profile {STEPS}", *COMMANDS])
def test_memory(line, command):
    short, long = (peak_megabytes(EEGTIME, *line(command, minutes=each)) for each in (30, 300))
    work = f"`{command}`, peak memory for 30 min; 5 h"
    met = short < 300 and long < 500
    report(work, f"{short:.0f} MB; {long:.0f} MB", target="under 300 MB; 500 MB", met=met)


def test_quality(race, files, tmp_path):
    command, plain = (
        [EEGTIME, name, files(), "--out", tmp_path / "t.csv"] for name in ("quality", "profile")
    )
    race.ours("eegtime quality, 30 minutes", process(*command), rounds=5)
    race.within("eegtime profile", process(*plain), 5)
    peak = peak_megabytes(*command)
    report("eegtime quality, peak memory", f"{peak:.0f} MB", target="under 300 MB", met=peak < 300)
