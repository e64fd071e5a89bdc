"""How the text of an option is read."""

from collections.abc import Callable
from typing import Any

from eegtime.base.text import split_names


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    """Numbers separated by commas."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} must be numbers separated by commas, got {text!r}") from None


def parse_band(flag: str, text: str) -> tuple[float | None, float | None] | None:
    """``1,30`` or ``1-30``; ``1,`` and ``,30`` leave one side open, and ``none`` both."""
    try:
        return None if text.casefold() == "none" else _pair(text, "," if "," in text else "-")
    except ValueError:
        raise ValueError(
            f"{flag} must be LOW,HIGH, a pair of two numbers such as 1,30, got {text!r}"
        ) from None


def parse_span(flag: str, text: str | None) -> tuple[float | None, float | None] | None:
    """``-0.1,0``; ``,0`` and ``0.05,`` leave one end open."""
    try:
        return None if text is None or text.casefold() == "none" else _pair(text, ",")
    except ValueError:
        raise ValueError(f"{flag} must be START,END in seconds, or none, got {text!r}") from None


def parse_limits(flag: str, text: str) -> bool | float | dict[str, tuple[float | None, ...]]:
    """``on``, ``off``, a number, or ``name=low:high`` for one descriptor or more."""
    if text.casefold() in ("on", "off", "none"):
        return text.casefold() == "on"
    try:
        if "=" not in text:
            return float(text)
        parts = (part.split("=") for part in text.split(","))
        return {name.strip(): _pair(limits, ":") for name, limits in parts}
    except ValueError:
        raise ValueError(
            f"{flag} must be off, a number, or NAME=LOW:HIGH for activity, mobility, complexity, "
            f"got {text!r}"
        ) from None


def parse_names(text: str | None) -> list[str] | None:
    return None if text is None else split_names(text)


def _pair(text: str, separator: str) -> tuple[float | None, float | None]:
    low, high = (float(part) if part.strip() else None for part in text.split(separator))
    return low, high


def _frequencies(flag: str, text: str) -> float | list[float]:
    each = parse_numbers(flag, text) or []
    return each[0] if len(each) == 1 else each


def parse_mask(text: str | None) -> int | None:
    try:
        return None if text is None else int(text, 0)
    except ValueError:
        raise ValueError(f"--mask must be a number such as 255 or 0xFF, got {text!r}") from None


# How a setting is read, by the form in its help. Any other is a number or a switch.
PARSERS: dict[str, Callable[[str, str], Any]] = {
    "LOW,HIGH": parse_band,
    "S,S": parse_span,
    "LIMITS": parse_limits,
    "HZ[,HZ]": _frequencies,
    "A,B": lambda _, text: split_names(text),
    "NAME": lambda _, text: text.replace("-", "_"),
    "CHANNEL": lambda _, text: text,
}
