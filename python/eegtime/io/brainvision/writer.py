"""BrainVision files that grow as samples come, and can be read whenever the writing stops.

The header never changes, and the other two files only gain whole frames and whole lines. A gap is a
New Segment marker whose date says how long it was. Notes give each channel's type, the true
sample of a marker that lies in a gap, and the sample at which a late marker came.
"""

import os
import time
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from io import FileIO
from pathlib import Path

from eegtime.base.arrays import Samples
from eegtime.data.channels import Track
from eegtime.recording.saving import brainvision as text
from eegtime.recording.saving.formats import files_of
from eegtime.recording.saving.notes import RECORDED, note


def file_set(path: Path) -> list[Path]:
    """The header, marker and data files."""
    if path.suffix != ".vhdr":
        raise ValueError(f"a recording's name must end in .vhdr, got {path}")
    return files_of(path)


class BrainVisionWriter:
    def __init__(self, path: Path, tracks: Sequence[Track]) -> None:
        paths = file_set(path)
        if taken := next((one for one in paths if one.exists()), None):
            raise FileExistsError(f"{taken} exists, and a recording is never overwritten")
        self._sfreq = tracks[0].channel.sfreq
        self._began = datetime.now(UTC)
        self._n_markers = 0
        self._stored = 0
        self._synced = time.monotonic()
        # For each segment: its first sample with the lost ones counted, and in the file.
        self._segments = [(0, 0)]
        with ExitStack() as undo:
            files = []
            for one in paths:
                files.append(FileIO(one, "x"))
                undo.callback(one.unlink)
                undo.enter_context(files[-1])  # Windows deletes only a file that is closed.
            header, self._markers, self._data = files
            _append(header, text.header(paths[2].name, paths[1].name, tracks, RECORDED).encode())
            start = text.marker_header(paths[2].name) + self._segment_line()
            _append(self._markers, start.encode())
            undo.pop_all()
        header.close()

    def write(self, start: int, data: Samples, markers: Sequence[tuple[int, str]]) -> None:
        """Add a chunk. `start` and the markers count samples with the lost ones."""
        first, stored = self._segments[-1]
        lines = ""
        if data.shape[1] and start != first + self._stored - stored:
            self._segments.append((start, self._stored))
            lines += self._segment_line()
        _append(self._data, data.T.astype("<f4").tobytes(), 4 * len(data))
        self._stored += data.shape[1]
        lines += "".join(self._marker_lines(at, label, start) for at, label in markers)
        _append(self._markers, lines.encode())
        if time.monotonic() - self._synced > 0.5:
            self._sync()

    def close(self) -> None:
        with self._data, self._markers:
            self._sync()

    def _sync(self) -> None:
        self._synced = time.monotonic()
        os.fsync(self._data.fileno())
        os.fsync(self._markers.fileno())

    def _marker_lines(self, sample: int, label: str, arrived: int) -> str:
        """One in a gap is a comment at the next sample that is stored."""
        index = max(bisect_right(self._segments, sample, key=lambda segment: segment[0]) - 1, 0)
        first, stored = self._segments[index]
        place = stored + sample - first
        is_in_gap = index + 1 < len(self._segments) and place >= self._segments[index + 1][1]
        if is_in_gap:
            line = self._line(f"Comment,{text.field(label)}", self._segments[index + 1][1])
        else:
            line = self._line(text.description(label), place)
        values = {"sample": sample} if is_in_gap else {}
        values |= {"arrived": arrived} if sample < arrived else {}
        return line + note(f"Mk{self._n_markers}", **values) * bool(values)

    def _segment_line(self) -> str:
        first, stored = self._segments[-1]
        date = self._began + timedelta(seconds=first / self._sfreq)
        return self._line("New Segment,", stored, date)

    def _line(self, marker: str, place: int, date: datetime | None = None) -> str:
        self._n_markers += 1
        return text.marker_line(self._n_markers, marker, place, date=date)


def _append(file: FileIO, raw: bytes, unit: int | None = None) -> None:
    """Write all of `raw`. If the disk fills, keep only whole units of it."""
    rest = memoryview(raw)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        file.truncate(file.tell() - (len(raw) - len(rest)) % (unit or len(raw)))
        raise OSError(error.errno, error.strerror, str(file.name)) from None
