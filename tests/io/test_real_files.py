"""Every real recording, against an independent reader."""

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
import pyxdf

import eegtime as et
from tests.support import DATA, assert_near

pytestmark = pytest.mark.filterwarnings("ignore")


def files(*patterns):
    found = [path for pattern in patterns for path in sorted(DATA.rglob(pattern))]
    found = [path for path in found if not any(x in path.name for x in ("Hypno", "epoched"))]
    absent = pytest.param(None, marks=pytest.mark.skip("the real recordings are absent"))
    return pytest.mark.parametrize("path", found or [absent], ids=lambda path: path and path.name)


def is_opening(sample, label):
    """The marker that opens a BrainVision file is no event, but older versions of MNE list it."""
    return sample == 0 and label.startswith("New Segment")


def pairs(samples, labels):
    return sorted(zip(map(int, samples), map(str, labels), strict=True))


@files("*.edf", "*.bdf")
def test_edf_samples_equal_edfio(path):
    rec = et.read(path)
    oracle = edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf
    signals = oracle(path, header_encoding="latin-1").signals
    for index, (channel, signal) in enumerate(zip(rec.channels, signals, strict=True)):
        scale = {"mV": 1e3, "V": 1e6}.get(signal.physical_dimension, 1)
        digital = path.suffix == ".bdf" and channel.kind == "stim"
        assert channel.sfreq == pytest.approx(signal.sampling_frequency)
        expected = signal.digital if digital else signal.data * scale
        span = max(map(abs, signal.physical_range)) * scale
        assert np.allclose(rec.pick(index).get_data()[0], expected, rtol=0, atol=span * 1e-12)


@files("*.edf", "*.bdf", "*.vhdr", "*raw.fif", "*.set", "*.raw")
def test_events_equal_mne(path):
    raw = (mne.io.read_raw_egi if path.suffix == ".raw" else mne.io.read_raw)(path, verbose="error")
    rec, notes = et.read(path), raw.annotations
    expected = pairs(np.rint(notes.onset * raw.info["sfreq"]), notes.description)
    for name in {"Status", "STI 014", "DIG DTRIG"} & set(raw.ch_names):
        options = {"consecutive": True, "initial_event": True, "shortest_event": 1}
        if name == "DIG DTRIG":
            raw.load_data().apply_function(lambda x: np.rint(x / x.max() * 100), name)
        rows = mne.find_events(raw, name, mask=0xFFFF, verbose="error", **options)
        expected += pairs(rows[:, 0], rows[:, 2])
    if path.name.startswith("exo"):
        expected = pairs(*mne.read_events(str(path).replace("_raw", "-eve"))[:, [0, 2]].T)
    if path.name == "biosemi139.edf":  # An annotation and a trigger at one sample are one event.
        written = expected[: len(notes)]
        expected = [*written, *(each for each in expected if each[0] not in dict(written))]
    if path.name.startswith("sub-01"):  # Its events.tsv comes before its markers.
        expected = [(0, "start_experiment"), (1000, "show_stimulus")]
    if path.suffix == ".vhdr":
        expected = [each for each in expected if not is_opening(*each)]
    assert pairs(rec.events.sample, rec.events.label) == sorted(expected)


@files("*.vhdr", "*raw.fif", "*.set", "*.raw")
def test_voltages_equal_mne(path):
    raw = (mne.io.read_raw_egi if path.suffix == ".raw" else mne.io.read_raw)(path, verbose="error")
    rec = et.read(path)
    assert (rec.ch_names, rec.sfreq) == (raw.ch_names, raw.info["sfreq"])
    rows = [row for row, channel in enumerate(rec.channels) if channel.unit == "uV"]
    assert set(rows) >= set(mne.pick_types(raw.info, eeg=True))
    assert_near(rec.pick(rows).get_data(), raw.get_data(rows) * 1e6, 1e-12)


def test_one_signal_in_four_forms(data):
    paths = [*data.glob("formats/brainvision/bv_*.vhdr"), *data.glob("formats/eeglab/*multi.set")]
    first, *others = (et.read(path).get_data() for path in paths)
    assert len(others) == 3
    assert all(np.abs(other - first).max() < 0.5 for other in others)


def test_units_that_mne_forgets_are_kept(data):
    with pytest.warns(UserWarning, match=r"CP5 \(BS\), HL \(ARU\)"):
        rec = et.read(data / "formats/brainvision/test_units.vhdr")
    stored = np.fromfile(data / "formats/brainvision/test.eeg", "<i2").reshape(-1, 32).T
    assert rec.pick("CP6").channels[0].unit == "µS"
    assert_near(rec.pick(["CP5", "CP6"]).get_data(), stored[26:28] * 0.5)


@files("muse*.csv")
def test_muse_equals_pandas(path):
    rec, frame = et.read(path), pd.read_csv(path, float_precision="round_trip")
    assert (rec.sfreq, rec.ch_names) == (256, list(frame.columns[1:6]))
    assert np.array_equal(rec.get_data(), frame.iloc[:, 1:6].T)
    marker = frame.iloc[:, 6][lambda codes: codes != 0]
    assert pairs(rec.events.sample, rec.events.label) == pairs(marker.index, marker)


@pytest.mark.parametrize(
    ("name", "count", "options"),
    [
        ("OpenBCI-RAW-2016-07-21_17-46-29.txt", 8, {"delimiter": ",", "skiprows": 5}),
        ("OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 8, {"delimiter": ",", "skiprows": 5}),
        ("brainflow_synthetic_board.csv", 16, {}),
    ],
)
def test_boards_equal_numpy(data, name, count, options):
    rec = et.read(data / "formats/text" / name)
    expected = np.loadtxt(data / "formats/text" / name, usecols=range(1, count + 1), **options)
    assert (rec.sfreq, et.hjorth(rec).unit) == (250, "uV")
    assert np.array_equal(rec.get_data(), expected.T)


@files("yasa_*Hz.txt", "dynamo*data.csv")
def test_single_columns_equal_numpy(path):
    assert np.array_equal(et.read(path, 100).get_data()[0], np.loadtxt(path))


@files("*.xdf")
def test_xdf_equals_pyxdf(path):
    rec, streams = et.read(path), pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
    streams = [one for one in streams if len(one["time_stamps"])]
    (markers,) = (one for one in streams if one["info"]["channel_format"] == ["string"])
    (signal,) = (one for one in streams if one is not markers)
    x = rec.get_data()
    stored = np.flatnonzero(np.isfinite(x[0]))
    assert np.array_equal(x[:, stored], signal["time_series"].T)
    assert rec.events.label.tolist() == [row[0] for row in markers["time_series"]]
    stamps = signal["time_stamps"]
    for stamp, sample in zip(markers["time_stamps"], rec.events.sample, strict=True):
        nearest = np.abs(stamps - stamp).argmin()
        if abs(stamps[nearest] - stamp) < 1 / rec.sfreq:
            assert abs(stored[nearest] - sample) <= 2


def test_a_clock_reset_is_a_gap(data):
    segments = et.read(data / "formats/xdf/clock_resets.xdf").segments
    assert segments[1, 0] - segments[0, 1] == pytest.approx(273.55, abs=0.02)


@pytest.mark.parametrize(
    ("name", "held"),
    [
        ("formats/edf/SC4001EC-Hypnogram.edf", "154 annotations"),
        ("formats/eeglab/bv_export_bv_txt_bin_multi_epoched.set", "12 epochs"),
        ("photic/exo_s01-eve.fif", "32 events"),
        ("formats/bids/sub-040_task-photomark_events.tsv", "table of events"),
        ("sleep/dynamo_segment_stages.csv", "sleep stages"),
    ],
)
def test_a_file_without_a_signal_says_what_it_holds(data, name, held):
    with pytest.raises(ValueError, match=held):
        et.read(data / name)


@files("*_events.tsv")
def test_bids_events_equal_pandas(path):
    frame = pd.read_csv(path, sep="\t").sort_values("onset", kind="stable")
    events = et.read_events(path, 500 if "photo" in path.name else 5000)
    assert np.array_equal(events.sample, np.rint(frame["sample"]))
    assert events.label.tolist() == frame.get("trial_type", frame["value"]).str.strip().tolist()
