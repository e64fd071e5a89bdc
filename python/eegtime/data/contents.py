"""All that a recording holds. Readers make it, steps change it and `Recording` wraps it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from eegtime.base.text import listing
from eegtime.data.channels import Track, classified
from eegtime.data.events import Events, at_rate
from eegtime.data.signal import Segment, Signal, column_at
from eegtime.data.source import Source
from eegtime.data.stack import Held, Stack


class Span(NamedTuple):
    """Seconds from the file's first sample."""

    start: float
    stop: float


class Truth(Protocol):
    """True or False, or something that finds out which when it is first asked."""

    def __bool__(self) -> bool: ...


class LazyEvents:
    """Events that are read when they are first needed, and then only once."""

    def __init__(self, load: Callable[[], Events] | Events | None = None) -> None:
        self._load = Events.from_onsets([], 1) if load is None else load

    def __call__(self) -> Events:
        if callable(self._load):
            self._load = self._load()
        return self._load


@dataclass(frozen=True, eq=False)
class Contents:
    tracks: tuple[Track, ...]
    # For each of the file's stretches without a gap, its onset and its duration in seconds.
    stretches: Sequence[tuple[float, float]]
    load_events: LazyEvents
    # The format's name, and what the reader inferred.
    format: str
    notes: tuple[str, ...] = ()
    # The files that it is read from, which no output may replace.
    files: tuple[Path, ...] = ()
    # The bits of a trigger channel that count, and whether the user's events replace the file's.
    mask: int | None = None
    events_given: bool = False
    # When the first sample was taken, if the file says.
    start: datetime | None = None
    # Whether the file marks bad spans, which is known without reading a trigger channel.
    has_bad_spans: Truth = False
    # For each marker that reached a live run late: its onset, its label and when it came.
    arrivals: Sequence[tuple[float, str, float]] = ()
    # MNE's description of the channels, or else their positions by name, in metres.
    info: Any = None
    positions: Mapping[str, Sequence[float]] | None = None
    # The time that MNE's events give the first sample.
    first_time: float = 0.0
    # The rate at which MNE's events count, if the recording has been resampled since.
    first_rate: float | None = None
    # What a crop has left of the time axis, and the parts of that which hold samples. None is all.
    cropped: Span | None = None
    kept: Sequence[Span] | None = None

    @classmethod
    def of(
        cls,
        source: Source,
        tracks: Iterable[Track],
        stretches: Sequence[tuple[float, float]],
        format: str,
        events: Callable[[], Events] | Events | None = None,
        notes: Iterable[str] = (),
    ) -> "Contents":
        """A reader's constructor: every track is a row of the one source."""
        tracks = tuple(
            track._replace(source=source, origin=(source, track.row, track.channel.sfreq))
            for track in classified(list(tracks))
        )
        return cls(tracks, stretches, LazyEvents(events), format, tuple(notes))

    @property
    def names(self) -> list[str]:
        return [track.channel.name for track in self.tracks]

    @property
    def kinds(self) -> list[str]:
        return [track.channel.kind for track in self.tracks]

    @property
    def bads(self) -> list[str]:
        return [track.channel.name for track in self.tracks if track.bad]

    @cached_property
    def rates(self) -> dict[float, list[int]]:
        """The channels at each rate, fastest first. A trigger goes with any resampled ones."""
        others = (track.channel.sfreq for track in self.tracks if not track.aside)
        resampled = next(others, None)
        groups: dict[float, list[int]] = {}
        for index, track in enumerate(self.tracks):
            rate = resampled if track.aside and resampled else track.channel.sfreq
            groups.setdefault(rate, []).append(index)
        return dict(sorted(groups.items(), reverse=True))

    @property
    def fastest(self) -> float:
        return next(iter(self.rates))

    @property
    def sfreq(self) -> float:
        if len(self.rates) > 1:
            names = self.names
            rates = "; ".join(
                f"{rate:g} Hz: {listing([names[index] for index in group], 4)}"
                for rate, group in self.rates.items()
            )
            raise ValueError(
                f"the channels differ in rate, so pick channels of one, or resample ({rates})"
            )
        return self.fastest

    @property
    def file_duration(self) -> float:
        """Seconds from the file's first sample to the end of its last, whatever is cropped."""
        return sum(self.stretches[-1])

    @property
    def bounds(self) -> Span:
        """The ends of the time axis."""
        return self.cropped or Span(0.0, self.file_duration)

    @property
    def events(self) -> Events:
        return at_rate(self.load_events(), self.fastest)

    def with_events(self, events: Callable[[], Events] | Events) -> "Contents":
        return replace(self, load_events=LazyEvents(events))

    def with_tracks(self, tracks: Iterable[Track]) -> "Contents":
        return replace(self, tracks=tuple(tracks))

    def only(self, rows: Iterable[int]) -> "Contents":
        return self.with_tracks(self.tracks[row] for row in rows)

    def spans(self) -> list[tuple[int, Span]]:
        """Each stretch that holds samples, with the index of the file's stretch that it lies in."""
        whole = [Span(onset, onset + duration) for onset, duration in self.stretches]
        if self.kept is None:
            return list(enumerate(whole))
        starts, stops = np.reshape(self.kept, (-1, 2)).T
        return [
            (index, Span(max(span.start, kept.start), min(span.stop, kept.stop)))
            for index, span in enumerate(whole)
            for kept in self.kept[
                stops.searchsorted(span.start, "right") : starts.searchsorted(span.stop)
            ]
            if min(span.stop, kept.stop) - max(span.start, kept.start) > 1e-9
        ]

    def segments(self, sfreq: float) -> tuple[Segment, ...]:
        """One for each of `spans`, at any rate. At a slow one, some may be empty."""
        lengths = [stretch_length(*stretch, sfreq) for stretch in self.stretches]
        starts = np.cumsum([0, *lengths]).tolist()
        segments = []
        for index, span in self.spans():
            onset, duration = self.stretches[index]
            column = column_at(onset, sfreq)
            first, last = (min(max(round(at * sfreq) - column, 0), lengths[index]) for at in span)
            first = 0 if span.start <= onset else first
            last = lengths[index] if span.stop >= onset + duration else last
            segments.append(
                Segment(onset + first / sfreq, starts[index] + first, last - first, first)
            )
        return tuple(segments)

    def signal(self, rows: Iterable[int] | None = None) -> Signal:
        """All the channels, or some, as they are read. They must share a rate."""
        chosen = self if rows is None else self.only(rows)
        sfreq = chosen.sfreq
        segments = self.segments(sfreq)
        tracks = [
            track if track.channel.sfreq == sfreq else self._held(track, sfreq, segments)
            for track in chosen.tracks
        ]
        gains = np.array([track.gain for track in tracks], np.float64)
        offsets = np.array([track.offset for track in tracks], np.float64)
        source = tracks[0].source
        own: Sequence[int] = [track.row for track in tracks]
        if any(track.source is not source for track in tracks):
            source = Stack([(track.source, track.row) for track in tracks])
            own = range(len(tracks))
        gain = gains if (gains != 1).any() else None
        return Signal(source, own, sfreq, segments, gain, offsets if offsets.any() else None)

    def with_signal(self, rows: Sequence[int], signal: Signal) -> "Contents":
        """The same, with these channels read from a step's signal."""
        tracks = list(self.tracks)
        scales = zip(signal.rows, signal.gains.tolist(), signal.offsets.tolist(), strict=True)
        for index, (row, gain, offset) in zip(rows, scales, strict=True):
            channel = replace(tracks[index].channel, sfreq=signal.sfreq)
            tracks[index] = tracks[index]._replace(
                channel=channel, source=signal.source, row=row, gain=gain, offset=offset
            )
        return self.with_tracks(tracks)

    def _held(self, track: Track, sfreq: float, segments: tuple[Segment, ...]) -> Track:
        source = Held(self.with_tracks([track]).signal(), sfreq, segments)
        return Track(track.channel, 0, source=source)


def stretch_length(onset: float, duration: float, sfreq: float) -> int:
    """The samples in a stretch. At a new rate, stretches that adjoin still do."""
    if abs(duration * sfreq - round(duration * sfreq)) < 1e-3:
        return round(duration * sfreq)
    return column_at(onset + duration, sfreq) - column_at(onset, sfreq)
