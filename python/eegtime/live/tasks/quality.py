"""Signal quality, while there is still time to mend an electrode."""

import numpy as np

from eegtime.analysis.quality.batch import QualityMethod
from eegtime.analysis.quality.result import REASONS, Quality, by_reason, codes_of, doubts
from eegtime.base.text import counted, listing
from eegtime.base.workers import runs
from eegtime.live.acquisition import Acquisition
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.live.tasks.task import MethodTask, Picture
from eegtime.recording.export import positions_of, provenance

# One for each reason that an epoch can have.
_LETTERS = ".xfcmlnpdhua"
# The grid's characters across: with names, and without.
_NAMED = 8
_ACROSS = 64
_MOST_NAMED = 64
_NAME = 7


class Inspect(MethodTask[Quality]):
    def __init__(self, run: Acquisition, feed: LivePreprocessor, method: QualityMethod) -> None:
        super().__init__(run, feed, method)
        self._positions = positions_of(provenance(self.feed.contents))
        self._latest: Quality | None = None
        self._lines = ["waiting for the first epoch"]
        self.labels = [f"{name} bad share" for name in self.names]

    def take(self, result: Quality) -> bool:
        if result.start.size:
            self._latest = result
            self._lines = _grid(result, self.names)
            self._publish(result.end[-1], result.bad_share, result.bad_share)
        return bool(result.start.size)

    def lines(self) -> list[str]:
        return self._lines

    def picture(self) -> Picture | None:
        if (result := self._latest) is None:
            return None
        shares = 100 * result.bad_share[:, np.newaxis]
        scalp = self._positions, result.bad_channel
        return Picture(result.end[-1:], shares, self.names, "Channel", "Epochs at fault (%)", scalp)


def _grid(result: Quality, names: list[str]) -> list[str]:
    """A letter a channel: its fault in capitals if it is bad, and else that of its latest epoch."""
    now = codes_of(result)[:, -1].tolist()
    codes = [
        REASONS.index(why) or code for why, code in zip(result.channel_reason, now, strict=True)
    ]
    pairs = zip(codes, result.bad_channel, strict=True)
    marks = [_LETTERS[code].upper() if bad else _LETTERS[code] for code, bad in pairs]
    lines = [f"{result.bad_channel.sum()} of {counted(len(names), 'channel')} bad"]
    lines += doubts(result)
    if len(names) <= _MOST_NAMED:
        cells = [
            f"{name[-_NAME:]:>{_NAME}} {mark}" for name, mark in zip(names, marks, strict=True)
        ]
        lines += [" ".join(cells[row]) for row in runs(len(names), _NAMED)]
    else:
        for row in runs(len(names), _ACROSS):
            eights = ("".join(marks[row][part]) for part in runs(row.stop - row.start, 8))
            lines.append(f"{names[row.start][-_NAME:]:>{_NAME}} {' '.join(eights)}")
    keys = [f"{_LETTERS[code]} {REASONS[code] or 'good'}" for code in sorted(set(codes))]
    lines.append(f"{', '.join(keys)}; a capital is a bad channel")
    return lines + [f"{why}: {listing(bads, 10)}" for why, bads in by_reason(result).items()]
