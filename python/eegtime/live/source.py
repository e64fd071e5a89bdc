"""What a source of live samples is."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from eegtime.base.arrays import Samples

log = logging.getLogger("eegtime.live")


@dataclass(frozen=True, eq=False)
class Chunk:
    """What a live source gives each time it is read: samples with no gap among them.

    Attributes
    ----------
    data
        Shaped (channels, samples). It may have no samples.
    lost
        The samples that are missing just ahead of it.
    markers
        Pairs of a sample and a label. A source counts from the chunk's first sample, so an earlier
        marker is negative. `Acquisition` counts from the run's first.
    time
        When its last sample was taken, by ``time.perf_counter``. By default, when it was read.
    interrupted
        Whether the connection has just been lost. This disarms every output.
    start
        Its first sample, counted from the run's first with the lost ones. `Acquisition` sets it.

    Examples
    --------
    >>> chunk = et.live.Chunk(np.zeros((8, 10)), markers=[(3, "tone")])
    >>> chunk.data.shape, chunk.lost
    ((8, 10), 0)
    """

    data: Samples
    lost: int = 0
    markers: Sequence[tuple[int, str]] = ()
    time: float | None = None
    interrupted: bool = False
    start: int = 0


class Source(Protocol):
    """What `Acquisition` needs of a source. Write a class with these members for your own device.

    It may also have ``units`` and ``kinds``, one for each channel; ``bads``, the names of bad
    channels; and ``realtime = False`` if it runs as fast as it is read.

    Attributes
    ----------
    ch_names
        The name of each channel.
    sfreq
        Samples per second.

    Examples
    --------
    >>> class Silence:
    ...     ch_names, sfreq, realtime = ["Cz"], 100.0, False
    ...
    ...     def read(self, timeout):
    ...         return et.live.Chunk(np.zeros((1, 10)))
    ...
    ...     def close(self):
    ...         pass
    >>> with et.live.Acquisition(Silence(), duration=1) as run:
    ...     sum(chunk.data.shape[1] for chunk in run)
    100
    """

    ch_names: list[str]
    sfreq: float

    def read(self, timeout: float) -> Chunk | None:
        """The next samples, or none after `timeout` seconds. None means that it has ended."""

    def close(self) -> None:
        """Let go of the device."""


def units_of(source: Source) -> list[str]:
    return list(getattr(source, "units", None) or [""] * len(source.ch_names))


def nothing(source: Source, *, interrupted: bool = False) -> Chunk:
    return Chunk(np.empty((len(source.ch_names), 0)), interrupted=interrupted)


class Pace:
    """Holds stored or simulated samples back until they would have been taken."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._origin = float("nan")

    def wait_for(self, sample: int, timeout: float) -> float | None:
        """The time of `sample` once it has come, or None if that is more than `timeout` away."""
        now = time.perf_counter()
        if np.isnan(self._origin):
            self._origin = now
        due = self._origin + sample / self._sfreq
        if due > now:
            time.sleep(min(due - now, timeout))
        return due if due - now <= timeout else None
