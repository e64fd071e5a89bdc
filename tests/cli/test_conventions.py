"""What holds for every command that reads a recording."""

import os
import subprocess
import sys
from xml.etree import ElementTree

import edfio
import matplotlib
import pandas as pd
import pytest

from eegtime.cli import main
from eegtime.cli.console import print_table
from tests.support import needs_posix

NAMES = ["=SUM(A1)", "$x^$", "[red]"]
PER_CHANNEL = ["profile", "waves", "waves --wavebands", "evoked", "track", "phase", "spectra"]
ANALYSES = [*PER_CHANNEL, "entrainment --frequency 10"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("conventions") / "$y^$[bold].edf"
    settings = "--duration 24 --sfreq 100 --rate 1 --channels"
    assert main(["simulate", *settings.split(), ",".join(NAMES), "--out", str(path)]) == 0
    return path


@pytest.mark.parametrize("command", ["info", *ANALYSES])
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--channels Q9", "no channel matches 'Q9'"),
        ("--reference Q9", "no channel matches 'Q9'"),
        ("--sfreq 0", "sfreq must be"),
        ("--stream EEG", "stream applies to XDF files only"),
    ],
)
def test_the_reading_flags_reach_the_reader(run, file, command, flags, message):
    status, _, err = run(*command.split(), file, *flags.split())
    assert status == 1
    assert message in err


def test_info_shows_the_channels_that_an_analysis_would_get(run, file):
    _, out, _ = run("info", file, "--reference", "bipolar", "--channels", "$x^$-[red]")
    assert "1 at 100 Hz" in out
    assert "$x^$-[red]" in out


def test_the_list_of_commands_is_not_cut_short(run):
    status, out, _ = run("-h")
    assert status == 0
    assert "..." not in out.partition("Commands:")[2]
    assert "test for a response." in " ".join(out.split())


@pytest.mark.parametrize("command", PER_CHANNEL)
def test_names_stay_text(run, file, command, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setitem(matplotlib.rcParams, "svg.fonttype", "none")
    table, figure = tmp_path / "t.csv", tmp_path / "f.svg"
    status, out, _ = run(*command.split(), file, "--out", table, "--plot", figure)
    drawn = "".join(ElementTree.parse(figure).getroot().itertext())
    assert status == 0
    assert set(pd.read_csv(table).channel) == {"'=SUM(A1)", "$x^$", "[red]"}
    assert [name for name in [*NAMES, file.name] if name not in out or name not in drawn] == []


@needs_posix
@needs_posix
@pytest.mark.parametrize(
    "command",
    [
        *(f"{command} {flag}" for command in ANALYSES for flag in ("--out", "--plot")),
        *("evoked --sweeps", "evoked --keep", "evoked --fif", "track --trajectory"),
        "entrainment --frequency 10 --event-id stimulus --delays",
    ],
)
def test_no_output_replaces_the_recording_under_another_name(run, file, command, tmp_path):
    (link := tmp_path / "link.npz").symlink_to(file)
    status, _, err = run(*command.split(), link, file)
    assert status == 1
    assert "must not replace an input" in err


@pytest.mark.parametrize("name", ["t.png", "t.xlsx", "t.csv.gz", "other.EDF"])
@pytest.mark.parametrize("command", ["profile --out", "evoked --sweeps"])
def test_a_table_does_not_take_the_name_of_another_format(run, file, command, name, tmp_path):
    status, _, err = run(*command.split(), tmp_path / name, file)
    assert status == 1
    assert "a table must end in .csv or .parquet" in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["profile", "entrainment --frequency 10"])
def test_the_figure_is_drawn_though_the_pipe_closes(file, command, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*command.split(), file, "--step", "0.02", "--plot", tmp_path / "f.svg"]
    done = subprocess.run([sys.executable, "-m", "eegtime", *arguments], stdout=writer, check=False)
    os.close(writer)
    assert done.returncode == 141
    assert (tmp_path / "f.svg").is_file()


@pytest.mark.parametrize("command", ["waves", "evoked", "phase", "entrainment --frequency 10"])
def test_of_mixed_rates_that_of_the_eeg_is_taken_unless_channels_are_named(
    run, command, tmp_path, rng
):
    rates = {"ECG": 200, "EEG C3": 100, "EEG C4": 100, "EEG O1": 50, "SpO2": 1}
    signals = [
        edfio.EdfSignal(rng.normal(size=24 * rate), rate, label=name, physical_dimension="uV")
        for name, rate in rates.items()
    ]
    tones = [edfio.EdfAnnotation(second, None, "tone") for second in range(1, 23)]
    edfio.Edf(signals, annotations=tones).write(path := tmp_path / "psg.edf")
    status, out, err = run(*command.split(), path)
    assert status == 0
    assert "not at 100 Hz, left out: ECG, EEG O1, SpO2" in err
    assert out == run(*command.split(), path, "--channels", "EEG C*")[1]
    assert out == run(*command.split(), path, "--channels", "eeg")[1]
    assert "differ in rate" in run(*command.split(), path, "--channels", "ECG,EEG C3")[2]


def test_a_blank_cell_leaves_numbers_aligned_and_zero_has_no_sign(capsys):
    print_table(None, ["name", "median"], [("a", 1.5), ("b", ""), ("c", -0.0)])
    assert capsys.readouterr().out.splitlines()[1::2] == ["a        1.5", "c          0"]
