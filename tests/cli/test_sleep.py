import io
import sys

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.sleep_support import with_spindles
from tests.support import assert_near


def write_night(path, *notes, names=("C3", "C4")):
    signals = [
        edfio.EdfSignal(
            with_spindles(100, 120, [40, 50, 70, 100], seed=seed),
            100,
            label=name,
            physical_dimension="uV",
        )
        for seed, name in enumerate(names)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*note) for note in notes]).write(path)
    return path


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.hyp").write_text("W\nN2\nN2\nR\n")
    return write_night(tmp_path / "a.edf")


def table_of(result):
    status, out, err = result
    assert status == 0, err
    return pd.read_csv(io.StringIO(out), keep_default_na=False)


def test_bursts_gives_the_librarys_table_a_figure_and_annotations(run, night):
    flags = ["--thresholds", "4,8", "--min-duration", 0.1, "--annotations", "b.txt"]
    table = table_of(run("bursts", night, *flags, "--plot", "b.png", "--hypnogram", "a.hyp"))
    found = et.bursts(et.read(night), thresholds=(4, 8), duration=(0.1, None))
    assert list(table) == ["file", *found.to_dataframe(), "stage"]
    assert_near(table.detected_s, found.detected)
    assert table.stage.tolist() == ["N2", "N2", "N2", "R"] * 2
    notes, expected = mne.read_annotations("b.txt"), found.to_annotations()
    assert_near(notes.onset, expected.onset)
    assert notes.ch_names.tolist() == expected.ch_names.tolist()
    assert (night.parent / "b.png").read_bytes().startswith(b"\x89PNG")


def test_a_name_that_mnes_text_cannot_hold_is_left_off(run, tmp_path):
    path = write_night(tmp_path / "n.edf", names=["C3:A2", "C4,A1"])
    status, _, err = run("bursts", path, "--annotations", tmp_path / "b.txt")
    assert (status, "tied to no channel" in err) == (0, True)
    assert set(mne.read_annotations(tmp_path / "b.txt").ch_names) == {("C3:A2",), ()}


@pytest.mark.parametrize(
    ("command", "column"),
    [
        ("profile", "start_s"),
        ("spectra", "start_s"),
        ("waves --bads C4", "start_s"),
        ("waves --pattern spindle", "start_s"),
        ("quality", "start_s"),
        ("track", "start_s"),
        ("entrainment --frequency 10", "start_s"),
    ],
)
def test_every_table_with_times_gains_a_stage(run, night, command, column):
    table = table_of(run(*command.split(), night, "--hypnogram", "a.hyp"))
    expected = np.array(["W", "N2", "N2", "R"])[(table[column] // 30).astype(int)]
    assert table.stage.tolist() == expected.tolist()
    assert table.drop(columns="stage").equals(table_of(run(*command.split(), night)))


def test_a_sweeps_time_is_not_taken_for_the_recordings(run, night):
    (night.parent / "e.tsv").write_text(
        "onset\tduration\ttrial_type\n" + "".join(f"{at}\t0\t1\n" for at in range(5, 115, 5))
    )
    flags = ["--events", "e.tsv", "--hypnogram", "a.hyp", "--sweeps", "s.csv"]
    assert "stage" not in table_of(run("evoked", night, *flags))
    assert pd.read_csv("s.csv").stage.value_counts().to_dict() == {"N2": 12, "W": 5, "R": 5}


@pytest.mark.parametrize(
    ("command", "analyse"),
    [
        ("bursts", et.bursts),
        ("waves", et.waves),
        ("profile", lambda data: et.hjorth(data, epoch=10)),
        ("spectra", et.spectra),
    ],
)
def test_the_summary_by_stage_is_the_librarys(run, night, monkeypatch, command, analyse):
    expected = et.by_stage(analyse(et.read(night)), et.read_hypnogram("a.hyp"))
    monkeypatch.setattr("eegtime.engine.entries.PIECE_BYTES", 100)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    status, out, _ = run(command, night, "--hypnogram", "a.hyp", "--by-stage", "s.csv")
    table = pd.read_csv("s.csv").drop(columns="file")
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)
    assert status == 0
    assert [line.split()[:2] for line in out.splitlines()[-6:]] == [
        [name, stage] for name in ("C3", "C4") for stage in ("W", "N2", "R")
    ]


def test_an_edfs_own_stages_and_bad_spans_are_used(run, tmp_path):
    notes = [(0, 30, "Sleep stage W"), (30, 90, "Sleep stage 2"), (45, 30, "Artifact")]
    path = write_night(tmp_path / "n.edf", *notes)
    assert len(table_of(run("bursts", path, "--by-stage", tmp_path / "s.csv"))) == 4
    table = pd.read_csv(tmp_path / "s.csv")
    assert (table.minutes.tolist(), table["count"].tolist()) == ([0.5, 1] * 2, [0, 2] * 2)


@pytest.mark.parametrize("command", ["bursts", "profile"])
def test_each_recording_of_a_cohort_has_its_own_hypnogram(run, night, command):
    other = write_night(night.with_name("b.edf"))
    flags = ["--hypnogram", "{stem}.hyp", "--out", "t.csv", "--by-stage", "s.csv", "--jobs", 1]
    for stage in ("N3", "N1"):  # A changed hypnogram is not taken for finished work.
        other.with_suffix(".hyp").write_text(f"{stage}\n" * 4 + "\n" * (stage == "N1"))
        assert run(command, night, other, *flags)[0] == 0
        for table in map(pd.read_csv, ("t.csv", "s.csv")):
            assert set(table.stage[table.file == str(other)]) == {stage}
            assert "R" in set(table.stage[table.file == str(night)])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("bursts --band 40,60", 1, "Nyquist frequency of 50 Hz"),
        ("bursts --during N3 --hypnogram a.hyp", 1, "no event has the label 'N3'"),
        ("bursts --during N2,N3 --hypnogram a.hyp", 0, "the hypnogram has no N3"),
        ("bursts --during N2", 1, "give a hypnogram"),
        ("bursts --by-stage s.csv", 1, "--by-stage needs --hypnogram"),
        ("bursts --thresholds 3", 1, "two numbers"),
        ("bursts --hypnogram a.hyp a.edf", 1, "{stem}"),
        ("bursts --hypnogram a.hyp --out a.hyp", 1, "a.hyp"),
        ("waves --wavebands --by-stage s.csv", 1, "--wavebands has no times"),
        ("waves --wavebands --hypnogram a.hyp", 0, "this table has no times"),
    ],
)
def test_one_clear_line(run, night, arguments, status, message):
    found, _, err = run(*arguments.split(), night)
    assert (found, len(err.splitlines()), message in err) == (status, 1, True), err


def test_finding_nothing_gives_the_columns(run, night):
    table = table_of(run("bursts", night, "--during", "W", "--hypnogram", "a.hyp"))
    assert (len(table), list(table)[-3:]) == (0, ["amplitude", "unit", "stage"])
