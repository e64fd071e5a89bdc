"""Arguments that are two numbers."""

from collections.abc import Iterable

from eegtime.base import checks


def pair(name: str, value: object) -> tuple[float, float]:
    """Two finite numbers, (low, high)."""
    parts = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(parts) != 2:
        raise TypeError(f"{name} must be a pair (low, high) in hertz, got {value!r}")
    return checks.number(name, parts[0]), checks.number(name, parts[1])


def closed_band(band: object, sfreq: float) -> tuple[float, float]:
    """A band with both its edges, between 0 Hz and the Nyquist frequency."""
    low, high = pair("band", band)
    if not 0 < low < high < sfreq / 2:
        raise ValueError(
            "band must go from low to high, above 0 and below the Nyquist frequency of "
            f"{sfreq / 2:g} Hz, got ({low:g}, {high:g})"
        )
    return low, high
