"""The `data` argument of every batch function: an array, a recording or an MNE object, as rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.caller import warn
from eegtime.base.text import counted
from eegtime.data.channels import Track
from eegtime.data.contents import Contents
from eegtime.data.events import bad_spans
from eegtime.data.signal import ENDLESS, Segment, Signal
from eegtime.data.source import ArraySource
from eegtime.data.triggers import all_events
from eegtime.recording.export import positions_of, provenance
from eegtime.recording.foreign import from_object, is_dataframe, warn_if_transposed
from eegtime.recording.mne_objects import is_mne, tracks
from eegtime.recording.recording import Recording, contents_of

Data: TypeAlias = ArrayLike | Recording
Choice: TypeAlias = Callable[[Sequence[Track]], list[int]]


class Group(NamedTuple):
    """The channels of one rate, and their indices among all."""

    rows: Sequence[int]
    signal: Signal


class Origin(NamedTuple):
    """Where prepared data came from."""

    # With every channel, before any step but those that mark channels.
    recording: Contents
    # Gives the text of the pipeline's file, if a pipeline prepared it.
    pipeline: Callable[[], str] | None = None
    # Just after the latest step that made new channels, if there was one.
    combined: Contents | None = None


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
    # The names of the bad channels, also of those outside these rows.
    bads: Sequence[str] = ()
    # The time that is marked bad, as a union, if there is any.
    bad_spans: Floats | None = None
    # Each channel's index in the recording that it was chosen from.
    picked: Sequence[int] = ()
    origin: Origin | None = None

    @property
    def is_stream(self) -> bool:
        return self.groups[0].signal.longest >= ENDLESS // 2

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
        known: dict[str, Any] = {
            "ch_names": self.ch_names,
            "ch_units": units,
            "bads": list(self.bads),
        }
        if self.contents is not None and (places := positions_of(provenance(self.contents))):
            known["_positions"] = places
        if self.bad_spans is not None:
            known["_bad_spans"] = self.bad_spans
        return known

    def some(self, rows: slice) -> "Input":
        """Rows that follow one another, on one axis."""
        groups = []
        for members, signal in self.groups:
            own = slice(*np.searchsorted(members, [rows.start, rows.stop]).tolist())
            if members[own]:
                groups.append(Group([row - rows.start for row in members[own]], signal.some(own)))
        kept = self.tracks[rows] if self.tracks is not None and len(self.shape) == 1 else None
        shape = (rows.stop - rows.start,)
        return Input(groups, shape, kept, None, rows.start, self.bads, self.bad_spans)


def as_input(
    data: Data,
    sfreq: float | None,
    *,
    axis: int = -1,
    need_rate: bool = True,
    choose: Choice | None = None,
    rejects_bad_spans: bool = False,
) -> Input:
    """Check `data` and `sfreq`. Unless `need_rate` is set, an array's rate defaults to 1.

    `choose` picks among channels whose kinds are known, as `good_eeg` does.
    """
    if isinstance(data, Recording):
        contents = contents_of(data)
    elif not isinstance(data, np.ndarray) and (own := from_object(data)) is not None:
        contents = own.with_events(partial(all_events, own))
    elif is_mne(data, "BaseEpochs", "Evoked"):
        return _from_epochs(data, sfreq, axis, choose)
    elif sfreq is None and need_rate:
        raise ValueError("sfreq must be given for an array, got None")
    else:
        rate = 1.0 if sfreq is None else checks.positive("sfreq", sfreq)
        if not is_dataframe(data) or axis == 1:
            return _from_array(data, rate, axis)
        checks.integer("axis", axis, -2, 1)
        axis = -1
        contents = contents_of(Recording(data, rate, unit=""))
    spans = bad_spans(contents.events) if contents.has_bad_spans else None
    if spans is not None and not rejects_bad_spans:
        _warn_of_bad_spans(contents)
    origin = Origin(contents)
    picked = range(len(contents.tracks)) if choose is None else choose(contents.tracks)
    contents = contents.only(picked)
    _check_array_arguments(sfreq, axis, contents.fastest if sfreq is None else contents.sfreq)
    groups = [Group(rows, contents.signal(rows)) for rows in contents.rates.values()]
    shape = (len(contents.tracks),)
    return Input(groups, shape, contents.tracks, contents, 0, contents.bads, spans, picked, origin)


def _warn_of_bad_spans(contents: Contents) -> None:
    events = contents.events
    is_span = (events.kind == "bad") & (events.duration > 1 / contents.fastest)
    if count := int(is_span.sum()):
        warn(
            f"{counted(count, 'bad span')} will be analysed with the rest: to leave that out, give "
            "--during good, or use eegtime.read(...).during('good') in Python",
        )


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
    if choose is not None and len(rows := choose(channels)) < len(channels):
        array = array[..., rows, :]
        channels = [channels[row] for row in rows]
    plain = _from_array(array, epochs.info["sfreq"], -1)
    gain = np.tile([track.gain for track in channels], math.prod(plain.shape[:-1]))
    group = Group(plain.groups[0].rows, replace(plain.signal, gain=gain))
    bads = [track.channel.name for track in channels if track.bad]
    return Input([group], plain.shape, channels, bads=bads)


def _from_array(data: ArrayLike, sfreq: float, axis: int) -> Input:
    array = numeric("data", data)
    if array.ndim == 0:
        raise ValueError(f"data must have a time axis, got the single value {array}")
    if axis == -1:
        warn_if_transposed(array.shape)
    array = np.moveaxis(array, checks.integer("axis", axis, -array.ndim, array.ndim - 1), -1)
    *shape, samples = array.shape
    rows = range(math.prod(shape))
    if not rows:
        raise ValueError(f"data must hold at least one channel, got shape {array.shape}")
    source = ArraySource(array.reshape(len(rows), samples))
    signal = Signal(source, rows, sfreq, (Segment(0.0, 0, samples),))
    return Input([Group(rows, signal)], tuple(shape))
