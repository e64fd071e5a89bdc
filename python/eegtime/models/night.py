"""A simulated night of sleep."""

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.data.events import Events
from eegtime.models.noise import blinks
from eegtime.models.responses import second_order
from eegtime.recording.recording import Recording

_SFREQ = 100
_EPOCH = 30
_DURATION = 8 * 3600
_CHANNELS = ("Fz", "Cz", "Oz")
_BLINK_PEAKS = (40, 15, 3)
_STAGES = ("W", "N1", "N2", "N3", "R")
# Each rhythm's frequency and decay, its RMS in µV in each stage, and its share at each channel.
_RHYTHMS = (
    (1.2, 2.5, (5, 8, 19, 55, 8), (1.2, 1.0, 0.7)),
    (5.5, 6.0, (4, 9, 9, 10, 8), (1.0, 1.1, 0.8)),
    (10.0, 3.0, (15, 4, 3, 3, 4), (0.5, 0.8, 1.6)),
    (13.0, 2.5, (2, 2, 6, 3, 2), (0.9, 1.2, 0.5)),
    (22.0, 25.0, (6, 3.5, 2.5, 2, 3.5), (1.1, 1.0, 0.9)),
)


def _hypnogram(rng: np.random.Generator, epochs: int) -> list[str]:
    """Cycles of about 90 minutes, in which deep sleep shortens and REM lengthens."""
    stages = ["W"] * 30
    cycle = 0
    while len(stages) < epochs:
        minutes = (
            ("N1", 5),
            ("N2", 20 + 4 * cycle),
            ("N3", 42 * 0.55**cycle),
            ("N2", 12),
            ("R", 10 + 6 * cycle),
            ("W", 2),
        )
        for stage, length in minutes:
            stages += [stage] * round(2 * length * rng.uniform(0.8, 1.2))
        cycle += 1
    return stages[: epochs - 20] + ["W"] * 20


def night(*, seed: int = 0) -> Recording:
    """Eight hours on three channels, with the stages as events.

    Five rhythms of second-order responses, whose sizes follow the stage, add up on each
    channel. The sleeper blinks while awake.
    """
    rng = np.random.default_rng(seed)
    stages = np.array([_STAGES.index(one) for one in _hypnogram(rng, _DURATION // _EPOCH)])
    data = np.zeros((len(_CHANNELS), _DURATION * _SFREQ))
    for frequency, decay, levels, shares in _RHYTHMS:
        envelope = _envelope(np.take(levels, stages) * rng.lognormal(0, 0.1, len(stages)))
        for row, share in zip(data, shares, strict=True):
            row += _rhythm(frequency, decay, share, rng) * envelope
    moments = rng.uniform(0, _DURATION, _DURATION // 15)
    awake = moments[stages[(moments // _EPOCH).astype(int)] == _STAGES.index("W")]
    eyes = blinks(_DURATION, _SFREQ, amplitude=1, times=awake, seed=seed).truth["blinks"]
    data[:, eyes["mask"]] += np.outer(_BLINK_PEAKS, eyes["signal"][0, eyes["mask"]])
    return Recording(data, _SFREQ, ch_names=_CHANNELS, events=_stage_events(stages))


def _rhythm(frequency: float, decay: float, rms: float, rng: np.random.Generator) -> Floats:
    seed = int(rng.integers(2**63))
    model = second_order(_DURATION, _SFREQ, frequency=frequency, decay=decay, rate=3, seed=seed)
    truth = model.truth["second_order"]
    samples: Floats = truth["signal"][0] * (rms / np.sqrt(truth["activity"][0]))
    return samples


def _envelope(levels: Floats) -> Floats:
    """Each epoch's level at every sample, reached within its first five seconds."""
    rise = np.minimum(np.arange(_EPOCH * _SFREQ) / (5 * _SFREQ), 1)
    change = np.diff(levels, prepend=levels[0])
    return (np.outer(change, rise - 1) + levels[:, np.newaxis]).ravel()


def _stage_events(stages: np.ndarray) -> Events:
    changes = np.flatnonzero(np.diff(stages, prepend=-1))
    return Events.from_onsets(
        changes * _EPOCH,
        _SFREQ,
        duration=np.diff(changes, append=len(stages)) * _EPOCH,
        label=[f"Sleep stage {_STAGES[stage]}" for stage in stages[changes]],
    )
