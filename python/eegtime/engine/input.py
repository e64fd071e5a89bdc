"""The `data` argument of every batch function, and the channel labels of every result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import numeric
from eegtime.data.signal import ArraySource, Segment, Signal
from eegtime.recording.mne_objects import from_raw, is_mne, tracks
from eegtime.recording.recording import Recording

Data: TypeAlias = ArrayLike | Recording


@dataclass(frozen=True, eq=False)
class Input:
    """An array, a recording or an MNE object, flattened to rows."""

    # For each rate, fastest first: the indices of its rows, and the rows themselves.
    groups: Sequence[tuple[Sequence[int], Signal]]
    # The shape of the data without its time axis.
    shape: tuple[int, ...]
    # Names and units along the last axis of `shape`. An array has none.
    ch_names: list[str] | None = None
    ch_units: list[str] | None = None
    recording: Recording | None = None

    @property
    def signal(self) -> Signal:
        """All the rows, for a method that needs them to share a rate."""
        if self.recording is not None and len(self.groups) > 1:
            return self.recording._signal()
        return self.groups[0][1]


def as_input(data: Data, sfreq: float | None, *, axis: int = -1, need_rate: bool = True) -> Input:
    """Check `data` and `sfreq`. Unless `need_rate` is set, an array's rate defaults to 1."""
    if is_mne(data, "BaseRaw"):
        data = from_raw(data)
    elif is_mne(data, "BaseEpochs", "Evoked"):
        return _from_epochs(data, sfreq, axis)
    if not isinstance(data, Recording):
        if sfreq is None and need_rate:
            raise ValueError("sfreq must be given for an array, got None")
        return _from_array(data, 1.0 if sfreq is None else checks.positive("sfreq", sfreq), axis)
    _check_array_arguments(sfreq, axis, next(iter(data._rates())) if sfreq is None else data.sfreq)
    groups = [(rows, data.pick(rows)._signal()) for rows in data._rates().values()]
    units = [channel.unit for channel in data.channels]
    return Input(groups, (len(units),), data.ch_names, units, data)


def _check_array_arguments(sfreq: float | None, axis: int, own: float) -> None:
    if axis != -1:
        raise ValueError(f"axis applies to arrays only: a recording's time is last, got {axis}")
    if sfreq is not None and not math.isclose(checks.positive("sfreq", sfreq), own):
        raise ValueError(f"sfreq must be left out or be the data's {own:g} Hz, got {sfreq}")


def _from_epochs(epochs: Any, sfreq: float | None, axis: int) -> Input:
    """MNE's Epochs, shaped (epochs, channels, samples), or its Evoked."""
    _check_array_arguments(sfreq, axis, epochs.info["sfreq"])
    plain, channels = _from_array(epochs.get_data(), epochs.info["sfreq"], -1), tracks(epochs)
    gain = np.tile([track.gain for track in channels], math.prod(plain.shape[:-1]))
    groups = [(rows, replace(signal, gain=gain)) for rows, signal in plain.groups]
    units = [track.channel.unit for track in channels]
    return Input(groups, plain.shape, list(epochs.ch_names), units)


def _from_array(data: ArrayLike, sfreq: float, axis: int) -> Input:
    array = numeric("data", data)
    if array.ndim == 0:
        raise ValueError(f"data must have a time axis, got the single value {array}")
    array = np.moveaxis(array, checks.integer("axis", axis, -array.ndim, array.ndim - 1), -1)
    *shape, samples = array.shape
    rows = range(math.prod(shape))
    if not rows:
        raise ValueError(f"data must hold at least one channel, got shape {array.shape}")
    source = ArraySource(array.reshape(len(rows), samples))
    return Input([(rows, Signal(source, rows, sfreq, (Segment(0.0, 0, samples),)))], tuple(shape))
