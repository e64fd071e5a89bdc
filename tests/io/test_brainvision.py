import sys

import numpy as np
import pytest

import eegtime as et
from tests.support import assert_near

X = np.arange(600).reshape(3, 200) * 7 % 251
CHANNELS = "Ch1=Fp1\\1a,,0.5,µV\nCh2=Cz,,,\nCh3=Oz,,2,mV\n"
EXPECTED = X * np.array([[0.5], [1], [2000]])


def write(folder, data, settings="", markers="", encoding="utf-8", channels=CHANNELS):
    """A later line of `settings` replaces an earlier one."""
    (folder / "a.eeg").write_bytes(data)
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n; DataFile=no\n[Common Infos]\n"
        "DataFile=$b.eeg\nMarkerFile=$b.vmrk\nDataFormat=BINARY\nNumberOfChannels=3\n"
        f"SamplingInterval=10000\n{settings}\n[Channel Infos]\n{channels}"
        "[Coordinates]\nCh1=1,-90,-72\n[Comment]\nfree text = here\n"
    )
    (folder / "a.vmrk").write_text(f"[Marker Infos]\n{markers}", encoding)
    (folder / "a.vhdr").write_text(header, encoding, newline="\r\n")
    return folder / "a.vhdr"


def frames(dtype="<i2"):
    return X.T.astype(dtype).tobytes()


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize(
    ("dtype", "settings"),
    [
        ("<i2", ""),
        (">i2", "UseBigEndianOrder=YES"),
        ("<u2", "BinaryFormat=UINT_16"),
        ("<i4", "BinaryFormat=INT_32"),
        ("<f4", "BinaryFormat=IEEE_FLOAT_32"),
    ],
)
def test_every_binary_form_is_read_without_mne(tmp_path, monkeypatch, orientation, dtype, settings):
    monkeypatch.setitem(sys.modules, "mne", None)
    data = b"abc" + (X.T if orientation == "MULTIPLEXED" else X).astype(dtype).tobytes() + b"z"
    settings = (
        f"DataOrientation={orientation}\n[Binary Infos]\nDataOffset=3\nTrailerSize=1\n{settings}"
    )
    rec = et.read(write(tmp_path, data, settings))
    assert (rec.ch_names, rec.sfreq) == (["Fp1,a", "Cz", "Oz"], 100)
    assert np.array_equal(rec.get_data(), EXPECTED)
    assert np.array_equal(rec.pick([2, 0]).get_data(0.5, 1.25), EXPECTED[[2, 0], 50:125])
    assert_near(et.hjorth(rec).activity, EXPECTED.var(axis=1))


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
def test_ascii_data(tmp_path, orientation, mark):
    rows = X.T if orientation == "MULTIPLEXED" else X
    lines = ["title", *("name  " + " ".join(f"{value}{mark}0" for value in row) for row in rows)]
    settings = (
        f"DataFormat=ASCII\nDataOrientation={orientation}\n"
        f"[ASCII Infos]\nDecimalSymbol={mark}\nSkipLines=1\nSkipColumns=1"
    )
    path = write(tmp_path, "\r\n".join([*lines, ""]).encode(), settings)
    assert np.array_equal(et.read(path).get_data(), EXPECTED)


@pytest.mark.parametrize(
    ("stated", "encoding"),
    [("UTF-8", "utf-8"), ("UTF-8", "utf-8-sig"), ("ANSI", "cp1252"), ("", "cp1252"), ("", "utf-8")],
)
def test_code_pages(tmp_path, stated, encoding):
    channels = CHANNELS.replace("Cz", "Œil")
    path = write(
        tmp_path, frames(), f"Codepage={stated}", "Mk1=Comment,é€,5,1,0", encoding, channels
    )
    rec = et.read(path)
    assert (rec.ch_names[1], rec.channels[0].unit) == ("Œil", "uV")
    assert rec.events.label.tolist() == ["Comment/é€"]


def test_markers_in_any_order_give_events_and_dated_gaps(tmp_path):
    markers = (
        "Mk4=Stimulus,S  2,151,1,0\nMk1=New Segment,,1,1,0,20200101000000000000\n"
        "Mk3=New Segment,,101,1,0,20200101000010000000\nMk2=Comment,a\\1 b,11,50,0\n"
    )
    rec = et.read(write(tmp_path, frames(), markers=markers))
    assert rec.segments.tolist() == [[0, 1], [10, 11]]
    assert rec.events.label.tolist() == ["Comment/a, b", "New Segment/", "Stimulus/S  2"]
    assert rec.events.onset.tolist() == [0.1, 10, 10.5]
    assert rec.events.duration[0] == 0.5


def test_a_partial_last_frame_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="last frame is cut short; reading 199"):
        rec = et.read(write(tmp_path, frames()[:-1]))
    assert np.array_equal(rec.get_data(), EXPECTED[:, :199])


@pytest.mark.parametrize(
    ("markers", "settings", "message"),
    [
        ("Mk1=Stimulus,S  1,900,1,0", "", "1 of 1 markers lie past the data"),
        ("Mk1=Stimulus,S  1,x,1,0", "", "1 markers are damaged"),
        ("", "MarkerFile=old.vmrk", "old.vmrk is missing, so a.vmrk is read"),
        ("", "DataFile=old.eeg", "old.eeg is missing, so a.eeg is read"),
    ],
)
def test_a_doubt_is_a_warning(tmp_path, markers, settings, message):
    with pytest.warns(UserWarning, match=message):
        assert et.read(write(tmp_path, frames(), settings, markers)).duration == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("DataType=FREQUENCYDOMAIN", "frequency-domain"),
        ("DataType=FREQUENCYDOMAIN_COMPLEX", "frequency-domain"),
        ("BinaryFormat=INT_24", "BinaryFormat must be INT_16 or"),
        ("SamplingInterval=0", "SamplingInterval must be a number other than 0"),
        ("NumberOfChannels=4", "claims 4 channels and lists 3"),
        ("DataOrientation=VECTORIZED\nDataPoints=201", "channels cannot be told apart"),
        ("SegmentHeaderSize=8", "SegmentHeaderSize"),
        ("DataFormat=ASCII", "not a number"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, settings, message):
    with pytest.raises(ValueError, match=message):
        et.read(write(tmp_path, frames(), settings))


@pytest.mark.parametrize("name", ["a.eeg", "a.npy"])
def test_a_file_that_shrinks_while_it_is_open_is_an_error(tmp_path, name):
    write(tmp_path, frames())
    np.save(tmp_path / "a.npy", np.ones((3, 20_000)))
    rec = et.read(tmp_path / name, 100)
    with (tmp_path / name).open("r+b") as file:
        file.truncate(500)
    with pytest.raises(OSError, match="has shrunk"):
        et.hjorth(rec)


def test_vectorized_data_of_another_length_than_stated_is_refused(tmp_path):
    path = write(tmp_path, X.astype("<i2").tobytes(), "DataOrientation=VECTORIZED\nDataPoints=180")
    with pytest.raises(ValueError, match="channels cannot be told apart"):
        et.read(path)


def test_a_name_with_a_space_is_one_skipped_column(tmp_path):
    channels = "Ch1=EEG 1,,1,µV\nCh2=EEG 12,,1,µV\nCh3=EEG 3,,1,µV\n"
    lines = [f"EEG {n} {' '.join(map(str, row))}" for n, row in zip((1, 12, 3), X, strict=True)]
    settings = "DataFormat=ASCII\nDataOrientation=VECTORIZED\n[ASCII Infos]\nSkipColumns=1"
    path = write(tmp_path, "\n".join(lines).encode(), settings, channels=channels)
    assert np.array_equal(et.read(path).get_data(), X)


def test_utf8_that_claims_to_be_ansi_and_names_in_another_case(tmp_path):
    path = write(tmp_path, frames(), "Codepage=ANSI")
    (tmp_path / "a.eeg").rename(tmp_path / "A.EEG")
    with pytest.warns(UserWarning, match="A.EEG is read"):
        assert np.array_equal(et.read(path).get_data(), EXPECTED)


def test_a_marker_file_alone_has_the_times_of_its_recording(tmp_path):
    markers = (
        "Mk1=New Segment,,1,1,0,20200101100000000000\nMk2=Stimulus,S  1,0,1,0\n"
        "Mk3=New Segment,,101,1,0,20200101100100000000\nMk4=Stimulus,S  1,151,1,0\n"
    )
    path = write(tmp_path, frames(), markers=markers)
    for events in (et.read(path).events, et.read_events(tmp_path / "a.vmrk", 100)):
        assert events.pick("Stimulus/S  1").onset.tolist() == [0, 60.5]


def test_a_set_named_by_two_of_its_files_counts_once(tmp_path, run):
    write(tmp_path, frames())
    _, out, _ = run("profile", tmp_path / "a.eeg", tmp_path / "a.vmrk", "--epoch", 2)
    assert len(out.splitlines()) == 1 + 3
