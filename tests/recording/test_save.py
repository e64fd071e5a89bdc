"""Saving a prepared recording, and what other programs read of it."""

import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

import eegtime as et
from eegtime import _native
from eegtime.recording.recording import contents_of, from_contents
from tests.sources import recording
from tests.support import assert_near

NAMES = ["Fz", "EEG C3-A2", "Oz", "Left", "Trigger"]
ENDINGS = {".edf": 2**-15, ".bdf": 2**-22, ".vhdr": 1e-7, "_raw.fif": 1e-7}
START = datetime(2020, 2, 3, 4, 5, 6, 250_000)
each_format = pytest.mark.parametrize("ending", ENDINGS)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eegtime.data.signal._LONGEST", 777)
    monkeypatch.setattr("eegtime.recording.saving.edf._VALUES_AT_ONCE", 3000)


def prepared(stretches=((0, 30),), counts=None):
    x = np.random.default_rng(0).normal(0, 30, (5, 6000))
    x[4] = 5 * (np.arange(6000) % 2000 // 20 == 50)
    events = et.Events.from_onsets(
        [0, 2.5, 6.0, 27.25],
        200,
        duration=[25, 0, 1.5, 0],
        label=["Sleep stage 2", "ton, é", "BAD_blink", "7"],
    )
    data = recording(x, 200, names=NAMES, stretches=list(stretches), events=events, counts=counts)
    data = from_contents(replace(contents_of(data), start=START, has_bad_spans=True))
    data = data.mark(kinds={"Trigger": "misc", "Left": "eog"}, units={"Trigger": ""}).mark(
        kinds={"Trigger": "stim"}
    )
    return data.filter((0.5, 35)).resample(100)


def saved(data, ending):
    """The notes and the warnings, as one text."""
    if ending.endswith("fif"):
        pytest.importorskip("mne")
    with warnings.catch_warnings(record=True, action="always") as caught:
        notes = data.save(f"a{ending}")
    return "\n".join([*notes, *(f"warning: {each.message}" for each in caught)])


def listed(events):
    rows = zip(
        events.onset.round(6), events.label, events.kind, events.duration.round(6), strict=True
    )
    return [row if row[2] != "stimulus" else row[:3] for row in rows if row[2] != "system"]


@each_format
@pytest.mark.parametrize("stretches", [[(0, 30)], [(0, 12.35), (17.1, 17.65)]])
def test_it_comes_back_as_it_was(ending, stretches):
    data = prepared(stretches).mark(bads="Oz")
    text = saved(data, ending)
    again = et.read(f"a{ending}")
    assert again.channels[:4] == data.channels[:4]
    assert ([each.kind for each in again.channels], again.bads) == (
        [*["eeg"] * 3, "eog", "stim"],
        ["Oz"],
    )
    assert_near(again.segments, data.segments, 1e-9)
    assert_near(again.get_data(), data.get_data(), ENDINGS[ending])
    assert again.get_data()[4, :1200].tolist() == data.get_data()[4, :1200].tolist()
    is_guessed = "so 'ton, é' will be read as another kind" in text
    assert is_guessed == (ending != ".vhdr")
    expected = [
        (*row[:2], "comment", 0) if is_guessed and row[0] == 2.5 else row
        for row in listed(data.events)
    ]
    assert listed(again.events) == expected
    assert (contents_of(again).start, contents_of(again).tracks[0].passband) == (START, (0.5, 35))
    assert ("no field for bad channels (Oz)" in text) == (ending != "_raw.fif")
    assert ("+D" in text) == (len(stretches) > 1 and ending.endswith("df"))


@each_format
@pytest.mark.parametrize("stretches", [[(0, 30)], [(0, 12.35), (17.1, 17.65)]])
def test_mne_opens_it(ending, stretches):
    mne = pytest.importorskip("mne")
    data = prepared(stretches)
    saved(data, ending)
    raw = mne.io.read_raw(f"a{ending}", verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (NAMES, 100)
    assert (raw.info["highpass"], raw.info["lowpass"]) == (0.5, 35)
    assert_near(raw.get_data()[:4, :1200] * 1e6, data.get_data()[:4, :1200], ENDINGS[ending])
    notes = raw.annotations
    (bad,) = (at for at, text in enumerate(notes.description) if "BAD_blink" in text)
    assert notes.description[bad].lower().startswith("bad")
    assert (notes.onset[bad], notes.duration[bad]) == pytest.approx((6, 1.5))


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
@pytest.mark.parametrize("stop", [30, 10.51, 7.77])
def test_a_strict_reader_opens_it(ending, stop):
    pyedflib = pytest.importorskip("pyedflib")
    data = prepared().crop(0, stop)
    saved(data, ending)
    with pyedflib.EdfReader(f"a{ending}") as file:
        assert_near(file.readSignal(1), data.get_data()[1], ENDINGS[ending])
        assert file.readAnnotations()[2].tolist() == data.events.label.tolist()
        assert (file.getPrefilter(0), file.getPhysicalDimension(0)) == ("HP:0.5Hz LP:35Hz", "uV")


@each_format
def test_a_part_counts_from_its_first_sample_and_its_events_stay_on_theirs(ending):
    data = prepared().crop(2, 28)
    assert "counts time from 2 s" in saved(data, ending)
    again = et.read(f"a{ending}")
    assert_near(again.get_data(), data.get_data(), ENDINGS[ending])
    assert listed(again.events)[0] == (0, "Sleep stage 2", "stage", 23)
    assert again.events.pick("7").sample.tolist() == [2525]
    assert (contents_of(again).start - START).total_seconds() == 2


def test_it_says_what_16_bits_cost_and_warns_if_that_shows(rng):
    x = rng.normal(0, 10, (2, 1000))
    assert "warning" not in saved(et.Recording(x, 100), ".edf")
    x[1] += np.linspace(0, 65_535, 1000)
    text = saved(et.Recording(x, 100), ".edf")
    assert "warning: a.edf: 16 bits round 2 channels in steps of up to 1 uV (ch1)" in text
    assert "noise of 0.29 uV RMS" in text
    assert (et.read("a.edf").get_data() - x)[1].std() == pytest.approx(0.29, abs=0.02)


def test_stored_integers_are_not_rounded_again(rng):
    data = recording(rng.integers(-2048, 2048, (3, 1000), np.int16), 100, gain=-0.25, offset=3)
    assert saved(data.pick(["E2", "E0"]), ".edf") == "16 bits hold every sample as it was stored"
    assert_near(et.read("a.edf").get_data(), data.get_data()[[2, 0]], 1e-14)


@each_format
def test_missing_samples_stay_missing_or_are_marked(ending, rng):
    x = rng.normal(0, 10, (3, 2000))
    x[0, 700:900] = x[1] = np.nan
    text = saved(et.Recording(x, 100), ending)
    again = et.read(f"a{ending}")
    if ending.endswith("df"):
        assert "those of ch0, ch1 are written as" in text
        assert listed(again.events) == [(7, "BAD_missing", "bad", 2)]
        assert_near(again.get_data(), np.nan_to_num(x), ENDINGS[ending])
    else:
        assert_near(again.get_data(), x, ENDINGS[ending])


def test_a_length_that_fills_no_record_is_padded_and_marked(rng):
    x = rng.normal(size=(1, 2561))
    assert "repeated 255 times" in saved(et.Recording(x, 256), ".bdf")
    again = et.read("a.bdf")
    assert (again.events.label.tolist(), again.events.sample.tolist()) == (["BAD_padding"], [2561])
    assert_near(again.get_data()[:, :2561], x, 1e-6)


def test_real_files_keep_their_rates_and_their_triggers(data):
    mixed = et.read(data / "formats/bdf/generator_mixed_rates.bdf")
    saved(mixed, ".bdf")
    assert et.read("a.bdf").channels == mixed.channels
    for name in mixed.ch_names:
        assert_near(et.read("a.bdf").pick(name).get_data(), mixed.pick(name).get_data(), 1e-6)
    with pytest.raises(ValueError, match="differ in rate"):
        mixed.save("a.vhdr")
    biosemi = et.read(data / "formats/bdf/test_bdf_stim_channel.bdf").filter((1, 40))
    for ending in ENDINGS:
        saved(biosemi, ending)
        assert listed(et.read(f"a{ending}").events) == listed(biosemi.events)


@each_format
def test_it_never_replaces_an_input_and_is_written_whole_or_not_at_all(ending):
    saved(prepared(), ending)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    Path("link" + ending).hardlink_to("a" + ending)
    for name in ("a", "link"):
        with pytest.raises(ValueError, match="must not replace an input"):
            et.read(f"a{ending}").filter((1, 9)).save(name + ending)
    Path("link" + ending).unlink()

    class Failing(list):
        def append(self, size):
            super().append(size)
            if len(self) > (25 if ending.endswith("df") else 12):
                raise OSError("the disk has gone")

    with pytest.raises(OSError, match="the disk has gone"):
        prepared(counts=Failing()).save(f"a{ending}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("name", "sfreq", "path", "message"),
    [
        ("Cz", 100, "a.csv", "must end in .edf, .bdf, .vhdr or _raw.fif"),
        ("Cz", 100, "absent/a.edf", "the folder absent does not exist"),
        ("Ç", 100, "a.edf", "16 ASCII characters.*save it as .vhdr"),
        ("Cz", np.pi, "a.edf", "whole samples.*resample it"),
    ],
)
def test_what_a_format_cannot_take_is_refused_with_the_way_out(name, sfreq, path, message):
    with pytest.raises(ValueError, match=message):
        et.Recording(np.zeros((1, 100)), sfreq, ch_names=[name]).save(path)
    assert not list(Path().iterdir())


def test_the_command_saves_one_recording_or_many_as_python_does(run):
    Path("d").mkdir()
    for name in ("a", "b"):
        prepared().save(f"d/{name}.vhdr")
    (steps := et.Pipeline().rereference()).add(et.hjorth).save("p.toml")
    status, _, errors = run(
        "prepare", "d/a.vhdr", "--pipeline", "p.toml", "--resample", 50, "--out", "one.edf"
    )
    assert (status, "note: d/a.vhdr: 16 bits round 4 channels" in errors) == (0, True)
    assert run("prepare", "d", "--reference", "average", "--resample", 50, "--out", "cli")[0] == 0
    cohort = steps.resample(50).prepare_many("d", "own/{stem}.edf", jobs=2)
    assert (len(cohort.done), cohort.failed) == (2, {})
    assert (
        len({Path(x).read_bytes() for x in ("one.edf", "cli/a.edf", "cli/b.edf", "own/b.edf")}) == 1
    )
    status, _, errors = run("prepare", "d", "--out", "d/{stem}.vhdr")
    assert (status, errors) == (1, "error: d/a.vhdr: an output must not replace an input\n")


@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("count", [1, 7, 100])
def test_the_kernels_agree_with_numpy(level, rng, width, count):
    x = rng.normal(0, 100, (3, 4 * count))
    x[0, -1], x[1, 0], x[2] = np.nan, -np.inf, np.inf
    finite = np.ma.masked_invalid(x)
    ranges = zip(
        finite.min(1).filled(np.inf), finite.max(1).filled(-np.inf), [False] * 3, strict=True
    )
    assert _native.finite_ranges(x) == list(ranges)
    assert _native.finite_ranges(x[:1, :-1].copy()) == [(x[0, :-1].min(), x[0, :-1].max(), True)]
    most = 2 ** (8 * width - 1)
    out = np.zeros((4, 3 * count * width), np.uint8)
    _native.pack_records(
        x, out, [(row * count * width, most / 150, 0.5) for row in range(3)], count, width
    )
    codes = np.rint(finite.filled(0) * (most / 150) + 0.5).clip(-most, most - 1).astype("<i4")
    by_record = codes.reshape(3, 4, count).transpose(1, 0, 2).copy()[..., np.newaxis]
    assert out.tobytes() == by_record.view(np.uint8)[..., :width].tobytes()


@each_format
def test_a_stimulus_whose_onset_was_cut_off_does_not_move_to_the_first_sample(ending, rng):
    events = et.Events.from_onsets([1, 4, 7], 100, duration=2.5, label="1")
    data = et.Recording(rng.normal(size=(1, 1000)), 100, events=events).crop(2)
    assert "before the first sample is left out: '1'" in saved(data, ending)
    assert et.read(f"a{ending}").events.onset.tolist() == pytest.approx([2, 5])


def test_a_stimulus_in_a_gap_is_none_to_other_programs_and_a_lone_one_stays_one(rng):
    events = et.Events.from_onsets([1, 4, 7, 8], 100, duration=2, label=["1", "1", "1", "go"])
    data = et.Recording(rng.normal(size=(1, 1000)), 100, events=events).during([(0, 3), (5, 10)])
    saved(data, ".vhdr")
    assert listed(et.read("a.vhdr").events) == listed(data.events)
    assert Path("a.vmrk").read_text("utf-8").count("Stimulus,S  1") == 2


def test_fif_keeps_a_voltage_of_any_type_and_says_what_it_loses(rng):
    x = rng.normal(0, 50, (2, 500))
    events = et.Events.from_onsets([1, 9], 100, label=["靶", "late"])
    data = et.Recording(x, 100, events=events).mark(kinds={"ch1": "misc"})
    text = saved(data, "_raw.fif")
    assert ("so it lacks 'late'" in text, "'靶' will be spelled" in text) == (True, True)
    assert_near(et.read("a_raw.fif").get_data(), x, 1e-7)
    assert et.read("a_raw.fif").channels == data.channels
    with pytest.raises(ValueError, match="in FIF must be ASCII, got 'Ç'"):
        et.Recording(x[0], 100, ch_names=["Ç"]).save("a_raw.fif")
    assert "as small as that of ch0" in saved(et.Recording(x * 1e-13, 100, unit="T"), ".edf")


def test_it_replaces_no_file_of_events_and_no_other_recordings_samples():
    prepared().save("a.vhdr")
    saved(prepared(), ".bdf")
    Path("a.bdf").rename("h.edf")
    staged = et.Pipeline().read(hypnogram="h.edf").during("N2").prepare("a.vhdr")
    for data in (et.read("a.vhdr", events="h.edf"), staged):
        with pytest.raises(ValueError, match="must not replace an input"):
            data.save("h.edf")
    Path("a.vhdr").rename("other.vhdr")
    with pytest.raises(ValueError, match="part of a recording that eegtime did not save"):
        prepared().save("a.vhdr")


def test_a_hypnograms_stages_move_with_the_saved_samples(run, rng):
    et.Recording(rng.normal(size=(1, 12_000)), 100).save("a.vhdr")
    Path("a.txt").write_text("W\nN2\nN3\nW\n")
    assert (
        run("prepare", "a.vhdr", "--hypnogram", "{stem}.txt", "--start", 40, "--out", "b.edf")[0]
        == 0
    )
    assert et.read("b.edf").events.stage_at([0, 19, 21, 51]).tolist() == ["N2", "N2", "N3", "W"]
