import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime.papers import FIGURES, findings
from eegtime.papers.denoth import descriptors
from tests.support import ROOT, assert_digits


def documented(figure):
    """The rows of docs/papers.md for one figure."""
    lines = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8").splitlines()
    rows = [line[2:-2].split(" | ") for line in lines if line.startswith(f"| {figure} |")]
    return [tuple(row[1:]) for row in rows]


@pytest.mark.parametrize("name", FIGURES)
def test_the_documented_table_is_what_the_code_finds(name):
    figure, found = FIGURES[name](0)
    assert found == documented(name)
    assert all(axes.has_data() for axes in figure.axes)


def test_the_command_writes_the_chosen_figures_and_their_table(run, tmp_path):
    status, output, _ = run("papers", "collura", "--out", tmp_path)
    files = sorted(path.name for path in tmp_path.iterdir())
    assert (status, files) == (0, ["collura-driving.png", "collura-spectra.png", "values.csv"])
    table = pd.read_csv(tmp_path / "values.csv", dtype=str, index_col="figure")
    assert list(table.loc["collura-spectra"].itertuples(False)) == documented("collura-spectra")
    assert "does not reproduce" in output
    assert "PAPER must be one of" in run("papers", "berger", "--out", tmp_path)[2]


@pytest.mark.parametrize(
    ("ours", "options", "verdict"),
    [
        (54.6, {}, "reproduces"),
        (54.6, {"decimals": 1}, "approximately"),
        (60.4, {}, "approximately"),
        (60.6, {}, "does not reproduce"),
        (56, {"arithmetic": True}, "does not reproduce"),
        (np.nan, {}, "does not reproduce"),
    ],
)
def test_the_rule_that_grades_a_value(ours, options, verdict):
    assert findings.value("", "55", ours, **options).verdict == verdict


@pytest.mark.parametrize(("second", "expected"), [(20, (2, 15.8114, 9.4868)), (10, (4, 10, 0))])
def test_two_sines_have_the_descriptors_of_figure_3(second, expected):
    times = np.arange(5000) / 50_000
    signal = np.sqrt(2) * np.sin(2 * np.pi * np.outer([10, second], times)).sum(axis=0)
    activity, mobility, complexity = descriptors(
        *et.spectral_moments(signal, 50_000, circular=True)
    )
    assert (activity, mobility, complexity / (2 * np.pi)) == pytest.approx(expected, abs=5e-5)


def response(sfreq, silence):
    times = np.maximum(np.arange(-silence, 5 * sfreq), 0) / sfreq
    signal = np.exp(-5 * times) * np.sin(20 * np.pi * times)
    m0, m2, m4 = et.spectral_moments(signal, sfreq)
    return descriptors(m0 + signal.mean() ** 2, m2, m4)


def test_a_second_order_response_has_twice_its_decay_as_complexity():
    _, mobility, complexity = response(10_000, 0)
    assert_digits(mobility, "10.032")
    assert complexity == pytest.approx(9.995, rel=1e-3)


@pytest.mark.parametrize(("sfreq", "expected"), [(100, 41.4), (1000, 141), (10_000, 447)])
def test_with_its_onset_the_complexity_grows_as_the_root_of_the_rate(sfreq, expected):
    assert response(sfreq, 10)[2] == pytest.approx(expected, rel=0.005)


def test_the_spectra_of_figure_5_are_the_solved_ones():
    figure, _ = FIGURES["denoth-5"](0)
    powers = [
        axes.containers[0].markerline.get_ydata().round(5).tolist() for axes in figure.axes[3:]
    ]
    assert powers == [
        [1.85788, 2.24277, 0.89935],
        [2.94661, 1.94021, 0.11319],
        [4.65221, 0.33396, 0.01384],
    ]
