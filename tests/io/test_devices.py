"""Files in the forms that devices and other programs write."""

import struct

import h5py
import numpy as np
import pytest
import scipy.io

import eegtime as et
from tests.io.edf_files import signal, write
from tests.io.test_xdf import chunk

ROW = np.arange(600)
X = np.rint(2000 * np.sin(ROW / 3 + np.arange(4)[:, None]))
CODE = np.isin(ROW, [350, 500]) * 7
ONE = 1 + 0 * ROW
UNIX = 1.6e9 + ROW / 250
MUSE = ["TP9", "AF7", "AF8", "TP10"]


def table(head, *columns, between=","):
    rows = (
        between.join(x if isinstance(x, str) else f"{x:.15g}" for x in row)
        for row in zip(*columns, strict=True)
    )
    return head + "\n".join(rows) + "\n"


def sparse(text):
    return [text if code else "" for code in CODE]


FORMS = {
    "dsi.csv": table(
        "# Sample_Frequency_(Hz) =,250\n# Accelerometer unit: mV\n# Sensor_Data_Units =,uV\n"
        "Time,A,B,C,D,Trigger,Time_Offset,ADC_Status,ADC_Sequence,Comments\n",
        *(ROW / 250, *X, CODE, ROW * 6, 0 * ROW, ROW % 256, ["hello", *[""] * 599]),
    ),
    "emotiv.csv": table(
        "title:a, headset type:EPOC, sampling rate:eeg_250;mot_64\nTimestamp,OriginalTimestamp,"
        "EEG.Counter,EEG.A,EEG.B,EEG.C,EEG.D,MarkerIndex,MarkerValueInt,CQ.A,POW.A.Theta,MC.ActionPower\n",
        *(UNIX, UNIX, ROW % 128, *X, sparse("1"), sparse("7"), 4 * ONE, sparse("0.3"), ONE),
    ),
    "testbench.csv": table(
        "title:a, sampling:250, labels:COUNTER A B C D GYROX MARKER, chan:7, units:emotiv\n",
        *(ROW % 129, *X, 1650 * ONE, CODE),
    ),
    "muselsl.csv": table("timestamps,TP9,AF7,AF8,TP10\n", UNIX, *X, CODE),
    "late.csv": table(
        "timestamps,TP9,AF7,AF8,TP10\n", UNIX, *X, [""] * 350 + [*CODE[350:]]
    ).replace(",\n", "\n"),
    "a.easy": table("", *X * 1000, CODE, UNIX * 1000, between="\t"),
    "neurosity.csv": table("", ROW % 32, *X, sparse("7"), UNIX * 1000),
    "named.csv": table(
        "Sample Count,A,B,C,D,Marker Column,Timestamp\n", ROW % 32, *X, sparse("7"), UNIX * 1000
    ),
    "openvibe.csv": table(
        "Time:250Hz,Epoch,A,B,C,D,Event Id,Event Date,Event Duration\n",
        *(ROW / 250, ROW // 32, *X),
        *([text if row == 320 else "" for row in ROW] for text in ("7:7", "1.4:2.0", "0:0")),
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_text_exports(tmp_path, name):
    (tmp_path / name).write_text(FORMS[name])
    rec = et.read(tmp_path / name)
    assert (rec.sfreq, {channel.kind for channel in rec.channels}) == (250, {"eeg"})
    np.testing.assert_allclose(rec.get_data(), X)
    stimuli = rec.events.kind == "stimulus"
    assert rec.events.sample[stimuli].tolist() == [350, 500]
    assert set(rec.events.label[stimuli]) == {"7"}


@pytest.mark.parametrize("padding", ["", ","])
def test_mind_monitors_rows_of_elements_are_events(tmp_path, padding):
    times = [f"2020-01-01 10:00:{row / 250:06.3f}" for row in ROW]
    head = f"TimeStamp,Delta_TP9,{','.join('RAW_' + name for name in MUSE)},Battery,Elements\n"
    rows = table("", times, ONE, *X, ONE).replace("\n", padding + "\n").splitlines(keepends=True)
    rows.insert(101, f"{times[100]},,,,,,,/muse/elements/blink\n")
    (tmp_path / "a.csv").write_text(head + "".join(rows))
    rec = et.read(tmp_path / "a.csv")
    np.testing.assert_array_equal(rec.get_data(), X)
    assert (rec.events.sample.tolist(), rec.channels[0].unit) == ([100], "uV")


@pytest.mark.parametrize("first", ["Time", ""])
def test_eeglabs_rows_keep_their_names(tmp_path, first):
    rows = [[name, *map(str, x)] for name, x in zip([first, *MUSE], [ROW * 4.0, *X], strict=True)]
    (tmp_path / "a.txt").write_text("".join("\t".join(row) + "\t\n" for row in rows))
    rec = et.read(tmp_path / "a.txt", 250)
    assert rec.ch_names == MUSE
    np.testing.assert_array_equal(rec.get_data(), X)


def test_a_counter_is_no_channel_wherever_it_stands(tmp_path):
    (tmp_path / "a.csv").write_text(table("", *X[:2], ROW % 256, *X[2:]))
    np.testing.assert_array_equal(et.read(tmp_path / "a.csv", 250).get_data(), X)
    (tmp_path / "a.csv").write_text(table("", *X, *X, *X[:3] / 1e4, *X[:3], 86 * ONE, ROW, ONE))
    np.testing.assert_array_equal(et.read(tmp_path / "a.csv").get_data(), [*X, *X])


def test_other_spellings_of_a_number(tmp_path):
    (tmp_path / "a.csv").write_text("```\nA,B\n(1.5),2.5-\n３．５,4\n```\n", "utf-8")
    assert et.read(tmp_path / "a.csv", 1).get_data().tolist() == [[-1.5, 3.5], [-2.5, 4]]


def matlab_73(path, group, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        parent = file.create_group(group)
        parent.attrs["MATLAB_class"] = np.bytes_("struct")
        for name, value in variables.items():
            stored = parent.create_dataset(name, data=np.atleast_2d(value).T.astype(float))
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def test_arrays_among_other_variables(tmp_path):
    np.savez(tmp_path / "a.npz", eeg=X.T, sfreq=250, ch_names=np.array(MUSE, bytes), times=ROW)
    labels = np.array([(name,) for name in MUSE], [("labels", object)])
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"orig": {"fs": 1000}, "EEG": {"data": X, "srate": 250, "chanlocs": labels}},
    )
    for name in ("a.npz", "a.mat"):
        rec = et.read(tmp_path / name)
        assert (rec.ch_names, rec.sfreq, rec.get_data().tolist()) == (MUSE, 250, X.tolist())
    np.savez(tmp_path / "a.npz", one=X, other=-X)
    with pytest.raises(ValueError, match=r"--stream. It has one \(4, 600\)"):
        et.read(tmp_path / "a.npz", 250)
    assert et.read(tmp_path / "a.npz", 250, stream="other").get_data().tolist() == (-X).tolist()


@pytest.mark.parametrize("name", ["a.mat", "a.set"])
def test_matlab_73(tmp_path, name):
    fields = {"data": X, "srate": 250, "nbchan": 4, "trials": 1, "pnts": 600, "xmin": 0}
    matlab_73(tmp_path / name, "EEG", fields | {"chanlocs": [], "event": []})
    rec = et.read(tmp_path / name)
    assert rec.sfreq == 250
    np.testing.assert_allclose(rec.get_data(), X)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_files_that_do_not_give_their_sample_width(tmp_path, dtype):
    samples = X.T.astype(dtype).tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 75 * 4, b"\0"))
    struct.pack_into("<H4xH", header, 370, 4, 250)
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for row, name in enumerate(MUSE):
        struct.pack_into(
            "<10s9xff32xf8xf", header, 900 + 75 * row, name.encode(), row, row**2, 204.8, 1
        )
    (tmp_path / "a.cnt").write_bytes(header + samples + struct.pack("<Bii", 2, 0, 0))
    np.testing.assert_allclose(et.read(tmp_path / "a.cnt").get_data(), X, rtol=1e-6)


def test_flat_binary(tmp_path, run):
    X.T.astype(">i2").tofile(path := tmp_path / "a.dat")
    rec = et.read(path, 250, dtype=">i2", n_channels=4, gain=0.5)
    assert (rec.get_data().tolist(), rec.channels[0].unit) == ((X / 2).tolist(), "uV")
    assert "need --sfreq, --dtype and --n-channels" in run("info", path)[2]
    flags = ["--sfreq", 250, "--dtype", "int16", "--n-channels"]
    assert "bytes are left over" in run("info", path, *flags, 7)[2]


def test_edf_codes_are_the_physical_values_if_those_are_whole(tmp_path):
    line = signal((CODE * 10).reshape(6, -1), "Trigger", "", (-100, 100), (-1000, 1000))
    write(tmp_path / "a.edf", line)
    assert et.read(tmp_path / "a.edf").events.label.tolist() == ["7", "7"]


def test_edf_faults_of_real_programs(tmp_path):
    write(
        path := tmp_path / "a.edf",
        signal(X[0].reshape(6, -1) // 4),
        kind="EDF+C",
        onsets=range(6),
        notes=["+1.5\x14abcd\x14"],
    )
    raw = path.read_bytes()
    joined = raw.replace(
        b"\x14\x14\x00+1.5\x14abcd\x14", b"\x14\x14+1.5\x14\xb1\xd5\xd1\xdb\x14\x00"
    )
    assert joined != raw
    path.write_bytes(b"20200101" + joined[8:])
    with pytest.warns(UserWarning, match="version field"):
        rec = et.read(path)
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert rec.events.onset.tolist() == [1.5]


def stream(number, kind, rate, stamps, values, labels=()):
    values = np.atleast_2d(values).T
    described = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    fields = {"name": f"s{number}", "type": kind, "nominal_srate": rate}
    fields |= {"channel_count": values.shape[1], "channel_format": "float32"}
    fields["desc"] = f"<channels>{described}</channels>"
    xml = "<info>" + "".join(f"<{key}>{x}</{key}>" for key, x in fields.items()) + "</info>"
    pairs = zip(stamps, values.astype("<f4"), strict=True)
    samples = b"".join(struct.pack("<Bd", 8, stamp) + row.tobytes() for stamp, row in pairs)
    return chunk(2, number, xml.encode()) + chunk(
        3, number, struct.pack("<BI", 4, len(values)) + samples
    )


@pytest.mark.parametrize(
    "streams",
    [
        stream(1, "EEG", 100, ROW / 100, [X[0], CODE], ["Cz", "Trigger"]),
        stream(1, "EEG", 100, ROW / 100, X[0]) + stream(2, "Markers", 100, [3.5, 5], [7, 7]),
        stream(1, "EEG", 100, ROW / 100, X[0]) + stream(2, "Markers", 100, ROW / 100, CODE),
        stream(1, "EEG", 100, ROW / 100, X[0]) + stream(2, "", 0, [3.5, 5], [7, 7]),
    ],
    ids=["trigger channel", "markers with a rate", "a line of markers", "no type"],
)
def test_xdf_events_come_from_triggers_and_markers_only(tmp_path, streams):
    mouse = stream(3, "Position", 0, [1, 2, 3], [[1, 2, 3], [4, 5, 6]])
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + streams + mouse)
    events = et.read(tmp_path / "a.xdf").events
    assert (events.sample.tolist(), set(events.label)) == ([350, 500], {"7"})


def test_words_in_an_unnamed_and_mostly_empty_column_are_markers(tmp_path):
    (tmp_path / "a.csv").write_text(table("", ROW % 32, *X, sparse("go"), UNIX * 1000))
    rec = et.read(tmp_path / "a.csv")
    np.testing.assert_array_equal(rec.get_data(), X)
    assert rec.events.pick("go").sample.tolist() == [350, 500]
