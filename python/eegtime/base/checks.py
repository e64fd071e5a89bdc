"""Argument checks. Each error names the argument, the rule and the value."""

import math
import os
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np


def number(name: str, value: object) -> float:
    """A finite real number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    """A finite number above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be positive, got {value}")
    return checked


def integer(name: str, value: object, low: int = 1, high: int = 2**31 - 1) -> int:
    """A whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, got {value!r}")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low}, got {value}")
    if int(value) > high:
        raise ValueError(f"{name} must be at most {high}, got {value}")
    return int(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return value


def flag(name: str, value: object) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def pair(name: str, value: object, unit: str = "hertz") -> tuple[float, float]:
    """Two finite numbers, (low, high)."""
    parts = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(parts) != 2:
        raise TypeError(f"{name} must be a pair (low, high) in {unit}, got {value!r}")
    return number(name, parts[0]), number(name, parts[1])


def closed_band(band: object, sfreq: float = math.inf) -> tuple[float, float]:
    """A band with both its edges, between 0 Hz and the Nyquist frequency."""
    if band is None or (isinstance(band, tuple | list) and any(edge is None for edge in band)):
        raise ValueError(f"band must have two edges above 0 Hz: give both its edges, not {band!r}")
    low, high = pair("band", band)
    if not 0 < low < high < sfreq / 2:
        nyquist = f" of {sfreq / 2:g} Hz" if sfreq < math.inf else ""
        raise ValueError(
            "band must go from low to high, above 0 and below the Nyquist frequency"
            f"{nyquist}, got ({low:g}, {high:g})"
        )
    return low, high


def thread_count(threads: int | None) -> int:
    """The threads to use; by default one for each processor that this process may run on."""
    if threads is not None:
        return min(integer("threads", threads), 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
