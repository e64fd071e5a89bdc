"""A damaged file gives a result or a clear error. EEGTIME_FUZZ sets the number of files tried."""

import os
import warnings

import numpy as np
import pytest

import eegtime as et
from tests.io.edf_files import signal, write
from tests.io.test_brainvision import frames
from tests.io.test_brainvision import write as write_brainvision
from tests.io.test_text import CLEAN, table
from tests.io.test_xdf import xdf

ROUNDS = int(os.environ.get("EEGTIME_FUZZ", "150"))
WORDS = b'-1 0 99999999 1e308 1e-308 nan inf - , ; . " \n \t \0 \xff \x14 \x15 + % # \r'.split(b" ")


def seeds(folder):
    (folder / "a.xdf").write_bytes(xdf(np.arange(40)))
    x = np.arange(120).reshape(4, 30) % 11
    options = {"onsets": [0, 1, 5, 6], "kind": "EDF+D", "notes": ["+1\x151\x14a\x14"]}
    for name in ("a.edf", "a.bdf"):
        write(folder / name, signal(x), signal(x[:, :7], "Status"), **options)
    write_brainvision(folder, frames(), markers="Mk1=New Segment,,1,1,0\nMk2=Stimulus,S  1,9,1,0\n")
    np.save(folder / "a.npy", x)
    count = np.arange(40)
    (folder / "a.csv").write_text(CLEAN[:900].rpartition("\n")[0])
    (folder / "b.csv").write_text(table(count % 16, *[x.flat[:40]] * 4, count / 250 + 1.7e9, count))
    (folder / "e.tsv").write_text("onset\tduration\tvalue\n0.5\t0\ta\n2\t1\tb\n3\t1\t4\n")


def mutate(raw, rng):
    raw = bytearray(raw)
    for _ in range(rng.integers(1, 4)):
        at, word = rng.integers(len(raw) + 1), WORDS[rng.integers(len(WORDS))]
        match rng.integers(5):
            case 0:
                raw[at : at + len(word)] = word
            case 1:
                raw[at // 8 * 8 : at // 8 * 8 + 8] = word.ljust(8)
            case 2:
                raw[at:at] = word
            case 3:
                raw[at : at + 1] = rng.bytes(1)
            case 4:
                del raw[at : at + rng.choice([1, 20, len(raw)])]
    return raw


def use(path):
    if path.suffix == ".tsv":
        return et.read_events(path, 100)
    rec = et.read(path, 100 if path.suffix == ".npy" else None)
    return rec.events, et.hjorth(rec, epoch=0.1), rec.pick(0).get_data(*rec.segments[0])


@pytest.mark.parametrize(
    "name", ["a.edf", "a.bdf", "a.npy", "a.xdf", "a.csv", "b.csv", "e.tsv", "a.vhdr"]
)
def test_a_result_or_a_clear_error(tmp_path, rng, name):
    seeds(tmp_path)
    path, outcomes = tmp_path / name, set()
    raw = path.read_bytes()
    for _ in range(ROUNDS):
        path.write_bytes(mutate(raw, rng))
        with warnings.catch_warnings(action="ignore"):
            try:
                outcomes.add(bool(use(path)) or True)
            except (ValueError, FileNotFoundError) as error:
                message = str(error)
                outcomes.add(False)
                assert tmp_path.name in message or message.startswith(
                    ("epoch", "start and stop")
                ), message
    assert outcomes == {True, False}
