"""Protocols for the tests and benchmarks of flicker detection."""

import numpy as np

import eegtime as et

PEOPLE = ("s01", "s02", "s03", "s04", "s05", "s06", "s12")
FLICKERS = {"2": 13, "3": 21, "4": 17}
RESTING = [f"S00{person}R0{run}" for person in "125" for run in "12"]
OCCIPITAL = ["O1", "Oz", "O2", "PO3", "POz", "PO4", "PO7", "PO8"]


def trials(data, person):
    """Eight channels at 256 Hz, the sample 5 s after each cue, and which cues each flicker had."""
    recording = et.read(data / "photic" / f"exo_{person}_raw.fif")
    events = recording.events
    shown = np.array([events.label == label for label in FLICKERS])
    return recording.get_data()[:8], events.sample + 1280, shown


def detect(x, ends, window):
    """Scores and flags, shaped (flickers, trials), of the windows that end there."""
    result = et.entrainment(x, 256, frequency=list(FLICKERS.values()), window=window, step=1 / 32)
    at = np.searchsorted(result.end, ends / 256, "right") - 1
    return result.score[:, at], result.entrained[:, at]


def area(scores, shown):
    """Under the ROC curve, as the mean over the flickers."""
    pairs = zip(scores, shown, strict=True)
    return np.mean([np.mean(score[true, np.newaxis] > score[~true]) for score, true in pairs])


def flagged_with_line(data, name, size):
    """The shares of windows on eight and on 64 channels, once a 15 Hz line about Oz has begun."""
    import mne

    recording = et.read(data / "alpha" / f"{name}.edf")
    is_recent = "spherical_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("spherical_1005" if is_recent else "standard_1005")
    known = montage.get_positions()["ch_pos"]
    known = {key.upper(): value for key, value in known.items()}
    names = [each.strip(".").upper() for each in recording.ch_names]
    away = np.linalg.norm([known[each] - known["OZ"] for each in names], axis=1)
    time = np.arange(9600) / 160
    line = size * np.sin(2 * np.pi * 15 * time) * (time >= 20)
    x = recording.get_data(0, 60) + np.outer(np.exp(-((away / 0.04) ** 2) / 2), line)
    few = [names.index(each.upper()) for each in OCCIPITAL]
    results = (et.entrainment(each, 160, frequency=15) for each in (x[few], x))
    return [each.entrained[each.start >= 20].mean() for each in results]
