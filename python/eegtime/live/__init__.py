"""Live acquisition and closed-loop stimulation. No physical device has been tested.

Flicker can provoke seizures, and sound and current can do harm. The limits here guard against
faults in software. They are no substitute for safe hardware.
"""

from eegtime.live.acquisition import Acquisition
from eegtime.live.ledger import LedgerEntry
from eegtime.live.outputs.audio import Tones
from eegtime.live.outputs.lsl import LslMarkers, LslResults
from eegtime.live.outputs.output import Output, Request
from eegtime.live.outputs.serial import SerialTrigger
from eegtime.live.outputs.stimulator import CurrentPulses
from eegtime.live.source import Chunk, Source
from eegtime.live.sources.brainflow import BrainFlow
from eegtime.live.sources.lsl import Lsl
from eegtime.live.sources.replay import Replay
from eegtime.live.sources.simulated import SimulatedSubject

__all__ = [
    "Acquisition",
    "BrainFlow",
    "Chunk",
    "CurrentPulses",
    "LedgerEntry",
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
