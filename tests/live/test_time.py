"""The clock model, and losses found from stamps and counters."""

import time

import numpy as np
import pytest

from eegtime import live
from eegtime.live.clock import Clock
from eegtime.live.sources.counters import CountedGaps, rule_of
from eegtime.live.sources.inlet import Delivery
from eegtime.live.sources.sender import SenderClock
from eegtime.live.sources.stamps import StampedGaps
from tests.live.rig import Scripted, zeros


def fitted(samples, times, sfreq=250):
    """After each delivery, the time that the model gives to the sample 0.2 s on."""
    clock, ahead = Clock(sfreq), []
    for sample, arrived in zip(samples, times, strict=True):
        clock.add(sample, arrived)
        ahead.append(clock.time_of(sample + 0.2 * sfreq))
    return clock, np.array(ahead)


@pytest.mark.parametrize("rate", [250, 249.5, 256, 125])
@pytest.mark.parametrize(("packet", "jitter"), [(1, 0.002), (12, 0.01), (120, 0.002)])
def test_the_clock_finds_the_rate_through_jitter_and_a_stall(rng, rate, packet, jitter):
    samples = np.arange(0, 15_000, packet)
    arrived = samples / rate + rng.exponential(jitter, len(samples))
    arrived = np.maximum.accumulate(np.where(abs(arrived - 40) < 0.4, 40.4, arrived))
    clock, ahead = fitted(samples, arrived)
    errors = (ahead - (samples + 50) / rate)[samples > 5000]
    assert clock.rate == pytest.approx(rate, rel=3e-4)
    assert np.abs(errors).max() < 0.005
    assert np.abs(np.diff(errors)).mean() < jitter / 5


def test_the_clock_follows_an_unseen_loss(rng):
    samples = np.arange(0, 10_000, 5)
    true = samples / 250 + 0.3 * (samples > 5000)
    clock, ahead = fitted(samples, true + rng.exponential(0.002, len(samples)))
    assert np.abs(ahead - true - 0.2)[samples > 5300].max() < 0.002
    assert clock.rate == pytest.approx(250, rel=3e-4)


@pytest.mark.parametrize(("rate", "warns"), [(100, False), (102, True)])
def test_a_rate_that_is_not_the_nominal_one(caplog, rate, warns):
    began = time.perf_counter() - 100
    chunks = (zeros(5, time=began + (5 * index + 4) / rate) for index in range(200))
    with live.Acquisition(Scripted(*chunks)) as run:
        list(run)
    assert run.measured_sfreq == pytest.approx(rate)
    assert caplog.text.count("the true rate is 102 Hz, not the nominal 100 Hz") == warns


def judged(stamps, size, arrived=None):
    """The gaps, as their true sample, their length and how late they were found; and the jumps."""
    finder, gaps, jumps = StampedGaps(), [], []
    arrived = stamps if arrived is None else arrived
    for first in range(0, len(stamps), size):
        part = stamps[first : first + size]
        found = finder.add(part, arrived[first + len(part) - 1] + 0.001, 1 / 250)
        assert len(found.stamps) == len(part)
        gaps += [(first + at - earlier, lost, earlier) for at, lost, earlier in found.breaks]
        jumps += found.jumps
    return gaps, jumps


@pytest.mark.parametrize("origin", [0, 1.8e9])
@pytest.mark.parametrize("size", [1, 10, 97])
def test_exact_stamps_show_every_loss_at_once(size, origin):
    stamps = origin + np.delete(np.arange(5000) / 250, [1500, *range(3000, 3600), 4990])
    assert judged(stamps, size) == ([(1500, 1, 0), (2999, 600, 0), (4389, 1, 0)], [])


def measured(rng, burst, repeat):
    sent = np.arange(0, 10_000, burst) / 250 + rng.exponential(0.002, 10_000 // burst)
    sent = np.where((sent > 20) & (sent < 20.5), 20.5, sent)
    return (sent[:, np.newaxis] + np.arange(burst) / 250 * (not repeat)).ravel()


@pytest.mark.parametrize("burst", [5, 25])
@pytest.mark.parametrize("repeat", [False, True], ids=["back-dated", "repeated"])
@pytest.mark.parametrize("seconds", [0.6, 2])
def test_bursts_and_stalls_are_no_gap(rng, burst, repeat, seconds):
    stamps = measured(rng, burst, repeat)
    assert judged(stamps, burst) == ([], [])
    stamps[7500:] += seconds
    ((at, lost, earlier),), jumps = judged(stamps, burst)
    assert (at, lost, jumps) == (7500, pytest.approx(250 * seconds, abs=2), [])
    assert earlier <= 100


@pytest.mark.parametrize("jump", [200_000, 0.5, 0.04, -0.2, -30])
@pytest.mark.parametrize("exact", [True, False])
def test_a_jump_of_the_senders_clock_is_no_gap(rng, jump, exact):
    true = np.arange(10_000) / 250 if exact else measured(rng, 5, False)
    gaps, jumps = judged(true + jump * (np.arange(10_000) >= 7500), 5, true)
    assert (gaps, jumps) == ([], [pytest.approx(jump, abs=0.01)])


@pytest.mark.parametrize("stray", [-3, 3, np.nan])
def test_a_stray_stamp_is_no_gap(stray):
    stamps = np.arange(2000) / 250
    stamps[1003] += stray
    assert judged(stamps, 10) == ([], [])


def test_a_loss_that_comes_with_a_jump_of_the_clock():
    true = np.delete(np.arange(5000) / 250, range(2000, 2150))
    gaps, jumps = judged(true - 1000 * (true > 8), 5, true)
    assert (gaps, jumps) == ([(2000, 150, 0)], [pytest.approx(-1000)])


@pytest.mark.parametrize("pause", [0.7, 1.2, 3])
def test_stamps_taken_as_bursts_are_sent_show_no_gap(pause):
    sent = np.ceil(np.arange(1, 1501) * 0.02 / pause) * pause + np.arange(1500) * 1e-6
    assert judged((sent[:, np.newaxis] + np.arange(-4, 1) / 250).ravel(), 5) == ([], [])


def test_stamps_that_are_coarser_than_the_samples_show_no_gap():
    assert judged(np.arange(5000) // 2 / 125, 20) == ([], [])


@pytest.mark.parametrize("rate", [250, 249.9, 247.5, 252.5])
def test_stamps_from_a_count_are_corrected_by_the_arrivals(monkeypatch, rng, rate):
    monkeypatch.setattr("eegtime.live.sources.sender._unix_offset", lambda: -1e9)
    warnings, errors = [], []
    sender = SenderClock("it", warnings.append)
    for index in np.arange(30_000).reshape(-1, 10):
        arrived = index[-1] / rate + 0.01 + rng.exponential(0.002)
        times, breaks = sender.place(index / 250, Delivery(None, None, arrived, 0.0), 1 / 250)
        errors.append(times[-1] - index[-1] / rate)
        assert not breaks
    assert (len(warnings), np.abs(errors[1500:]).max() < 0.012) == (rate != 250, True)


def test_real_muse_stamps_show_no_gap(data):
    path = data / "auditory/muse_oddball_run1.csv"
    stamps = np.loadtxt(path, delimiter=",", skiprows=1, usecols=0)
    assert judged((stamps - stamps[0]) * 256 / 250, 12) == ([], [])


def ganglion(first, zero):
    cycle = np.r_[[0] * zero, np.repeat(np.arange(first, first + 100), 2)]
    return lambda index: cycle[index % len(cycle)]


COUNTS = {
    "cyton": (1, lambda index: index % 256),
    "cyton_daisy": (1, lambda index: 2 * index % 256),
    "cyton_daisy_wifi": (1, lambda index: index % 256),
    "muse_2": (12, lambda index: (index // 12 + 65_400) % 65_536),
    "muse_s_athena": (2, lambda index: index // 14 * 256 + index // 2 % 256),
    "muse_s_athena 4": (4, lambda index: index // 12 * 256 + index // 4 % 256),
    "unicorn": (1, lambda index: index + 1),
    "ganglion 3": (2, ganglion(0, 0)),
    "ganglion 3 no accelerometer": (2, ganglion(100, 0)),
    "ganglion 2": (2, ganglion(1, 1)),
    "ganglion_native 2 no accelerometer": (2, ganglion(101, 1)),
}


def counted(board, index, size, counts=None, stamps=None):
    """The samples passed on, the losses ahead of each, and those repeated, sorted and too late."""
    data = np.random.default_rng(0).normal(size=(2, index.max() + 1))
    finder = CountedGaps(250, rule_of(board.split()[0]))
    counts = COUNTS[board][1](index) if counts is None else counts
    stamps = np.maximum.accumulate(index) / 250 if stamps is None else stamps
    parts = [slice(first, first + size) for first in range(0, len(index), size)]
    found = [finder.add(counts[at] * 1.0, stamps[at], data[:, index[at]]) for at in parts]
    kept = np.concatenate([index[at][one.order] for at, one in zip(parts, found, strict=True)])
    lost = np.concatenate([one.lost for one in found])
    return kept, lost, np.sum([one[2:5] for one in found], axis=0).tolist()


@pytest.mark.parametrize("size", [1, 7, 120])
@pytest.mark.parametrize("board", COUNTS)
def test_each_board_is_counted_by_its_own_rule(board, size):
    packet, count = COUNTS[board]
    whole = np.arange(1, 4000)
    starts = whole[count(whole) != count(whole - 1)]

    def packets(after, number):
        first = np.searchsorted(starts, after)
        return np.arange(starts[first], starts[first + number])

    gone = np.r_[packets(600, 2), packets(1190, 10), packets(2000, 700 // packet)]
    index = np.setdiff1d(whole, gone)
    again = packets(900, 3)
    at = np.searchsorted(index, again[-1]) + 1
    kept, lost, disorder = counted(board, np.r_[index[:at], again, index[at:]], size)
    assert np.array_equal(kept, index)
    assert np.array_equal(lost, np.diff(kept, prepend=0) - 1)
    assert disorder == [len(again), 0, 0]


@pytest.mark.parametrize(("size", "missing", "disorder"), [(7, 0, [0, 1, 0]), (1, 1, [0, 0, 1])])
def test_swapped_samples_are_put_back_or_named(size, missing, disorder):
    kept, lost, found = counted("cyton", np.r_[:296, 297, 296, 298:600], size)
    assert (len(kept), lost.sum(), found) == (600 - missing, missing, disorder)
    assert (np.diff(kept) > 0).all()


def test_a_damaged_count_a_long_repeat_and_a_stall_are_no_loss():
    counts = np.arange(900) % 256
    counts[303] = 140
    assert counted("cyton", np.arange(900), 10, counts)[1].sum() == 0
    kept, lost, disorder = counted("cyton", np.r_[:400, 250:900], 10)
    assert (len(kept), lost.sum(), disorder) == (900, 0, [150, 0, 0])
    index = np.r_[:400, 403:900]
    stamps = np.where((index > 400) & (index < 800), 800, index) / 250
    assert counted("cyton", index, 400, stamps=stamps)[1].sum() == 3


def test_a_daisy_sample_with_a_lost_half_keeps_its_place():
    counts = 2 * np.arange(300) % 256
    counts[100] = counts[99]
    kept, lost, _ = counted("cyton_daisy", np.arange(300), 5, counts)
    assert (len(kept), lost.sum()) == (300, 0)


@pytest.mark.parametrize(
    ("board", "counts"),
    [
        ("crown", np.arange(600) ** 2 % 97),
        ("cyton", np.zeros(600)),
        ("unicorn", np.r_[50_000:50_300, 1:301]),
        ("ant_neuro_ee_224", np.arange(2**24 - 300, 2**24 + 300).astype(np.float32)),
    ],
    ids=["unknown", "stuck", "restarted", "past float32"],
)
def test_a_count_that_says_nothing_claims_no_loss(board, counts):
    kept, lost, _ = counted(board, np.arange(600), 10, counts)
    assert (len(kept), lost.sum()) == (600, 0)
