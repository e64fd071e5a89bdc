import numpy as np
import pytest

import eegtime as et
from eegtime import live
from tests.io.edf_files import signal, write
from tests.live.rig import Scripted, on_loopback, zeros


def test_a_replay_gives_the_samples_gaps_and_events(tmp_path, rng):
    x = rng.integers(-900, 900, (4, 100))
    notes = ["+0\x14a\x14", "+5.5\x14b\x14"]
    path = write(tmp_path / "a.edf", signal(x), onsets=[0, 1, 5, 6], kind="EDF+D", notes=notes)
    with live.Acquisition(live.Replay(path, realtime=False, chunk=0.07)) as run:
        chunks = list(run)
    assert np.allclose(np.hstack([one.data for one in chunks])[0], x.ravel() / 10)
    assert [(one.start, one.lost) for one in chunks if one.lost] == [(500, 300)]
    assert [marker for one in chunks for marker in one.markers] == [(0, "a"), (550, "b")]


def test_a_users_source_and_a_duration():
    source = Scripted(zeros(60), zeros(0, lost=5), zeros(60, markers=[(-10, "x")]), zeros(60))
    with live.Acquisition(source, duration=1) as run:
        found = [(one.start, one.data.shape[1], one.lost, one.markers) for one in run]
    assert found == [(0, 60, 0, []), (65, 35, 5, [(55, "x")])]
    run = live.Acquisition(Scripted(zeros(3), n_channels=2))
    with run, pytest.raises(ValueError, match=r"shaped \(2, samples\)"):
        list(run)


def test_brainflows_synthetic_board():
    source = live.BrainFlow("synthetic")
    with live.Acquisition(source, duration=1.2) as run:
        source._board.insert_marker(3)
        chunks = list(run)
    assert (source.sfreq, source.ch_names[0], run.position, run.lost) == (250, "Fz", 300, 0)
    assert [label for one in chunks for _, label in one.markers] == ["3"]
    # Its first channel is a sine of 5 Hz.
    x = np.hstack([one.data for one in chunks])[0, :250]
    assert np.abs(np.fft.rfft(x - x.mean())).argmax() == 5


def test_brainflows_playback_board_with_a_loss_and_a_repeat(tmp_path, rng):
    rows = np.round(rng.normal(size=(300, 32)), 3)
    rows[:, 0], rows[:, 30], rows[:, 31] = np.arange(300) % 256, 1.7e9 + np.arange(300) / 250, 0
    path = tmp_path / "board.csv"
    np.savetxt(path, rows[np.r_[:100, 99:250, 260:300]], "%.6f", "\t")
    source = live.BrainFlow(-3, file=str(path), master_board="synthetic")
    with live.Acquisition(source, duration=1.2) as run:
        chunks = list(run)
    assert [(one.start, one.lost) for one in chunks if one.lost] == [(260, 10)]
    assert np.allclose(np.hstack([one.data for one in chunks]), rows[np.r_[:250, 260:300], 1:17].T)


def test_ant_neuro_gives_volts_and_a_trigger_input(tmp_path):
    from brainflow import BoardShim

    layout, n = BoardShim.get_board_descr(26), 600
    rows = np.zeros((n, layout["num_rows"]))
    rows[:, 0], rows[:, layout["timestamp_channel"]] = np.arange(n), 1.7e9 + np.arange(n) / 512
    rows[:, layout["eeg_channels"]] = 50e-6
    rows[[200, 201, 400], layout["other_channels"][0]] = 7, 7, 9
    np.savetxt(tmp_path / "board.tsv", rows, "%.9f", "\t")
    source = live.BrainFlow(-3, file=str(tmp_path / "board.tsv"), master_board=26)
    with live.Acquisition(source, duration=1) as run:
        chunks = list(run)
    assert np.allclose(np.hstack([one.data for one in chunks]), 50)
    assert [marker for one in chunks for marker in one.markers] == [(200, "7"), (400, "9")]


def test_markers_outside_the_data_are_counted_and_not_moved(tmp_path, caplog):
    source = Scripted(zeros(50, lost=10, markers=[(-30, "1"), (-4, "2"), (5, "3"), (90, "4")]))
    with live.Acquisition(source, record=tmp_path / "r.vhdr") as run:
        assert [one.markers for one in run] == [[(15, "3")]]
    assert (run.markers_outside, "left out 3 markers" in caplog.text) == (3, True)
    assert et.read(tmp_path / "r.vhdr").events.sample.tolist() == [15]


def test_brainflow_errors(tmp_path):
    with pytest.raises(ValueError, match="nearest are cyton"):
        live.BrainFlow("cytn")
    with pytest.raises(ConnectionError, match="cannot be opened"):
        live.BrainFlow("cyton", serial_port=str(tmp_path / "none"))


@pytest.mark.parametrize(
    "scenario",
    [
        *(
            "no_loss",
            "markers",
            "restart",
            "mistakes",
            "outlets",
            "clocks",
            "last_words",
            "meaning",
        ),
        "listed",
    ],
)
def test_lsl(tmp_path, scenario):
    assert on_loopback(tmp_path, "-m", "tests.live.lsl_scenarios", scenario).strip() == "ok"
