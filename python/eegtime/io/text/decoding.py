"""A text file as UTF-8 with line feeds, however it was saved."""

import codecs
import re
import warnings
from pathlib import Path

# Text is held in memory, with its numbers.
MAX_TEXT_BYTES = 8 << 30

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[high::2].count(0) > 0.4 * len(start) and 0 not in start[low::2]:
            return encoding
    return None


def is_text(start: bytes) -> bool:
    """Whether a file that begins with these bytes may be text."""
    return _wide_encoding(start) is not None or not _CONTROL.search(start.rstrip(b"\0"))


def read_utf8(path: Path) -> bytes:
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise ValueError(f"{path}: a text file may have {MAX_TEXT_BYTES >> 30} GiB, got {size} B")
    raw = path.read_bytes()
    if (encoding := _wide_encoding(raw[:4096])) is not None:
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError as error:
            raise ValueError(f"{path}: the text is damaged: {error}") from None
    # A crash can leave NULs at the end, and old programs end a file with Ctrl-Z.
    raw = raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if raw.count(b"\r", 0, 1 << 20) > 2 * raw.count(b"\n", 0, 1 << 20):
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if raw.isascii():
        return raw
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        warnings.warn(
            f"{path}: line {line} is not UTF-8, so the file is read as Windows-1252; if names "
            "look wrong, save it as UTF-8",
            stacklevel=2,
        )
        return raw.decode("cp1252", errors="replace").encode()
    return raw
