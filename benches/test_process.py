"""Whole processes, start-up included. Files are read from the page cache."""

import compileall
import sys
from pathlib import Path

import pytest

import eegtime
from benches.recordings import write_edf
from benches.timing import process
from eegtime import _native

EEGTIME = Path(sys.executable).with_name("eegtime")
PEER = """
import sys, edfio, numpy as np
rows = []
for signal in edfio.read_edf(sys.argv[1]).signals:
    x = signal.data.reshape(-1, 5000)
    d = np.diff(x)
    v0, v1, v2 = x.var(1), d.var(1), np.diff(d).var(1)
    rows.append(np.column_stack([v0, 500 * np.sqrt(v1 / v0), np.sqrt(v0 * v2) / v1]))
np.savetxt(sys.argv[2], np.concatenate(rows), fmt="%.7g", delimiter=",")
"""


@pytest.fixture(autouse=True)
def _compiled_as_an_install_would_be():
    compileall.compile_dir(Path(eegtime.__file__).parent, quiet=1)


@pytest.fixture(scope="module")
def hour(tmp_path_factory):
    yield (path := write_edf(tmp_path_factory.mktemp("hour") / "hour.edf", 60))
    path.unlink()


@pytest.mark.parametrize("simd", sorted({eegtime.simd_level(), "avx2"} & {*_native.simd_levels()}))
def test_profile_of_an_hour(race, hour, tmp_path, monkeypatch, simd):
    monkeypatch.setenv("EEGTIME_SIMD", simd)
    out = tmp_path / "out.csv"
    race.ours(f"`profile`, 1 h of EDF, {simd}", process(EEGTIME, "profile", hour, "--out", out))
    race.faster_than("edfio + NumPy", process(sys.executable, "-c", PEER, hour, out), 10, rounds=2)


def test_import(race):
    race.ours("`import eegtime`", process(sys.executable, "-c", "import eegtime"), rounds=20)
    race.within("`import numpy`", process(sys.executable, "-c", "import numpy"), 1.3, rounds=20)
