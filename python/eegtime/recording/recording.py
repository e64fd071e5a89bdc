"""Recording: what the readers make and the analyses take."""

import copy
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.text import listing
from eegtime.data.channels import Channel, Track, make_track, microvolts_per, unique_names
from eegtime.data.events import Events
from eegtime.data.picks import Picks, find_channels
from eegtime.data.signal import ArraySource, Segment, Signal, Source
from eegtime.prepare.combine import Differences, check_alike, find_pair

__all__ = ["Channel", "Events", "Recording"]

# get_data fills gaps with NaN. A header can claim any gap, so this many values is the most.
_MAX_FILL = 1 << 28


class Recording:
    """Channels and events on one time axis. Samples stay in their file until they are needed.

    `eegtime.read` makes one from a file. The constructor wraps an array, without a copy.

    Parameters
    ----------
    data
        Samples shaped (channels, samples), or one channel.
    sfreq
        Samples per second.
    ch_names
        By default ``ch0``, ``ch1``, ...
    unit
        The unit of `data`. Any voltage is converted to µV on reading.
    events
        None by default.

    Examples
    --------
    >>> rec = Recording(np.zeros((2, 500)), 250, ch_names=["O1", "O2"])
    >>> rec.pick("o2").get_data(0.5, 1.5).shape
    (1, 250)
    """

    _source: Source
    _tracks: tuple[Track, ...]
    # For each stretch without a gap, its onset and its duration, in seconds.
    _spans: tuple[tuple[float, float], ...]
    _events: Events | Callable[[], Events] | None
    # The format's name, and what the reader inferred, for `eegtime info`.
    _format: str
    _notes: tuple[str, ...]
    # The files that it is read from, which no output may replace.
    _files: tuple[Path, ...] = ()
    # The number that MNE's events give the first sample.
    _first_sample: int = 0

    def __init__(
        self,
        data: ArrayLike,
        sfreq: float,
        *,
        ch_names: Sequence[str] | None = None,
        unit: str = "uV",
        events: Events | None = None,
    ) -> None:
        array, sfreq = np.atleast_2d(numeric("data", data)), checks.positive("sfreq", sfreq)
        if array.ndim != 2 or not array.size:
            raise ValueError(f"data must be shaped (channels, samples), got {array.shape}")
        names = [""] * len(array) if ch_names is None else list(map(str, ch_names))
        if isinstance(ch_names, str) or len(names) != len(array):
            raise ValueError(f"ch_names must be a list of {len(array)} names, got {ch_names!r}")
        if not isinstance(events, Events | None):
            raise TypeError(f"events must be Events, got {type(events).__name__}")
        names = unique_names(names, "ch_names")
        self._source = ArraySource(array)
        self._tracks = tuple(make_track(row, name, sfreq, unit) for row, name in enumerate(names))
        self._spans = ((0.0, array.shape[1] / sfreq),)
        self._events, self._format, self._notes = events, "array", ()

    @classmethod
    def _assemble(
        cls,
        source: Source,
        tracks: Sequence[Track],
        spans: Sequence[tuple[float, float]],
        events: Events | Callable[[], Events] | None,
        format: str,
        notes: Sequence[str] = (),
    ) -> Self:
        """A reader's constructor. `events` may be a function, called on first use."""
        new = cls.__new__(cls)
        new._source, new._tracks, new._spans = source, tuple(tracks), tuple(spans)
        new._events, new._format, new._notes = events, format, tuple(notes)
        return new

    @property
    def channels(self) -> list[Channel]:
        """Each channel's name, rate, unit and type."""
        return [track.channel for track in self._tracks]

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return [track.channel.name for track in self._tracks]

    @property
    def sfreq(self) -> float:
        """Samples per second. If the channels differ in rate, `pick` some first."""
        groups = self._rates()
        if len(groups) > 1:
            rates = "; ".join(
                f"{rate:g} Hz: {listing([self._tracks[index].channel.name for index in group], 4)}"
                for rate, group in groups.items()
            )
            raise ValueError(f"the channels differ in rate, so pick channels of one ({rates})")
        return next(iter(groups))

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end of the last, gaps included."""
        return sum(self._spans[-1])

    @property
    def segments(self) -> Floats:
        """The start and end, in seconds, of each stretch without a gap; shaped (segments, 2)."""
        return np.cumsum(np.array(self._spans, dtype=np.float64), axis=1)

    @property
    def events(self) -> Events:
        """Annotations, markers and the codes of stimulus channels."""
        if callable(self._events):
            self._events = self._events()
        fastest = next(iter(self._rates()))
        if self._events is None:
            return Events.from_onsets([], fastest)
        return self._events._at(fastest)

    @property
    def notes(self) -> list[str]:
        """What the reader inferred rather than read, such as the rate of a text file."""
        return list(self._notes)

    def pick(self, names: Picks) -> Self:
        """A recording of some of the channels, in the order asked for.

        Each of `names` is a name, a type such as ``"eeg"``, a pattern such as ``"O*"``, or an
        index. Letter case, trailing dots and an "EEG " prefix do not matter.
        """
        kinds = [channel.kind for channel in self.channels]
        new = copy.copy(self)
        new._tracks = tuple(self._tracks[i] for i in find_channels(names, self.ch_names, kinds))
        return new

    def rereference(self, to: Picks = "average") -> Self:
        """The EEG channels less their average, or less the mean of the channels named in `to`.

        Other channels stay as they are. A channel with no value at a sample is left out of the
        mean there.
        """
        eeg = [index for index, each in enumerate(self.channels) if each.kind == "eeg"]
        if not eeg:
            raise ValueError(f"there is no EEG channel to re-reference in {listing(self.ch_names)}")
        average = isinstance(to, str) and to.casefold() == "average"
        reference = self.pick(eeg if average else to)._tracks
        check_alike([*reference, *self.pick(eeg)._tracks])
        groups = [0 if each.kind == "eeg" else None for each in self.channels]
        return self._derived(Differences(self._source, self._tracks, groups, [reference]))

    def bipolar(self, pairs: str | Iterable[str | Sequence[str]]) -> Self:
        """A recording of differences, each given as ``"F3-C3"`` or ``("F3", "C3")``."""
        each = [pairs] if isinstance(pairs, str) else pairs
        found = dict.fromkeys(find_pair(pair, self.ch_names) for pair in each)
        if not found:
            raise ValueError("pairs must name at least one pair of channels, got none")
        tracks = [(self._tracks[plus], self._tracks[minus]) for plus, minus in found]
        for pair in tracks:
            check_alike(pair)
        source = Differences(
            self._source, [a for a, _ in tracks], range(len(tracks)), [[b] for _, b in tracks]
        )
        return self._derived(source, [f"{a.channel.name}-{b.channel.name}" for a, b in tracks])

    def get_data(
        self, start: float | None = None, stop: float | None = None, unit: str = "uV"
    ) -> Floats:
        """The samples from `start` to `stop` seconds, as a new array shaped (channels, samples).

        Voltage channels come in `unit` (``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``) and the others in
        their own. Gaps are filled with NaN, so column i lies at ``start + i / sfreq``.
        """
        signal = self._signal()
        if not isinstance(unit, str) or (scale := microvolts_per(unit)) is None:
            raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', got {unit!r}")
        first, last = self._sample_range(signal, start, stop)
        parts = []
        for segment in signal.segments:
            onset = round(segment.onset * signal.sfreq)
            low, high = max(first, onset), min(last, onset + segment.length)
            if low < high:
                parts.append((low - first, Segment(0, segment.start + low - onset, high - low)))
        missing = last - first - sum(part.length for _, part in parts)
        if missing * signal.n_channels > _MAX_FILL:
            raise ValueError(
                f"gaps take up {missing / signal.sfreq:g} s of this range, too much to fill with "
                "NaN: give the start and stop of one of the recording's segments"
            )
        data = np.empty((signal.n_channels, last - first))
        if missing:
            data.fill(np.nan)
        for column, part in parts:
            for block in signal.blocks(part, bounded=True):
                data[:, column : column + block.shape[1]] = block
                column += block.shape[1]
        if scale != 1:
            data /= np.array([[scale if each.unit == "uV" else 1.0] for each in self.channels])
        return data

    def __repr__(self) -> str:
        rates = ", ".join(f"{rate:g}" for rate in self._rates())
        return f"<Recording: {len(self._tracks)} channels at {rates} Hz, {self.duration:g} s>"

    def _derived(self, source: Differences, names: Sequence[str] | None = None) -> Self:
        new = copy.copy(self)
        new._source, new._tracks = source, source.tracks(names or self.ch_names)
        return new

    def _with_events(self, events: Events | Callable[[], Events]) -> Self:
        new = copy.copy(self)
        new._events = events
        return new

    def _sample_range(
        self, signal: Signal, start: float | None, stop: float | None
    ) -> tuple[int, int]:
        end = round(signal.segments[-1].onset * signal.sfreq) + signal.segments[-1].length
        first = 0 if start is None else round(checks.number("start", start) * signal.sfreq)
        last = end if stop is None else round(checks.number("stop", stop) * signal.sfreq)
        if not 0 <= first <= last <= end:
            raise ValueError(
                f"start and stop must be seconds, in order, from 0 to {self.duration:g}, "
                f"got {start} and {stop}"
            )
        return first, last

    def _rates(self) -> dict[float, list[int]]:
        """The indices of the channels at each rate, fastest first."""
        groups: dict[float, list[int]] = {}
        for index, track in enumerate(self._tracks):
            groups.setdefault(track.channel.sfreq, []).append(index)
        return dict(sorted(groups.items(), reverse=True))

    def _signal(self) -> Signal:
        """The channels as the analyses read them. They must share a rate."""
        sfreq, segments, start = self.sfreq, [], 0
        for onset, duration in self._spans:
            segments.append(Segment(onset, start, round(duration * sfreq)))
            start += segments[-1].length
        _, rows, gains, offsets = zip(*self._tracks, strict=True)
        offset = np.array(offsets) if any(offsets) else None
        gain = None if offset is None and set(gains) == {1} else np.array(gains)
        return Signal(self._source, rows, sfreq, tuple(segments), gain, offset)
