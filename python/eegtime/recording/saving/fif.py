"""Saving as FIF. MNE writes it, and draws the samples from here a buffer at a time."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.output import check_outputs
from eegtime.base.text import listing
from eegtime.data.signal import Signal, column_at
from eegtime.recording.export import annotate, import_mne, in_volts, raw_info
from eegtime.recording.saving.draft import Draft


class _Samples:
    """The time axis in order, in volts, with zeros in its gaps."""

    def __init__(self, draft: Draft, signal: Signal) -> None:
        self._units = [track.channel.unit for track in draft.contents.tracks]
        self._blocks = self._placed(draft, signal)
        self._first = 0
        self._block = np.empty((len(self._units), 0))

    def read(self, start: int, stop: int) -> Floats:
        out = np.zeros((len(self._units), stop - start))
        while self._first < stop:
            part = self._block[:, max(start - self._first, 0) : stop - self._first]
            out[:, max(self._first - start, 0) :][:, : part.shape[1]] = part
            if self._first + self._block.shape[1] >= stop:
                break
            self._first, self._block = next(self._blocks)
        return in_volts(out, self._units)

    def _placed(self, draft: Draft, signal: Signal) -> Iterator[tuple[int, Floats]]:
        for column, segment in zip(draft.columns(signal), draft.segments(signal), strict=True):
            for block in draft.blocks(range(len(self._units)), signal, segment):
                yield column, block
                column += block.shape[1]


def write(draft: Draft) -> None:
    """The samples are float32. Over 2 GB, MNE adds files that end in -1.fif, -2.fif and so on."""
    contents = draft.contents
    signal = contents.signal()
    if odd := [repr(name) for name in contents.names if not name.isascii()]:
        raise ValueError(
            f"a channel's name in FIF must be ASCII, got {listing(odd, 4)}: save it as .vhdr"
        )
    samples = _Samples(draft, signal)

    class Drawn(import_mne().io.BaseRaw):  # type: ignore[misc]
        def _read_segment_file(
            self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Floats, mult: None
        ) -> None:
            data[:] = samples.read(start - first, stop - first)[idx]

    first = column_at(draft.origin, signal.sfreq)
    starts = draft.columns(signal)
    ends = [at + segment.length for at, segment in zip(starts, draft.segments(signal), strict=True)]
    limits = {"first_samps": [first], "last_samps": [first + ends[-1] - 1]}
    info = raw_info(contents)
    for described, track in zip(info["chs"], contents.tracks, strict=True):
        if track.channel.unit == "uV":  # Whatever its type, it is written in volts.
            described["unit"] = import_mne().io.constants.FIFF.FIFF_UNIT_V
    raw = Drawn(info, **limits, verbose="error")
    annotate(raw, zip(ends, starts[1:], strict=False), (mark[:4] for mark in draft.marks))
    target = draft.path.resolve()
    with tempfile.TemporaryDirectory(prefix=".eegtime-", dir=target.parent) as folder:
        raw.save(main := Path(folder, target.name), verbose="error")
        later = [path for path in Path(folder).iterdir() if path != main]
        check_outputs([target.with_name(path.name) for path in later], contents.files)
        for path in (*later, main):
            path.replace(target.with_name(path.name))
    _tell_of_losses(draft, ends[-1] / signal.sfreq)


def _tell_of_losses(draft: Draft, duration: float) -> None:
    contents = draft.contents
    draft.tell_of_event_kinds("FIF")
    if late := [repr(mark.label) for mark in draft.marks if mark.onset > duration]:
        draft.lose(f"FIF holds no event after the last sample, so it lacks {listing(late, 4)}")
    labels = dict.fromkeys(mark.label for mark in draft.marks)
    if odd := [repr(label) for label in labels if max(label, default="") > "\xff"]:
        draft.lose(
            f"FIF holds labels in Latin-1, so {listing(odd, 4)} will be spelled with numbers: "
            "save it as .vhdr or .bdf to keep them"
        )
    channels = (track.channel for track in contents.tracks)
    if others := [
        x.name
        for x in channels
        if x.unit != "uV" and x.kind != "stim" and (x.unit or x.kind != "misc")
    ]:
        draft.lose(
            f"the values of {listing(others, 6)} are kept as they are, but FIF gives each channel "
            "the unit of its type, which for EEG is volts: state their units with mark"
        )
