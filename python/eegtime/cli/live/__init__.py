"""``eegtime live``."""

from eegtime.cli.application import Group
from eegtime.cli.flags import as_command
from eegtime.cli.live.commands import bursts, entrainment, evoked, phase, profile, quality
from eegtime.cli.live.devices import list_devices
from eegtime.cli.live.rig import Rig

live = Group(
    {
        each.__name__: as_command(each, Rig)
        for each in (quality, profile, evoked, entrainment, phase, bursts)
    }
    | {"list": as_command(list_devices)},
    "Analyse a live stream, and stimulate in a closed loop.\n\nThe default source is a simulated "
    "subject. Flicker can provoke seizures. No physical device has been tested.",
)
