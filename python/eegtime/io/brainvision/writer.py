"""BrainVision files that grow as samples come, and can be read whenever the writing stops.

The header never changes, and the other two files only gain whole frames and whole lines. A gap is a
New Segment marker whose date says how long it was. Notes give each channel's type, the true
sample of a marker that lies in a gap, and the sample at which a late marker came.
"""

import os
import re
import time
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import astuple
from datetime import UTC, datetime, timedelta
from io import FileIO
from pathlib import Path

from eegtime.base.arrays import Samples
from eegtime.base.text import printable
from eegtime.data.channels import Track
from eegtime.io.brainvision.sections import SIGNATURE, note

# By the microvolts in each.
_VOLTAGES = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}


def file_set(path: Path) -> list[Path]:
    """The header, marker and data files."""
    if path.suffix != ".vhdr":
        raise ValueError(f"a recording's name must end in .vhdr, got {path}")
    return [path, path.with_suffix(".vmrk"), path.with_suffix(".eeg")]


def _field(text: str) -> str:
    return printable(text).replace(",", r"\1")


def _marker(label: str, is_in_place: bool) -> str:
    """Type and description. Other programs know codes as S followed by three places."""
    code = is_in_place and re.fullmatch(r"[1-9][0-9]{0,2}", label)
    return f"Stimulus,S{label:>3}" if code else f"Comment,{_field(label)}"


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
        common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={paths[2].name}\n"
        with ExitStack() as undo:
            files = []
            for one in paths:
                files.append(FileIO(one, "x"))
                undo.callback(one.unlink)
                undo.enter_context(files[-1])  # Windows deletes only a file that is closed.
            header, self._markers, self._data = files
            _append(header, _header(common, paths[1].name, tracks).encode())
            start = f"Brain Vision Data Exchange Marker File, Version 1.0\n\n{common}"
            _append(self._markers, f"{start}\n[Marker Infos]\n{self._segment_line()}".encode())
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
        line = self._line(
            _marker(label, not is_in_gap), self._segments[index + 1][1] if is_in_gap else place
        )
        values = {"sample": sample} if is_in_gap else {}
        values |= {"arrived": arrived} if sample < arrived else {}
        return line + note(f"Mk{self._n_markers}", **values) * bool(values)

    def _segment_line(self) -> str:
        first, stored = self._segments[-1]
        date = self._began + timedelta(seconds=first / self._sfreq)
        return self._line("New Segment,", stored, f",{date:%Y%m%d%H%M%S%f}")

    def _line(self, marker: str, place: int, date: str = "") -> str:
        self._n_markers += 1
        return f"Mk{self._n_markers}={marker},{place + 1},1,0{date}\n"


def _channel(number: int, track: Track) -> tuple[str, str]:
    """Its line and its note.

    MNE takes a channel for EEG only if its unit is a voltage in the format's own spelling.
    """
    name, _, unit, kind = astuple(track.channel)
    written = _VOLTAGES[track.scale] if unit == "uV" else unit or "n/a"
    values = {"type": kind}
    if not unit and kind not in ("stim", "misc"):
        written = ""  # Other programs then assume µV.
        values["unit"] = "n/a"
    return f"Ch{number}={_field(name)},,1,{_field(written)}\n", note(f"Ch{number}", **values)


def _header(common: str, markers: str, tracks: Sequence[Track]) -> str:
    lines, notes = zip(*(_channel(row + 1, track) for row, track in enumerate(tracks)), strict=True)
    channels = "".join([*notes, *lines])
    sfreq = tracks[0].channel.sfreq
    return (
        f"Brain Vision Data Exchange Header File Version 1.0\n{SIGNATURE}\n\n{common}"
        f"MarkerFile={markers}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(tracks)}\nSamplingInterval={1e6 / sfreq!r}\n\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]\n{channels}"
    )


def _append(file: FileIO, raw: bytes, unit: int | None = None) -> None:
    """Write all of `raw`. If the disk fills, keep only whole units of it."""
    rest = memoryview(raw)
    try:
        while rest:
            rest = rest[file.write(rest) :]
    except OSError as error:
        file.truncate(file.tell() - (len(raw) - len(rest)) % (unit or len(raw)))
        raise OSError(error.errno, error.strerror, str(file.name)) from None
