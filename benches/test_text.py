"""Text files, from the page cache."""

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from benches.timing import best, report
from eegtime.io.table import CsvWriter


@pytest.fixture
def muse_like(tmp_path):
    def write(megabytes):
        rows, path = 21_000 * megabytes, tmp_path / f"{megabytes}.csv"
        frame = pd.DataFrame(
            np.random.default_rng(0).normal(0, 30, (rows, 5)), columns=list("abcde")
        )
        frame.insert(0, "timestamps", 1e5 + np.arange(rows) / 256)
        frame["Marker0"] = (np.arange(rows) % 150 == 0).astype(int)
        with path.open("wb") as file:
            CsvWriter(file).write({name: frame[name].round(3).to_numpy() for name in frame})
        return path

    return write


@pytest.mark.commands
def test_text(race, muse_like):
    path, small = muse_like(100), muse_like(25)
    size = path.stat().st_size / 1e6
    race.ours(f"`read`, {size:.0f} MB of text with times and markers", lambda: et.read(path), 3)
    race.within("`pandas.read_csv`", lambda: pd.read_csv(path), 1.5, rounds=3)
    growth = race.time / best(lambda: et.read(small), 3)
    report(race.work, "", "a quarter of the rows", f"{growth:.1f}x its time", "linear", growth < 5)
