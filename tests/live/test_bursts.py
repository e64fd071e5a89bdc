import io

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime import live
from eegtime.analysis.bursts import BurstMethod
from eegtime.live.acquisition import contents_of_run
from eegtime.live.tasks.bursts import Detect, Response
from eegtime.live.tasks.preprocessor import LivePreprocessor
from tests.live.rig import Lamp, Scripted
from tests.sleep_support import with_spindles
from tests.support import assert_near


def write(path, seconds, onsets):
    """Both EEG channels have the spindles. The ECG has one of its own, at 8 s."""
    x = [
        with_spindles(100, seconds, own, seed=seed) for seed, own in enumerate([onsets] * 2 + [[8]])
    ]
    pd.DataFrame(dict(zip(["C3", "C4", "ECG"], x, strict=True))).to_csv(path, index=False)
    return ["live", "bursts", "--source", path, "--sfreq", 100]


def test_a_replay_gives_the_offline_bursts_of_the_eeg(run, tmp_path):
    status, out, _ = run(*write(tmp_path / "a.csv", 40, [20, 30, 39.1]), "--fast")
    table = pd.read_csv(io.StringIO(out)).sort_values(["channel", "start_s"], ignore_index=True)
    expected = et.bursts(et.read(tmp_path / "a.csv", 100).pick("eeg")).to_dataframe()
    assert (status, len(table)) == (0, 6)
    pd.testing.assert_frame_equal(table.iloc[:, 1:-1], expected.iloc[:, :-1], check_dtype=False)


def test_finding_nothing_gives_the_columns(run, tmp_path):
    out = run(*write(tmp_path / "a.csv", 12, []), "--fast")[1]
    assert out.splitlines() == [
        "file,channel,start_s,end_s,duration_s,detected_s,frequency_hz,amplitude,unit"
    ]


def test_a_spindle_on_two_channels_sends_one_trigger_while_it_lasts(run, tmp_path, box):
    outputs = ["--serial", box.port, "--max-rate", 1, "--max-late", 0.5, "--refractory", 1]
    ledger = tmp_path / "l.csv"
    status, out, err = run(*write(tmp_path / "a.csv", 6.5, [4]), *outputs, "--ledger", ledger)
    assert (status, [code for code in box.take(2) if code]) == (0, [1]), err
    first = pd.read_csv(io.StringIO(out)).detected_s.min()
    assert pd.read_csv(ledger).due_s.tolist() == pytest.approx([first], abs=0.02)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--serial PORT", "give --max-rate"),
        ("--serial PORT --max-rate 0.2", "would drop triggers"),
        ("--stimulator emulated --max-rate 1 --max-level 9 --max-charge 9", "--level must be"),
        (
            "--stimulator emulated --max-rate 1 --max-level 9 --max-charge 9 --level 99",
            "limit is 9",
        ),
        ("--band 40,60", "Nyquist"),
        ("--serial PORT --max-rate 1 --bads C3,C4", "no good EEG channel is left"),
        ("--serial PORT --max-rate 1 --resample 50", "every trigger late"),
    ],
)
def test_nothing_is_sent_outside_the_limits(run, tmp_path, box, flags, message):
    status, _, err = run(
        *write(tmp_path / "a.csv", 9, [4]), *flags.replace("PORT", box.port).split()
    )
    assert (status, message in err, any(box.take(0))) == (1, True, False), err


def test_times_stay_true_across_a_gap_and_a_disarmed_output_gets_nothing():
    x = with_spindles(100, 40, [19.1, 30])[np.newaxis]
    lamp = Lamp()
    source = Scripted(live.Chunk(x[:, :2000]), live.Chunk(x[:, 2500:], 500))
    with live.Acquisition(source, outputs=[lamp]) as run:
        task = Detect(run, LivePreprocessor(contents_of_run(run)), Response(2), BurstMethod())
        starts = [task.process(each) for chunk in run for each in task.feed.process(chunk)][-1][
            "start_s"
        ]
    assert_near(starts, [19.1, 30], 0.01)
    assert (lamp.fired, list(run.ledger)) == ([], [])
