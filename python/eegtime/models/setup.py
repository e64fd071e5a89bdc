"""The arguments that every model shares, and their checks."""

import zlib
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.data.events import Events
from eegtime.models.simulation import Simulation, simulation

Channels: TypeAlias = int | Sequence[str]

# A simulation is held in memory. This many samples, over all channels, take 8 GiB.
MAX_VALUES = 1 << 30


def generator(purpose: str, seed: int | None) -> np.random.Generator:
    """Random numbers that are unrelated to those drawn from the same seed for another purpose."""
    if seed is None:
        return np.random.default_rng()
    seed = checks.integer("seed", seed, 0, 2**128)
    return np.random.default_rng([zlib.crc32(purpose.encode()), seed])


def not_negative(name: str, value: object) -> float:
    """A finite number, zero or more."""
    if (checked := checks.number(name, value)) < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return checked


def finite(name: str, values: ArrayLike) -> Floats:
    """An array of finite numbers."""
    array = numeric(name, values).astype(np.float64)
    if not (valid := np.isfinite(array)).all():
        raise ValueError(f"{name} must be finite, got {array[~valid].flat[0]}")
    return array


def vector(name: str, values: ArrayLike) -> Floats:
    """One finite number or a list of them, as a one-dimensional array."""
    array = np.atleast_1d(finite(name, values))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a number or a list of numbers, got shape {array.shape}")
    return array


def bounded(what: str, count: float, most: int = MAX_VALUES) -> None:
    """Refuse a request that would not fit in memory."""
    if not count <= most:
        raise ValueError(f"{what} must come to at most {most:,}, got {count:.3g}")


def frequencies(length: int, sfreq: float) -> Floats:
    """The hertz of each term of a real Fourier transform of `length` samples."""
    return np.arange(length // 2 + 1, dtype=np.float64) * sfreq / length


class Setup:
    """One call of a model: its time axis, its channels and its random numbers."""

    def __init__(
        self, model: str, duration: float, sfreq: float, channels: Channels, seed: int | None
    ) -> None:
        self.model = model
        self.sfreq = checks.positive("sfreq", sfreq)
        self.seed = seed
        samples = checks.positive("duration", duration) * self.sfreq
        self.names = _names(channels)
        bounded("channels × duration × sfreq", len(self.names) * samples)
        if round(samples) < 2:
            raise ValueError(f"duration must hold two samples ({2 / sfreq:g} s), got {duration}")
        self.n_channels = len(self.names)
        self.n_samples = round(samples)
        self.shape = (self.n_channels, self.n_samples)
        self.duration = self.n_samples / self.sfreq
        self.rng = generator(model, seed)

    def times(self) -> Floats:
        return np.arange(self.n_samples) / self.sfreq

    def each(self, name: str, values: ArrayLike) -> Floats:
        """One value or one a channel, as a column with a row for each channel."""
        array = vector(name, values)
        if len(array) not in (1, self.n_channels):
            raise ValueError(
                f"{name} must be one value, or one for each of the {self.n_channels} channels, "
                f"got {len(array)}"
            )
        return np.broadcast_to(array[:, np.newaxis], (self.n_channels, 1))

    def frequency(self, name: str, value: object) -> float:
        """A frequency that this rate can hold."""
        if (checked := checks.positive(name, value)) >= self.sfreq / 2:
            raise ValueError(
                f"{name} must be below half of sfreq ({self.sfreq / 2:g} Hz), got {value}"
            )
        return checked

    def events(self, onsets: Floats, label: str = "stimulus", duration: ArrayLike = 0.0) -> Events:
        return Events.from_onsets(onsets, self.sfreq, duration=duration, label=label)

    def result(
        self,
        signal: Floats,
        events: Events | None = None,
        rows: dict[str, Any] | None = None,
        **shared: Any,
    ) -> Simulation:
        """The simulation. `rows` is the truth that has one row a channel, and `shared` the rest."""
        return simulation(self.model, signal, self.sfreq, self.names, events, rows or {}, shared)


def _names(channels: Channels) -> list[str]:
    if isinstance(channels, str):
        return [channels]
    if not isinstance(channels, Iterable):
        return [f"ch{index}" for index in range(checks.integer("channels", channels, 1, 1 << 20))]
    names = list(channels)
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"channels must be a number or a list of names, got {channels!r}")
    return names
