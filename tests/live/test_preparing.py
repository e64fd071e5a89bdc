"""What live channels mean, and the steps that prepare them."""

import io

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime import live
from eegtime.live.acquisition import contents_of_run
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.prepare.steps import Filter, Resample
from tests.live.rig import Scripted, markers_of
from tests.support import assert_close

NAMES = ["Trig1", "C3", "FC1", "FC5", "CP1", "CP5", "X1"]
KINDS = ["Trigger", *["EEG"] * 5, "EOG"]


def source_of(x, size, names=NAMES, kinds=KINDS, gap=None):
    starts = range(0, x.shape[1], size)
    chunks = (live.Chunk(x[:, at : at + size], lost=150 * (at == gap)) for at in starts)
    source = Scripted(*chunks)
    source.ch_names, source.kinds, source.sfreq = names, kinds, 250.0
    source.units = ["" if kind == "Trigger" else "uV" for kind in kinds]
    return source


def record(path, x, gap=None):
    with live.Acquisition(source_of(x, 10, gap=gap), record=path) as run:
        list(run)
    return path


def table(run, *arguments):
    status, out, err = run(*arguments)
    assert status == 0, err
    return pd.read_csv(io.StringIO(out)).drop(columns="file"), err


@pytest.mark.parametrize("size", [1, 7, 500])
@pytest.mark.parametrize(
    "wiring", ["plain", "idle high", "open lines", "analogue", "counts", "masked"]
)
def test_a_trigger_channel_gives_the_events_that_a_file_would(rng, wiring, size):
    codes = np.zeros(2000, int)
    for at, code, length in [(300, 5, 3), (700, 1, 1), (701, 3, 4), (1100, 2, 1), (1500, 5, 9)]:
        codes[at : at + length] = code
    line = {
        "plain": codes,
        "idle high": 255 - codes,
        "open lines": codes + 0xFF00,
        "analogue": 3.3 * (codes > 0) + rng.normal(0, 0.01, 2000),
        "counts": 512 + 488 * (codes > 0) + np.rint(rng.normal(0, 0.4, 2000)),
        "masked": codes + 256 * (np.arange(2000) // 3 % 2),
    }[wiring]
    source = source_of(np.array([line * 1.0]), size, ["Status"], [""])
    with live.Acquisition(source, mask=0xFF if wiring == "masked" else None) as run:
        found = markers_of(run)
    labels = "1111" if wiring in ("analogue", "counts") else "5325"
    assert found == list(zip([300, 700, 1100, 1500], labels, strict=True))


def test_a_line_that_holds_each_state_keeps_its_codes():
    source = source_of(np.repeat([[1.0, 3, 5]], 500, axis=1), 10, ["Status"], [""])
    with live.Acquisition(source) as run:
        assert markers_of(run) == [(500, "3"), (1000, "5")]


def test_the_recording_keeps_the_types_and_each_event_once(tmp_path, rng):
    x = rng.normal(0, 10, (7, 1000))
    x[0] = np.arange(1000) % 200 == 150
    rec = et.read(record(tmp_path / "r.vhdr", x))
    assert [channel.kind for channel in rec.channels] == ["stim", *["eeg"] * 5, "eog"]
    assert rec.events.sample.tolist() == [150, 350, 550, 750, 950]


def test_the_feed_gives_what_the_causal_steps_give_on_the_file(tmp_path, rng):
    x = rng.normal(0, 10, (7, 3000)).astype(np.float32)
    x[0] = 0
    rec = et.read(record(tmp_path / "r.vhdr", x, gap=1000)).pick(NAMES[1:])
    expected = rec.filter((1, 40), 50, causal=True).resample(100)
    with live.Acquisition(source_of(x, 10, gap=1000)) as run:
        feed = LivePreprocessor(
            contents_of_run(run), [Filter(band=(1, 40), notch=50, causal=True), Resample(sfreq=100)]
        )
        chunks = [*(each for chunk in run for each in feed.process(chunk)), *feed.finish()]
    found = np.full((6, 1260), np.nan)
    for chunk in chunks:
        found[:, chunk.start :][:, : chunk.data.shape[1]] = chunk.data
    assert sum(chunk.lost for chunk in chunks) == 60
    assert_close(found[:, :400], expected.get_data(0, 4), 1e-9)
    assert_close(found[:, 460:], expected.get_data(4.6), 1e-9)


@pytest.mark.parametrize(
    "options",
    [
        "--reference average --bads FC5",
        "--reference CP1,CP5 --channels C3 --notch 50",
        "--reference bipolar --channels C3-FC1,CP1-CP5 --resample 125",
        "--kinds FC1=misc --reference average",
    ],
)
def test_the_live_profile_is_prepared_as_the_files_is(run, tmp_path, rng, options):
    x = rng.normal(0, 10, (7, 3000))
    x[0] = 0
    path, again = record(tmp_path / "r.vhdr", x), tmp_path / "again.vhdr"
    offline = table(run, "profile", path, "--epoch", 2, *options.split())[0]
    flags = ["--source", path, "--fast", "--record", again, *options.split()]
    found = table(run, "live", "profile", *flags)[0]
    found, offline = (
        each.sort_values(["start_s", "channel"], ignore_index=True) for each in (found, offline)
    )
    pd.testing.assert_frame_equal(found, offline, rtol=1e-6)
    assert_close(et.read(again).get_data(), x, 1e-6)


@pytest.mark.parametrize("options", ["", "--bads C3"])
def test_only_good_eeg_enters_a_test(run, tmp_path, rng, options):
    x = rng.normal(0, 10, (7, 12_000))
    x[0] = np.arange(12_000) % 200 == 150
    x[[6, 1] if options else 6] += np.convolve(x[0], 90 * np.hanning(60))[:12_000]
    x[[6, 1] if options else 6] += 30 * np.sin(2 * np.pi * 15 * np.arange(12_000) / 250)
    flags = ["--source", record(tmp_path / "r.vhdr", x), "--fast", *options.split()]
    assert "inconclusive after" in table(run, "live", "evoked", *flags)[1]
    assert table(run, "live", "entrainment", "--frequency", 15, *flags)[0].entrained.mean() < 0.2
    assert "present after" in table(run, "live", "evoked", *flags, "--channels", "X1")[1]
    assert f"{'FC1' if options else 'C3'}: " in table(run, "live", "phase", *flags)[1]


@pytest.mark.parametrize("options", ["--target Trig1", "--target Trig1=1,C3=1", "--channels Trig1"])
def test_a_trigger_channel_never_enters_the_predictor(run, tmp_path, options):
    path = record(tmp_path / "r.vhdr", np.zeros((7, 500)))
    status, _, err = run("live", "phase", "--source", path, "--fast", *options.split())
    assert (status, "trigger channel" in err) == (1, True), err


@pytest.mark.parametrize(
    "options",
    [
        "--target C3=1,FC1=-0.25,FC5=-0.25,CP1=-0.25,CP5=-0.25 --highpass 7 --resample 100",
        "--target C3 --reference FC1,FC5,CP1,CP5",
    ],
)
def test_a_laplacian_target_hits_the_local_rhythm(run, tmp_path, rng, options):
    times = np.arange(5000) / 250
    x = rng.normal(0, 1, (7, 5000)) + 50 * np.cos(2 * np.pi * 9 * times)
    x[0], x[1] = 0, x[1] + 10 * np.cos(2 * np.pi * 11 * times)
    flags = ["--source", record(tmp_path / "r.vhdr", x), "--fast", *options.split()]
    fired = table(run, "live", "phase", *flags)[0].time_s
    assert len(fired) > 25
    assert np.cos(2 * np.pi * 11 * fired).mean() > 0.98


def test_a_stimulus_that_is_marked_twice_is_one_sweep(run, tmp_path, rng):
    x = rng.normal(0, 10, (7, 5000))
    x[0] = np.arange(5000) % 250 == 100
    chunks = [live.Chunk(part, markers=[(103, "go")]) for part in np.split(x, 20, axis=1)]
    source = source_of(x, 10)
    source._chunks = iter(chunks)
    with live.Acquisition(source, record=tmp_path / "r.vhdr") as acquisition:
        list(acquisition)
    err = table(run, "live", "evoked", "--source", tmp_path / "r.vhdr", "--fast")[1]
    assert "20 markers were taken for second marks" in err


def test_volts_that_are_called_microvolts(run, tmp_path, rng):
    x = rng.normal(0, 1e-5, (7, 1000))
    x[0] = 0
    err = table(run, "live", "profile", "--source", record(tmp_path / "r.vhdr", x), "--fast")[1]
    assert "probably volts" in err
