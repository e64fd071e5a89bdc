"""The batch contract, the preparing flags and cohorts, on every analysis command."""

import hashlib
import io
import json
import os
import re
import signal
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime import _native
from eegtime.base.output import replacing
from eegtime.cli import main
from tests.cohort.files import wait_for
from tests.support import assert_near, needs_posix

COMMANDS = {
    "profile --epoch 4": lambda rec: et.hjorth(rec, epoch=4),
    "spectra": et.spectra,
    "track --window 4": lambda rec: et.rhythm_profile(rec, window=4),
    "waves": et.waves,
    "waves --wavebands": et.wavebands,
    "waves --pattern alpha_burst": lambda rec: et.find_pattern(rec, pattern="alpha_burst"),
    "phase": et.phase_errors,
    "entrainment --frequency 10": lambda rec: et.entrainment(rec, frequency=10),
    "evoked": et.evoked,
}
each = pytest.mark.parametrize("command", COMMANDS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed in range(2):
        options = f"--duration 40 --sfreq 200 --rate 1 --channels 20 --seed {seed} --out"
        assert main(["simulate", *options.split(), str(folder / f"s{seed}.edf")]) == 0
    return folder


@pytest.fixture
def file(folder):
    return folder / "s0.edf"


@each
def test_the_preparing_flags_are_the_steps_in_their_order(run, file, command):
    flags = "--reference average --highpass 1 --lowpass 45 --notch 50 --resample 125 --bads ch3"
    cuts = "--start 2 --stop 39 --during 0-17,20-40 --channels ch? --kinds ch5=eog"
    status, out, err = run(*command.split(), file, *flags.split(), *cuts.split())
    assert status == 0, err
    causal = command in ("profile --epoch 4", "waves", "waves --wavebands")
    rec = et.read(file).mark("ch3", {"ch5": "eog"}).rereference().pick("ch?").filter((1, 45))
    rec = rec.filter(notch=50, causal=causal).resample(125).during([(0, 17), (20, 40)]).crop(2, 39)
    found = pd.read_csv(io.StringIO(out))
    expected = COMMANDS[command](rec).to_dataframe().select_dtypes("number")
    assert len(expected)
    assert_near(found[list(expected)].T, expected.T)


@each
def test_a_table_that_is_streamed_in_pieces_is_the_same(run, file, command, monkeypatch):
    whole = run(*command.split(), file, "--threads", 1)
    monkeypatch.setattr("eegtime.engine.store.HELD_BYTES", 1000)
    monkeypatch.setattr("eegtime.engine.entries.PIECE_BYTES", 1000)
    monkeypatch.setattr("eegtime.io.table._ROWS_AT_ONCE", 77)
    assert run(*command.split(), file, "--threads", 2) == whole


@each
def test_the_file_is_read_once_on_the_threads_asked_for(run, file, command, monkeypatch):
    reads = []
    both = threading.Barrier(2, timeout=60)

    def read(path, out, read=_native.read_records, **layout):
        both.wait()
        reads.append(out.size)
        read(path, out, **layout)

    monkeypatch.setattr(_native, "read_records", read)
    assert run(*command.split(), file, "--threads", 2, "--reference", "average")[0] == 0
    assert sum(reads) == 20 * 8000 * (2 if command == "evoked" else 1)


@each
def test_a_cohort_has_each_files_rows_survives_a_bad_file_and_skips_what_is_done(
    run, folder, command, tmp_path
):
    (bad := tmp_path / "bad.edf").write_bytes(b"0       not a header")
    first, second = (run(*command.split(), path)[1] for path in sorted(folder.glob("*.edf")))
    table = tmp_path / "t.csv"
    for tally in (r"2 \w+, 0 skipped", r"0 \w+, 2 skipped"):
        status, _, err = run(*command.split(), bad, folder, "--out", table, "--jobs", 1)
        assert (status, table.read_text()) == (1, first + second.partition("\n")[2])
        assert re.search(f"{tally} as already done, 1 failed", err)


def test_each_recording_gets_its_own_files_from_other_processes(run, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = "--out t.csv --sweeps s.csv --plot f.png --keep k.npz --fif a-ave.fif"
    status, _, err = run("evoked", folder, "--jobs", 2, *outputs.split())
    assert (status, err.count("sweeps averaged")) == (0, 2)
    names = {"a-s0-ave.fif", "a-s1-ave.fif", "f-s0.png", "f-s1.png", "k-s0.npz", "k-s1.npz"}
    assert {path.name for path in Path().iterdir()} == names | {"t.csv", "t.csv.parts", "s.csv"}
    assert pd.read_csv("s.csv").file.nunique() == 2
    assert_near(et.Evoked.load("k-s1.npz").average, et.evoked(et.read(folder / "s1.edf")).average)


@pytest.mark.parametrize("command", ["profile", "spectra"])
@pytest.mark.parametrize("change", [{"eegtime": "0.0.9"}, {"build": 1}, {"version": 3}])
def test_a_part_from_other_code_is_made_again(run, folder, tmp_path, command, change):
    run(command, folder, "--out", tmp_path / "t.csv")
    path = next((tmp_path / "t.csv.parts").iterdir())
    with zipfile.ZipFile(path) as part:
        members = {name: part.read(name) for name in part.namelist()}
    members["part.json"] = json.dumps(json.loads(members["part.json"]) | change)
    with zipfile.ZipFile(path, "w") as part:
        for name, content in members.items():
            part.writestr(name, content)
    assert "1 skipped" in run(command, folder, "--out", tmp_path / "t.csv")[2]


def test_a_changed_events_file_redoes_the_cohort(run, folder, tmp_path):
    events = tmp_path / "e.tsv"
    for count, skipped in ((20, 0), (20, 2), (30, 0)):
        if not skipped:
            events.write_text("onset\n" + "\n".join(map(str, range(1, count))))
        err = run("evoked", folder, "--events", events, "--out", tmp_path / "t.csv")[2]
        assert f"{skipped} skipped" in err


def test_a_hypnogram_restricts_any_analysis(run, file, tmp_path):
    (stages := tmp_path / "h.csv").write_text("onset,stage\n0,W\n10,N2\n30,W\n")
    out = run("spectra", file, "--during", "N2", "--hypnogram", stages)[1]
    assert pd.read_csv(io.StringIO(out)).start_s.unique().tolist() == [10, 14, 18, 22, 26]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--lowpass 150", "Nyquist frequency of 100 Hz, got 150: choose"),
        ("--highpass 30 --lowpass 1", "--highpass must be from 0 to below --lowpass"),
        ("--start 50", "within the recording, from 0 to 40 s"),
        ("--during N2", "no event has the label 'N2'"),
        ("--kinds ch1", "NAME=KIND"),
        ("--kinds ch1=brain", "each kind must be one of"),
        ("--resample 0", "--resample must be positive"),
    ],
)
def test_a_wrong_step_is_one_line(run, file, flags, message):
    status, out, err = run("spectra", file, *flags.split())
    assert (status, out, len(err.splitlines())) == (1, "", 1)
    assert message in err


@needs_posix
@each
def test_the_bar_on_a_terminal_ends_at_100_percent(run, file, command, monkeypatch, tmp_path):
    reader, writer = os.openpty()
    shown = []
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("eegtime.cli.console._PATIENCE", -1)
    monkeypatch.setattr("eegtime.data.signal._LONGEST", 2000)
    with os.fdopen(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        listener = threading.Thread(target=_listen, args=(reader, shown))
        listener.start()
        assert main([*command.split(), str(file), "--out", str(tmp_path / "t.csv")]) == 0
    listener.join()
    assert re.findall(rb"(\d+)%\x1b", b"".join(shown))[-1] == b"100"


def _listen(reader, shown):
    with os.fdopen(reader, "rb", buffering=0) as terminal:
        try:
            shown.extend(iter(lambda: terminal.read(4096), b""))
        except OSError:  # The other end has closed.
            return


def started(folder, words):
    """A shell's background job inherits an ignored Ctrl-C, so it is switched back on."""
    for name in "ab":
        np.save(folder / name, np.random.default_rng(0).integers(-99, 99, (64, 10**6), np.int16))
    code = (
        "import signal, sys; from eegtime.cli import main; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", code, *words.split(), "--sfreq", "250", "--out", "t.csv"]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)


@needs_posix
def test_ctrl_c_leaves_no_output(tmp_path):
    with started(tmp_path, "phase a.npy") as process:
        wait_for(lambda: list(tmp_path.glob(".t.csv*")))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.npy", "b.npy"]


@needs_posix
def test_ctrl_c_removes_the_draft_of_a_child_that_it_kills(tmp_path):
    name = hashlib.sha256(str(tmp_path.resolve() / "a.npy").encode()).hexdigest()[:32]
    draft = tmp_path / "t.csv.parts" / f".{name}.npz.0a0a0a0a.part"
    draft.parent.mkdir()
    draft.touch()
    with started(tmp_path, "phase a.npy b.npy --jobs 2") as process:
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        if not children.exists():
            process.kill()
            pytest.skip("this system does not list a process's children")
        wait_for(lambda: len(children.read_text().split()) == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert not draft.exists()


def test_evoked_says_when_its_band_undoes_the_filter_flags(run, file):
    flags = ["--highpass", 0.1, "--lowpass", 70]
    assert "--band 1,30 follows --highpass" in run("evoked", file, *flags)[2]
    assert "follows" not in run("evoked", file, *flags, "--band", "none")[2]


@pytest.mark.parametrize(
    ("flag", "name"), [("--fif", "b_raw.fif"), ("--out", "b.eeg"), ("--sweeps", "b.vmrk")]
)
def test_no_output_replaces_another_recording(run, file, tmp_path, flag, name):
    (other := tmp_path / name).write_text("samples")
    assert run("evoked", file, flag, other)[0] != 0
    assert other.read_text() == "samples"


def test_a_read_error_keeps_its_words_inside_an_output(tmp_path):
    with pytest.raises(OSError, match=r"^it has shrunk$"), replacing(tmp_path / "a.csv"):
        raise OSError("it has shrunk")


def test_epochs_that_each_follow_a_gap_are_drawn_apart(file):
    parts = et.read(file).pick([0]).during([(0, 4), (8, 12), (16, 20)])
    line = et.hjorth(parts, epoch=4).plot().axes[0].lines[0]
    assert np.isnan(line.get_xdata()).tolist() == [False, True, False, True, False]
