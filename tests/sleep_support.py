"""Spindles: simulated ones, and those that the DREAMS experts marked (Devuyst et al. 2011)."""

import numpy as np
from scipy import signal

RATES = {1: 100, 2: 200, 3: 50, 4: 200}


def with_spindles(sfreq, seconds, onsets, frequency=13, length=1.0, seed=0):
    """A background of about 10 µV, with a spindle of 60 µV from peak to trough at each onset."""
    time = np.arange(round(seconds * sfreq)) / sfreq
    noise = np.random.default_rng(seed).normal(size=len(time))
    x = signal.lfilter([1], [1, -np.exp(-4 * np.pi / sfreq)], noise)
    x *= 10 / x.std()
    for onset in onsets:
        envelope = np.sqrt(np.sin(np.pi * np.clip((time - onset) / length, 0, 1)).clip(0))
        x += 30 * envelope * np.sin(2 * np.pi * frequency * time)
    return x


def excerpt(data, number, scorer="?"):
    """The samples, their rate, and the spans that one scorer marked, or either."""
    folder = data / "spindles"
    files = sorted(folder.glob(f"Visual_scoring{scorer}_excerpt{number}.txt"))
    marks = np.concatenate([np.loadtxt(path, skiprows=1, ndmin=2) for path in files])
    spans = []
    for onset, duration in sorted(marks.tolist()):
        if spans and onset <= spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], onset + duration)
        else:
            spans.append([onset, onset + duration])
    return np.loadtxt(folder / f"excerpt{number}.txt", skiprows=1), RATES[number], np.array(spans)


def paired(start, end, marks):
    """Pairs (detection, mark), one to one, whose intersection over union is 0.2 or more."""
    start, end = np.reshape(start, (-1, 1)), np.reshape(end, (-1, 1))
    shared = np.minimum(end, marks[:, 1]) - np.maximum(start, marks[:, 0])
    scores = shared / (np.maximum(end, marks[:, 1]) - np.minimum(start, marks[:, 0]))
    pairs = {}
    for found, mark in sorted(np.argwhere(scores >= 0.2).tolist(), key=lambda at: -scores[*at]):
        if found not in pairs and mark not in pairs.values():
            pairs[found] = mark
    return np.array(list(pairs.items()), int).reshape(-1, 2)


def tally(start, end, marks):
    """The hits, the detections and the marks."""
    return np.array([len(paired(start, end, marks)), len(start), len(marks)])


def f1(tallies):
    hits, found, marked = np.sum(tallies, axis=0)
    return 2 * hits / (found + marked)
