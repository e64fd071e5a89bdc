"""A pipeline on many recordings, from Python and from the command line."""

import html
import io
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

import eegtime as et

PIPELINE = (
    et.Pipeline()
    .add(et.quality)
    .rereference()
    .add(et.hjorth, epoch=5)
    .add(et.bursts, "alpha", band=(8, 13))
)
SITES = ["Fz", "Cz", "Pz", "Oz"]


def simulated(path, seed=0, bads=()):
    common = {"duration": 40, "sfreq": 100, "channels": SITES, "seed": seed}
    model = et.models.background(**common) + et.models.alpha(**common)
    model += et.models.evoked(stimuli=et.models.Train(0.9, jitter=0.1, start=1), **common)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    model.mark(bads).save(path)
    return Path(path)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PIPELINE.save("p.toml")
    return [simulated(f"d/{name}", seed) for seed, name in enumerate(["a.edf", "b.bdf", "c.vhdr"])]


@pytest.mark.parametrize("options", [{}, {"jobs": 2}, {"out": "o"}])
def test_the_tables_are_those_of_each_file_and_a_bad_one_stops_nothing(files, caplog, options):
    Path("d/bad.edf").write_text("0       not a header")
    cohort = PIPELINE.run_many(["d", "nowhere/*.edf"], **options)
    assert (cohort.done, list(cohort.tables)) == (files, ["quality", "hjorth", "alpha"])
    assert set(cohort.failed) == {Path("d/bad.edf"), Path("nowhere/*.edf")}
    assert "header is cut short" in cohort.failed[Path("d/bad.edf")]
    assert "header is cut short" in caplog.text
    for name, table in cohort.tables.items():
        alone = [PIPELINE.run(path)[name].to_dataframe().assign(file=str(path)) for path in files]
        expected = pd.concat(alone, ignore_index=True)
        pd.testing.assert_frame_equal(table, expected[["file", *list(expected)[:-1]]])


def test_python_and_the_command_write_the_same_files_and_resume_each_other(run, files):
    first = PIPELINE.run_many("d", "o")
    written = {path.name: path.read_bytes() for path in Path("o").glob("*.*")}
    assert sorted(written) == ["alpha.csv", "hjorth.csv", "pipeline.toml", "quality.csv"]
    assert et.Pipeline.load("o/pipeline.toml") == PIPELINE
    assert run("run", "p.toml", "d", "--out", "o")[::2] == (
        0,
        "o: 0 analysed, 3 skipped as already done, 0 failed\n",
    )
    assert run("run", "p.toml", "d", "--out", "fresh/o")[0] == 0
    assert {path.name: path.read_bytes() for path in Path("fresh/o").glob("*.*")} == written
    simulated(files[1], seed=9)
    again = PIPELINE.run_many("d", "o")
    assert (first.skipped, again.skipped) == ([], [files[0], files[2]])
    assert again.tables["hjorth"].activity.tolist() == pytest.approx(
        pd.read_csv("o/hjorth.csv").activity.tolist(), 1e-12
    )
    assert PIPELINE.resample(50).add(et.waves).run_many("d", "o").skipped == []


def test_the_pipelines_own_file_is_never_replaced_by_its_copy(run, files):
    Path("o").mkdir()
    Path("o/pipeline.toml").write_text(text := "# Mine\n" + Path("p.toml").read_text())
    for source in ("o/pipeline.toml", "p.toml"):
        assert run("run", source, files[0], "--out", "o")[0] == 0
        assert Path("o/pipeline.toml").read_text() == text
    assert et.Pipeline.load("o/pipeline-as-run.toml") == PIPELINE


def test_tables_stay_those_of_their_own_run(files, monkeypatch):
    small = PIPELINE.run_many("d", "o")
    monkeypatch.setattr("eegtime.pipeline.cohort._HELD_BYTES", 0)
    large = PIPELINE.run_many("d", "o")
    monkeypatch.chdir("d")
    assert large.tables["hjorth"].equals(small.tables["hjorth"])
    monkeypatch.chdir("..")
    simulated(files[0], seed=9)
    assert not PIPELINE.run_many("d", "o").tables["quality"].equals(small.tables["quality"])
    with pytest.raises(OSError, match="has changed since this run"):
        large.tables["quality"]


def test_a_run_that_gives_nothing_leaves_nothing(run, files):
    et.Pipeline().add(et.hjorth, epoch=99).save("p.toml")
    for argument in ("d", files[0]):
        assert run("run", "p.toml", argument, "--out", "new/o")[0] == 1
    cohort = et.Pipeline.load("p.toml").run_many("d")
    assert (Path("new").exists(), len(cohort.failed), cohort.tables["hjorth"].empty) == (
        False,
        3,
        True,
    )


def test_a_bids_tree_gains_its_entities_and_every_file_has_every_column(run, files):
    simulated("bids/sub-01/ses-a/eeg/sub-01_ses-a_task-rest_run-02_eeg.edf")
    with pytest.warns(UserWarning, match="bad channels"):
        simulated("bids/sub-02/eeg/sub-02_task-rest_eeg.vhdr", bads="Cz")
    Path("bids/dataset_description.json").write_text("{}")
    entities = ["subject", "session", "task", "run"]
    table = PIPELINE.run_many(["bids", files[0]]).tables["hjorth"]
    assert list(table)[-6:] == ["unit", "bad", *entities]
    assert table[entities].drop_duplicates().to_numpy().tolist() == [
        ["01", "a", "rest", "02"],
        ["02", "", "rest", ""],
        ["", "", "", ""],
    ]
    assert set(zip(table.subject[table.bad], table.channel[table.bad], strict=True)) == {
        ("02", "Cz")
    }
    lines = run("evoked", "bids", "--conditions")[1].splitlines()
    assert lines[0].endswith(",condition,bad,subject,session,task,run")
    assert lines[-1].endswith(",stimulus,0,02,,rest,")


def test_events_and_hypnograms_take_the_recordings_name(run, files):
    for stage, path in zip(["W", "N2", "R"], files, strict=True):
        Path(f"{path.stem}.txt").write_text(f"{stage}\nN3\n")
        onsets = "".join(f"{at + 0.13 * at % 0.1}\t{stage}x\n" for at in range(2, 30))
        Path(f"{path.stem}.tsv").write_text("onset\ttrial_type\n" + onsets)
    own = {"hypnogram": "{stem}.txt", "events": "{stem}.tsv", "hypnogram_epoch": 20}
    pipeline = et.Pipeline().add(et.hjorth, epoch=20).add(et.evoked, by_condition=True)
    tables = pipeline.read(**own).run_many("d").tables
    assert tables["hjorth"].stage.unique().tolist() == ["W", "N3", "N2", "R"]
    assert tables["evoked"].condition.unique().tolist() == ["Wx", "N2x", "Rx"]
    assert "stage" not in tables["evoked"]
    pipeline.save("p.toml")
    flags = [each for name, value in own.items() for each in (f"--{name.replace('_', '-')}", value)]
    assert run("run", "p.toml", "d", "--out", "o", *flags)[0] == 0
    assert pd.read_csv("o/hjorth.csv").stage.tolist() == tables["hjorth"].stage.tolist()
    assert et.Pipeline.load("o/pipeline.toml") == pipeline.read(**own)
    assert ",N2x" in run("evoked", "d", "--events", "{stem}.tsv", "--conditions")[1]
    with pytest.raises(ValueError, match="each recording needs its own hypnogram"):
        pipeline.read(hypnogram="a.txt").run_many("d")


@pytest.mark.parametrize(
    "command",
    [
        "profile --band 1,30 --notch 25 --reference average --channels Fz,Oz --start 3",
        "profile --notch 25 --resample 60 --highpass 1 --bads auto --hypnogram h.txt --during N2",
        "spectra --epoch 5 --band 2,20 --reference bipolar --channels Fz-Cz",
        "waves --half-window 3 --bads Pz",
        "waves --wavebands",
        "waves --pattern p.json --notch 25",
        "bursts --band 8,13 --thresholds 1.1,1.2 --min-duration 0.2 --relative-power 0.1",
        "track --window 5 --kinds Fz=eog",
        "phase --lead 0.02 --during 2-30",
        "quality --epoch 1",
        "entrainment --frequency 10,12 --stimulus Fz --reference average",
        "entrainment --frequency 10 --duration 0.5",
        "evoked --conditions --channels Cz --monitor Fz --gate activity=:9000 --baseline none",
    ],
)
def test_a_saved_pipeline_gives_the_commands_table(run, files, command):
    Path("h.txt").write_text("N2\nW\n")
    Path("p.json").write_text('{"waves": [{"amplitude": [30, null]}], "band": [4, 20]}')
    name, *options = command.split()
    assert run(name, files[0], *options, "--out", "t.csv", "--save-pipeline", "s.toml")[0] == 0
    assert run("run", "s.toml", files[0], "--out", "o")[0] == 0
    (table,) = Path("o").glob("*.csv")
    assert table.read_text() == Path("t.csv").read_text()
    assert len(pd.read_csv(table))


def test_parquet_files_figures_and_reports_carry_the_pipeline(run, files):
    parquet = pytest.importorskip("pyarrow.parquet")
    text = Path("p.toml").read_text()
    PIPELINE.run_many(files[:2], "o", format="parquet", figures="png", report=True)
    assert parquet.read_schema("o/alpha.parquet").metadata[b"eegtime.pipeline"].decode() == text
    assert len(list(Path("o").glob("*.png"))) == 6
    with Image.open("o/hjorth-b.png") as image:
        assert image.text["Description"] == text
    for page in ("quality.html", "quality-a.html"):
        assert text.strip() in html.unescape(Path("o", page).read_text("utf-8"))
    assert 'href="quality-b.html"' in Path("o/quality.html").read_text("utf-8")
    for figure in ("f.svg", "f.pdf", "f.jpg"):
        assert run("profile", files[0], "--plot", figure, "--out", "t.parquet")[0] == 0
        assert b"epoch = 10.0" in Path(figure).read_bytes()
    assert b"epoch = 10.0" in parquet.read_schema("t.parquet").metadata[b"eegtime.pipeline"]


def test_the_quality_report_is_the_same_from_python(run, files):
    assert run("quality", files[0], "--report", "r.html", "--save-pipeline", "s.toml")[0] == 0
    et.Pipeline.load("s.toml").run(files[0])["quality"].save_report("own.html")
    assert Path("own.html").read_bytes() == Path("r.html").read_bytes().replace(
        b"<li>--epoch 2.0</li>", b""
    )
    et.quality(et.read(files[0]).get_data(), 100).save_report("array.html", title="<Mine>")
    assert "<h1>&lt;Mine&gt;</h1>" in Path("array.html").read_text("utf-8")


def test_quality_in_pieces_gives_the_same_table_and_verdicts(run, tmp_path, monkeypatch, rng):
    x = rng.normal(0, 20, (12, 8000))
    x[7] = 0
    x[:, 3000:3200] *= 30
    et.Recording(x, 200).save(path := tmp_path / "a.vhdr")
    whole = run("quality", path)
    monkeypatch.setattr("eegtime.engine.entries.PIECE_BYTES", 2000)
    assert run("quality", path) == whole
    assert "1 of 12 channels bad; 1 bad span" in whole[2]
    assert pd.read_csv(io.StringIO(whole[1])).groupby("channel").bad_channel.all().sum() == 1
