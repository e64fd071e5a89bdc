"""Live acquisition and closed-loop stimulation. No physical device has been tested.

Flicker can provoke seizures, and sound and current can do harm. The limits here guard against
faults in software. They are no substitute for safe hardware.
"""

from eegtime.live.acquisition import Acquisition
from eegtime.live.audio import Tones
from eegtime.live.brainflow import BrainFlow
from eegtime.live.lsl import Lsl
from eegtime.live.lsl_out import LslMarkers, LslResults
from eegtime.live.output import Output, Request
from eegtime.live.replay import Replay
from eegtime.live.serial import SerialTrigger
from eegtime.live.simulated import SimulatedSubject
from eegtime.live.source import Chunk, Source
from eegtime.live.stimulator import CurrentPulses

__all__ = [
    "Acquisition",
    "BrainFlow",
    "Chunk",
    "CurrentPulses",
    "Lsl",
    "LslMarkers",
    "LslResults",
    "Output",
    "Replay",
    "Request",
    "SerialTrigger",
    "SimulatedSubject",
    "Source",
    "Tones",
]
