"""The events on a stream's trigger channels."""

from collections.abc import Callable

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.data.channels import Track
from eegtime.data.contents import Contents
from eegtime.data.events import label_text
from eegtime.data.triggers import Runs, decode, find_codes, flickers, joined, runs_of, trigger_rows

# The latest changes of a trigger channel, by which its resting level and its nature are judged.
_REMEMBERED = 2000
# Seconds of a trigger channel that are seen before any of it is decoded.
_FIRST_LOOK = 0.25
# Seconds in which a line that has left its first level may come back to it.
_RETURN = 0.5


class TriggerLine:
    """The codes on one trigger channel as they arrive, judged by the samples so far."""

    def __init__(
        self, track: Track, mask: int | None, warn: Callable[[str], object], prefix: str = ""
    ) -> None:
        self._say = warn
        self._track = track
        self._mask = mask
        self._prefix = prefix
        self._runs = Runs(np.empty(0, np.int64), np.empty(0))
        self._seen = 0
        # Codes that begin before this sample have been given.
        self._given = 1
        # For each segment, its first sample among those seen, and in the run.
        self._segments: list[tuple[int, int]] = []
        self._said: set[str] = set()

    def process(self, values: Samples, start: int) -> list[tuple[int, str]]:
        """The events that these samples settle. `start` and they count the lost samples too."""
        if not self._segments or start != self._in_run(self._seen):
            self._segments = [*self._segments[-8:], (self._seen, start)]
        both = zip(self._runs, runs_of([values]), strict=True)
        runs = joined(Runs(*(np.concatenate(pair)[-_REMEMBERED - len(values) :] for pair in both)))
        self._runs = runs
        self._seen += len(values)
        # A value that has lasted one sample may be a port's lines on their way to a code.
        settled = self._seen - (runs.lengths[-1] == 1) * (1 + (runs.lengths[-2:] == 1).all())
        is_early = self._seen < _FIRST_LOOK * self._track.channel.sfreq
        if is_early or self._seen - runs.lengths[-1] < self._given - 1 or self._is_unclear():
            return []
        (coded,) = decode([runs], self._track, self._mask, warn=self._warn, running=True)
        starts, _, codes = find_codes(coded)
        starts += self._seen - runs.lengths.sum()
        new = (starts >= self._given) & (starts < settled)
        # A change seen in the first sample after a gap happened at an unknown time.
        new &= ~np.isin(starts, [first for first, _ in self._segments])
        self._given = max(self._given, int(settled))
        pairs = zip(starts[new].tolist(), codes[new], strict=True)
        return [(self._in_run(at), self._prefix + label_text(code)) for at, code in pairs]

    def _is_unclear(self) -> bool:
        """Whether later samples may yet change what the latest changes mean."""
        lengths, values = self._runs
        # A line that began at a code is at rest there if it soon comes back.
        if values[0] and len(values) in (2, 4):
            return bool(lengths[-1] < _RETURN * self._track.channel.sfreq)
        # An analogue line flickers by a step or two until its first pulse.
        return self._mask is None and flickers(self._runs) and bool(np.ptp(values) < 20)

    def _in_run(self, seen: int) -> int:
        earlier = (segment for segment in reversed(self._segments) if segment[0] <= seen)
        first, start = next(earlier, self._segments[0])
        return start + seen - first

    def _warn(self, text: str) -> None:
        if (topic := text.partition(":")[0]) not in self._said and len(self._said) < 8:
            self._said.add(topic)
            self._say(text)


def trigger_lines(
    contents: Contents, mask: int | None, warn: Callable[[str], object]
) -> dict[int, TriggerLine]:
    """By row. With several, a label begins with its channel's name."""
    found = {row: contents.tracks[row] for row in trigger_rows(contents)}
    return {
        row: TriggerLine(track, mask, warn, f"{track.channel.name}/" * (len(found) > 1))
        for row, track in found.items()
    }
