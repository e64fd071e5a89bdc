"""Simulated EEG, with its ground truth.

Every model is called as ``model(duration, sfreq, *, channels=1, amplitude=..., seed=None)`` and
returns a `Simulation` in µV. `channels` is a number or a list of names, and `amplitude` one value
or one for each channel. The same `seed` gives unrelated noise in different models, but the same
times for the same `Train`.

>>> sim = background(10, 250, seed=0) + alpha(10, 250, stimuli=Train(10), seed=0)
>>> sim.get_data().shape, len(sim.events), sorted(sim.truth)
((1, 2500), 100, ['alpha', 'background'])
"""

from eegtime.models.alpha import alpha
from eegtime.models.locking import LockingMap, PhaseResponse, locking_map, phase_response
from eegtime.models.noise import background, blinks, mains, muscle, tape_noise
from eegtime.models.responses import evoked, second_order
from eegtime.models.simulation import Simulation
from eegtime.models.trains import Train
from eegtime.models.van_der_pol import van_der_pol
from eegtime.models.wavelets import (
    Resonance,
    WaveletSpectrum,
    resonance,
    wavelet,
    wavelet_spectrum,
    wavelets,
)

__all__ = [
    "LockingMap",
    "PhaseResponse",
    "Resonance",
    "Simulation",
    "Train",
    "WaveletSpectrum",
    "alpha",
    "background",
    "blinks",
    "evoked",
    "locking_map",
    "mains",
    "muscle",
    "phase_response",
    "resonance",
    "second_order",
    "tape_noise",
    "van_der_pol",
    "wavelet",
    "wavelet_spectrum",
    "wavelets",
]
