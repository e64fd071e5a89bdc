import subprocess
import sys
import threading

import mne
import numpy as np
import pytest

import eegtime as et
from eegtime import live
from eegtime.io.brainvision.writer import BrainVisionWriter
from tests.live.rig import Scripted, until, zeros
from tests.support import assert_close, needs_posix


def test_samples_markers_and_gaps_come_back(tmp_path, rng):
    x, path = rng.normal(0, 50, (2, 300)).astype(np.float32), tmp_path / "é r.vhdr"
    source = Scripted(
        live.Chunk(x[:, :100], markers=[(0, "7"), (5, "a,b/=é")]),
        live.Chunk(x[:, 100:], lost=250, markers=[(20, "1000"), (-260, "late")]),
    )
    source.ch_names, source.units = ["Fz, left", "T"], ["uV", "°C"]
    with live.Acquisition(source, record=path) as run:
        run.trigger("tone", at=400, level=60)
        markers = sorted(marker for chunk in run for marker in chunk.markers)
    rec = et.read(path)
    assert (rec.ch_names, rec.segments.tolist()) == (source.ch_names, [[0, 1], [3.5, 5.5]])
    assert_close(rec.get_data(3.5), x[:, 100:], 1e-7)
    assert list(zip(rec.events.sample, rec.events.label, strict=True)) == markers
    assert len(markers) == 5
    raw = mne.io.read_raw(path, verbose="error")
    assert_close(raw.get_data()[0] * 1e6, x[0], 1e-7)
    # Older versions of MNE list the marker that opens the file.
    assert next(x for x in raw.annotations.description if x != "New Segment/") == "Stimulus/S  7"
    with pytest.raises(FileExistsError), live.Acquisition(Scripted(), record=path):
        pass


def test_mne_takes_eeg_for_eeg_whatever_the_names_and_units(tmp_path):
    source = Scripted(live.Chunk(np.ones((8, 10))))
    source.ch_names = ["Oz", "Oz", "", " ", "a\nb", "Cz", "Temp", "Status"]
    source.units = ["microvolts", "μV", "", "uv", "millivolts", "V", "", ""]
    with pytest.warns(UserWarning, match="share the name 'Oz'"):
        run = live.Acquisition(source, record=tmp_path / "r.vhdr")
    with run:
        list(run)
    rec, raw = et.read(tmp_path / "r.vhdr"), mne.io.read_raw(tmp_path / "r.vhdr", verbose="error")
    assert (
        raw.ch_names
        == rec.ch_names
        == ["Oz-0", "Oz-1", "ch2", "ch3", "a\\nb", *source.ch_names[5:]]
    )
    assert raw.get_channel_types() == ["eeg"] * 6 + ["misc"] * 2
    assert_close(raw.get_data()[:6, 0] * 1e6, [1, 1, 1, 1, 1e3, 1e6])
    assert_close(rec.get_data()[:6, 0], [1, 1, 1, 1, 1e3, 1e6])
    assert rec.channels[2].unit == ""


def test_a_loss_before_the_first_chunk_and_a_marker_in_a_gap_keep_their_times(tmp_path):
    chunks = [zeros(50, lost=30, markers=[(5, "1")]), zeros(50, lost=40, markers=[(-15, "2")])]
    with live.Acquisition(Scripted(*chunks), record=tmp_path / "r.vhdr") as run:
        first = [(one.start, one.lost, one.markers) for one in run]
    with live.Acquisition(live.Replay(tmp_path / "r.vhdr", realtime=False, chunk=9)) as run:
        assert [(one.start, one.lost, one.markers) for one in run] == first
    assert first == [(30, 30, [(35, "1")]), (120, 40, [(105, "2")])]
    raw = mne.io.read_raw(tmp_path / "r.vhdr", verbose="error")
    assert [x for x in raw.annotations.description if "Stimulus" in x] == ["Stimulus/S  1"]


@pytest.mark.parametrize(("delay", "late"), [(2, 0), (1, 12)])
def test_a_replay_has_the_markers_come_as_late_as_they_did(run, tmp_path, rng, delay, late):
    chunks = [
        live.Chunk(
            rng.normal(size=(1, 7)),
            markers=[(-150 if at % 20 else -3, "1")] * (at % 10 == 0 < at - 30),
        )
        for at in range(280)
    ]
    with live.Acquisition(Scripted(*chunks), record=tmp_path / "r.vhdr") as acquisition:
        list(acquisition)
    err = run("live", "evoked", "--source", tmp_path / "r.vhdr", "--fast", "--max-delay", delay)[2]
    assert ("12 late" in err, "raise --max-delay" in err) == (bool(late), bool(late))
    assert len(et.read(tmp_path / "r.vhdr").events) == 24


def test_a_slow_disk_does_not_stall_acquisition(tmp_path, monkeypatch):
    free, write = threading.Event(), BrainVisionWriter.write
    monkeypatch.setattr(BrainVisionWriter, "write", lambda *all: free.wait(30) and write(*all))
    with live.Acquisition(Scripted(*[zeros(10)] * 50), record=tmp_path / "r.vhdr") as run:
        assert len(list(run)) == 50
        assert (tmp_path / "r.eeg").stat().st_size == 0
        free.set()
    assert et.read(tmp_path / "r.vhdr").duration == 5


def recorder(path, *options, **arguments):
    command = [sys.executable, "-m", "eegtime", "live", "evoked", "--level", "0", "--record", path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*command, *options], **pipes, **arguments)


def opened(path):
    rec, raw = et.read(path), mne.io.read_raw(path, verbose="error")
    assert_close(rec.get_data(), raw.get_data() * 1e6)
    assert rec.events.sample[0] == 500
    return rec


@needs_posix
@pytest.mark.parametrize(("how", "status"), [("kill", -9), ("terminate", 143)])
def test_a_killed_run_leaves_a_file_that_opens(tmp_path, how, status):
    data = tmp_path / "r.eeg"
    with recorder(tmp_path / "r.vhdr") as child:
        until(lambda: data.exists() and data.stat().st_size > 2 * 500 * 32, 60)
        getattr(child, how)()
        child.communicate()
    assert child.returncode == status
    assert opened(tmp_path / "r.vhdr").duration > 2


@needs_posix
def test_a_full_disk_leaves_a_file_that_opens(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_003, 100_003))

    with recorder(tmp_path / "r.vhdr", "--fast", preexec_fn=limit) as child:
        errors = child.communicate()[1]
    assert (child.returncode, "r.eeg: File too large" in errors) == (1, True)
    assert opened(tmp_path / "r.vhdr").duration == 100_000 / 32 / 500
