"""examples/acquisition.c and the manual's program, built as a user would."""

import re
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

import eegtime as et
from tests.capi.library import HEADER, INCLUDE, SHARED
from tests.support import ROOT, assert_near

SFREQ = 250
EXAMPLE = ROOT / "examples" / "acquisition.c"
LANGUAGES = {"cc": ["-std=c99", "-xc"], "c++": ["-std=c++11", "-xc++"]}
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Werror"]


@pytest.fixture
def build(tool, libraries, tmp_path):
    if sys.platform == "win32":
        pytest.skip("the compiler's flags here are those of Linux and macOS")

    def build(source, compiler="cc", library="libeegtime.a"):
        program = tmp_path / "program"
        flags = [*WARNINGS, f"-I{INCLUDE}", *LANGUAGES[compiler], source, "-xnone"]
        links = [libraries / library, f"-Wl,-rpath,{libraries}", "-lm", "-pthread"]
        subprocess.run([tool(compiler), *flags, *links, "-ldl", "-o", program], check=True)
        return program

    return build


def in_python(frames):
    """The columns of each kind of line that the example prints."""
    x, codes = frames[:, :8].T, frames[:, 8]
    shown = np.arange(SFREQ - 1, len(frames), SFREQ)
    filtered = et.FilterStream(8, SFREQ, band=(1, 30), notch=50).process(x)
    hjorth = et.hjorth(x, SFREQ, epoch=2)
    waves = et.WaveStream(1, SFREQ).process(filtered[0])
    tall = waves.amplitude > 600
    flicker = et.EntrainmentStream(8, SFREQ, frequency=15, step=2).process(x)
    track = et.RhythmTracker(8, SFREQ).process(x)
    phase = et.PhasePredictor(8, SFREQ, lead=0.02).process(x)
    pulses = et.hardware.Stimulator().run(codes, codes > 0, SFREQ)
    evoked = et.EvokedStream(8, SFREQ)
    sweeps = evoked.process(x, np.flatnonzero(codes))
    descriptors = [
        each.T.ravel() for each in (hjorth.activity, hjorth.frequency, hjorth.complexity)
    ]
    assert evoked.verdict == "present"
    assert 0 < flicker.entrained.mean() < 1
    return {
        "filter": [shown, filtered[7, shown]],
        "hjorth": [np.repeat(hjorth.start * SFREQ, 8), np.arange(80) % 8, *descriptors],
        "wave": [waves.peak[tall] * SFREQ, waves.amplitude[tall]],
        "entrainment": [flicker.start * SFREQ, flicker.score, flicker.entrained],
        "tracker": [shown, track.amplitude[7, shown], track.frequency[7, shown]],
        "phase": [shown, phase.phase[7, shown], phase.confidence[7, shown]],
        "adc": [shown, et.hardware.Adc(bits=8, full_scale=2000).convert(x).codes[7, shown]],
        "pulse": [pulses.onset * SFREQ, pulses.charge_pc],
        "sweep": [sweeps.sample, sweeps.reason == ""],
        "evoked": [[evoked.n_accepted], [evoked.p_value], [1]],
    }


def assert_agrees_with_python(printed, recording):
    rows = defaultdict(list)
    for name, *values in map(str.split, printed.splitlines()):
        rows[name].append(list(map(float, values)))
    expected = in_python(np.fromfile(recording, np.int16).reshape(-1, 9))
    assert rows.keys() == expected.keys()
    for name, columns in expected.items():
        assert_near(np.transpose(rows[name]), columns, name=name)


@pytest.mark.parametrize("library", ["libeegtime.a", SHARED])
@pytest.mark.parametrize("compiler", LANGUAGES)
def test_every_kernel_agrees_with_python(build, tmp_path, compiler, library):
    command = [build(EXAMPLE, compiler, library), "20", tmp_path / "frames"]
    assert_agrees_with_python(subprocess.check_output(command, text=True), tmp_path / "frames")


def test_valgrind_finds_no_fault_and_no_allocation_in_the_callback(
    tool, build, tmp_path, monkeypatch
):
    valgrind = [tool("valgrind"), "--error-exitcode=9", "--leak-check=full", build(EXAMPLE)]

    def run(seconds, level):
        monkeypatch.setenv("EEGTIME_SIMD", level)
        command = [*valgrind, str(seconds), tmp_path / "frames"]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "All heap blocks were freed" in done.stderr
        return done.stdout, re.search(r"total heap usage: (\S+) allocs", done.stderr)[1]

    # Valgrind is slow on the vector paths, so their run is short.
    run(4, "")
    _, without_callback = run(0, "baseline")
    printed, with_callback = run(20, "baseline")
    assert with_callback == without_callback
    assert_agrees_with_python(printed, tmp_path / "frames")


def test_the_manuals_program_prints_what_it_says(build, tmp_path):
    page = (ROOT / "docs" / "embedding.md").read_text()
    source, printed = re.search(r"```c\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL).groups()
    (tmp_path / "page.c").write_text(source)
    assert subprocess.check_output([build(tmp_path / "page.c")], text=True) == printed


@pytest.mark.skipif(sys.platform != "linux", reason="it needs the options of GNU nm")
def test_the_library_exports_what_the_header_declares_and_no_more(tool, libraries):
    command = [tool("nm"), "--dynamic", "--defined-only", libraries / SHARED]
    exported = subprocess.check_output(command, text=True).split()[2::3]
    assert sorted(exported) == sorted(re.findall(r"(eegtime_\w+)\(", HEADER))
