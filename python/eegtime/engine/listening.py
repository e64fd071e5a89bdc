"""A stream's trigger channels, decoded for the methods that take events."""

from typing import Any, NamedTuple

from eegtime.base.arrays import Samples
from eegtime.base.caller import warn
from eegtime.data.contents import Contents
from eegtime.data.signal import Segment, column_at
from eegtime.data.trigger_lines import TriggerLine, trigger_lines
from eegtime.data.triggers import changed_triggers
from eegtime.engine.flow import Flow
from eegtime.engine.follow import Follower


class _Decoder(Follower[None]):
    def __init__(self, line: TriggerLine, sfreq: float) -> None:
        self.audience: list[Follower[Any]] = []
        self._line = line
        self._sfreq = sfreq
        self._position = 0

    def begin(self, segment: Segment) -> None:
        self._position = column_at(segment.onset, self._sfreq)

    def process(self, block: Samples) -> None:
        found = self._line.process(block[0], self._position)
        self._position += block.shape[1]
        for follower in self.audience:
            follower.mark([(at / self._sfreq, code) for at, code in found])

    def end(self) -> None:
        """The line sees the gap from the next position."""


class _Line(NamedTuple):
    steps: int
    row: int
    decoder: _Decoder


class TriggerChannels:
    """As in a file, a channel gives its events from where it became a trigger channel, even if a
    later step drops it, until it is marked as something else."""

    def __init__(self, flow: Flow, mask: int | None) -> None:
        self._flow = flow
        self._mask = mask
        self._lines: dict[str, _Line] = {}
        self._add(list(range(len(flow.contents.tracks))))

    def marked(self, before: Contents) -> None:
        """Call it after a step that marks channels."""
        changed = changed_triggers(before, self._flow.contents)
        for row in changed:
            self._lines.pop(before.names[row], None)
        if changed:
            self._add(changed)

    def tell(self, follower: Follower[Any]) -> None:
        """Have it hear those that there are now."""
        for steps, row, decoder in self._lines.values():
            if not decoder.audience:
                self._flow.tap(steps, row, decoder)
            decoder.audience.append(follower)

    def _add(self, rows: list[int]) -> None:
        contents = self._flow.contents
        for at, line in trigger_lines(contents.only(rows), self._mask, warn).items():
            found = _Line(self._flow.steps, rows[at], _Decoder(line, contents.sfreq))
            self._lines[contents.names[rows[at]]] = found
