"""A pipeline's file."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegtime as et
from tests.contract.test_batch import METHODS

# Users have such files: every release must pass this as it stands.
VERSION_1 = """
version = 1
eegtime = "0.1.0"

[read]
hypnogram = "scores/{stem}.txt"
codes = { 0 = "W", 2 = "N2" }

[[steps]]
analysis = "quality"

[[steps]]
prepare = "mark"
bads = [{ text = "none" }, "T7"]

[[steps]]
prepare = "filter"
band = ["none", 35]
notch = 50

[[steps]]
analysis = "evoked"
name = "P300"
band = "none"
gate.activity = ["none", 900]
"""


def test_a_file_of_version_1_is_read(tmp_path):
    expected = et.Pipeline().read(hypnogram="scores/{stem}.txt", codes={0: "W", 2: "N2"})
    expected = expected.add(et.quality).mark(["none", "T7"]).filter((None, 35), 50)
    expected = expected.add(et.evoked, "P300", band=None, gate={"activity": (None, 900)})
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        (tmp_path / "p.toml").write_text(VERSION_1, encoding, newline="\r\n")
        assert et.Pipeline.load(tmp_path / "p.toml") == expected


def test_every_step_and_analysis_comes_back(tmp_path):
    sums = {f"S{row}": {"C3": 1, "EEG C4-A1": -0.1 * row} for row in range(9)}
    pipeline = et.Pipeline().read(256, dtype=float, n_channels=4, mask=255, hypnogram=True)
    pipeline = pipeline.mark([], {"X*": "eog"}, {"Fz": "mV"}).pick(["eeg", -1], one_rate=True)
    pipeline = pipeline.rereference(["M1", "M2"]).bipolar([("F3", "C3"), "F4-C4"]).combine(sums)
    pipeline = pipeline.filter(notch=[50, 100], causal=True).resample(1e2).crop(stop=1e22)
    pipeline = pipeline.during([(1, 2.5), (7, float("inf"))]).during(["N2", 3])
    pipeline = pipeline.add(et.find_pattern, "mine", pattern=et.pattern_preset("k_complex"))
    for name, method in METHODS.items():
        pipeline = pipeline.add(method.function, name, **method.options)
    pipeline.save(path := tmp_path / "p.toml")
    assert et.Pipeline.load(path) == pipeline
    document = tomllib.loads(path.read_text("utf-8"))
    assert (document["version"], document["eegtime"]) == (1, et.__version__)
    spectra = next(each for each in document["steps"] if each.get("analysis") == "spectra")
    assert spectra == {"analysis": "spectra", "epoch": 4.0, "step": 3}


@given(st.lists(st.text(min_size=1) | st.just("none"), min_size=1, max_size=3))
def test_any_name_stays_text(tmp_path, names):
    pipeline = et.Pipeline().pick(names).mark(units=dict.fromkeys(names, names[0]))
    pipeline.save(tmp_path / "p.toml")
    assert et.Pipeline.load(tmp_path / "p.toml") == pipeline


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2", "unknown version 2 of the format"),
        ("version = 1", "version = true", "unknown version True"),
        ("version = 1", "", "does not give its format's version"),
        ('"filter"', '"filtre"', "step 3: unknown step 'filtre': did you mean 'filter'?"),
        ('"quality"', '"os.system"', "step 1: unknown analysis 'os.system': there are alpha_freq"),
        ('"quality"', '"read"', "unknown analysis 'read'"),
        ('"quality"', '["a"]', "unknown analysis"),
        ("notch = 50", "notches = 50", "unknown filter setting 'notches'"),
        ("notch = 50", "self = 50", "unknown filter setting 'self'"),
        ("notch = 50", 'notch = "50"', "step 3: notch must be a number"),
        ("notch = 50", "notch = ", "must be TOML: Invalid value (at line 19"),
        ("[read]", "[reed]", "unknown key 'reed'"),
        ("codes =", "code =", "unknown read setting 'code'"),
        ('"P300"', '"Quality"', "step 4: two analyses are named 'Quality'"),
        ('prepare = "mark"', "", "step 2: it must have either"),
        ('band = "none"', 'causal = "false"', "causal must be True or False"),
        ('band = "none"', 'events = "a.tsv"', "a file of them goes to read"),
        ('band = "none"', "monitor = 1.5", "channels must be names or indices"),
        ('{ 0 = "W", 2 = "N2" }', '"dreems"', "codes, unless it is a dict, must be"),
        ("gate.activity", "gate.activty", "got 'activty'"),
    ],
)
def test_a_mistake_gets_one_line_before_any_recording_is_read(run, tmp_path, old, new, message):
    (path := tmp_path / "p.toml").write_text(VERSION_1.replace(old, new))
    status, _, errors = run("run", path, tmp_path / "absent.edf", "--out", tmp_path / "out")
    assert (status, errors.count("\n"), list(tmp_path.iterdir())) == (1, 1, [path])
    assert errors.startswith(f"error: {path}: ")
    assert message in errors


def test_what_cannot_be_saved_is_refused_and_nothing_is_replaced(tmp_path):
    (path := tmp_path / "p.toml").write_text("older")
    with pytest.raises(ValueError, match="the events of evoked cannot be written"):
        et.Pipeline().add(et.evoked, events=et.Events.from_onsets([1], 9)).save(path)
    with pytest.raises(ValueError, match=r"must end in \.toml"):
        et.Pipeline().save(tmp_path / "a.edf")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("older", [path])
