"""Each result's figure."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from eegtime import plot
from eegtime.plot import hardware, models
from eegtime.plot.evoked import sweeps

# By the name of the result's class, or of one that it derives from.
_FIGURES: dict[str, Callable[..., Figure]] = {
    "AlphaFrequency": plot.alpha_frequency,
    "Bursts": plot.bursts,
    "Conversion": hardware.conversion,
    "Entrainment": plot.entrainment,
    "ErrorBudget": hardware.budget,
    "Evoked": plot.evoked,
    "Forecast": plot.forecast,
    "Hjorth": plot.profile,
    "LockingMap": models.locking_map,
    "Matches": plot.matches,
    "PhaseErrors": plot.phase_errors,
    "PhasePrediction": plot.phase_prediction,
    "PhaseResponse": models.phase_response,
    "Quality": plot.quality,
    "Resonance": models.resonance,
    "RhythmProfile": plot.rhythm_profile,
    "Simulation": models.simulation,
    "Spectra": plot.spectra,
    "Stimulation": hardware.stimulation,
    "Sweeps": sweeps,
    "Track": plot.track,
    "Wavebands": plot.wavebands,
    "WaveletSpectrum": models.wavelet_spectrum,
    "Waves": plot.waves,
}


def draw(result: object, **options: Any) -> Figure:
    names = (each.__name__ for each in type(result).__mro__)
    return next(_FIGURES[name] for name in names if name in _FIGURES)(result, **options)
