"""A simulated experiment after Lai and Lux: alpha that a flicker captures in odd minutes."""

import math
from dataclasses import replace

import numpy as np

import eegtime as et
from eegtime.recording.recording import contents_of, from_contents


def pink(rng, shape, sfreq):
    """Unit-variance 1/f noise above 0.5 Hz."""
    frequencies = np.fft.rfftfreq(shape[-1], 1 / sfreq)
    gain = (frequencies > 0.5) / np.sqrt(frequencies + 1e-9)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=shape)) * gain, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)


def record(seed, minutes=21, *, coupling=12, b=2, alpha=10.3, noise=1, delays=(0, 0), sfreq=250):
    """The signal and the stimulus track, for dθ = [2π·alpha + K·on·sin(2π·10t − θ)]dt + √b·dW."""
    rng, time = np.random.default_rng(seed), np.arange(minutes * 60 * sfreq) / sfreq
    held = (time >= 60) & ((time % 120 >= 60 + delays[0]) | (time % 120 < delays[1]))
    steps = rng.normal(2 * np.pi * (alpha - 10) / sfreq, math.sqrt(b / sfreq), len(time))
    lead, leads = 0.0, []
    for step, pull in zip(steps.tolist(), (held * coupling / sfreq).tolist(), strict=True):
        leads.append(lead)
        lead += step - pull * math.sin(lead)
    rhythm = math.sqrt(2) * np.cos(2 * np.pi * 10 * time + leads)
    return rhythm + noise * pink(rng, time.shape, sfreq), time % 120 >= 60


def gapped(x, sfreq):
    """A recording whose second half begins 100 s after the start."""
    whole, half = et.Recording(x, sfreq), x.shape[-1] / sfreq / 2
    return from_contents(replace(contents_of(whole), stretches=[(0, half), (100, half)]))
