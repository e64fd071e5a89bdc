import time

import autoreject
import mne
import numpy as np
import pytest

import eegtime as et
from benches.timing import report, seconds
from tests.evoked_support import EYES_OPEN, auditory, filtered, resting, rms, sham
from tests.support import assert_near

TEN_TWENTY = "Fz Cz Pz Fp1 Fp2 F3 F4 F7 F8 C3 C4 T7 T8 P3 P4 P7 P8 O1 O2"


@pytest.mark.parametrize("threads", [pytest.param(1, marks=pytest.mark.kernels), None])
def test_average(race, rng, threads):
    x = np.tile(rng.normal(0, 1e-5, (256, 40_031)), 10)
    raw = mne.io.RawArray(x, mne.create_info(256, 250, "eeg"), verbose="error")
    events = np.c_[100 + 200 * np.arange(2000), np.zeros(2000, int), np.ones(2000, int)]

    def peer(events=events):
        options = {"tmin": -0.1, "tmax": 0.55, "reject": {"eeg": 150e-6}, "verbose": "error"}
        return mne.Epochs(raw, events, **options).average()

    result = race.ours(
        "`evoked`, 256 channels x 2,000 sweeps, no filter" + ", all threads" * (threads is None),
        lambda: et.evoked(raw, events=events, band=None, threads=threads),
        rounds=5,
    )
    assert_near(result.average, peer(events[result.accepted]).data * 1e6)
    race.faster_than("MNE's `Epochs(reject=...).average()`", peer, 10, rounds=2)


def ours(x, events, **options):
    return et.evoked(x, 160, events=events, tmax=0.5, band=None, threads=1, **options).average[:2]


def weighted(x, events):
    return ours(x, events, weighted=True)


def epochs(x, events):
    info = mne.create_info(TEN_TWENTY.split()[: len(x)], 160, "eeg")
    info.set_montage("easycap-M1")
    rows = np.c_[events, np.zeros_like(events), np.ones_like(events)]
    return mne.Epochs(mne.io.RawArray(x * 1e-6, info), rows, tmin=-0.1, tmax=0.5, preload=True)


def by_global_limit(x, events):
    sweeps = epochs(x, events)
    limit = autoreject.get_rejection_threshold(sweeps, random_state=0, verbose=False)
    return sweeps.drop_bad(limit).average().data[:2] * 1e6


def by_repair(x, events):
    cleaner = autoreject.AutoReject(random_state=0, verbose=False)
    return cleaner.fit_transform(epochs(x, events)).average().data[:2] * 1e6


def noise_and_time(method, x, draws):
    """The mean size on Fz and Cz of averages of sham sweeps, and the seconds that one takes."""
    rng, began = np.random.default_rng(0), time.process_time()
    with mne.use_log_level("error"):
        sizes = [rms(method(x, np.unique(sham(rng, x.shape[1], 160)))) for _ in range(draws)]
    return np.mean(sizes), (time.process_time() - began) / draws


@pytest.mark.parametrize("name", EYES_OPEN)
def test_residual_noise(data, name):
    x, work = filtered(resting(data, name, TEN_TWENTY.split()), 160), f"Residual noise, {name}"
    fixed = {
        size: noise_and_time(
            lambda x, e, s=size: ours(x, e, gate=False, peak_to_peak=s), x[:2], 200
        )
        for size in ((150, 200) if name == "S001R01" else (100, 150, 200))  # 100 µV leaves none.
    }
    size, noise = min(fixed, key=fixed.get), noise_and_time(weighted, x[:2], 200)[0]
    best = fixed[size][0]
    report(
        work, f"{noise:.2f} µV", f"{size} µV limit", f"{best:.2f} µV", "no higher", noise <= best
    )
    for peer, method, rows, draws in (
        ("autoreject, global, 2 channels", by_global_limit, 2, 40),
        ("AutoReject, 19 channels", by_repair, 19, 4),
    ):
        both = (noise_and_time(each, x[:rows], draws) for each in (weighted, method))
        mine, theirs = (f"{noise:.2f} µV in {seconds(took)}" for noise, took in both)
        report(f"{work}, {draws} draws", mine, peer, theirs)


@pytest.mark.parametrize("source", ["S001R01", "S002R01", "S005R01", "S001R02", "Muse", "Fp1"])
def test_false_alarms(data, rng, source):
    sfreq, count = (256, 190) if source == "Muse" else (160, 58)
    if source == "Muse":
        x = auditory(data, 2).get_data()
    else:
        x = resting(data, "S005R01", "Fp1") if source == "Fp1" else resting(data, source)
    smooth, found = filtered(x, sfreq), []
    for _ in range(1000):
        options = {"events": sham(rng, x.shape[1], sfreq, count), "threads": 1}
        first = et.evoked(smooth, sfreq, band=None, **options)
        second = et.evoked(x, sfreq, test="before_after", **options)
        found.append([first.p_value <= 0.05, second.p_value <= 0.05, first.verdict == "present"])
    rates = np.mean(found, axis=0)
    shown = ", ".join(f"{rate:.1%}" for rate in rates)
    work = f"False alarms of T², before/after and sequential, {source}"
    report(work, shown, target="at most 6.5%", met=rates.max() <= 0.065)
