"""Figures. Each function takes a result and returns a Matplotlib figure."""

from eegtime.plot.detections import bursts, matches
from eegtime.plot.entrainment import entrainment
from eegtime.plot.evoked import evoked
from eegtime.plot.prediction import forecast, phase_errors, phase_prediction
from eegtime.plot.profile import profile
from eegtime.plot.quality import quality
from eegtime.plot.spectra import spectra
from eegtime.plot.track import alpha_frequency, rhythm_profile, track
from eegtime.plot.waves import wavebands, waves

__all__ = [
    "alpha_frequency",
    "bursts",
    "entrainment",
    "evoked",
    "forecast",
    "matches",
    "phase_errors",
    "phase_prediction",
    "profile",
    "quality",
    "rhythm_profile",
    "spectra",
    "track",
    "wavebands",
    "waves",
]
