"""Triggers and results as Lab Streaming Layer streams."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base.arrays import numeric
from eegtime.live.outputs.output import Output
from eegtime.live.sources.inlet import import_pylsl


def _outlet(name: str, kind: str, labels: Sequence[str], format: str) -> Any:
    if not isinstance(name, str) or not name:
        raise ValueError(f"name must be the stream's name, got {name!r}")
    lsl = import_pylsl()
    info = lsl.StreamInfo(name, kind, len(labels), lsl.IRREGULAR_RATE, format, f"eegtime:{name}")
    info.set_channel_labels(list(labels))
    return lsl.StreamOutlet(info)


class LslMarkers(Output):
    """An output that publishes each trigger's code, as text, on a Lab Streaming Layer stream.

    In a run with other outputs it publishes only what they have sent, stamped with its onset.

    Parameters
    ----------
    name
        The name of the stream, whose type is Markers.

    Examples
    --------
    >>> with et.live.LslMarkers("triggers") as output:  # doctest: +SKIP
    ...     output.arm(max_rate=2)
    ...     output.send(7)
    """

    _announces = True

    def __init__(self, name: str = "eegtime-triggers") -> None:
        super().__init__(f"LSL markers {name!r}")
        self._outlet = _outlet(name, "Markers", ["code"], "string")
        self._clock = import_pylsl().local_clock

    def _emit(self, value: float) -> None:
        onset = self._under_way[0][1].onset if self._under_way else time.perf_counter()
        stamp = self._clock() + onset - time.perf_counter()
        self._outlet.push_sample([str(int(value))], stamp)

    def _release(self) -> None:
        self._outlet = None


class LslResults:
    """Publish numbers, such as the results of an analysis, on a Lab Streaming Layer stream.

    Parameters
    ----------
    name
        The name of the stream, whose type is Results.
    labels
        A name for each of the numbers in a sample.

    Examples
    --------
    >>> outlet = et.live.LslResults("alpha", ["O1", "O2"])  # doctest: +SKIP
    >>> outlet.push([21.5, 19.0])  # doctest: +SKIP
    >>> outlet.close()  # doctest: +SKIP
    """

    def __init__(self, name: str, labels: Sequence[str]) -> None:
        self._outlet = _outlet(name, "Results", labels, "double64")
        self._count = len(labels)

    def push(self, values: ArrayLike) -> None:
        """Send one value for each label, stamped with the present time."""
        row = numeric("values", values).astype(np.float64).reshape(1, -1)
        if row.size != self._count:
            raise ValueError(f"values must hold {self._count} numbers, got {row.size}")
        if self._outlet is None:
            raise ValueError("the stream is closed")
        self._outlet.push_chunk(row)

    def close(self) -> None:
        """Take the stream down."""
        self._outlet = None
