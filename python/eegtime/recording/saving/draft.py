"""A recording as it is to be saved: its time counts from its first sample."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Floats, Samples
from eegtime.base.caller import warn
from eegtime.base.text import listing
from eegtime.base.workers import Workers
from eegtime.data.channels import without_triggers
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.signal import Segment, Signal, column_at
from eegtime.data.triggers import all_events, as_annotations
from eegtime.recording.export import marked_label

# EDF's date for a recording that has none.
NO_DATE = datetime(1985, 1, 1)


class Mark(NamedTuple):
    onset: float
    duration: float
    label: str
    kind: str = "system"
    code: str = ""


class Draft:
    def __init__(self, contents: Contents, path: Path, workers: Workers) -> None:
        self.contents = contents
        self.path = path
        self.workers = workers
        # What the user should know of the file.
        self.notes: list[str] = []
        segments = contents.segments(contents.fastest)
        # The segments that hold samples, by their indices.
        self.kept = [index for index, segment in enumerate(segments) if segment.length]
        self.origin = segments[self.kept[0]].onset
        self.start = contents.start and contents.start + timedelta(seconds=self.origin)
        if self.origin:
            self.notes.append(f"{path.name} counts time from {self.origin:.10g} s of the recording")

    def segments(self, signal: Signal) -> list[Segment]:
        kept = (signal.segments[index] for index in self.kept)
        return [segment._replace(onset=segment.onset - self.origin) for segment in kept]

    def columns(self, signal: Signal) -> list[int]:
        """Where each segment begins, in a format whose gaps are whole samples."""
        columns = [0]
        for before, segment in itertools.pairwise(self.segments(signal)):
            columns.append(max(column_at(segment.onset, signal.sfreq), columns[-1] + before.length))
        return columns

    @cached_property
    def marks(self) -> list[Mark]:
        """The events. A span that began before the first sample keeps its end. A stimulus that did
        would seem to come later than it did, so it is left out."""
        events = self.contents.events
        onset = np.round(events.onset - self.origin, 9)
        end = onset + np.nan_to_num(events.duration).clip(0, 1e9)
        is_span = ~np.isin(events.kind, ("stimulus", "response"))
        is_kept = (onset > -0.501 / self.contents.fastest) | (is_span & (end > 0))
        if early := events.label[~is_kept].tolist():
            labels = listing(list(map(repr, early)), 4)
            self.notes.append(f"what began before the first sample is left out: {labels}")
        onset = onset.clip(0)
        rows = zip(
            onset.tolist(),
            (end - onset).clip(0).round(9).tolist(),
            events.label,
            events.kind,
            events.code,
            strict=True,
        )
        return [Mark(*row) for row, keep in zip(rows, is_kept, strict=True) if keep]

    def blocks(self, rows: Sequence[int], signal: Signal, segment: Segment) -> Iterator[Floats]:
        """The values of these channels in their units, in C order. The next may overwrite one."""
        for stored in signal.blocks(segment.start, segment.stop, workers=self.workers):
            yield self.physical(rows, signal, stored)

    def physical(self, rows: Sequence[int], signal: Signal, stored: Samples) -> Floats:
        """A trigger channel keeps the bits that count: BioSemi's others would look like codes."""
        contents = self.contents
        block = np.ascontiguousarray(signal.physical(stored), np.float64)
        mask = contents.mask
        if mask is None or (mask == 0xFFFF and contents.format.startswith("EDF")):
            return block
        for index in (
            at for at, row in enumerate(rows) if contents.tracks[row].channel.kind == "stim"
        ):
            if (block[index] == np.rint(block[index])).all():
                block = block.copy() if np.may_share_memory(block, stored) else block
                block[index] = block[index].astype(np.int64) & mask
        return block

    def lose(self, text: str) -> None:
        """Say what the file does not hold as the recording has it."""
        warn(f"{self.path}: {text}")

    def tell_of_bads(self, format: str) -> None:
        if bads := self.contents.bads:
            self.lose(
                f"{format} has no field for bad channels ({listing(bads, 6)}): eegtime reads its "
                "own note of them, but other programs will not, so mark them there or save as FIF"
            )

    def tell_of_kinds(self, format: str) -> None:
        if others := [x.channel.name for x in self.contents.tracks if x.channel.kind != "eeg"]:
            self.notes.append(
                f"{format} has no field for channel types: eegtime reads its own note of them, "
                f"but other programs may take {listing(others, 6)} for EEG"
            )

    def tell_of_event_kinds(self, format: str) -> None:
        """Whoever reads the file has only the labels to go by."""
        events = self.contents.events
        written = list(map(marked_label, events.label, events.kind))
        plain = Events.from_onsets(events.onset, 1, duration=events.duration, label=written)
        signal = self.contents.only(without_triggers(self.contents.tracks)[:1])
        if not len(events) or signal.kinds == ["stim"]:
            return
        guessed = all_events(signal.with_events(as_annotations(plain)))
        if changed := list(dict.fromkeys(events.label[guessed.kind != events.kind])):
            labels = listing(list(map(repr, changed)), 4)
            self.notes.append(
                f"{format} has no field for an event's kind, so {labels} will be read as another "
                "kind: name the stimuli with event_id"
            )


def in_runs(blocks: Iterable[Floats], channels: int, length: int, total: int) -> Iterator[Floats]:
    """`total` samples, `length` at a time. If the blocks end sooner, their last is repeated."""
    blocks = iter(blocks)
    block = np.zeros((channels, 0))
    last = np.zeros((channels, 1))
    for first in range(0, total, length):
        run = np.empty((channels, min(length, total - first)))
        done = 0
        while done < run.shape[1]:
            if not block.size:
                block = next(blocks, np.broadcast_to(last, (channels, total)))
                last = block[:, -1:].copy() if block.size else last
            taken, block = np.split(block, [run.shape[1] - done], axis=1)
            run[:, done : done + taken.shape[1]] = taken
            done += taken.shape[1]
        yield run
