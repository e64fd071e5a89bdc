"""The preparing steps on whole arrays."""

import numpy as np
from scipy import special

from tests.reference import filter as filters


def zero_phase(x, sfreq, **design):
    forwards = filters.causal(x, sfreq, **design)
    return filters.causal(forwards[:, ::-1], sfreq, **design)[:, ::-1]


def resample(x, sfreq, new_sfreq):
    """A Kaiser-windowed sinc at each output's exact time, with the ends held."""
    step = sfreq / new_sfreq
    scale = max(step, 1)
    at = np.arange(round(x.shape[1] / step)) * step
    reach = int(np.ceil(28 * scale))
    inputs = np.floor(at).astype(int)[:, np.newaxis] + np.arange(1 - reach, reach + 1)
    time = (inputs - at[:, np.newaxis]) / scale
    taper = special.i0(8.7 * np.sqrt(np.maximum(1 - (time / 28) ** 2, 0))) * (abs(time) < 28 - 1e-9)
    weights = np.sinc(0.9 * time) * taper
    windows = np.asarray(x, float)[:, inputs.clip(0, x.shape[1] - 1)]
    return (windows * weights).sum(axis=-1) / weights.sum(axis=-1)


def rereference(x):
    return x - np.ma.masked_invalid(x).mean(axis=0).filled(np.nan)
