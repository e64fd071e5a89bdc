import io

import mne
import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.evoked_support import SFREQ, session
from tests.support import assert_near


@pytest.fixture
def file(rng, tmp_path):
    x, events = session(rng, channels=3, peak=5)
    x[2, events[9] + 40] += 2000
    marker = np.zeros(x.shape[1], int)
    marker[events] = 1 + np.arange(60) % 2
    table = {
        "time": np.arange(x.shape[1]) / SFREQ,
        "Fz (uV)": x[0],
        "$Cz (uV)": x[1],
        "Fp1 (uV)": x[2],
    }
    pd.DataFrame({**table, "Marker": marker}).to_csv(tmp_path / "run.csv", index=False)
    return tmp_path / "run.csv"


def test_a_pipe_gets_the_average_and_standard_error_the_verdict(run, file):
    status, out, err = run("evoked", file, "--event-id", 2, "--tmin", -0.2, "--baseline", "-0.1,0")
    table = pd.read_csv(io.StringIO(out))
    expected = et.evoked(et.read(file), event_id=2, tmin=-0.2, baseline=(-0.1, 0))
    assert status == 0
    assert list(table) == ["file", "channel", "time_s", "average", "noise", "unit"]
    assert_near(table["average"], expected.average.ravel())
    assert f"present after {expected.verdict_sweeps} sweeps" in err


def test_every_output_is_written_and_kept_sweeps_can_be_judged_again(run, file, tmp_path):
    names = {
        "out": "a.csv",
        "plot": "a.png",
        "sweeps": "s.csv",
        "keep": "k.npz",
        "fif": "a-ave.fif",
    }
    flags = [part for flag, name in names.items() for part in (f"--{flag}", tmp_path / name)]
    status, out, _ = run("evoked", file, "--channels", "Fz,$Cz", "--monitor", "Fp1", *flags)
    assert status == 0
    assert "high activity" in out
    fates, average = pd.read_csv(tmp_path / "s.csv"), pd.read_csv(tmp_path / "a.csv")["average"]
    assert fates.loc[9, ["accepted", "reason", "channel"]].tolist() == [0, "high activity", "Fp1"]
    exported = mne.read_evokeds(tmp_path / "a-ave.fif", verbose="error")[0]
    assert_near(exported.data.ravel() * 1e6, average, 1e-6)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    expected = et.evoked(et.read(file), gate={"activity": (None, 30)})
    file.unlink()
    _, out, _ = run("evoked", tmp_path / "k.npz", "--gate", "activity=:30")
    assert_near(pd.read_csv(io.StringIO(out))["average"], expected.average.ravel())
    assert "--tmax needs the recording" in run("evoked", tmp_path / "k.npz", "--tmax", 1)[2]
    (tmp_path / "k.npz").write_bytes(b"PK\3\4")
    assert "damaged" in run("evoked", tmp_path / "k.npz")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--event-id", "9"], "unknown event code '9'"),
        (["--peak-to-peak", "1"], "every sweep was rejected"),
        (["--gate", "activity=3"], "--gate must be"),
        (["--baseline", "0"], "--baseline must be"),
        (["--test", "guess"], "test must be one of"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(run, file, tmp_path, arguments, message):
    status, out, err = run("evoked", file, "--out", tmp_path / "a.csv", *arguments)
    assert (status, out) == (1, "")
    assert message in err.splitlines()[-1]
    assert not (tmp_path / "a.csv").exists()


def test_no_output_replaces_the_recording(run, file):
    assert "must not replace an input" in run("evoked", file, "--sweeps", file)[2]


def test_the_figure_shows_the_average_each_fate_and_the_ratio(rng):
    x, events = session(rng, channels=9, peak=5)
    result = et.evoked(x, SFREQ, events=np.r_[1, events])
    top, middle, bottom = result.plot().axes
    best = np.argmin(result.channel_p_values)
    assert_near(top.lines[9].get_ydata(), result.average[best])
    band = top.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(result.average[best].max() + 2 * result.noise[best, -1])
    labels = [label.get_text() for label in middle.get_yticklabels()]
    assert labels[0] == f"kept ({result.n_accepted})"
    assert "edge (1)" in labels
    assert_near(bottom.lines[9].get_ydata(), result.ratio[best])


def test_a_real_run_gives_present(run, data, tmp_path):
    file = data / "auditory" / "muse_oddball_run4.csv"
    status, out, _ = run("evoked", file, "--channels", "TP9,TP10", "--out", tmp_path / "a.csv")
    assert status == 0
    assert "Sequential test: present" in out
    assert float(out.split("p = ")[1].split()[0]) < 0.001


def test_conditions_and_their_measures_are_written_on_request(run, file, tmp_path):
    measures, fif = tmp_path / "m.csv", tmp_path / "e-ave.fif"
    flags = ["--measures", measures, "--measure-window", "0.15,0.3", "--polarity", "positive"]
    status, out, _ = run("evoked", file, "--conditions", "--fif", fif, *flags)
    table, expected = pd.read_csv(io.StringIO(out)), et.evoked(et.read(file), keep_sweeps=True)
    assert status == 0
    assert_near(table[table["condition"] == 2]["average"], expected.conditions["2"].average.ravel())
    assert [each.comment for each in mne.read_evokeds(fif, verbose="error")] == ["1", "2"]
    wanted = expected.measure((0.15, 0.3), polarity="positive")
    assert_near(pd.read_csv(measures)["mean_amplitude_se"], wanted.mean_amplitude_se.T.ravel())
    assert "need --measures" in run("evoked", file, "--polarity", "negative")[2]


def test_a_condition_with_too_few_sweeps_says_why_it_has_no_p_value(run, data):
    options = ["--event-id", "T1,T2", "--channels", "Oz", "--conditions"]
    status, _, err = run("evoked", data / "erp/S001R04.edf", *options)
    assert (status, "'T1' has no p-value: too few sweeps" in err) == (0, True)
