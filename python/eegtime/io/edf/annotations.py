"""EDF+ annotations, and the record times that they carry.

Each list reads ``+onset[\\x15duration]\\x14text\\x14...\\x00``. The first of a record has no text,
and gives the record's own onset.
"""

import math
import re
import warnings
from datetime import datetime, timedelta
from functools import cached_property

from eegtime.data.events import Events
from eegtime.data.triggers import as_annotations
from eegtime.io.edf.header import Header, decode
from eegtime.io.edf.records import EdfSource

_SECONDS = rb"(?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)"
_LIST = re.compile(rb"([+-]" + _SECONDS + rb")(?:\x15(" + _SECONDS + rb")?)?\x14(.*)", re.DOTALL)
# Some programs leave out the NUL after a list.
_BETWEEN = re.compile(
    rb"\0|(?<=\x14)(?=[+-]" + _SECONDS + rb"(?:\x15" + _SECONDS + rb")?\x14[^\0])"
)


def _seconds(raw: bytes | None) -> float:
    return float(raw.replace(b",", b".")) if raw else 0.0


def _record_onsets(header: Header, records: range) -> list[float]:
    """NaN for a record that does not give its time."""
    signal = next((signal for signal in header.signals if signal.is_annotations), None)
    if signal is None:
        return [math.nan] * len(records)
    matches = map(_LIST.match, EdfSource(header).signal_bytes(signal, records))
    return [
        _seconds(match[1]) if match and match[3].startswith(b"\x14") else math.nan
        for match in matches
    ]


def read_spans(header: Header) -> list[tuple[float, float]]:
    """The onset and duration of each stretch of records without a gap."""
    duration = header.record_duration
    count = header.n_records
    if not header.format.endswith("+D"):
        return [(0.0, float(count * duration))]
    onsets = _record_onsets(header, range(count))
    seconds = float(duration)
    # Writers round the times, so less than half a sample is no gap.
    tolerance = 0.5 / max(header.sfreq(one) for one in header.signals if not one.is_annotations)
    firsts = [0]
    for record, onset in enumerate(onsets):
        if math.isnan(onset):
            raise ValueError(
                f"{header.path}: record {record + 1} of this discontinuous file does not give "
                "its time, so the gaps cannot be placed"
            )
        late = onset - onsets[firsts[-1]] - (record - firsts[-1]) * seconds
        if late < -tolerance:
            raise ValueError(
                f"{header.path}: record {record + 1} starts at {onset:g} s, {-late:g} s before "
                "the one ahead of it ends"
            )
        if late > tolerance:
            firsts.append(record)
    return [
        (round(onsets[first] - onsets[0], 9), float((end - first) * duration))
        for first, end in zip(firsts, [*firsts[1:], count], strict=True)
    ]


def read_annotations(header: Header, sfreq: float) -> Events:
    """Every annotation, timed from the first sample, which may follow the header's start time."""
    first = _record_onsets(header, range(1))[0]
    origin = 0.0 if math.isnan(first) else first
    onsets = []
    durations = []
    labels = []
    foreign = []
    damaged = 0
    for signal in (signal for signal in header.signals if signal.is_annotations):
        for raw in EdfSource(header).signal_bytes(signal, range(header.n_records)):
            for part in filter(bytes.strip, _BETWEEN.split(raw.rstrip(b"\0"))):
                if (match := _LIST.match(part)) is None:
                    damaged += 1
                    continue
                for text in filter(None, match[3].split(b"\x14")):
                    onsets.append(round(_seconds(match[1]) - origin, 9))
                    durations.append(_seconds(match[2]))
                    labels.append(decode(text))
                    foreign += [labels[-1]] * (text.decode(errors="ignore").encode() != text)
    if damaged:
        warnings.warn(
            f"{header.path}: {damaged} annotations are damaged and were left out", stacklevel=2
        )
    if foreign:
        warnings.warn(
            f"{header.path}: text that is not UTF-8, in {len(foreign)} of the annotations, is read "
            f"as Latin-1 and may look wrong, such as {foreign[0]!r}",
            stacklevel=2,
        )
    return as_annotations(Events.from_onsets(onsets, sfreq, duration=durations, label=labels))


class MentionsBadSpans:
    """Whether an annotation may mark a bad span. It is far quicker to tell than to parse them."""

    def __init__(self, header: Header) -> None:
        self._header = header

    def __bool__(self) -> bool:
        return self._found

    @cached_property
    def _found(self) -> bool:
        source = EdfSource(self._header)
        records = range(self._header.n_records)
        signals = (signal for signal in self._header.signals if signal.is_annotations)
        texts = (b"".join(source.signal_bytes(signal, records)).lower() for signal in signals)
        return any(word in text for text in texts for word in (b"bad", b"artifact", b"artefact"))


def first_sample_time(header: Header) -> datetime | None:
    first = _record_onsets(header, range(1))[0]
    return header.start and header.start + timedelta(seconds=first if abs(first) < 1e9 else 0)
