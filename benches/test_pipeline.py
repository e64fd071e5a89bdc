"""Pipelines on 256 channels at 500 Hz, against the release that had none."""

import subprocess
import sys
import time

import numpy as np
import pytest

import eegtime as et
from benches import recordings
from benches.test_commands import COMMANDS, EEGTIME, STEPS
from benches.timing import best, peak_megabytes, process, report, seconds

PREPARED = et.Pipeline().rereference().filter((0.5, 35)).filter(notch=50).resample(100)
SMALL_CALL = """
import timeit, numpy as np, eegtime as et
x = np.random.default_rng(0).normal(size=256)
print(min(timeit.repeat(lambda: et.hjorth(x, 250), number=5000, repeat=9)) / 5000)
"""


def in_turn(ours, theirs, rounds):
    """The best time of each. They take turns, as a shared machine's speed drifts."""
    return np.min([(ours(), theirs()) for _ in range(rounds)], axis=0)


def timed(*commands):
    return lambda: sum(best(process(*command), 1) for command in commands)


def report_no_slower(work, ours, theirs):
    ratio = ours / theirs
    report(work, seconds(ours), "release 2c36f0a", f"{ratio:.2f}x its time", "1x", ratio < 1.1)


@pytest.mark.parametrize(
    "command",
    [
        *("profile", f"profile {STEPS}", "quality", "bursts", *COMMANDS, "info"),
        *(
            f"live {task}"
            for task in ("profile", "quality", "bursts", "phase", "entrainment", "evoked")
        ),
    ],
)
def test_a_command_is_no_slower(line, files, latest_release, command):
    words = line(command, minutes=10)
    if command == "info":
        words = words[:2]
    elif command == "live evoked":
        words = [*command.split(), "--fast", "--duration", "60"]
    elif command.startswith("live"):
        words = [*command.split(), "--source", files(minutes=10), "--fast", "--duration", "60"]
    times = in_turn(timed([EEGTIME, *words]), timed([latest_release / "eegtime", *words]), 5)
    report_no_slower(f"`{command}`", *times)


def test_a_small_call_is_no_slower(latest_release):
    ours, theirs = (
        lambda python=python: float(subprocess.check_output([python, "-c", SMALL_CALL]))
        for python in (sys.executable, latest_release / "python")
    )
    report_no_slower("`hjorth`, one call on 256 samples", *in_turn(ours, theirs, 3))


def test_three_analyses_from_one_reading(line, files, latest_release, tmp_path):
    pipeline = PREPARED.add(et.hjorth, epoch=10).add(et.spectra).add(et.bursts)
    pipeline.save(tmp_path / "p.toml")
    ours = [EEGTIME, "run", tmp_path / "p.toml", files(), "--out", tmp_path / "out"]
    theirs = [
        [latest_release / "eegtime", *line(f"{name} {STEPS}")]
        for name in ("profile", "spectra", "bursts")
    ]
    own, three = in_turn(timed(ours), timed(*theirs), 3)
    work = (
        f"`run`: steps, `hjorth`, `spectra`, `bursts`; 30 minutes; {peak_megabytes(*ours):.0f} MB"
    )
    ratio = three / own
    report(
        work,
        seconds(own),
        "the three commands of 2c36f0a",
        f"{ratio:.2f}x faster",
        "2x",
        ratio >= 2,
    )


@pytest.mark.parametrize("ending", [".edf", ".bdf", ".vhdr", "_raw.fif"])
def test_memory_of_prepare(files, tmp_path, ending):
    def peak(minutes):
        out = tmp_path / f"clean{ending}"
        return peak_megabytes(
            EEGTIME, "prepare", files(minutes=minutes), *STEPS.split(), "--out", out
        )

    began = time.perf_counter()
    short = peak(30)
    taken = time.perf_counter() - began
    long = peak(300)
    for path in tmp_path.iterdir():
        path.unlink()
    work = f"`prepare` to {ending}: 30 minutes; peak memory for those, and for 5 h"
    report(
        work,
        seconds(taken),
        "",
        f"{short:.0f} MB; {long:.0f} MB",
        "under 300 MB",
        max(short, long) < 300,
    )


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    yield (path := recordings.write_edf(tmp_path_factory.mktemp("night") / "a.edf", 360, 128))
    path.unlink()


@pytest.mark.parametrize(
    "command", ["quality --epoch 0.5", "bursts", "bursts --band 8,13 --thresholds 1.2,1.5"]
)
def test_memory_of_a_long_file(night, tmp_path, command):
    peak = peak_megabytes(EEGTIME, *command.split(), night, "--out", tmp_path / "t.csv")
    (tmp_path / "t.csv").unlink()
    report(
        f"`{command}`, 6 h of 128 channels", "", "", f"{peak:.0f} MB", "under 300 MB", peak < 300
    )


@pytest.mark.parametrize("layout", ["interleaved", "channel-major"])
def test_a_stream(rng, layout):
    pipeline = et.Pipeline().rereference().filter(notch=50, causal=True).resample(500)
    stream = pipeline.add(et.hjorth, epoch=1).add(et.quality).stream(recordings.NAMES, 5000)
    chunks = rng.normal(0, 20, (2000, 50, 256)).astype(np.float32).transpose(0, 2, 1)
    chunks = chunks if layout == "interleaved" else chunks.copy()

    def twenty_seconds():
        for chunk in chunks:
            stream.process(chunk)

    share = best(twenty_seconds, 3) / 20
    work = f"`stream`, 256 channels at 5 kHz, {layout}: steps, `hjorth` and `quality`, each 10 ms"
    report(
        work, seconds(share / 100), "real time", f"{share:.1%} of a core", "under 5%", share < 0.05
    )
