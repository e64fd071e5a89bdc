import io
import sys

import pandas as pd
import pytest


@pytest.fixture
def closed(data):
    return data / "alpha" / "S001R02.edf"


def test_phase_writes_a_row_a_channel_and_a_figure(run, closed, tmp_path):
    figure = tmp_path / "errors.png"
    status, out, err = run("phase", closed, "--channels", "O1,T9", "--lead", 0.05, "--plot", figure)
    assert (status, err) == (0, "")
    assert out.startswith(
        "file,channel,lead_s,instants,mean_error_deg,bias_deg,min_confidence,gated_share,"
        "gated_error_deg,mean_amplitude,unit\n"
    )
    occipital, temporal = pd.read_csv(io.StringIO(out)).itertuples()
    assert occipital.gated_error_deg < occipital.mean_error_deg < 30 < temporal.mean_error_deg
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_spectra_finds_the_alpha_peak(run, closed, tmp_path):
    table, figure = tmp_path / "t.csv", tmp_path / "f.svg"
    arguments = "--channels", "O1", "--band", "4,20", "--out", table, "--plot", figure
    assert run("spectra", closed, *arguments) == (0, "", "")
    rows = pd.read_csv(table)
    assert list(rows) == ["file", "channel", "start_s", "frequency_hz", "power", "unit"]
    assert rows.groupby("frequency_hz").power.mean().idxmax() == 10
    assert b"<svg" in figure.read_bytes()


@pytest.mark.parametrize(
    ("command", "heading", "n_lines"), [("phase", "bias", 4), ("spectra", "strongest", 3)]
)
def test_a_terminal_gets_a_summary(run, closed, monkeypatch, command, heading, n_lines):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    status, out, _ = run(command, closed, "--channels", "Oz")
    assert (status, len(out.splitlines())) == (0, n_lines)
    assert heading in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["phase", "--band", "70,90"], "Nyquist frequency of 80 Hz"),
        (["phase", "--band", "8,"], "--band must have two edges"),
        (["phase", "--lead", "50"], "lead must be from 0 to"),
        (["phase", "--truth", "best"], "truth must be one of"),
        (["phase", "--min-confidence", "80"], "min_confidence must be from 0 to 1"),
        (["spectra", "--band", "1,90"], "Nyquist frequency of 80 Hz"),
        (["spectra", "--epoch", "100"], "epoch must not be longer"),
    ],
)
def test_a_mistake_gets_one_line_and_no_output(run, closed, tmp_path, arguments, message):
    status, _, err = run(*arguments, closed, "--out", tmp_path / "t.csv")
    assert (status, err.count("\n")) == (1, 1)
    assert message in err
    assert not list(tmp_path.iterdir())
