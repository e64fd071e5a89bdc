"""The text of BrainVision's header and marker files: lines of key=value under [sections]."""

import re
from contextlib import suppress
from pathlib import Path


def read_text(path: Path) -> str:
    """A file that names no code page, or ANSI, is in Windows' unless it is valid UTF-8."""
    raw = path.read_bytes()
    stated = re.search(rb"^\s*Codepage\s*=\s*([\w-]+)", raw, re.MULTILINE | re.IGNORECASE)
    name = stated[1].decode().lower() if stated else "utf-8"
    for encoding in ("utf-8-sig" if name in ("ansi", "utf-8") else name, "cp1252"):
        with suppress(ValueError, LookupError):
            return raw.decode(encoding)
    return raw.decode("latin-1")


def parse_sections(text: str) -> dict[str, list[tuple[str, str]]]:
    """Each section's keys and values. Sections and keys are in lower case."""
    sections: dict[str, list[tuple[str, str]]] = {}
    entries: list[tuple[str, str]] = []
    for line in map(str.strip, re.split(r"[\r\n]+", text)):
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(line[1:-1].strip().lower(), [])
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            entries.append((key.strip().lower(), value.strip()))
    return sections


def split_fields(value: str, count: int) -> list[str]:
    r"""The first `count` fields; empty for those that are left out. \1 stands for a comma."""
    return [field.replace(r"\1", ",") for field in [*value.split(","), *[""] * count][:count]]
