"""Each benchmark times ours and its peers in turn, and adds rows to one closing table."""

import compileall
import json
import os
import subprocess
import sys
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # Before NumPy loads: peers get one thread, as we do.
os.environ["NUMBA_DISABLE_JIT"] = "0"

import pytest  # noqa: E402

import eegtime  # noqa: E402
from benches import recordings  # noqa: E402
from benches.timing import ROWS, Race  # noqa: E402
from tests.conftest import data, level, rng  # noqa: E402, F401
from tests.support import ROOT  # noqa: E402


@pytest.fixture
def race():
    return Race()


@pytest.fixture(scope="session")
def release():
    """The folder of the first release's programs."""
    return built("fec4363")


@pytest.fixture(scope="session")
def latest_release():
    return built("2c36f0a")


def built(commit):
    """It is built from git once, under target/."""
    folder = ROOT / "target" / f"release-{commit}"
    if not (programs := folder / "venv/bin").joinpath("eegtime").exists():
        folder.mkdir(parents=True, exist_ok=True)
        source = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        subprocess.run([programs / "pip", "install", "--quiet", folder], check=True)
    return programs


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Makes each recording on first use, from its ending and its minutes."""
    compileall.compile_dir(Path(eegtime.__file__).parent, quiet=1)
    folder = tmp_path_factory.mktemp("recordings")

    def file(suffix=".edf", minutes=30):
        if not (path := folder / f"{minutes}{suffix}").exists():
            writers = {".vhdr": recordings.write_brainvision, ".tsv": recordings.write_events}
            writers.get(suffix, recordings.write_edf)(path, minutes)
        return path

    yield file
    for path in folder.iterdir():
        path.unlink()


@pytest.fixture
def line(files):
    """The words of a command after the program's name."""

    def line(command, suffix=".edf", minutes=30):
        events = ["--events", files(".tsv", minutes)] if command == "evoked" else []
        path = files(suffix, minutes)
        return [*command.split(), path, *events, "--out", path.with_name("out.csv")]

    return line


def pytest_addoption(parser):
    parser.addoption("--rows", type=Path, help="Also write the table's rows here, as JSON.")


def pytest_terminal_summary(terminalreporter, config):
    from eegtime import simd_level

    terminalreporter.section(f"eegtime against its targets ({simd_level()})")
    terminalreporter.line("| Work | Ours | Against | Measured | Target |\n|---|---|---|---|---|")
    for row in ROWS:
        terminalreporter.line(f"| {' | '.join(row)} |")
    if path := config.getoption("rows"):
        path.write_text(json.dumps(ROWS))
