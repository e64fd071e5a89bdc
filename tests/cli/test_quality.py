import io
import re
import shutil
import subprocess
import sys

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime.plot.scalp import why_no_map
from tests.quality_support import SFREQ, cap

SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
HOSTILE = "<img src=x onerror=document.title='run'>$"


def write(rng, path, flat=(4,)):
    x, names = cap(rng, 21), [*SITES.split(), HOSTILE, "ECG"]
    x[list(flat)], x[:, 10 * SFREQ : 14 * SFREQ] = 0, 0
    info = mne.create_info(names, SFREQ, ["eeg"] * 20 + ["ecg"])
    mne.io.RawArray(x * 1e-6, info, verbose="error").save(path, verbose="error")
    return path


@pytest.fixture
def file(rng, tmp_path):
    return write(rng, tmp_path / "a_raw.fif", (4, 19))


def test_the_findings_reach_the_table_bids_and_mne(run, file, tmp_path):
    names = {"--bids": "channels.tsv", "--annotations": "spans.txt", "--bad-list": "bads.txt"}
    status, out, err = run(
        "quality", file, *(x for k, v in names.items() for x in (k, tmp_path / v))
    )
    table = pd.read_csv(io.StringIO(out))
    assert (status, len(table)) == (0, 20 * 30)
    assert set(table.channel[table.bad_channel == 1]) == {"Fz", HOSTILE}
    assert "2 of 20 channels bad; 1 bad span, 4 s of 60 s\nflat: Fz" in err
    bids = pd.read_csv(tmp_path / "channels.tsv", sep="\t", index_col=0, keep_default_na=False)
    assert bids.loc["Fz"].tolist() == ["EEG", "V", "bad", "flat"]
    assert bids.status[["Cz", "ECG"]].tolist() == ["good", "n/a"]
    spans = mne.read_annotations(tmp_path / "spans.txt")
    assert (spans.onset.tolist(), spans.duration.tolist()) == ([10], [4])
    assert (tmp_path / "bads.txt").read_text().splitlines() == ["Fz", HOSTILE]
    assert "--report must end in .html" in run("quality", file, "--report", file)[2]


def test_bads_auto_keeps_what_it_finds_out_of_the_reference(run, file):
    flags = ["profile", file, "--reference", "average", "--bads"]
    _, out, err = run(*flags, "auto")
    assert "bad channels: Fz" in err
    assert out == run(*flags, f"Fz,{HOSTILE}")[1] != run(*flags, "none")[1]
    assert (
        "--bads auto needs a file"
        in run("live", "profile", "--fast", "--duration", 2, "--bads", "auto")[2]
    )


def in_browser(path, script=""):
    """The page after it has run, and after `script` has, in a copy that allows that."""
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("Chromium is not installed")
    if script:
        text = re.sub(r"<meta http-equiv.*", "", path.read_text()) + f"<script>{script}</script>"
        (path := path.with_name("driven.html")).write_text(text)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={path.parent / 'profile'}"]
    command = [browser, *flags, "--enable-logging=stderr", "--dump-dom", path.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert "CONSOLE" not in done.stderr
    return done.stdout


def test_the_report_stands_alone_and_keeps_names_as_text(run, file, tmp_path):
    path = tmp_path / "r.html"
    assert run("quality", file, "--report", path, "--epoch", 1)[0] == 0
    assert set(re.findall(r'(?:src|href)="(\w+)', path.read_text())) == {"data"}
    page = in_browser(path)
    assert "<title>Signal quality of a_raw.fif</title>" in page
    assert page.count("<img") == 2
    for text in ("&lt;img src=x", "bad: flat", "Not judged: ECG", "--epoch 1.0", "20 eeg channels"):
        assert text in page


def test_a_cohort_has_a_row_and_a_report_a_file_and_a_table_that_sorts(run, rng, tmp_path):
    (study := tmp_path / "study").mkdir()
    for name, flat in (("a", range(10)), ("b#", ()), ("c", (1, 2))):
        write(rng, study / f"{name}_raw.fif", flat)
    (study / "d.edf").write_text("damaged")
    for _ in range(2):  # The second time, from the parts.
        status, _, _ = run(
            "quality", study, "--out", tmp_path / "q.csv", "--report", tmp_path / "r.html"
        )
        assert (status, pd.read_csv(tmp_path / "q.csv").bad_channels.tolist()) == (1, [10, 0, 2])
    assert (tmp_path / "r-b#_raw.html").exists()
    page = in_browser(tmp_path / "r.html", "document.querySelectorAll('th button')[2].click()")
    assert re.findall(r'href="r-(.*?)_raw', page) == ["b%23", "c", "a"]
    assert "d.edf</li>" in page
    assert "bad spans (s)" in page


@pytest.mark.parametrize(
    ("analyse", "maps"),
    [
        (lambda x: et.hjorth(x, epoch=2), 3),
        (et.hjorth, 3),
        (et.quality, 2),
        (et.spectra, 4),
        (et.wavebands, 4),
        (lambda x: et.evoked(x, events=np.arange(15, 50) * 163), 3),
        (lambda x: et.entrainment(x, frequency=[10, 15]), 2),
    ],
)
def test_results_have_scalp_maps_or_say_why_not(rng, monkeypatch, analyse, maps):
    x = cap(rng, 19)
    placed, unplaced = (et.Recording(x, SFREQ, ch_names=names) for names in (SITES.split(), None))
    figure, plain = analyse(placed).plot(), analyse(unplaced).plot()
    assert (len(figure.axes) - len(plain.axes), why_no_map(figure)) == (maps, None)
    assert "have a position" in why_no_map(plain)
    result = analyse(placed)
    monkeypatch.setitem(sys.modules, "mne", None)
    assert "needs MNE" in why_no_map(result.plot())
    plt.close("all")


def test_a_map_takes_the_files_positions_and_peaks_where_the_line_is(rng):
    montage = mne.channels.make_standard_montage("GSN-HydroCel-32")
    info = mne.create_info(montage.ch_names[:24], SFREQ, "eeg").set_montage(montage)
    x = cap(rng)
    x[8] += 20 * np.sin(2 * np.pi * 20 * np.arange(x.shape[1]) / SFREQ)
    result = et.entrainment(mne.io.RawArray(x * 1e-6, info, verbose="error"), frequency=20)
    assert result.channel_snr.argmax() == 8
    image = result.plot().axes[-1].images[0].get_array()
    row, column = np.unravel_index(np.nanargmax(np.ma.filled(image, np.nan)), image.shape)
    assert row < len(image) / 3  # E9 lies at the back,
    assert column < len(image) / 2  # on the left.


@pytest.mark.parametrize("channels", [24, 300])
def test_live_quality_equals_offline_and_fits_a_terminal(run, rng, tmp_path, channels):
    x = cap(rng, channels)
    x[7] = 0
    np.save(path := tmp_path / "x.npy", x)
    _, out, err = run("live", "quality", "--source", path, "--sfreq", SFREQ, "--fast")
    live = pd.read_csv(io.StringIO(out), keep_default_na=False)
    offline = et.quality(x, SFREQ)
    assert (
        live.sort_values("start_s", kind="stable").reason.tolist()
        == offline.reason.T.ravel().tolist()
    )
    grid = err[err.index(f"1 of {channels} channels bad") :].splitlines()
    assert len(grid) <= 10
    assert max(map(len, grid)) <= 80
    assert grid[1].endswith("F") if channels == 24 else ".......F ........" in grid[1]


def test_positions_along_a_depth_electrode_give_no_map(rng):
    info = mne.create_info(16, SFREQ, "eeg")
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:3] = 0, 0, 0.06 + 0.004 * index
    raw = mne.io.RawArray(cap(rng, 16) * 1e-6, info, verbose="error")
    assert "lie on a line" in why_no_map(et.hjorth(raw, epoch=2).plot())
