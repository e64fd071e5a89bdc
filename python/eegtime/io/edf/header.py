"""The header of an EDF or BDF file, as real software writes it.

It is parsed here because edfio refuses several faults that are common in labs' files. The patient
and recording fields are never read.
"""

import math
import re
import warnings
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples per record": 8,
}
_RATE_LIMITS = (1e-9, 1e9)


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    gain: float  # NaN where the ranges give none
    offset: float
    count: int  # samples in each record
    position: int  # bytes before it in each record
    passband: tuple[float, float]
    transducer: str

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class Header:
    path: Path
    format: str  # such as "EDF", "EDF+C" or "BDF+D"
    width: int  # bytes in a sample
    size: int  # bytes before the first record
    record_size: int
    record_duration: Fraction
    n_records: int  # whole records that the file really holds
    signals: tuple[SignalHeader, ...]
    start: datetime | None
    # The text that identifies the recording, and the equipment that made it.
    recording: str

    def sfreq(self, signal: SignalHeader) -> float:
        return float(signal.count / self.record_duration)


def is_edf(start: bytes) -> bool:
    """Whether a file that begins with these bytes is EDF or BDF."""
    return start[:8] == b"\xffBIOSEMI" or start[:8].replace(b"\0", b" ") == b"0       "


def _is_edf_but_for_its_version(path: Path, fixed: bytes) -> bool:
    """Emotiv's software writes a date there. The header's size must still fit its signals."""
    if fits := _number(fixed[184:192]) == 256 * (_number(fixed[252:256]) + 1):
        warnings.warn(
            f"{path}: the version field is {decode(fixed[:8])!r} and not '0'; it is read as EDF",
            stacklevel=2,
        )
    return fits


def decode(raw: bytes) -> str:
    """Header or annotation text, which should be ASCII but is often UTF-8 or Latin-1."""
    raw = raw.replace(b"\0", b" ").replace(b"\x83\xca", b"u")  # The latter is µ in Shift JIS.
    try:
        return raw.decode().strip()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and not raw[: error.start].isascii():
            return raw[: error.start].decode().strip()  # The field cut a character in two.
        return raw.decode("latin-1").strip()


def read_header(path: Path) -> Header:
    """Parse and check the header. Nothing is allocated beyond what the file holds."""
    with path.open("rb") as file:
        fixed = file.read(256)
        length = path.stat().st_size
        if not is_edf(fixed) and not _is_edf_but_for_its_version(path, fixed):
            raise ValueError(f"{path}: not an EDF or BDF file: it does not begin as one")
        if len(fixed) < 256:
            raise ValueError(f"{path}: the EDF header is cut short, at {length} of 256 bytes")
        n_signals = _whole(path, "number of signals", fixed[252:256], 1)
        size = 256 * (n_signals + 1)
        if size > length:
            raise ValueError(
                f"{path}: the header claims {n_signals} signals, which need {size} bytes, "
                f"but the file has {length}"
            )
        width = 3 if fixed[0] == 0xFF else 2
        signals = _signals(path, file.read(size - 256), n_signals, width)
    if (stated := _number(fixed[184:192])) != size:
        raise ValueError(
            f"{path}: the header gives its size as {stated:g} bytes, but its {n_signals} signals "
            f"make it {size}"
        )
    record_size = sum(signal.count for signal in signals) * width
    variant = decode(fixed[192:197]).upper()
    return Header(
        path.absolute(),
        ("BDF" if width == 3 else "EDF") + (variant[3:] if variant[3:] in ("+C", "+D") else ""),
        width,
        size,
        record_size,
        _record_duration(path, fixed[244:252], signals),
        _count_records(path, fixed[236:244], length - size, record_size),
        signals,
        _start(fixed[168:184]),
        decode(fixed[88:168]),
    )


def _signals(path: Path, raw: bytes, count: int, width: int) -> tuple[SignalHeader, ...]:
    signals = []
    position = 0
    for index in range(count):
        fields = {}
        start = 0
        for name, size in _SIGNAL_FIELDS.items():
            fields[name] = raw[start + index * size : start + (index + 1) * size]
            start += count * size
        label = decode(fields["label"])
        samples = _whole(path, f"samples per record of {label!r}", fields["samples per record"], 0)
        low, high, lowest, highest = (
            _number(fields[f"{scale} {end}"])
            for scale in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        gain = (high - low) / (highest - lowest) if lowest != highest else math.nan
        gain = gain if 1e-100 < abs(gain) < 1e100 else math.nan
        unit = decode(fields["unit"])
        offset = low - lowest * gain
        passband = _passband(fields["prefiltering"])
        transducer = decode(fields["transducer"])
        signals.append(
            SignalHeader(label, unit, gain, offset, samples, position, passband, transducer)
        )
        position += samples * width
    return tuple(signals)


def _start(raw: bytes) -> datetime | None:
    """Two digits stand for a year from 1985 to 2084."""
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"[ \d]\d", raw))
        return datetime(year + (1900 if year > 84 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None


def _passband(raw: bytes) -> tuple[float, float]:
    """From text such as "HP:0.1Hz LP:75Hz"."""
    low, high = (re.search(rb"(?i)%b: *(\d+\.?\d*) *Hz" % edge, raw) for edge in (b"HP", b"LP"))
    return float(low[1]) if low else 0.0, (float(high[1]) if high else 0) or math.inf


def _number(raw: bytes) -> float:
    try:
        value = float(decode(raw).replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _whole(path: Path, name: str, raw: bytes, least: int) -> int:
    value = _number(raw)
    if not (value.is_integer() and least <= value < 1e8):
        raise ValueError(
            f"{path}: the header's {name} must be a whole number of {least} or more, "
            f"got {decode(raw)!r}"
        )
    return int(value)


def _record_duration(path: Path, raw: bytes, signals: tuple[SignalHeader, ...]) -> Fraction:
    """Exact, so that 7 samples in 0.07 s are 100 Hz and not 99.99999999999999."""
    seconds = _number(raw)
    counts = [signal.count for signal in signals if signal.count and not signal.is_annotations]
    if not counts:
        return Fraction(0)
    slowest, fastest = _RATE_LIMITS
    if not max(counts) / fastest <= seconds <= min(counts) / slowest:
        raise ValueError(
            f"{path}: the header's record duration must be positive and give rates from "
            f"{slowest:g} to {fastest:g} Hz, got {decode(raw)!r}"
        )
    return Fraction(repr(seconds))


def _count_records(path: Path, raw: bytes, length: int, record_size: int) -> int:
    stated = _whole(path, "number of records", raw, -1)
    held = length // record_size if record_size else 0
    if not held:
        raise ValueError(
            f"{path}: the file holds no whole record: it has {length} bytes of data, and a "
            f"record takes {record_size}"
        )
    if stated * record_size == length:
        return stated
    if stated <= 0:
        problem = f"the record count is {stated}, as if the recording was not closed"
    elif stated > held:
        problem = f"the file is truncated: the header claims {stated} records"
    else:
        problem = f"{length - stated * record_size} extra bytes follow the last record"
        held = stated
    warnings.warn(f"{path}: {problem}; reading {held} whole records", stacklevel=2)
    return held
