"""Time-domain EEG analysis, sample by sample, on files, arrays and live streams.

The public interface is the names listed in ``__all__``, here and in the subpackages named there.
Each loads on first use, so importing the package costs no more than importing NumPy.
"""

from typing import TYPE_CHECKING

import numpy as _numpy  # noqa: F401  (a broken NumPy should fail here, not in the first call)

from eegtime._native import VERSION as __version__
from eegtime._native import simd_level
from eegtime.base.lazy import lazy_names as _lazy_names

if TYPE_CHECKING:
    from eegtime import hardware, live, models, plot
    from eegtime.analysis.alpha import AlphaFrequency, alpha_frequency
    from eegtime.analysis.bursts import Bursts, BurstStream, bursts
    from eegtime.analysis.by_stage import by_stage
    from eegtime.analysis.entrainment.batch import entrainment
    from eegtime.analysis.entrainment.result import Entrainment
    from eegtime.analysis.entrainment.stimulus import Locking
    from eegtime.analysis.entrainment.stream import EntrainmentStream
    from eegtime.analysis.evoked.batch import evoked
    from eegtime.analysis.evoked.measures import EvokedMeasures
    from eegtime.analysis.evoked.result import Evoked, Sweeps
    from eegtime.analysis.evoked.stream import EvokedStream
    from eegtime.analysis.filter import FilterStream
    from eegtime.analysis.forecast import ArForecaster, Forecast
    from eegtime.analysis.hjorth import ExponentialHjorthStream, Hjorth, HjorthStream, hjorth
    from eegtime.analysis.moments import spectral_moments
    from eegtime.analysis.patterns.language import pattern_preset
    from eegtime.analysis.patterns.search import Matches, PatternStream, find_pattern
    from eegtime.analysis.phase import PhasePrediction, PhasePredictor
    from eegtime.analysis.phase_errors import PhaseErrors, phase_errors
    from eegtime.analysis.quality.batch import quality
    from eegtime.analysis.quality.result import Quality
    from eegtime.analysis.quality.stream import QualityStream
    from eegtime.analysis.rhythm import RhythmProfile, phase_diffusion, rhythm_profile
    from eegtime.analysis.spectra import Spectra, spectra
    from eegtime.analysis.tracking import FrequencyDiscriminator, RhythmTracker, Track, track
    from eegtime.analysis.wavebands import Wavebands, wavebands
    from eegtime.analysis.waves import Waves, WaveStream, waves
    from eegtime.data.channels import Channel
    from eegtime.data.events import Events
    from eegtime.io.event_files import read_events
    from eegtime.io.hypnogram import read_hypnogram
    from eegtime.io.read import read
    from eegtime.pipeline.cohort import Cohort
    from eegtime.pipeline.pipeline import Pipeline
    from eegtime.pipeline.stream import PipelineStream
    from eegtime.recording.recording import Recording

__all__ = [
    "AlphaFrequency",
    "ArForecaster",
    "BurstStream",
    "Bursts",
    "Channel",
    "Cohort",
    "Entrainment",
    "EntrainmentStream",
    "Events",
    "Evoked",
    "EvokedMeasures",
    "EvokedStream",
    "ExponentialHjorthStream",
    "FilterStream",
    "Forecast",
    "FrequencyDiscriminator",
    "Hjorth",
    "HjorthStream",
    "Locking",
    "Matches",
    "PatternStream",
    "PhaseErrors",
    "PhasePrediction",
    "PhasePredictor",
    "Pipeline",
    "PipelineStream",
    "Quality",
    "QualityStream",
    "Recording",
    "RhythmProfile",
    "RhythmTracker",
    "Spectra",
    "Sweeps",
    "Track",
    "WaveStream",
    "Wavebands",
    "Waves",
    "__version__",
    "alpha_frequency",
    "bursts",
    "by_stage",
    "entrainment",
    "evoked",
    "find_pattern",
    "hardware",
    "hjorth",
    "live",
    "models",
    "pattern_preset",
    "phase_diffusion",
    "phase_errors",
    "plot",
    "quality",
    "read",
    "read_events",
    "read_hypnogram",
    "rhythm_profile",
    "simd_level",
    "spectra",
    "spectral_moments",
    "track",
    "wavebands",
    "waves",
]

if not TYPE_CHECKING:
    __getattr__, __dir__ = _lazy_names(
        __name__,
        {
            "analysis.patterns.language": "pattern_preset",
            "analysis.alpha": "AlphaFrequency alpha_frequency",
            "analysis.bursts": "Bursts BurstStream bursts",
            "analysis.by_stage": "by_stage",
            "analysis.entrainment.batch": "entrainment",
            "analysis.entrainment.stream": "EntrainmentStream",
            "analysis.entrainment.result": "Entrainment",
            "analysis.evoked.batch": "evoked",
            "analysis.evoked.measures": "EvokedMeasures",
            "analysis.evoked.result": "Evoked Sweeps",
            "analysis.evoked.stream": "EvokedStream",
            "analysis.filter": "FilterStream",
            "analysis.forecast": "ArForecaster Forecast",
            "analysis.hjorth": "ExponentialHjorthStream Hjorth HjorthStream hjorth",
            "analysis.moments": "spectral_moments",
            "analysis.patterns.search": "Matches PatternStream find_pattern",
            "analysis.phase": "PhasePrediction PhasePredictor",
            "analysis.phase_errors": "PhaseErrors phase_errors",
            "analysis.quality.batch": "quality",
            "analysis.quality.result": "Quality",
            "analysis.quality.stream": "QualityStream",
            "analysis.rhythm": "RhythmProfile phase_diffusion rhythm_profile",
            "analysis.spectra": "Spectra spectra",
            "analysis.entrainment.stimulus": "Locking",
            "analysis.tracking": "FrequencyDiscriminator RhythmTracker Track track",
            "analysis.wavebands": "Wavebands wavebands",
            "analysis.waves": "WaveStream Waves waves",
            "data.events": "Events",
            "hardware": "",
            "io.event_files": "read_events",
            "io.hypnogram": "read_hypnogram",
            "io.read": "read",
            "live": "",
            "models": "",
            "pipeline.cohort": "Cohort",
            "pipeline.pipeline": "Pipeline",
            "pipeline.stream": "PipelineStream",
            "plot": "",
            "recording.recording": "Recording",
            "data.channels": "Channel",
        },
    )
