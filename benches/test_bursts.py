"""Spindles against the DREAMS experts' marks and against YASA, and the cost of finding them."""

import itertools
import sys
import warnings

import edfio
import numpy as np
import pytest

import eegtime as et
from benches.timing import peak_megabytes, report
from tests.sleep_support import RATES, excerpt, f1, paired, tally, with_spindles

FAST = {"thresholds": (4, 8), "duration": (0.1, None)}


def ours(x, sfreq, **options):
    found = et.bursts(x, sfreq, **options)
    return found.start, found.end


def preset(x, sfreq):
    found = et.find_pattern(x, sfreq, pattern="spindle")
    return found.start, found.end


def streamed(x, sfreq, pattern="spindle"):
    found = et.PatternStream(1, sfreq, pattern=pattern).process(x)
    return found.start, found.end


def theirs(x, sfreq, **options):
    import yasa
    from scipy.signal import resample_poly

    if sfreq < 100:  # Its broad band ends at 30 Hz.
        x, sfreq = resample_poly(x, 2, 1), 2 * sfreq
    with warnings.catch_warnings(action="ignore"):
        found = yasa.spindles_detect(x, sfreq, verbose="critical", **options)
    return ([], []) if found is None else found.summary()[["Start", "End"]].to_numpy().T


def left_out(excerpts, detect, grid):
    """The F1 of each recording under the settings that are best on the others, pooled."""
    table = np.array(
        [[tally(*detect(x, sfreq, **own), marks) for x, sfreq, marks in excerpts] for own in grid]
    )
    return f1([max(table, key=lambda row: f1(np.delete(row, at, 0)))[at] for at in range(4)])


def test_agreement_with_the_experts(data):
    excerpts = [excerpt(data, number) for number in RATES]
    pairs = itertools.product([2.5, 3, 3.5], [4, 5, 6])
    limits = itertools.product([0.05, 0.1, 0.2], [0.4, 0.5, 0.65], [1, 1.5])
    tuned = [{"thresh": dict(zip(("rel_pow", "corr", "rms"), x, strict=True))} for x in limits]
    for name, detect, grid, target in [
        ("`bursts`", ours, [{}], 0.67),
        ("`bursts`, thresholds tuned leaving one out", ours, [{"thresholds": x} for x in pairs], 0),
        ("`bursts`, the faster setting", ours, [FAST], 0),
        ("The `spindle` preset", preset, [{}], 0.58),
        ("The same in a `PatternStream`", streamed, [{}], 0),
        ("YASA", theirs, [{}], 0),
        ("YASA, tuned leaving one out", theirs, [x | {"freq_sp": (11, 16)} for x in tuned], 0),
    ]:
        score = left_out(excerpts, detect, grid)
        report(name, "", "the experts", f"F1 {score:.3f}", f"{target or ''}", score >= target)
    each = [f1([tally(*ours(x, sfreq), marks)]) for x, sfreq, marks in excerpts]
    report("`bursts`, each person", "", "the experts", "F1 " + ", ".join(f"{x:.2f}" for x in each))


@pytest.mark.parametrize("pattern", ["slow_wave", "alpha_burst", "k_complex", "spike_and_wave"])
def test_a_stream_against_the_offline_matches(data, pattern):
    tallies = []
    for x, sfreq, _ in (excerpt(data, number) for number in RATES if RATES[number] >= 100):
        found = et.find_pattern(x, sfreq, pattern=pattern)
        tallies.append(tally(*streamed(x, sfreq, pattern), np.c_[found.start, found.end]))
    hits, _, offline = np.sum(tallies, axis=0)
    report(f"`{pattern}` in a stream", "", f"{offline} offline", f"{hits / offline:.0%} found")


@pytest.mark.parametrize("scorer", [1, 2])
@pytest.mark.parametrize("options", [{}, FAST], ids=["defaults", "faster"])
def test_the_time_to_detection(data, options, scorer):
    delays = []
    for x, sfreq, marks in (excerpt(data, number, scorer) for number in RATES):
        found = et.bursts(x, sfreq, **options)
        hit, mark = paired(found.start, found.end, marks).T
        delays += list(found.detected[hit] - marks[mark, 0])
    delay = np.median(delays)
    work = "Median time to detection" + ", the faster setting" * bool(options)
    report(work, f"{delay:.2f} s", f"scorer {scorer}'s onsets", "", "0.75 s", delay <= 0.75)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Eight hours of 64 channels at 200 Hz, which repeat ten minutes."""
    signals = [
        edfio.EdfSignal(
            with_spindles(200, 600, range(9, 600, 20), seed=row),
            200,
            label=f"E{row}",
            physical_dimension="uV",
        )
        for row in range(64)
    ]
    raw = edfio.Edf(signals, data_record_duration=1).to_bytes()
    size = 256 * 65
    path = tmp_path_factory.mktemp("night") / "night.edf"
    with path.open("wb") as file:
        file.writelines([raw[:236], b"28800   ", raw[244:size], *[raw[size:]] * 48])
    yield path
    path.unlink()


def test_a_night(race, night):
    work = "`bursts`, 8 h of 64 channels at 200 Hz, from EDF"
    found = race.ours(work, lambda: et.bursts(et.read(night), threads=1), rounds=3)
    assert len(found) == pytest.approx(64 * 48 * 30, rel=0.02)
    part = et.read(night).pick(["E0", "E1"]).crop(0, 3600).get_data()
    race.faster_than("YASA, scaled up", lambda: theirs(part, 200), 30, per=1 / 256)
    command = sys.executable, "-m", "eegtime", "bursts", night, "--out", night.with_suffix(".csv")
    peak = peak_megabytes(*command)
    report("`eegtime bursts` on it", f"{peak:.0f} MB", "", "", "300 MB", peak < 300)
