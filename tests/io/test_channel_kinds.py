"""What a channel is, and what stays out of a reference."""

import mne
import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.io.edf_files import signal, write
from tests.support import assert_near

TIME = np.arange(1000) / 100
# Three sines that sum to 0, so that a clean average reference leaves an activity of 200.
EEG = 20 * np.sin(2 * np.pi * (10 * TIME + np.arange(3)[:, None] / 3))
LOUD = 400 * np.sin(2 * np.pi * 3 * TIME)
NAMES = {
    "eeg": "Fz|POz|EEG Fpz-Cz|EEG.AF3|Right AUX|A1|M2|EXG1|PO3|POL T1|Post1|ch7|RAW_TP9|Iz|C3-M2|"
    "Fz-DC|EEG Oz eyes closed|Contact 0",
    "eog": "VEOG|hEOG|EOG left|LOC|ROC-A1|E1-M2|E2:M1|EEG LOC-REF|IO1|LeftEye|IEOG",
    "ecg": "ECG|EKG2|EEG EKG1-REF|ECG II|POL EKG",
    "emg": "EMG|Chin1-Chin2|Chin|L Leg|LLeg|LeftLeg|Left Tibialis|LAT|Submental",
    "stim": "Status|TRIGGER|STI 014|Marker|TRG|DIG DTRIG|MarkerValueInt",
    "misc": "Airflow|Thor|ABD|SpO2|Snore|HR|Pleth|Position|Nasal Pressure|Photic|POL DC01|DC3|"
    "POL $A1|COUNTER|Timestamp|Sample Index|CQ_AF3|HSI_TP9|Battery|GYROX|Accel X|ACC_Z|Time|"
    "NasalPressure|CFlow|BodyPos|x_dir",
}


def kinds(names):
    rec = et.Recording(np.zeros((len(names), 9)), 100, ch_names=names)
    return [channel.kind for channel in rec.channels]


def activity(rec):
    return et.hjorth(rec.rereference()).activity[:3]


@pytest.mark.parametrize("kind", NAMES)
def test_names(kind):
    names = NAMES[kind].split("|")
    assert dict(zip(names, kinds(names), strict=True)) == dict.fromkeys(names, kind)


def test_some_names_depend_on_their_neighbours():
    assert kinds(["C3", "E1", "E2"]) == ["eeg", "eog", "eog"]
    assert kinds(["Cz", "E1", "E2", "E3"]) == ["eeg"] * 4
    assert kinds([f"ACC{number}" for number in range(8)]) == ["eeg"] * 8
    assert kinds([f"LAT{number}-LAT{number + 1}" for number in range(6)]) == ["eeg"] * 6
    assert kinds([f"ACC{number}" for number in range(3)]) == ["misc"] * 3


@pytest.mark.parametrize("in_memory", [True, False])
@pytest.mark.parametrize(
    ("values", "look"),
    [
        (np.arange(1000) % 128, "a counter or a clock"),
        (1.6e9 + np.floor(TIME * 25), "a counter or a clock"),
        (np.arange(1000) % 8, "a counter or a clock"),
        (np.full(1000, 4), "a constant"),
        (np.arange(1000) % 200 == 7, "a marker"),
    ],
)
def test_nothing_odd_enters_a_reference_in_silence(tmp_path, values, look, in_memory):
    np.save(tmp_path / "a.npy", x := np.vstack([EEG, values]))
    rec = et.Recording(x, 100) if in_memory else et.read(tmp_path / "a.npy", 100)
    with pytest.warns(UserWarning, match=rf"not look like EEG: ch3 \({look}"):
        activity(rec)
    with pytest.warns(UserWarning, match=rf"not look like EEG: ch3 \({look}"):
        activity(rec.filter((1, 30)).resample(80))
    assert_near(activity(rec.mark(bads="ch3")), [200] * 3)


def raw_of(x, names, types="eeg"):
    return mne.io.RawArray(x * 1e-6, mne.create_info(names, 100, types), verbose="error")


def test_a_stated_type_comes_before_the_name_and_the_users_word_before_both():
    rec = et.read(raw_of(np.vstack([EEG, LOUD]), [*"ABC", "ECG"]))
    with pytest.warns(UserWarning, match=r"ECG \(ecg by its name"):
        assert activity(rec)[0] > 5000
    assert activity(rec.mark(kinds={"ECG": "eeg"}))[0] > 5000
    assert_near(activity(rec.mark(kinds={"ECG": "ecg"})), [200] * 3)


@pytest.fixture
def tree(tmp_path):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    rows = zip(["Fz", "Cz", "Pz", "EXG1", "T7"], [*EEG, LOUD, -2 * LOUD], strict=True)
    signals = [
        signal(np.rint(10 * x).reshape(10, -1), name, "uV", (-1000, 1000), (-10000, 10000))
        for name, x in rows
    ]
    write(path := folder / "sub-01_task-a_eeg.edf", *signals)
    return path


TABLE = "name\ttype\tunits\tstatus\nFz\tEEG\tuV\tgood\nEXG1\tECG\tuV\tn/a\nT7\tEEG\tuV\tbad\n"


@pytest.mark.parametrize("place", ["sub-01/eeg/sub-01_task-a_channels.tsv", "task-a_channels.tsv"])
def test_a_bids_table_gives_kinds_and_bad_channels(tree, tmp_path, run, place):
    (tmp_path / place).write_text(TABLE)
    (tmp_path / "task-b_channels.tsv").write_text(TABLE.replace("good", "bad"))
    rec = et.read(tree)
    assert rec.bads == ["T7"]
    stored = np.rint(10 * EEG) / 10
    assert_near(activity(rec), (stored - stored.mean(axis=0)).var(axis=1))
    rows = [line.split() for line in run("info", tree)[1].splitlines()]
    assert ["EXG1", "ecg", "100", "uV", "good", "stated"] in rows
    assert ["T7", "eeg", "100", "uV", "bad", "stated"] in rows
    assert ["Cz", "eeg", "100", "uV", "good", "guessed"] in rows


def test_bad_channels_are_marked_in_tables_and_figures(tree):
    rec = et.read(tree).mark(bads="T7")
    for result in (et.hjorth(rec, epoch=2), et.spectra(rec), et.waves(rec)):
        table = result.to_dataframe()
        assert table["bad"].tolist() == (table["channel"] == "T7").tolist()
    legend = et.hjorth(rec, epoch=2).plot().legends[0]
    assert [text.get_text() for text in legend.texts][-2:] == ["EXG1", "T7 (bad)"]


@pytest.mark.parametrize("command", ["profile", "spectra"])
def test_a_cohort_marks_them_and_notices_a_new_table(tree, tmp_path, run, command):
    tree.with_name("sub-01_task-0_eeg.edf").write_bytes(tree.read_bytes())
    run(command, tmp_path, "--out", out := tmp_path / "t.csv")
    tree.with_name("sub-01_task-a_channels.tsv").write_text(TABLE)
    assert "1 skipped" in run(command, tmp_path, "--out", out)[2]
    table = pd.read_csv(out)
    expected = (table["channel"] == "T7") & table["file"].str.contains("task-a")
    assert table["bad"].astype(bool).tolist() == expected.tolist()
