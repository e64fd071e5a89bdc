"""BrainVision recordings: the header, and the binary or ASCII samples that it describes."""

import math
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegtime.data.channels import MAX_CHANNELS, Track, make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.kinds import stated_kind
from eegtime.data.source import ArraySource, Source
from eegtime.io.brainvision.markers import (
    SEGMENT,
    arrivals,
    as_events,
    find_timeline,
    read_markers,
    start_of,
)
from eegtime.io.brainvision.sections import (
    parse_sections,
    read_text,
    split_fields,
)
from eegtime.io.flat import FlatSource
from eegtime.io.formats import Options
from eegtime.recording.saving.notes import RECORDED, SAVED, parse_notes

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


class _Header:
    """Its settings. One that is left out has the specification's default."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # Those that it names, and those that are read in their place.
        self.files: list[Path] = []
        text = read_text(path)
        self.is_ours = RECORDED in text
        self.notes = parse_notes(text) if self.is_ours or SAVED in text else {}
        sections = parse_sections(text)
        self.channels = dict(sections.get("channel infos", []))
        self.coordinates = dict(sections.get("coordinates", []))
        names = ("common infos", "binary infos", "ascii infos")
        self._values = dict(entry for name in names for entry in sections.get(name, []))
        if "common infos" not in sections:
            raise ValueError(f"{path}: not a BrainVision header: it has no [Common Infos]")

    def text(self, key: str, default: str = "") -> str:
        return self._values.get(key.lower()) or default

    def choice(self, key: str, options: Iterable[str]) -> str:
        """The first option is the default."""
        first, *others = options
        if (value := self.text(key, first).upper()) not in (first, *others):
            raise ValueError(
                f"{self.path}: {key} must be {' or '.join([first, *others])}, got {value!r}"
            )
        return value

    def whole(self, key: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", value := self.text(key, "0")):
            raise ValueError(f"{self.path}: {key} must be a whole number, got {value!r}")
        return int(value)

    def number(self, name: str, text: str) -> float:
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not 1e-100 < abs(value) < 1e100:
            raise ValueError(f"{self.path}: {name} must be a number other than 0, got {text!r}")
        return value

    def file(self, key: str, suffix: str) -> Path | None:
        """$b stands for the header's own name. Renaming a set leaves old names in its header."""
        if not (name := self.text(key).replace("$b", self.path.stem).replace("\\", "/")):
            return None
        path = self.path.parent / name
        self.files.append(path)
        if path.is_file():
            return path
        beside = {each.name.casefold(): each for each in self.path.parent.iterdir()}
        for other_name in (path.name, self.path.stem + (Path(name).suffix or suffix)):
            if other := beside.get(other_name.casefold()):
                self.files.append(other)
                warnings.warn(
                    f"{self.path}: {name} is missing, so {other.name} is read", stacklevel=2
                )
                return other
        return path


def open_file(path: Path, options: Options) -> Contents:
    header = _Header(path)
    if (kind := header.text("DataType", "TIMEDOMAIN").upper()) != "TIMEDOMAIN":
        raise ValueError(
            f"{path}: the file holds no continuous signal, but frequency-domain or complex data "
            f"({kind}): export the time-domain data"
        )
    count = header.whole("NumberOfChannels")
    if not 0 < count <= min(len(header.channels), MAX_CHANNELS):
        raise ValueError(
            f"{path}: the header claims {count} channels and lists {len(header.channels)}; there "
            f"must be 1 to {MAX_CHANNELS}, and each must be listed"
        )
    sfreq = 1e6 / header.number("SamplingInterval", header.text("SamplingInterval"))
    if not 1e-9 <= sfreq <= 1e9:
        raise ValueError(f"{path}: SamplingInterval must give 1e-9 to 1e9 Hz, got {sfreq:g} Hz")
    if (data := header.file("DataFile", ".eeg")) is None:
        raise ValueError(f"{path}: the header names no DataFile")
    interleaved = header.choice("DataOrientation", ("MULTIPLEXED", "VECTORIZED")) == "MULTIPLEXED"
    binary = header.choice("DataFormat", ("ASCII", "BINARY")) == "BINARY"
    source, samples = (_binary if binary else _ascii)(header, data, count, interleaved)
    marker_file = header.file("MarkerFile", ".vmrk")
    markers = read_markers(marker_file) if marker_file and marker_file.is_file() else []
    if marker_file and not marker_file.is_file():
        warnings.warn(
            f"{path}: {marker_file.name} is missing, so there are no markers", stacklevel=2
        )
    inside = [marker for marker in markers if 0 <= marker.sample <= samples]
    if outside := sum(each.sample > samples for each in markers):
        total = sum(each.sample > 0 or each.type != SEGMENT for each in markers)
        warnings.warn(
            f"{path}: {outside} of {total} markers lie past the data, and were left out: the "
            "data file may be cut short",
            stacklevel=2,
        )
    timeline = find_timeline(inside, sfreq, samples, ours=header.is_ours)
    events = as_events(inside, timeline, ours=header.is_ours)
    contents = Contents.of(
        source, _tracks(header, count, sfreq), timeline.spans, "BrainVision", events
    )
    return replace(
        contents,
        files=tuple(header.files),
        start=start_of(markers),
        has_bad_spans="bad" in events.kind,
        arrivals=arrivals(inside, timeline) if header.is_ours else (),
        positions=_positions(header, contents.names),
    )


def _positions(header: _Header, names: list[str]) -> dict[str, list[float]]:
    """A radius of 1 stands for an ideal head, any other is in millimetres, and 0 is unknown."""
    positions = {}
    for number, name in enumerate(names, 1):
        with suppress(ValueError, KeyError):
            radius, *angles = map(float, split_fields(header.coordinates[f"ch{number}"], 3))
            theta, phi = map(math.radians, angles)
            unit = math.sin(theta) * math.cos(phi), math.sin(theta) * math.sin(phi), math.cos(theta)
            if 0 < radius < 1000:
                positions[name] = [(0.095 if radius == 1 else radius / 1000) * x for x in unit]
    return positions


def _tracks(header: _Header, count: int, sfreq: float) -> list[Track]:
    """An empty resolution is 1, and an empty unit is µV."""
    if missing := [row + 1 for row in range(count) if f"ch{row + 1}" not in header.channels]:
        raise ValueError(f"{header.path}: the header does not describe channel {missing[0]}")
    rows = [split_fields(header.channels[f"ch{row + 1}"], 4) for row in range(count)]
    names = unique_names([name.strip() for name, *_ in rows], str(header.path))
    tracks = []
    for row, (name, (_, _, resolution, unit)) in enumerate(zip(names, rows, strict=True)):
        gain = header.number(f"the resolution of {name!r}", resolution.strip() or "1")
        noted = header.notes.get(f"ch{row + 1}", {})
        unit = unit.strip() or noted.get("unit", "uV")
        kind = stated_kind(noted.get("type", ""))
        track = make_track(row, name, sfreq, unit * (unit != "n/a"), kind=kind, gain=gain)
        with suppress(KeyError, ValueError):
            track = track._replace(passband=(float(noted["highpass"]), float(noted["lowpass"])))
        tracks.append(track._replace(bad=noted.get("status") == "bad"))
    return tracks


def _binary(header: _Header, path: Path, channels: int, interleaved: bool) -> tuple[Source, int]:
    kind = _TYPES[header.choice("BinaryFormat", _TYPES)]
    # The byte order applies to integers only.
    big = header.choice("UseBigEndianOrder", ("NO", "YES")) == "YES" and kind != "f4"
    dtype = np.dtype((">" if big else "<") + kind)
    for key in ("ChannelOffset", "SegmentHeaderSize"):
        if header.whole(key):
            raise ValueError(f"{header.path}: data with a {key} cannot be read: export it without")
    offset = header.whole("DataOffset")
    size = max(path.stat().st_size - offset - header.whole("TrailerSize"), 0)
    held, rest = divmod(size, channels * dtype.itemsize)
    samples = _count(header, path, held, rest > 0, interleaved)
    return FlatSource(path.absolute(), dtype, channels, samples, interleaved, offset), samples


def _ascii(header: _Header, path: Path, channels: int, interleaved: bool) -> tuple[Source, int]:
    """It is loaded whole. A skipped column, such as a channel's name, may hold anything."""
    mark = header.choice("DecimalSymbol", (".", ",")).encode()
    skipped = header.whole("SkipColumns")
    table = bytes.maketrans(b";,", b" ." if mark == b"," else b"  ")
    raw = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    spaced = (split_fields(each, 1)[0].strip() for each in header.channels.values())
    names = [name.encode() for name in spaced if " " in name and skipped and not interleaved]
    rows = []
    for number, line in list(enumerate(raw.splitlines(), 1))[header.whole("SkipLines") :]:
        try:
            if cells := _without_name(line, names).translate(table).split()[skipped:]:
                rows.append(np.array(cells, np.float64))
        except ValueError:
            raise ValueError(
                f"{path}: line {number} holds something that is not a number"
            ) from None
    cut = interleaved and len(rows) > 1 and len(rows[-1]) < channels
    rows = rows[: len(rows) - cut]
    widths = {len(row) for row in rows}
    if len(widths) != 1 or (widths.pop() if interleaved else len(rows)) != channels:
        raise ValueError(f"{path}: the data is not a table of the header's {channels} channels")
    values = np.array(rows).T if interleaved else np.array(rows)
    return ArraySource(values), _count(header, path, values.shape[1], cut, True)


def _without_name(line: bytes, names: list[bytes]) -> bytes:
    """A channel's name that holds spaces is still one column."""
    found = [name for name in names if line.lstrip().startswith(name)]
    return line.replace(max(found, key=len), b"name", 1) if found else line


def _count(header: _Header, path: Path, held: int, partial: bool, in_frames: bool) -> int:
    """The samples to read. Unless they come in frames, a wrong length would mix the channels."""
    stated = header.whole("DataPoints")
    if not held:
        raise ValueError(f"{path}: the file holds no whole sample of every channel")
    if not in_frames and (stated not in (0, held) or (partial and not stated)):
        raise ValueError(
            f"{path}: the file is cut short or longer than its header says, so its channels cannot "
            "be told apart"
        )
    samples = min(stated or held, held)
    if partial or stated not in (0, held):
        claim = f"the header claims {stated} samples" if stated else "the last frame is cut short"
        warnings.warn(f"{path}: {claim}; reading {samples} whole samples of {held}", stacklevel=2)
    return samples
