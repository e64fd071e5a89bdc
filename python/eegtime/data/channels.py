"""What a channel is: its name, unit and type, and how its stored values become physical ones."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from eegtime.base.text import listing
from eegtime.data.kinds import guess_kinds, is_trigger, stated_kind
from eegtime.data.source import Source

MAX_CHANNELS = 65_536

# Units of the other sensors that share a file with EEG. They are not in doubt.
_OTHER_UNITS = re.compile(
    r"|[mμuk]?(s|g|t|t/m|ohm|ω|pa|bar|m|lx|hz|a|l/min|l/s)"
    r"|%|bpm|db|mmhg|cmh2o|(°|deg ?)[cf]?|boolean"
)
_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLINGS = {
    "μ": "u",  # casefold turns the micro sign into this Greek letter
    "micro": "u",
    "milli": "m",
    "nano": "n",
    "volts": "v",
    "volt": "v",
}


@dataclass(frozen=True)
class Channel:
    """One channel of a recording.

    Attributes
    ----------
    name
        Unique within the recording.
    sfreq
        Samples per second.
    unit
        ``"uV"`` for any voltage; otherwise as the file has it.
    kind
        ``"eeg"``, ``"eog"``, ``"ecg"``, ``"emg"``, ``"stim"`` or ``"misc"``.

    Examples
    --------
    >>> et.Recording(np.zeros((2, 100)), 100, ch_names=["Cz", "VEOG"]).channels[1].kind
    'eog'
    """

    name: str
    sfreq: float
    unit: str
    kind: str


class Track(NamedTuple):
    """A channel and its row in a source. A value in its unit is ``stored * gain + offset``."""

    channel: Channel
    row: int
    gain: float = 1.0
    offset: float = 0.0
    source: Source = Source()
    # What the values were multiplied by, to turn the unit as written into µV.
    scale: float = 1.0
    bad: bool = False
    # Whether its kind comes from its name and unit alone.
    guessed: bool = False
    # Whether its kind is the user's word.
    vouched: bool = False
    # The source, row and rate that it was read at, unless it is a sum of several.
    origin: tuple[Source, int, float] | None = None
    # The edges of the filters that it has been through, in hertz.
    passband: tuple[float, float] = (0.0, math.inf)
    # Whether the user asked for this very channel, so that it counts whatever its kind.
    named: bool = False
    # Whether it is a trigger that kept its rate when the other channels were resampled.
    aside: bool = False

    @property
    def is_as_read(self) -> bool:
        """Whether no step has changed its samples."""
        return self.origin is not None and self.origin[0] is self.source

    def read_from(self, source: Source, row: int) -> "Track":
        """The same values, from another source."""
        origin = (source, row, self.channel.sfreq) if self.is_as_read else self.origin
        return self._replace(source=source, row=row, origin=origin)


def has_unknown_unit(channel: Channel) -> bool:
    known = channel.unit == "uV" or _OTHER_UNITS.fullmatch(channel.unit.casefold())
    return not known and channel.kind != "stim"


def without_triggers(tracks: Sequence[Track]) -> list[int]:
    """The channels that carry a signal, or all if there are only triggers."""
    rows = [row for row, track in enumerate(tracks) if track.channel.kind != "stim"]
    return rows or list(range(len(tracks)))


def good_eeg(tracks: Sequence[Track]) -> list[int]:
    """The channels for a result that combines them: the good EEG, and any others that were named.

    Without those, it is the good channels of any kind. A trigger would be a perfect rhythm.
    """
    usable = [row for row in without_triggers(tracks) if tracks[row].named or not tracks[row].bad]
    if not usable:
        raise ValueError("every channel is marked bad: name those to use all the same")
    return [
        row for row in usable if tracks[row].named or tracks[row].channel.kind == "eeg"
    ] or usable


def microvolts_per(unit: str) -> float | None:
    """The microvolts in one `unit`, or None if it is not a voltage."""
    text = unit.strip().casefold()
    for spelling, letter in _SPELLINGS.items():
        text = text.replace(spelling, letter)
    return _MICROVOLTS.get(text)


def classified(tracks: Sequence[Track]) -> list[Track]:
    """The tracks, with a guess for each kind that is not stated."""
    channels = [track.channel for track in tracks]
    guesses = guess_kinds([each.name for each in channels], [each.unit for each in channels])
    return [
        track if track.channel.kind else with_kind(track, guess)._replace(guessed=True)
        for track, guess in zip(tracks, guesses, strict=True)
    ]


def with_kind(track: Track, kind: str) -> Track:
    aside = track.aside and kind == "stim"
    return track._replace(channel=replace(track.channel, kind=kind), guessed=False, aside=aside)


def make_track(
    row: int,
    name: str,
    sfreq: float,
    unit: str,
    *,
    kind: str | None = None,
    gain: float = 1.0,
    offset: float = 0.0,
) -> Track:
    """A track whose stored values, after `gain` and `offset`, are in `unit`. Volts become µV.

    Without a `kind`, it waits to be `classified` along with the others.
    """
    return with_unit(Track(Channel(name, sfreq, "", kind or ""), row, gain, offset), unit)


def lsl_track(row: int, sfreq: float, name: str, unit: str, written_kind: str) -> Track:
    """A track from Lab Streaming Layer's description of a channel, live or in XDF.

    Some senders give every channel the type EEG, and MNE-LSL writes a unit as a power of ten.
    """
    kind = stated_kind(written_kind)
    kind = "stim" if kind == "eeg" and is_trigger(name) else kind
    if not (power := re.fullmatch(r"(?:1e|10\^)?(0|-0?[1-9])(?:\.0)?", unit)):
        return make_track(row, name, sfreq, unit, kind=kind)
    if (kind or guess_kinds([name], [""])[0]) in ("stim", "misc"):
        return make_track(row, name, sfreq, "", kind=kind)
    return make_track(row, name, sfreq, "uV", kind=kind, gain=10.0 ** (int(power[1]) + 6))


def with_unit(track: Track, unit: str) -> Track:
    """The track, if the values as they were written are in `unit`."""
    scale = microvolts_per(unit)
    factor = (scale or 1.0) / track.scale
    return track._replace(
        channel=replace(track.channel, unit="uV" if scale else unit),
        gain=track.gain * factor,
        offset=track.offset * factor,
        scale=scale or 1.0,
    )


def unique_names(names: Sequence[str], origin: str) -> list[str]:
    """The names, with a number for a blank one, and -0, -1, ... after those that repeat."""
    result = [name or f"ch{index}" for index, name in enumerate(names)]
    counts = Counter(result)
    taken = set(result)
    repeated = {name: 0 for name, count in counts.items() if count > 1}
    for index, name in enumerate(result):
        while name in repeated and result[index] == name:
            candidate = f"{name}-{repeated[name]}"
            repeated[name] += 1
            if candidate not in taken:
                result[index] = candidate
                taken.add(candidate)
    if repeated:
        warnings.warn(
            f"{origin}: channels share the name {listing(list(map(repr, repeated)))}; "
            "they are numbered -0, -1, ...",
            stacklevel=2,
        )
    return result
