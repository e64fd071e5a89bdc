"""The whole chunks of an XDF file.

pyxdf allocates whatever a chunk claims, and fills a chunk that is cut short with stale samples. So
it is given only chunks that hold what they claim.
"""

import gzip
import re
import warnings
import zlib
from pathlib import Path

from eegtime.data.channels import MAX_CHANNELS

MAX_XDF_BYTES = 32 << 30

_HEADER = 2
_SAMPLES = 3
_OFFSET = 4
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
# The fewest bytes that a value takes.
_WIDTHS = {b"int8": 1, b"int16": 2, b"int32": 4, b"int64": 8, b"float32": 4, b"double64": 8}


def whole_chunks(path: Path) -> bytes:
    """The file without its damaged parts. Reading goes on from the boundary after each."""
    raw = _contents(path)
    view = memoryview(raw)
    frames = dict[bytes, int]()
    parts = []
    begin = 0
    at = 4
    damaged = []
    while at < len(raw):
        length, start = _count(view, at)
        if 2 <= length <= len(raw) - start and _is_sound(view[start : start + length], frames):
            at = start + length
            continue
        parts.append(view[begin:at])
        damaged.append(at)
        boundary = raw.find(_BOUNDARY, at)
        begin = at = len(raw) if boundary < 0 else boundary + len(_BOUNDARY)
    if not damaged:
        return raw
    kept = b"".join([*parts, view[begin:]])
    warnings.warn(
        f"{path}: the file is damaged or cut short at byte {damaged[0]}; "
        f"{len(raw) - len(kept)} bytes were left out",
        stacklevel=2,
    )
    return kept


def _contents(path: Path) -> bytes:
    raw = path.read_bytes() if path.stat().st_size <= MAX_XDF_BYTES else None
    if raw is not None and raw.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as file:
                pieces = iter(lambda: file.read(1 << 24), b"")
                raw = b"".join(
                    one for one, _ in zip(pieces, range(MAX_XDF_BYTES >> 24), strict=False)
                )
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path}: the compressed file is damaged: {error}") from None
    if raw is None or len(raw) >= MAX_XDF_BYTES:
        raise ValueError(f"{path}: an XDF file must be under {MAX_XDF_BYTES >> 30} GiB")
    if not raw.startswith(b"XDF:"):
        raise ValueError(f"{path}: not an XDF file: it does not begin as one")
    return raw


def _count(view: memoryview, at: int) -> tuple[int, int]:
    """A number of variable width, or -1, and where what follows it begins."""
    width = view[at] if at < len(view) else 0
    value = int.from_bytes(view[at + 1 : at + 1 + width], "little")
    return value if width in (1, 4, 8) else -1, at + 1 + width


def _is_sound(chunk: memoryview, frames: dict[bytes, int]) -> bool:
    """`frames` has, for each stream so far, the fewest bytes that a sample takes."""
    tag = int.from_bytes(chunk[:2], "little")
    stream = bytes(chunk[2:6])
    if tag == _HEADER:
        count = re.search(rb"<channel_count>\s*(\d{1,9})\s*<", chunk)
        kind = re.search(rb"<channel_format>\s*(\w+)", chunk)
        if count is None or kind is None or int(count[1]) > MAX_CHANNELS:
            return False
        frames[stream] = 1 + int(count[1]) * _WIDTHS.get(kind[1], 2)
    if tag == _SAMPLES:
        samples, start = _count(chunk, 6)
        return stream in frames and 0 <= samples * frames[stream] <= len(chunk) - start
    return tag != _OFFSET or (stream in frames and len(chunk) == 22)
