"""A pipeline on one recording: what each analysis sees, and how often the file is read."""

import copy
import pickle

import numpy as np
import pytest

import eegtime as et
from eegtime.data.channels import make_track
from eegtime.data.contents import Contents
from eegtime.data.source import ArraySource
from eegtime.engine.progress import reporting
from eegtime.prepare.steps import STEPS as STEP_NAMES
from eegtime.recording.recording import from_contents
from tests.contract.test_batch import METHODS, SECONDS, SFREQ, assert_same, file_like, stored
from tests.support import assert_near

STEPS = et.Pipeline().rereference().filter((1, 45), notch=50).resample(125)


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr("eegtime.data.signal._LONGEST", 700)


@pytest.mark.usefixtures("short_blocks")
def test_every_analysis_gives_what_its_function_gives_from_one_reading():
    counts = []
    x = stored(12)
    pipeline = STEPS
    once = {name: method for name, method in METHODS.items() if method.reads == 1}
    for name, method in once.items():
        pipeline = pipeline.add(method.function, name, **method.options)
    results = pipeline.run(file_like(x, counts=counts), threads=2)
    assert (list(results), sum(counts)) == (list(once), x.size)
    prepared = file_like(x).rereference().filter((1, 45), notch=50).resample(125)
    for name, method in once.items():
        assert_same(results[name], method(prepared))


def test_a_method_that_reads_twice_does_so_alone_and_progress_rises_to_one():
    counts = []
    shares = []
    x = stored(4)
    pipeline = (
        et.Pipeline().add(et.evoked).add(et.hjorth).add(et.spectral_moments, method="crossings")
    )
    with reporting(shares.append):
        results = pipeline.run(file_like(x, counts=counts))
    assert (sum(counts), shares[-1], shares == sorted(shares)) == (3 * x.size, 1, True)
    assert_same(results["evoked"], et.evoked(file_like(x)))
    assert_same(results["spectral_moments"], et.spectral_moments(file_like(x), method="crossings"))


@pytest.mark.usefixtures("short_blocks")
@pytest.mark.parametrize("stretches", [[(0, SECONDS)], [(0, 17.5), (20, 0.02), (27.5, 22.48)]])
def test_an_analysis_sees_the_steps_before_it_and_the_file_is_still_read_once(stretches):
    counts = []
    x = stored(10)
    pipeline = et.Pipeline().add(et.quality).rereference().add(et.spectra).filter((1, 30))
    pipeline = (
        pipeline.pick(["E7", "E1"]).add(et.waves).resample(100).crop(3, 30).add(et.hjorth, epoch=2)
    )
    results = pipeline.run(file_like(x, counts=counts, stretches=stretches))
    assert sum(counts) == x.size
    data = file_like(x, stretches=stretches)
    assert_same(results["quality"], et.quality(data))
    assert_same(results["spectra"], et.spectra(data := data.rereference()))
    assert_same(results["waves"], et.waves(data := data.filter((1, 30)).pick(["E7", "E1"])))
    assert_same(results["hjorth"], et.hjorth(data.resample(100).crop(3, 30), epoch=2))
    assert results["waves"].plot().axes[0].lines  # Its trace outlives the run.


@pytest.mark.usefixtures("short_blocks")
def test_parts_whose_margins_overlap_and_a_trigger_beside_filtered_channels():
    x = stored(5)
    x[4] = np.arange(x.shape[1]) % 300 < 20
    data = file_like(x, names=[*"ABCD", "Trigger"], gain=1, offset=0)
    later = et.Pipeline().add(et.hjorth, "raw", epoch=1).filter((0.5, 30)).resample(80)
    later = later.during([(2, 9), (9.5, 14), (30, 39)])
    results = later.add(et.hjorth, epoch=1).add(et.alpha_frequency).run(data)
    assert_same(results["raw"], et.hjorth(data, epoch=1))
    assert_same(results["hjorth"], et.hjorth(later.prepare(data), epoch=1))
    assert results["alpha_frequency"].ch_names == [*"ABCD"]


def test_each_rate_reaches_the_analyses_before_and_after_resampling(rng):
    sources = [ArraySource(rng.normal(size=(2, SECONDS * rate))) for rate in (200, 50)]
    parts = [
        Contents.of(
            source,
            [make_track(row, f"{name}{row}", rate, "uV") for row in (0, 1)],
            [(0, SECONDS)],
            "test",
        )
        for source, name, rate in zip(sources, "AB", (200, 50), strict=True)
    ]
    data = from_contents(parts[0].with_tracks([*parts[1].tracks, *parts[0].tracks]))
    results = (
        et.Pipeline()
        .add(et.quality)
        .add(et.hjorth, epoch=2)
        .resample(100)
        .add(et.bursts)
        .add(et.spectra)
        .run(data)
    )
    assert_same(results["quality"], et.quality(data))
    assert_same(results["hjorth"], et.hjorth(data, epoch=2))
    assert_same(results["spectra"], et.spectra(data.resample(100)))
    assert data.pick(one_rate=True).ch_names == ["A0", "A1"]


def test_it_takes_a_path_an_array_and_mnes_objects(tmp_path):
    pytest.importorskip("mne")
    data = et.Recording(stored(3) / 10, SFREQ, ch_names=["C3", "Cz", "C4"])
    data.save(path := tmp_path / "a.vhdr")
    pipeline = STEPS.add(et.hjorth, epoch=5)
    expected = pipeline.run(data)["hjorth"]
    for given in ([path], [str(path)], [data.to_mne()], [data.get_data(), SFREQ]):
        assert_same(pipeline.run(*given)["hjorth"], expected, 1e-6)
    cube = stored(6).reshape(2, 3, -1)
    assert_same(et.Pipeline().add(et.hjorth).run(cube, SFREQ)["hjorth"], et.hjorth(cube, SFREQ))
    with pytest.raises(ValueError, match="sfreq must be given"):
        pipeline.run(data.get_data())
    with pytest.raises(ValueError, match="sfreq must be left out or be the data's 200 Hz"):
        pipeline.run(data, 100)


def test_a_recordings_own_files_are_found_by_its_name(tmp_path):
    et.Recording(stored(2), SFREQ).save(path := tmp_path / "night.bdf")
    (tmp_path / "night.txt").write_text("W\nN2\nN2\nW\n")
    (tmp_path / "night.tsv").write_text("onset\ttrial_type\n12\ttone\n15\ttone\n")
    files = {"hypnogram": tmp_path / "{stem}.txt", "events": tmp_path / "{stem}.tsv"}
    pipeline = et.Pipeline().read(**files, hypnogram_epoch=10).during("N2")
    for data in (path, et.read(path)):
        prepared = pipeline.prepare(data)
        assert prepared.segments.tolist() == [[10, 30]]
        assert prepared.events.onset.tolist() == [10, 12, 15, 20]
        assert prepared.events.label.tolist() == ["N2", "tone", "tone", "N2"]
    with pytest.raises(ValueError, match="this recording is from no file"):
        pipeline.prepare(stored(2), SFREQ)


def test_bad_channels_can_be_found_before_the_reference():
    x = np.random.default_rng(0).normal(0, 20, (12, 5000))
    x[3] = 0
    prepared = et.Pipeline().mark(bads="auto").rereference().prepare(x, 250)
    assert prepared.bads == ["ch3"]
    assert_near(prepared.get_data(), x - np.delete(x, 3, 0).mean(axis=0), 1e-12)
    x[3, 4000:] = x[4, 4000:] + x[5, 4000:]
    first = et.Pipeline().mark(bads="auto").add(et.hjorth)
    assert first.crop(16).add(et.waves).run(x, 250)["hjorth"].bads == ["ch3"]


def test_a_pipeline_is_a_value():
    names, sums = ["C3", "C4"], {"D": {"C3": 1, "C4": np.float64(-1)}}
    first = et.Pipeline().pick(names).combine(sums)
    pipeline = first.add(et.bursts, "spindles", band=np.array([12, 15])).add(et.evoked, band=None)
    text = repr(pipeline)
    names.clear()
    sums["D"].clear()
    assert (
        eval(text, {"et": et})
        == pipeline
        == pickle.loads(pickle.dumps(pipeline))
        == copy.deepcopy(pipeline)
    )
    assert (repr(pipeline), first != pipeline, len({pipeline, eval(text)})) == (text, True, 1)
    assert "add(et.bursts, name='spindles', band=(12, 15))" in text
    assert et.Pipeline().add(et.evoked, gate=1) != et.Pipeline().add(et.evoked, gate=True)


def test_it_has_every_step_of_a_recording():
    steps = {name for name in dir(et.Recording) if name[0] != "_"} & set(dir(et.Pipeline))
    assert steps == {*STEP_NAMES, "save"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: p.add(et.hjorth).add(et.hjorth), "two analyses are named 'hjorth'"),
        (lambda p: p.add(et.hjorth, "A").add(et.waves, "a"), "two analyses are named 'a'"),
        (lambda p: p.add(et.hjorth, "../a"), "name must be"),
        (lambda p: p.add(et.hjorth, "samples"), "which a stream uses"),
        (
            lambda p: p.add(et.hjorth, epochs=3),
            "unknown hjorth setting 'epochs': did you mean 'epoch'",
        ),
        (lambda p: p.add(et.hjorth, epoch=-1), "epoch must be positive"),
        (lambda p: p.add(et.entrainment), "entrainment needs frequency"),
        (lambda p: p.add(et.read), "functions that take data"),
        (lambda p: p.filter((30, 1)), "band must go from low to high"),
        (lambda p: p.bipolar(["C3"]), "a pair must name two channels"),
        (lambda p: p.during("N2", "night.txt"), "hypnogram="),
        (lambda p: p.rereference().run(np.zeros((2, 9)), 9), "no analysis"),
        (
            lambda p: p.add(et.hjorth).add(et.spectra, "long").run(file_like(stored(1)).crop(0, 1)),
            "^long: epoch must",
        ),
    ],
)
def test_a_mistake_is_named_at_once(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(et.Pipeline())


def test_a_stimulus_channel_may_come_from_combining(rng):
    data = np.vstack([rng.normal(0, 10, 15_000), np.arange(15_000) // 3000 % 2])
    recording = et.Recording(data, 250, ch_names=["Oz", "PD"])
    for name in ("PD", "Light"):
        pipeline = et.Pipeline().combine({"Oz": {"Oz": 1}, name: {"PD": -1}})
        found = pipeline.add(et.entrainment, frequency=10, stimulus=name).run(recording)
        assert found["entrainment"].locking.start.tolist() == [0, 24, 48]


def test_a_pipeline_with_events_equals_its_copy():
    def made(*onsets):
        return et.Pipeline().add(et.evoked, events=et.Events.from_onsets(onsets, 250))

    assert pickle.loads(pickle.dumps(made(1, 2))) == made(1, 2) != made(1, 3)
