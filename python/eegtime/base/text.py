"""Users' text, made safe to show."""

import unicodedata
from collections.abc import Collection, Sequence
from typing import TypeVar

T = TypeVar("T")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else character
        for character in text
    )


def listing(items: Sequence[object], most: int = 12) -> str:
    """The first few items, for a message."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def split_names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def rejoined(parts: list[T], names: Collection[str]) -> Sequence[T | str]:
    """A name that holds a comma comes from a command line in parts, which are not all names."""
    if len(parts) < 2 or all(part in names for part in parts):
        return parts
    return next(([name] for name in names if "," in name and split_names(name) == parts), parts)
