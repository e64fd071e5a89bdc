"""Steps and methods on a stream: chunks and gaps in, true times out.

Each step is applied to a recording without samples, as it would be to a file. The sources that it
makes then take the chunks, and the methods' plans open the kernels that they would on that file.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from eegtime.base.arrays import Samples, in_place
from eegtime.data.contents import Contents, stretch_length
from eegtime.data.signal import ENDLESS, Segment, Signal
from eegtime.data.source import Source, Stage, as_index
from eegtime.engine.follow import Follower
from eegtime.engine.method import Method, R
from eegtime.prepare.steps import Step
from eegtime.recording.recording import from_contents


@dataclass(frozen=True, eq=False)
class Arriving(Source):
    """Its samples are the chunks of a stream."""


class Piece(NamedTuple):
    """Samples after the last step, in the channels' units."""

    data: Samples
    # The true time of their segment's first sample, and its samples before these.
    onset: float
    first: int


class _Reading(NamedTuple):
    follower: Follower[Any]
    rows: slice | list[int]
    # The signal whose gains its blocks need, unless it applies them.
    scaled: Signal | None


class _Point(NamedTuple):
    """The channels after a step, the stage that gives them, and the methods that read them."""

    stage: Stage
    signal: Signal
    readings: list[_Reading]


class Flow:
    """Add the steps and the methods in order, and then give it the chunks of `contents`."""

    def __init__(self, contents: Contents) -> None:
        self._sfreq = contents.sfreq
        self._points: list[_Point] = []
        self._arrive(contents, Stage(lambda chunk: chunk))
        # The samples so far with the lost ones, and the first of the segment, if one is open.
        self._position = 0
        self._start: int | None = None
        self._given = 0

    def then(self, step: Step) -> None:
        if why := step.why_not_live():
            raise ValueError(f"{step!r} cannot run on a stream: {why}")
        contents = step.apply(self.contents)
        signal = contents.signal()
        self._arrive(contents, signal.source.following(signal.rows))

    def follow(self, method: Method[R], name: str = "") -> Follower[R]:
        if why := method.why_not_live():
            raise ValueError(f"{name or method.name} cannot run on a stream: {why}")
        data = method.input(from_contents(self.contents))
        follower = method.follow(data)
        scaled = None if follower.stored else data.signal
        self._points[-1].readings.append(_Reading(follower, as_index(data.picked), scaled))
        return follower

    @property
    def steps(self) -> int:
        return len(self._points) - 1

    def tap(self, steps: int, row: int, follower: Follower[Any]) -> None:
        """Have it take one row's stored values after so many steps, ahead of any method."""
        self._points[steps].readings.insert(0, _Reading(follower, slice(row, row + 1), None))

    def process(self, chunk: Samples, lost: int = 0) -> list[Piece]:
        """Resampling trails, so after a gap the end of the segment before it comes first."""
        pieces = self.finish() if lost else []
        self._position += lost
        if chunk.shape[1]:
            if self._start is None:
                self._begin()
            self._position += chunk.shape[1]
            for point in self._points:
                chunk = self._read(point, point.stage.process(chunk))
            pieces.append(self._piece(chunk))
        return pieces

    def finish(self) -> list[Piece]:
        """End the segment, at a gap or for good."""
        if self._start is None:
            return []
        stretch = self._start / self._sfreq, (self._position - self._start) / self._sfreq
        blocks: list[Samples] = []
        for point in self._points:
            blocks = [self._read(point, point.stage.process(block)) for block in blocks]
            rest = point.stage.finish(stretch_length(*stretch, point.signal.sfreq))
            blocks += [self._read(point, rest)] if rest is not None and rest.size else []
            for reading in point.readings:
                reading.follower.end()
        pieces = list(map(self._piece, blocks))
        self._start = None
        return pieces

    def mark(self, events: Sequence[tuple[float, str | None]]) -> None:
        for point in self._points:
            for reading in point.readings:
                reading.follower.mark(events)

    def _arrive(self, contents: Contents, stage: Stage) -> None:
        """From here on, the rows that `stage` gives are the channels."""
        signal = contents.signal()
        source = Arriving()
        tracks = [
            track.read_from(source, row)._replace(
                channel=replace(track.channel, sfreq=signal.sfreq),
                gain=float(gain),
                offset=float(offset),
                aside=False,
            )
            for row, (track, gain, offset) in enumerate(
                zip(contents.tracks, signal.gains, signal.offsets, strict=True)
            )
        ]
        endless = [(0.0, ENDLESS / signal.sfreq)]
        self.contents: Contents = replace(contents, tracks=tuple(tracks), stretches=endless)
        self._points.append(_Point(stage, self.contents.signal(), []))

    def _begin(self) -> None:
        self._start = self._position
        self._given = 0
        segment = Segment(self._start / self._sfreq, 0, ENDLESS)
        for point in self._points:
            for reading in point.readings:
                reading.follower.begin(segment)

    def _read(self, point: _Point, block: Samples) -> Samples:
        for follower, rows, scaled in point.readings if block.shape[1] else ():
            own = in_place(block[rows])
            follower.process(own if scaled is None else scaled.physical(own))
        return block

    def _piece(self, block: Samples) -> Piece:
        signal = self._points[-1].signal
        data = signal.physical(in_place(block)) if block.size else block
        piece = Piece(data, (self._start or 0) / self._sfreq, self._given)
        self._given += block.shape[1]
        return piece
