"""Van der Pol oscillators as the integrator takes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.base.arrays import Floats

# The amplitude of a free oscillator, and the x at which each starts from rest.
FREE_AMPLITUDE = 2.0


@dataclass(frozen=True, eq=False)
class Oscillators:
    """Frequencies in hertz, dampings per second and flash areas in seconds. They broadcast."""

    frequency: ArrayLike
    damping: ArrayLike
    area: ArrayLike

    def trace(
        self, drive: Floats, sfreq: float, flashes: Floats, start: Floats | None = None
    ) -> Floats:
        """x and ẋ, shaped (2, oscillators, samples), under the input `drive` and the flashes."""
        rows = self._rows(start)
        reach = self._reach()
        while True:  # It ends at the latest when the integrator refuses so many steps.
            motion = _native.van_der_pol_trace(rows, reach, sfreq, drive, flashes)
            largest = max(motion[0].max(), -motion[0].min())
            if largest <= 1.25 * reach:
                return motion
            reach *= 2

    def strobe(
        self, rate: float, flashes: int, start: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The radians turned after each flash period, shaped (flashes, oscillators), and the last
        x and ẋ, shaped (2, oscillators) like `start`."""
        reach = self._reach() + rate * float(np.abs(self.area).max())
        turned, last = _native.van_der_pol_strobe(self._rows(start), reach, rate, flashes)
        return turned, np.transpose(last)

    def _rows(self, start: Floats | None) -> list[list[float]]:
        position, velocity = (FREE_AMPLITUDE, 0.0) if start is None else start
        fields = np.broadcast_arrays(self.frequency, self.damping, self.area, position, velocity)
        rows: list[list[float]] = np.column_stack(fields).tolist()
        return rows

    def _reach(self) -> float:
        """The largest |x| after a flash, which the spring or else the cubic damping limits."""
        omega = 2 * np.pi * np.asarray(self.frequency)
        swing = omega * np.abs(self.area)
        damped = np.cbrt(3 * omega * swing / np.asarray(self.damping))
        return FREE_AMPLITUDE + float(np.minimum(swing, damped).max())
