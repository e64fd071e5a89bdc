import resource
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
from tests.support import assert_close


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
    assert raw.annotations.description[0] == "Stimulus/S  7"
    with pytest.raises(FileExistsError), live.Acquisition(Scripted(), record=path):
        pass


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


@pytest.mark.parametrize(("how", "status"), [("kill", -9), ("terminate", 143)])
def test_a_killed_run_leaves_a_file_that_opens(tmp_path, how, status):
    data = tmp_path / "r.eeg"
    with recorder(tmp_path / "r.vhdr") as child:
        until(lambda: data.exists() and data.stat().st_size > 2 * 500 * 32, 60)
        getattr(child, how)()
        child.communicate()
    assert child.returncode == status
    assert opened(tmp_path / "r.vhdr").duration > 2


def test_a_full_disk_leaves_a_file_that_opens(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_003, 100_003))

    with recorder(tmp_path / "r.vhdr", "--fast", preexec_fn=limit) as child:
        errors = child.communicate()[1]
    assert (child.returncode, "r.eeg: File too large" in errors) == (1, True)
    assert opened(tmp_path / "r.vhdr").duration == 100_000 / 32 / 500
