"""The `data` argument of every batch function: an array, a recording or an MNE object, as rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import numeric
from eegtime.data.channels import Track
from eegtime.data.contents import Contents
from eegtime.data.signal import Segment, Signal
from eegtime.data.source import ArraySource
from eegtime.recording.mne_objects import from_raw, is_mne, tracks
from eegtime.recording.recording import Recording, contents_of

Data: TypeAlias = ArrayLike | Recording
Choice: TypeAlias = Callable[[Sequence[Track]], list[int]]


class Group(NamedTuple):
    """The channels of one rate, and their indices among all."""

    rows: Sequence[int]
    signal: Signal


@dataclass(frozen=True, eq=False)
class Input:
    # Fastest first.
    groups: Sequence[Group]
    # The shape of the data without its time axis.
    shape: tuple[int, ...]
    # The channels along the last axis of `shape`. An array has none.
    tracks: Sequence[Track] | None = None
    contents: Contents | None = None
    # For some of the rows, the index of the first.
    first: int = 0

    @property
    def signal(self) -> Signal:
        """All the rows, for a method that needs them to share a rate."""
        if self.contents is not None and len(self.groups) > 1:
            return self.contents.signal()
        return self.groups[0].signal

    @property
    def ch_names(self) -> list[str] | None:
        return None if self.tracks is None else [track.channel.name for track in self.tracks]

    @property
    def labels(self) -> dict[str, Any]:
        """The fields that every result has."""
        units = None if self.tracks is None else [track.channel.unit for track in self.tracks]
        return {"ch_names": self.ch_names, "ch_units": units}

    def some(self, rows: slice) -> "Input":
        """Rows that follow one another, on one axis."""
        groups = []
        for members, signal in self.groups:
            own = slice(*np.searchsorted(members, [rows.start, rows.stop]).tolist())
            if members[own]:
                groups.append(Group([row - rows.start for row in members[own]], signal.some(own)))
        kept = self.tracks[rows] if self.tracks is not None and len(self.shape) == 1 else None
        return Input(groups, (rows.stop - rows.start,), kept, None, rows.start)


def as_input(
    data: Data,
    sfreq: float | None,
    *,
    axis: int = -1,
    need_rate: bool = True,
    choose: Choice | None = None,
) -> Input:
    """Check `data` and `sfreq`. Unless `need_rate` is set, an array's rate defaults to 1.

    `choose` picks among channels whose kinds are known, as `good_eeg` does.
    """
    if isinstance(data, Recording):
        contents = contents_of(data)
    elif is_mne(data, "BaseRaw"):
        contents = from_raw(data)
    elif is_mne(data, "BaseEpochs", "Evoked"):
        return _from_epochs(data, sfreq, axis, choose)
    elif sfreq is None and need_rate:
        raise ValueError("sfreq must be given for an array, got None")
    else:
        return _from_array(data, 1.0 if sfreq is None else checks.positive("sfreq", sfreq), axis)
    contents = contents if choose is None else contents.only(choose(contents.tracks))
    _check_array_arguments(sfreq, axis, contents.fastest if sfreq is None else contents.sfreq)
    groups = [Group(rows, contents.signal(rows)) for rows in contents.rates.values()]
    return Input(groups, (len(contents.tracks),), contents.tracks, contents)


def _check_array_arguments(sfreq: float | None, axis: int, own: float) -> None:
    if axis != -1:
        raise ValueError(f"axis applies to arrays only: a recording's time is last, got {axis}")
    if sfreq is not None and not math.isclose(checks.positive("sfreq", sfreq), own):
        raise ValueError(f"sfreq must be left out or be the data's {own:g} Hz, got {sfreq}")


def _from_epochs(epochs: Any, sfreq: float | None, axis: int, choose: Choice | None) -> Input:
    """MNE's Epochs, shaped (epochs, channels, samples), or its Evoked."""
    _check_array_arguments(sfreq, axis, epochs.info["sfreq"])
    channels = tracks(epochs)
    array = epochs.get_data(picks=np.arange(len(channels)))
    if choose is not None:
        array = array[..., choose(channels), :]
        channels = [channels[row] for row in choose(channels)]
    plain = _from_array(array, epochs.info["sfreq"], -1)
    gain = np.tile([track.gain for track in channels], math.prod(plain.shape[:-1]))
    group = Group(plain.groups[0].rows, replace(plain.signal, gain=gain))
    return Input([group], plain.shape, channels)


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
    signal = Signal(source, rows, sfreq, (Segment(0.0, 0, samples),))
    return Input([Group(rows, signal)], tuple(shape))
