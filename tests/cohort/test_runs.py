import hashlib
import io
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.cohort.files import brainvision, cohort, recording, tally, wait_for
from tests.support import assert_close, needs_posix


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return cohort(Path("d"), 4)


@pytest.fixture
def profile(run, files):
    """Profiles the folder into t.csv, and returns the status and standard error."""
    return lambda *options: run("profile", "d", "--out", "t.csv", "--jobs", 1, *options)[::2]


def table():
    return Path("t.csv").read_text()


def test_processes_give_the_rows_of_the_files_alone_and_report_a_bad_one(run, files):
    alone = [run("profile", path)[1].splitlines(keepends=True) for path in files]
    expected = "".join([alone[0][0], *(line for lines in alone for line in lines[1:])])
    Path("d/s01-bad.edf").write_bytes(b"0       not a header")
    status, out, errors = run("profile", "d", "--jobs", 2)
    assert (status, out, len(errors.splitlines())) == (1, expected, 1)
    assert errors.startswith("error: d/s01-bad.edf: ")
    assert os.listdir() == ["d"]  # noqa: PTH208
    status, _, errors = run("profile", "d/*.edf", "--out", "t.csv")
    assert (status, table()) == (1, expected)
    assert errors.endswith(tally(4, 0, 1))


def test_parquet_holds_every_bit_and_text_as_it_is(run, files):
    assert run("profile", "d", "--out", "t.parquet")[0] == 0
    assert run("profile", files[0], "--out", "one.parquet") == (0, "", "")
    rows = pd.read_parquet("t.parquet")
    expected = pd.concat([et.hjorth(et.read(path), epoch=10).to_dataframe() for path in files])
    assert list(rows) == ["file", *expected]
    assert rows.file.unique().tolist() == list(map(str, files))
    assert all(rows[name].tolist() == expected[name].tolist() for name in expected)
    assert pd.read_parquet("one.parquet").equals(rows[:6])


@pytest.mark.parametrize(
    ("module", "options", "extra"),
    [
        ("pyarrow", ["--out", "t.parquet"], "parquet"),
        ("distributed", ["--scheduler", "unused://"], "dask"),
    ],
)
def test_a_missing_extra_is_named_before_any_work(run, files, monkeypatch, module, options, extra):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, errors = run("profile", "d", *options)
    assert (status, len(errors.splitlines()), list(Path().iterdir())) == (1, 1, [Path("d")])
    assert f'pip install ".[{extra}]"' in errors


def test_a_rerun_reads_no_recording_and_writes_the_same_table(profile, monkeypatch):
    assert profile() == (0, "t.csv" + tally(4, 0, 0))
    first = table()
    Path("t.csv").unlink()
    monkeypatch.setattr("eegtime.pipeline.reading.read", None)
    assert profile("--threads", 1, "--step", 10) == (0, "t.csv" + tally(0, 4, 0))
    assert table() == first


def test_a_rerun_follows_new_changed_and_removed_files(profile, run, files):
    profile()
    before = files[1].stat()
    recording(files[1], seed=99)
    os.utime(files[1], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert files[1].stat().st_size == before.st_size
    files[2].unlink()
    recording(Path("d/new.edf"))
    assert profile()[1].endswith(tally(2, 2, 0))
    assert table() == run("profile", "d")[1]


@pytest.mark.parametrize(
    "option",
    [
        *("--epoch=5", "--step=5", "--channels=Fz", "--reference=average"),
        *("--band=1,30", "--notch=25", "--sfreq=100"),
    ],
)
def test_other_settings_redo_every_file(profile, run, option):
    profile()
    assert profile(option)[1].endswith(tally(4, 0, 0))
    assert table() == run("profile", "d", option)[1]


@pytest.mark.parametrize("name", ["samples.eeg", "marks.vmrk"])
def test_a_change_to_any_file_of_a_recording_redoes_it(profile, name):
    brainvision(Path("d/v.vhdr"))
    assert profile()[1].endswith(tally(5, 0, 0))
    with Path("d", name).open("ab") as file:
        file.write(b"Mk2=New Segment,,1501,1,0,20200101000100000000\n\n")
    assert profile()[1].endswith(tally(1, 4, 0))


def test_a_failure_is_tried_again_and_leaves_no_stale_rows(profile, files):
    profile()
    files[0].write_bytes(b"")
    for _ in range(2):
        status, errors = profile()
        assert (status, errors.count("error: d/s00.edf")) == (1, 1)
        assert errors.endswith(tally(0, 3, 1))
        assert "s00" not in table()


def test_a_skipped_files_warning_is_repeated(profile, files):
    files[0].write_bytes(files[0].read_bytes()[:-7])
    first, second = (profile()[1].splitlines()[0] for _ in range(2))
    assert first.startswith("warning: d/s00.edf")
    assert second == first


def test_when_every_file_fails_the_older_table_stays(profile):
    Path("t.csv").write_text("older")
    assert profile("--epoch", 99)[0] == 1
    assert (table(), Path("t.csv.parts").exists()) == ("older", False)


def test_damaged_parts_are_made_again(profile):
    profile()
    first, (cut, flipped, *_) = table(), Path("t.csv.parts").iterdir()
    cut.write_bytes(cut.read_bytes()[:900])
    raw = bytearray(flipped.read_bytes())
    raw[raw.index(b"\x93NUMPY") + 130] ^= 1
    flipped.write_bytes(raw)
    assert profile()[1].endswith(tally(2, 2, 0))
    assert table() == first


@pytest.mark.parametrize(("version", "skipped"), [(1, 1), (2, 0)])
def test_a_part_written_by_the_documented_format_is_read(profile, files, version, skipped):
    """Users have such files: every release must pass this as it stands."""
    path, status = str(files[0].resolve()), files[0].stat()
    times = {"mtime_ns": status.st_mtime_ns, "ctime_ns": status.st_ctime_ns}
    record = {
        **{"version": version, "eegtime": "0.0.1", "file": path, "notes": [], "warnings": []},
        "settings": {"epoch": 10, "step": 10, "revision": 1},
        "sources": {path: {"size": status.st_size, **times}},
        **{"ch_names": ["Kept"], "ch_units": ["uV"]},
    }
    part = Path("t.csv.parts", hashlib.sha256(path.encode()).hexdigest()[:32] + ".npz")
    part.parent.mkdir()
    fields = ("activity", "mobility", "complexity", "frequency", "bandwidth")
    np.savez(part, start=[0.0], end=[10.0], **{name: [[7.5]] for name in fields})
    with zipfile.ZipFile(part, "a") as archive:
        archive.writestr("part.json", json.dumps(record))
    assert profile()[1].endswith(tally(4 - skipped, skipped, 0))
    assert table().count("d/s00.edf,Kept,0") == skipped


def test_a_part_opens_with_numpy_and_json(profile):
    profile()
    with np.load(next(Path("t.csv.parts").iterdir())) as part:
        record = json.loads(part["part.json"])
        assert_close(part["activity"], et.hjorth(et.read(record["file"]), epoch=10).activity, 0)
    assert (record["version"], record["ch_names"]) == (1, ["Fz", "=Cz"])


def test_ctrl_c_keeps_what_is_done_and_the_older_table(profile, monkeypatch):
    def read(path, *arguments, **options):
        if path.name == "s02.edf":
            raise KeyboardInterrupt
        return et.read(path, *arguments, **options)

    Path("t.csv").write_text("older")
    with monkeypatch.context() as patch:
        patch.setattr("eegtime.pipeline.reading.read", read)
        assert (profile()[0], table()) == (130, "older")
    assert profile()[1].endswith(tally(2, 2, 0))


@pytest.fixture
def stuck(files):
    """A run in two processes that has done all but one file: a pipe that nobody writes to."""
    os.mkfifo("d/s00-slow.edf")
    command = [sys.executable, "-m", "eegtime", "profile", "d", "--out", "t.csv", "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(lambda: len(list(Path().glob("t.csv.parts/*.npz"))) == 4)
            yield process
        finally:
            process.kill()


@needs_posix
def test_a_killed_run_loses_nothing_and_leaves_no_process(stuck, profile, run):
    stuck.kill()
    assert stuck.communicate(timeout=60)[1] == ""  # Children hold this pipe until they end.
    Path("d/s00-slow.edf").unlink()
    assert sorted(map(str, Path().iterdir())) == ["d", "t.csv.parts"]
    assert profile()[1].endswith(tally(0, 4, 0))
    assert table() == run("profile", "d")[1]


@needs_posix
def test_a_child_that_dies_costs_only_its_file(stuck):
    psutil = pytest.importorskip("psutil")
    for child in psutil.Process(stuck.pid).children():
        child.send_signal(signal.SIGKILL)
    errors = stuck.communicate(timeout=60)[1]
    assert stuck.returncode == 1
    assert errors.startswith("error: d/s00-slow.edf: its process died")
    assert errors.endswith(tally(4, 0, 1))
    assert pd.read_csv(io.StringIO(table())).file.nunique() == 4


def test_a_table_inside_the_folder_is_never_input_and_never_replaces_one(run, files):
    for counts in ((4, 0, 0), (0, 4, 0)):
        assert run("profile", "d", "--out", "d/t.csv")[::2] == (0, "d/t.csv" + tally(*counts))
    brainvision(Path("d/v.vhdr"))
    for target in (files[0], Path("d/samples.eeg")):
        before = target.read_bytes()
        status, _, errors = run("profile", "d", "--out", target, "--jobs", 1)
        assert (status, target.read_bytes()) == (1, before)
        assert "must not replace an input" in errors


def test_skipped_files_are_drawn_too(run, files):
    run("profile", *files[:2], "--out", "t.csv")
    assert run("profile", *files[:2], "--out", "t.csv", "--plot", "f.png")[0] == 0
    assert sorted(map(str, Path().glob("*.png"))) == ["f-s00.png", "f-s01.png"]


def test_one_file_loads_nothing_for_cohorts_and_leaves_only_its_table(files):
    code = (
        "import sys; from eegtime.cli import main;"
        "main(['profile', 'd/s00.edf', '--out', 't.csv']);"
        "print([m for m in sys.modules if m.endswith(('cohort', 'pyarrow', 'dask', 'futures'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
    assert sorted(map(str, Path().iterdir())) == ["d", "t.csv"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["d", "--jobs", 0], "--jobs"),
        (["d", "--step", -1], "--step must be positive"),
        (["d", "--scheduler", ""], "--scheduler must be an address"),
        (["d", "--scheduler", "unused://", "--jobs", 2], "--jobs does not apply"),
        (["d/*.bdf"], "matches no recording"),
    ],
)
def test_a_wrong_argument_is_one_line(run, files, arguments, message):
    status, _, errors = run("profile", *arguments, "--out", "t.csv")
    assert status != 0
    assert message in errors
    assert (len(errors.splitlines()), list(Path().iterdir())) == (1, [Path("d")])
