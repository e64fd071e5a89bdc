"""The phase that each trigger really met, from the data on both sides of it."""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eegtime.analysis.phase_errors import true_filter
from eegtime.base.arrays import Flags, Floats, Samples

# Seconds beyond the filter's reach that are kept, for triggers that are reported late.
_SPARE = 3.0
# An artefact is bridged from this many samples on either side, about twelve to a cycle.
_NEIGHBOURS = 24
_PER_CYCLE = 12
_RIDGE = 1e-4


class Achieved(NamedTuple):
    """Radians, with 0 at the positive peak. A phase is NaN where it could not be measured."""

    phases: Floats
    aim: float
    name: str
    band: tuple[float, float]

    @property
    def errors(self) -> Floats:
        """For those that were measured. A positive one came after the aim."""
        return np.asarray(np.angle(np.exp(1j * (self.phases[np.isfinite(self.phases)] - self.aim))))

    def summary(self) -> str:
        errors = self.errors
        if not errors.size:
            return "achieved phase not measured, as no trigger has enough data on both sides"
        mean = np.exp(1j * errors).mean()
        rest = " (the rest were too near a gap or an end)" if errors.size < self.phases.size else ""
        return (
            f"achieved phase {round(math.degrees(self.aim + np.angle(mean))) % 360}° for an aim "
            f"of {math.degrees(self.aim) % 360:.4g}°; mean error "
            f"{np.degrees(np.abs(errors).mean()):.0f}°, phase-locking value {abs(mean):.2f}, on "
            f"{errors.size} of {self.phases.size} triggers{rest}"
        )


class Hindsight:
    """One channel's analytic phase after a zero-phase band-pass, as `phase_errors` takes it."""

    def __init__(self, sfreq: float, band: tuple[float, float]) -> None:
        self._taps = true_filter(sfreq, band, 0.0, "butterworth")[::-1]
        self._reach = len(self._taps) // 2
        self._kept = 2 * self._reach + round(_SPARE * sfreq)
        self._stride = max(round(sfreq / band[1] / _PER_CYCLE), 1)
        self._chunks: deque[tuple[int, Samples]] = deque()
        self._end = 0

    def add(self, start: int, values: Samples) -> None:
        while len(self._chunks) > 1 and self._chunks[1][0] < self._end - self._kept:
            self._chunks.popleft()
        self._chunks.append((start, values.copy()))
        self._end = start + len(values)

    def knows(self, sample: float) -> bool:
        return math.floor(sample) + 1 + self._reach < self._end

    def phase_at(self, sample: float, artefacts: Iterable[range]) -> float:
        """NaN if a gap, NaN or either end lies within the filter's reach."""
        first = math.floor(sample) - self._reach
        x = np.full(len(self._taps) + 1, np.nan)
        for start, values in self._chunks:
            if start + len(values) > first and start < first + len(x):
                part = values[max(first - start, 0) : first + len(x) - start]
                x[max(start - first, 0) :][: len(part)] = part
        is_spoiled = np.zeros(len(x), bool)
        for span in artefacts:
            is_spoiled[max(span.start - first, 0) : max(span.stop - first, 0)] = True
        if is_spoiled.all() or not np.isfinite(x[~is_spoiled]).all():
            return math.nan
        if not np.ptp(x[~is_spoiled]):
            return math.nan
        self._bridge(x, is_spoiled)
        before = x[:-1] @ self._taps
        after = x[1:] @ self._taps
        return float(np.angle(before * np.exp(1j * (sample % 1) * np.angle(after / before))))

    def _bridge(self, x: Floats, is_spoiled: Flags) -> None:
        """Fill each artefact with its best linear estimate from the samples on either side."""
        edges = np.flatnonzero(np.diff(is_spoiled, prepend=False, append=False)).reshape(-1, 2)
        at = np.arange(len(x))
        x -= np.polyval(np.polyfit(at[~is_spoiled], x[~is_spoiled], 1), at)
        x[is_spoiled] = np.interp(at[is_spoiled], at[~is_spoiled], x[~is_spoiled])
        steps = self._stride * np.arange(_NEIGHBOURS)
        # The second pass takes the autocovariance from what the first has mended.
        for _ in range(2 * bool(edges.size and x.any())):
            spectrum = np.fft.rfft(x * np.hanning(len(x)), 2 * len(x))
            covariance = np.fft.irfft(np.abs(spectrum) ** 2)
            covariance[0] *= 1 + _RIDGE
            for start, stop in edges:
                near = np.r_[start - 1 - steps, stop + steps]
                near = near[(near >= 0) & (near < len(x))]
                near = near[~is_spoiled[near]]
                weights = np.linalg.solve(covariance[abs(near - near[:, np.newaxis])], x[near])
                x[start:stop] = covariance[abs(near - at[start:stop, np.newaxis])] @ weights
