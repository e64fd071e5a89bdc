"""Saving as BrainVision, and the text of its header, which live recordings share."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import datetime, timedelta
from urllib.parse import quote

import numpy as np

from eegtime.base.output import replacing
from eegtime.base.text import printable
from eegtime.data.channels import Track
from eegtime.data.signal import Signal
from eegtime.recording.saving.draft import NO_DATE, Draft, Mark
from eegtime.recording.saving.formats import files_of
from eegtime.recording.saving.notes import SAVED, note

# By the microvolts in each.
_VOLTAGES = {1e6: "V", 1e3: "mV", 1.0: "µV", 1e-3: "nV"}


def write(draft: Draft) -> None:
    """The samples are float32. The header takes its place last."""
    signal = draft.contents.signal()
    paths = files_of(draft.path)
    is_ours = paths[0].is_file() and SAVED.encode() in paths[0].read_bytes()
    if not is_ours and (taken := next((path for path in paths[1:] if path.exists()), None)):
        raise ValueError(f"{taken}: it would replace part of a recording that eegtime did not save")
    tracks = [track._replace(scale=1.0) for track in draft.contents.tracks]
    text = header(paths[2].name, paths[1].name, tracks, SAVED) + _filters(tracks)
    marks = marker_header(paths[2].name) + "".join(_markers(draft, signal))
    with ExitStack() as stack:
        head, markers, data = (stack.enter_context(replacing(path)) for path in paths)
        head.write(text.encode())
        markers.write(marks.encode())
        for segment in draft.segments(signal):
            for block in draft.blocks(range(len(tracks)), signal, segment):
                data.write(np.ascontiguousarray(block.T, "<f4").data)
        head.flush()
        markers.flush()
    draft.tell_of_kinds("BrainVision")
    draft.tell_of_bads("BrainVision")


def field(text: str) -> str:
    return printable(text).replace(",", r"\1")


def description(label: str) -> str:
    """A marker's type and description. Other programs know codes as S followed by three places."""
    is_code = re.fullmatch(r"[1-9][0-9]{0,2}", label)
    return f"Stimulus,S{label:>3}" if is_code else f"Comment,{field(label)}"


def marker_line(
    number: int, marker: str, place: int, size: int = 1, date: datetime | None = None
) -> str:
    dated = "" if date is None else f",{date:%Y%m%d%H%M%S%f}"
    return f"Mk{number}={marker},{place + 1},{size},0{dated}\n"


def marker_header(data: str) -> str:
    return (
        f"Brain Vision Data Exchange Marker File, Version 1.0\n\n{_common(data)}\n[Marker Infos]\n"
    )


def header(data: str, markers: str, tracks: Sequence[Track], signature: str) -> str:
    """`data` and `markers` are the names of the other two files."""
    described = (_channel(row + 1, track, signature == SAVED) for row, track in enumerate(tracks))
    lines, notes = zip(*described, strict=True)
    sfreq = tracks[0].channel.sfreq
    return (
        f"Brain Vision Data Exchange Header File Version 1.0\n{signature}\n\n{_common(data)}"
        f"MarkerFile={markers}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(tracks)}\nSamplingInterval={1e6 / sfreq!r}\n\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]\n{''.join(notes + lines)}"
    )


def _common(data: str) -> str:
    return f"[Common Infos]\nCodepage=UTF-8\nDataFile={data}\n"


def _channel(number: int, track: Track, is_saved: bool) -> tuple[str, str]:
    """Its line and its note.

    MNE takes a channel for EEG only if its unit is a voltage in the format's own spelling.
    """
    channel = track.channel
    written = _VOLTAGES[track.scale] if channel.unit == "uV" else channel.unit or "n/a"
    values: dict[str, object] = {"type": channel.kind}
    if not channel.unit and channel.kind not in ("stim", "misc"):
        written = ""  # Other programs then assume µV.
        values["unit"] = "n/a"
    if is_saved:
        values |= dict(zip(("highpass", "lowpass"), map(float, track.passband), strict=True))
        values |= {"status": "bad"} if track.bad else {}
    return f"Ch{number}={field(channel.name)},,1,{field(written)}\n", note(f"Ch{number}", **values)


def _filters(tracks: Sequence[Track]) -> str:
    """The table in which the format's own recorder states each channel's filters."""
    if all(track.passband == (0, math.inf) for track in tracks):
        return ""
    lines = ["", "[Comment]", "", "Channels", "--------"]
    lines.append(
        "#  Name  Phys. Chn.  Resolution/Unit  Low Cutoff [Hz]  High Cutoff [Hz]  Notch [Hz]"
    )
    for number, track in enumerate(tracks, 1):
        low, high = track.passband
        edges = f"{low:.9g}" if low else "DC", f"{min(high, track.channel.sfreq / 2):.9g}"
        lines.append(
            f"{number}  {printable(track.channel.name)}  {number}  1  {'  '.join(edges)}  Off"
        )
    return "\n".join(lines) + "\n"


def _markers(draft: Draft, signal: Signal) -> Iterator[str]:
    """A gap is a New Segment, whose date says how long it was. An event lies at a stored sample."""
    columns = np.array(draft.columns(signal))
    lengths = np.array([segment.length for segment in draft.segments(signal)])
    firsts = np.cumsum(lengths) - lengths

    def place(time: float) -> int:
        column = round(time * signal.sfreq)
        index = max(int(columns.searchsorted(column, "right")) - 1, 0)
        return int(firsts[index] + min(column - columns[index], lengths[index]))

    start = draft.start or (NO_DATE if len(columns) > 1 else None)
    entries: list[tuple[int, float, Mark | None]] = [
        (int(first), int(column) / signal.sfreq, None)
        for first, column in zip(firsts, columns, strict=True)
    ]
    entries += [
        (min(place(mark.onset), int(lengths.sum()) - 1), mark.onset, mark) for mark in draft.marks
    ]
    for number, (at, time, mark) in enumerate(sorted(entries, key=lambda entry: entry[0]), 1):
        if mark is None:
            yield marker_line(
                number, "New Segment,", at, date=start and start + timedelta(seconds=time)
            )
            continue
        is_in_gap = place(time) == place(time + 1 / signal.sfreq)
        yield marker_line(
            number, _described(mark, is_in_gap), at, max(place(time + mark.duration) - at, 1)
        )
        # A stimulus that has a code is never taken for a comment.
        mark = mark._replace(code=mark.code or mark.label * (mark.kind == "stimulus"))
        texts = {
            name: quote(text, errors="replace")
            for name in ("label", "code")
            if (text := getattr(mark, name))
        }
        yield note(f"Mk{number}", onset=time, duration=mark.duration, kind=mark.kind, **texts)


def _described(mark: Mark, is_in_gap: bool) -> str:
    """A label that came from this format has its own type. MNE rejects a Bad Interval.

    A stimulus in a gap lies at the next sample, so other programs must not average it.
    """
    if is_in_gap and mark.kind in ("stimulus", "response"):
        return f"Comment,{field(mark.label)} (in a gap)"
    kind, _, rest = mark.label.partition("/")
    if kind in ("Stimulus", "Response", "Comment", "Bad Interval", "SyncStatus") and rest:
        return f"{kind},{field(rest)}"
    return f"Bad Interval,{field(mark.label)}" if mark.kind == "bad" else description(mark.label)
