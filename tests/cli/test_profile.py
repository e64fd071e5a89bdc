import io
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.support import assert_close, needs_posix

COLUMNS = "file,channel,start_s,activity,mobility_rad_s,complexity,frequency_hz,bandwidth_hz,unit"


@pytest.fixture
def edf(tmp_path, rng):
    path, names = tmp_path / "rest.edf", ["Fz", "=SUM(A1)", "$x^$", "[red]"]
    et.Recording(rng.normal(0, 20, (4, 3500)), 100, ch_names=names).save(path)
    return path


def test_a_pipe_gets_the_table(run, edf):
    status, out, errors = run("profile", edf)
    assert (status, errors, out.splitlines()[0]) == (0, "", COLUMNS)
    table, expected = pd.read_csv(io.StringIO(out)), et.hjorth(et.read(edf), epoch=10)
    assert_close(table.activity, expected.activity.ravel(), 1e-14)
    assert table.start_s.tolist() == [0, 10, 20] * 4
    assert table.channel.unique().tolist() == ["Fz", "'=SUM(A1)", "$x^$", "[red]"]


def test_options_reach_the_analysis(run, edf, tmp_path):
    out, plot = tmp_path / "t.csv", tmp_path / "f.png"
    options = "--epoch", 2, "--step", 1, "--channels", "fz", "--band", "1,30", "--notch", 25
    assert run("profile", edf, *options, "--out", out, "--plot", plot) == (0, "", "")
    expected = et.hjorth(et.read(edf).pick("Fz"), epoch=2, step=1, band=(1, 30), notch=25)
    assert_close(pd.read_csv(out).complexity, expected.complexity[0], 1e-14)
    assert plot.read_bytes().startswith(b"\x89PNG")


@needs_posix
def test_a_terminal_gets_a_summary_in_which_names_stay_text(edf):
    reader, writer = os.openpty()
    subprocess.run([sys.executable, "-m", "eegtime", "profile", edf], stdout=writer, check=True)
    text = os.read(reader, 1 << 16).decode()
    os.close(reader), os.close(writer)
    assert "medians of 3 epochs" in text
    assert "[red]" in text


def test_one_bad_file_does_not_stop_the_rest(run, edf, tmp_path):
    status, out, errors = run("profile", tmp_path / "missing.edf", edf)
    assert (status, len(out.splitlines()), len(errors.splitlines())) == (1, 13, 1)
    assert "missing.edf: No such file" in errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--epoch", 99], "longer than the data"),
        (["--epoch", 0], "--epoch must be positive"),
        (["--epoch", "x"], "--epoch"),
        (["--channels", "Fzz"], "nearest are 'Fz'"),
        (["--band", "a"], "--band must be"),
        (["--plot", "f.doc"], "a figure must end in"),
    ],
)
def test_a_failure_is_one_line_and_keeps_the_older_table(run, edf, tmp_path, options, message):
    (out := tmp_path / "t.csv").write_text("older")
    status, _, errors = run("profile", edf, "--out", out, *options)
    assert status != 0
    assert message in errors
    assert len(errors.splitlines()) == 1
    assert out.read_text() == "older"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["rest.edf", "t.csv"]


@needs_posix
def test_an_output_never_replaces_an_input(run, edf, tmp_path):
    before = edf.read_bytes()
    (link := tmp_path / "link.csv").symlink_to(edf)
    for out in (edf, link):
        status, _, errors = run("profile", edf, "--out", out)
        assert (status, edf.read_bytes()) == (1, before)
        assert "must not replace an input" in errors


def test_info_describes_a_file(run, edf):
    status, out, _ = run("info", edf)
    assert status == 0
    assert all(text in out for text in ("EDF+C", "35 s", "4 at 100 Hz", "[red]"))


@pytest.mark.parametrize(("channels", "maps"), [(3, 0), (40, 3)])
def test_the_plot_has_traces_for_a_few_channels_and_maps_for_many(rng, channels, maps):
    figure = et.hjorth(rng.normal(size=(channels, 1000)), 100, epoch=1).plot()
    figure.canvas.draw()
    assert sum(bool(axes.collections) for axes in figure.axes[:3]) == maps
    assert len(figure.axes[0].lines) == (0 if maps else channels)


def test_a_flat_recording_can_be_plotted():
    figure = et.hjorth(np.zeros((20, 1000)), 100, epoch=1).plot()
    figure.canvas.draw()
    assert figure.axes[0].collections
