"""Stand-ins for devices, and a network that has only loopback."""

import os
import select
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from eegtime import live
from tests.support import ROOT

_LSL_SETTINGS = {
    "ports": {"IPv6": "disable"},
    "multicast": {
        "ResolveScope": "machine",
        "ListenAddress": "127.0.0.1",
        "TTLOverride": 0,
        **dict.fromkeys(("MachineAddresses", "AddressesOverride", "Interfaces"), "{127.0.0.1}"),
    },
    "lab": {"KnownPeers": "{127.0.0.1}"},
    "log": {"level": -3},
}


def on_loopback(folder, *arguments, timeout=90):
    """Runs Python in a network namespace of its own, since liblsl multicasts by default."""
    enter = ["--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    for unshare in (["unshare"], ["unshare", "--map-root-user"]) * bool(shutil.which("unshare")):
        if subprocess.run([*unshare, *enter, "true"], capture_output=True).returncode == 0:
            break
    else:
        pytest.skip("no network namespace can be made here, so LSL would leave loopback")
    settings = folder / "lsl_api.cfg"
    settings.write_text(
        "".join(
            f"[{section}]\n" + "".join(f"{key} = {value}\n" for key, value in pairs.items())
            for section, pairs in _LSL_SETTINGS.items()
        )
    )
    command = [*unshare, *enter, sys.executable, *map(str, arguments)]
    environment = os.environ | {"LSLAPICFG": str(settings)}
    done = subprocess.run(
        command, env=environment, cwd=ROOT, capture_output=True, text=True, timeout=timeout
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return value


class Box:
    """The far end of a serial port."""

    def __init__(self):
        if not hasattr(os, "openpty"):
            pytest.skip("a stand-in for a serial port needs a pseudo-terminal")
        self._far, self._near = os.openpty()
        self.port = os.ttyname(self._near)

    def take(self, count, seconds=20):
        """`count` bytes, and any more that have already come."""
        raw = b""
        while select.select([self._far], [], [], seconds if len(raw) < count else 0)[0]:
            raw += os.read(self._far, 4096)
        return list(raw)

    def close(self):
        os.close(self._far)
        os.close(self._near)


class Scripted:
    """A user's own source: it gives these chunks, or calls those that are functions."""

    sfreq = 100.0

    def __init__(self, *chunks, n_channels=1):
        self.ch_names = [f"E{index}" for index in range(n_channels)]
        self._chunks, self.closed = iter(chunks), False

    def read(self, timeout):
        chunk = next(self._chunks, None)
        return chunk() if callable(chunk) else chunk

    def close(self):
        self.closed = True


def zeros(count, **fields):
    return live.Chunk(np.zeros((1, count)), **fields)


class Lamp(live.Output):
    """A device that notes when it fires. `trouble` is called first, and may stall or raise."""

    def __init__(self, name="the lamp", unit=None, trouble=lambda: None):
        super().__init__(name)
        self._unit, self._trouble, self.fired = unit, trouble, []

    def _emit(self, value):
        self._trouble()
        self.fired.append((time.perf_counter(), value, self._disarmed))


def markers_of(run):
    return [marker for chunk in run for marker in chunk.markers]
