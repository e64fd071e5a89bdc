"""Faults to inject into resting EEG, for the tests and benchmarks of signal quality."""

import numpy as np
from scipy import signal

import eegtime as et
from tests.flicker_support import RESTING

SFREQ = 160
KINDS = (
    "flat", "white noise", "muscle", "mains", "drift", "pops", "gain", "clipping", "foreign",
    "intermittent",
)  # fmt: skip
EVENTS = ("blink", "pop", "muscle")


def resting(data, name):
    """A minute of 64 channels after a notch at 60 Hz, and their names."""
    recording = et.read(data / "alpha" / f"{name}.edf")
    x = signal.filtfilt(*signal.iirnotch(60, 30, SFREQ), recording.get_data(0, 60))
    return np.ascontiguousarray(x), [each.strip(".") for each in recording.ch_names]


def stranger(name):
    """Another person's recording."""
    return RESTING[(RESTING.index(name) + 2) % len(RESTING)]


def noise(rng, samples, band):
    sections = signal.butter(4, band, "bandpass", fs=SFREQ, output="sos")
    x = signal.sosfilt(sections, rng.normal(size=samples + 4000))[4000:]
    return x / x.std()


def pop(samples, at):
    """A step that dies away in a fifth of a second."""
    since = (np.arange(samples) - at) / SFREQ
    return np.exp(-abs(since) / 0.2) * (since >= 0)


def spoil(rng, x, kind, foreign):
    """One channel with a fault. Sizes are in its own SD."""
    size, count, large = x.std(), len(x), rng.uniform(4, 8)
    time = np.arange(count) / SFREQ
    match kind:
        case "flat":
            return rng.normal(x.mean(), rng.choice([0, 0.1]), count)
        case "white noise":
            return x + rng.normal(0, size * rng.uniform(1.5, 3), count)
        case "muscle":
            return x + size * rng.uniform(1.5, 3) * noise(rng, count, (20, 70))
        case "mains":
            return x + size * large * np.sin(2 * np.pi * rng.choice([50, 60]) * time)
        case "drift":
            return x + size * large * noise(rng, count, (0.05, 0.5))
        case "pops":
            places = rng.integers(count, size=20)
            return x + size * large * sum(rng.choice([-1, 1]) * pop(count, at) for at in places)
        case "gain":
            return x * large ** rng.choice([-1, 1])
        case "clipping":
            share = rng.uniform(0.1, 0.2)
            return np.clip(x, *np.quantile(x, [share, 1 - share]))
        case "foreign":
            return foreign
        case "intermittent":
            return x + rng.normal(0, 4 * size, count) * ((time + rng.uniform(0, 12)) % 12 < 4)


def with_faults(rng, x, other, sound):
    """Five faults, on channels among `sound`. It returns the data, those channels and the kinds."""
    x, rows, kinds = x.copy(), rng.choice(sound, 5, replace=False), rng.choice(KINDS, 5, False)
    for row, kind in zip(rows, kinds, strict=True):
        x[row] = spoil(rng, x[row], kind, other[row])
    return x, rows, kinds


def with_events(rng, x, names, sound):
    """Two blinks, pops and muscle bursts of 200 µV, each in an epoch of its own.

    It returns the data, and for each event its kind, its epoch and the channel where it is largest.
    """
    x, events = x.copy(), []
    fall = {"Fp": 1, "Af": 0.6, "F": 0.3, "Fc": 0.15, "Ft": 0.15}
    front = np.array([fall.get(name.rstrip("0123456789z"), 0.03) for name in names])
    for kind, epoch in zip(EVENTS * 2, rng.choice(30, 6, replace=False), strict=True):
        at, row = 2 * SFREQ * epoch + rng.integers(SFREQ), rng.choice(sound)
        if kind == "blink":
            x[:, at : at + 64] += 200 * np.outer(front, np.hanning(64))
            row = names.index("Fpz")
        elif kind == "pop":
            x[row] += 200 * rng.choice([-1, 1]) * pop(x.shape[1], at)
        else:
            burst = noise(rng, 120, (20, 70)) * np.hanning(120)
            x[row, at : at + 120] += 200 * burst / abs(burst).max()
        events.append((kind, epoch, row))
    return x, events


def by_eegtime(x):
    result = et.quality(x, SFREQ, threads=1)
    return result.reason, result.bad_channel


def score(data, name, trials, judge=by_eegtime):
    """For one recording: the channels flagged beforehand; each fault's kind and whether it was
    found; and two rows that count the epochs hit, missed and falsely flagged.

    The recordings have artefacts that nobody has marked. The first row leaves out the epochs that
    were flagged before any was injected, and the second does not.
    """
    rng, (x, names) = np.random.default_rng(RESTING.index(name)), resting(data, name)
    other, (reasons, before) = resting(data, stranger(name))[0], judge(x)
    faults, counts, earlier = [], np.zeros((2, 3)), (reasons[~before] != "").any(axis=0)
    for _ in range(trials):
        spoiled, rows, kinds = with_faults(rng, x, other, np.flatnonzero(~before))
        faults += zip(kinds, judge(spoiled)[1][rows], strict=True)
        spoiled, events = with_events(rng, x, names, np.flatnonzero(~before))
        flagged = (judge(spoiled)[0][~before] != "").any(axis=0)
        true = np.isin(np.arange(30), [epoch for _, epoch, _ in events])
        cases = np.array([true & flagged, true & ~flagged, ~true & flagged])
        counts += [np.sum(cases & ~earlier, axis=1), np.sum(cases, axis=1)]
    return before.sum(), faults, counts


def cap(rng, channels=24):
    """A minute of simulated EEG of 20 µV, in which nearby channels are alike."""
    sources = np.array([noise(rng, 60 * SFREQ, (1, 15)) for _ in range(8)])
    away = np.subtract.outer(np.linspace(0, 7, channels), np.arange(8))
    x = np.exp(-(away**2) / 4) @ sources
    return 20 * x / x.std(axis=1, keepdims=True) + rng.normal(0, 2, x.shape)
