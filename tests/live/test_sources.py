import numpy as np
import pytest

from eegtime import live
from eegtime.live.sources.stamps import CountedGaps, StampedGaps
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


def losses(stamps, size):
    finder, found, count = StampedGaps(250), [], 0
    parts = [*np.array_split(stamps, len(stamps) // size), stamps[:0]]
    for part in parts:
        for run in finder.add(part[:, np.newaxis], part, flush=not len(part)):
            found += [(count, run.lost)] * bool(run.lost)
            count += len(run.stamps)
    assert count == len(stamps)
    return found


@pytest.mark.parametrize("size", [1, 10, 97])
def test_exact_stamps_show_every_loss(size):
    stamps = np.delete(np.arange(5000) / 250, [1500, *range(3000, 3600), 4990])
    assert losses(stamps, size) == [(1500, 1), (2999, 600), (4389, 1)]


@pytest.mark.parametrize("burst", [5, 25])
@pytest.mark.parametrize("repeat", [False, True], ids=["back-dated", "repeated"])
def test_bursts_and_stalls_are_no_gap(rng, burst, repeat):
    sent = np.arange(0, 10_000, burst) / 250 + rng.exponential(0.002, 10_000 // burst)
    sent = np.where((sent > 20) & (sent < 20.5), 20.5, sent)
    stamps = (sent[:, np.newaxis] + np.arange(burst) / 250 * (not repeat)).ravel()
    assert losses(stamps, burst) == []
    stamps[7500:] += 2
    ((at, lost),) = losses(stamps, burst)
    assert (at, lost) == (7500, pytest.approx(500, abs=2))


@pytest.mark.parametrize(("step", "per_packet", "cycle"), [(1, 1, 256), (2, 1, 256), (1, 12, None)])
def test_a_wrapping_counter_shows_losses_and_repeats(rng, step, per_packet, cycle):
    index = np.arange(24_000)
    gone = np.r_[6000:6024, 12_000 : 12_000 + 300 * per_packet]
    index = np.sort(np.r_[np.delete(index, gone), 50, 4000])
    data, finder = rng.normal(size=(2, 24_000)), CountedGaps(250, cycle)
    new, lost = zip(
        *(
            finder.add(part // per_packet * step % 256.0, part / 250, data[:, part])
            for part in np.array_split(index, 3000)
        ),
        strict=True,
    )
    kept = index[np.concatenate(new)]
    assert np.array_equal(kept, np.unique(index))
    assert np.array_equal(np.concatenate(lost), np.diff(kept, prepend=-1) - 1)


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


def test_brainflow_errors(tmp_path):
    with pytest.raises(ValueError, match="nearest are cyton"):
        live.BrainFlow("cytn")
    with pytest.raises(ConnectionError, match="cannot be opened"):
        live.BrainFlow("cyton", serial_port=str(tmp_path / "none"))


@pytest.mark.parametrize("scenario", ["no_loss", "markers", "restart", "mistakes", "outlets"])
def test_lsl(tmp_path, scenario):
    assert on_loopback(tmp_path, "-m", "tests.live.lsl_scenarios", scenario).strip() == "ok"
