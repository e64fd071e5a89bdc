"""Emulated hardware: an ADC, a small computer's sums and a constant-current stimulator.

The results have the same bits on every platform. No physical device is driven from here.
"""

from eegtime.hardware.adc import Adc, AdcStream, Conversion
from eegtime.hardware.budget import ErrorBudget, error_budget, remove_bias
from eegtime.hardware.fixed import FixedPointHjorth, fixed_point_hjorth
from eegtime.hardware.stimulator import Pulse, Stimulation, Stimulator, StimulatorStream

__all__ = [
    "Adc",
    "AdcStream",
    "Conversion",
    "ErrorBudget",
    "FixedPointHjorth",
    "Pulse",
    "Stimulation",
    "Stimulator",
    "StimulatorStream",
    "error_budget",
    "fixed_point_hjorth",
    "remove_bias",
]
