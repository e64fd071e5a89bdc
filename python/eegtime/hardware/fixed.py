"""Hjorth's descriptors from fixed-point sums."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime import _native
from eegtime.analysis.hjorth import Hjorth
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, numeric
from eegtime.base.tables import Columns
from eegtime.engine.epochs import all_starts, epochs_in


@dataclass(frozen=True, eq=False)
class FixedPointHjorth(Hjorth):
    """The result of `fixed_point_hjorth`: a `Hjorth` whose activity is in codes squared.

    Attributes
    ----------
    sums
        What the accumulators hold of the squares of x, Δx and Δ²x, on a last axis of three.
    overflow
        Which of them saturated. The descriptors are then wrong, as that computer's would be.

    Examples
    --------
    >>> codes = np.tile([300, 0, -300, 0], 50)
    >>> et.hardware.fixed_point_hjorth(codes, 100, word_length=16).overflow.tolist()
    [True, True, True]
    """

    sums: NDArray[np.uint64]
    overflow: Flags

    def _columns(self) -> Columns:
        overflow = self.overflow.any(axis=-1).reshape(-1, self.start.size)
        return super()._columns() | {"overflow": overflow}


def fixed_point_hjorth(
    codes: ArrayLike,
    sfreq: float | None = None,
    *,
    word_length: int = 64,
    shift: int = 0,
    epoch: float | None = None,
    step: float | None = None,
) -> FixedPointHjorth:
    """Compute Hjorth's descriptors in integers of a chosen word length, as a small device would.

    Differences and squares are exact. Each square is shifted right and added to an unsigned
    accumulator that saturates. The descriptors follow from the moments that `spectral_moments`
    defines, so with 64 bits and no shift they differ from `hjorth`'s only in that the
    differences are not re-centred.

    Parameters
    ----------
    codes
        Integers within ±2²⁴, such as `Conversion.codes`, with time on the last axis.
    sfreq, epoch, step
        As in `hjorth`.
    word_length
        The bits of each accumulator, from 8 to 64.
    shift
        The low bits dropped from each square, from 0 to 52.

    Returns
    -------
    FixedPointHjorth
        The descriptors, the sums that they came from, and which of those overflowed.

    References
    ----------
    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> result = fixed_point_hjorth([10, 3, 2, 5, 4, 0, -2, 13], word_length=8, shift=0)
    >>> result.sums.tolist(), result.overflow.tolist()
    ([255, 255, 255], [True, True, True])
    >>> fixed_point_hjorth([10, 3, 2, 5, 4, 0, -2, 13], word_length=8, shift=2).sums.tolist()
    [81, 75, 92]
    """
    array = _checked_codes(codes)
    rate = 1.0 if sfreq is None else checks.positive("sfreq", sfreq)
    samples = array.shape[-1]
    grid = epochs_in(samples, rate, epoch, step)
    starts = all_starts(grid, samples)
    if not starts.size:
        raise ValueError(
            f"epoch must not be longer than the codes ({samples} samples), got {epoch}"
        )
    bits = (
        checks.integer("word_length", word_length, 8, 64),
        checks.integer("shift", shift, 0, 52),
    )
    rows = array.reshape(-1, samples)
    flat = _native.fixed_point_sums(rows, starts.astype(np.uintp), grid.length, bits)
    start = starts[0] if epoch is None else starts
    shape = (*array.shape[:-1], *start.shape, 3)
    return FixedPointHjorth(
        *_descriptors(flat[2].reshape(shape), rate),
        start / rate,
        (start + grid.length) / rate,
        flat[0].reshape(shape),
        flat[1].reshape(shape),
    )


def _checked_codes(codes: ArrayLike) -> NDArray[np.int32]:
    array = numeric("codes", codes)
    if array.ndim == 0 or not array.size:
        raise ValueError(f"codes must hold samples on a time axis, got shape {array.shape}")
    if array.dtype.kind not in "iu":
        raise TypeError(f"codes must be integers, as Adc.convert gives, got {array.dtype}")
    for extreme in (int(array.min()), int(array.max())):
        if abs(extreme) > 2**24:
            raise ValueError(f"codes must lie within ±2^24, got {extreme}")
    return np.require(array, np.int32, ["C", "A"])


def _descriptors(moments: Floats, sfreq: float) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    m0, m2, m4 = np.moveaxis(moments, -1, 0)
    mobility = np.sqrt(m2 / np.where(m0 > 0, m0, np.nan))
    complexity = np.sqrt(m4 / np.where(m2 > 0, m2, np.nan)) / np.where(m2 > 0, mobility, np.nan)
    frequency = np.arcsin(np.minimum(1, mobility / 2)) / np.pi
    bandwidth = mobility / (2 * np.pi) * np.sqrt(np.maximum(0, complexity**2 - 1))
    return m0, mobility * sfreq, complexity, frequency * sfreq, bandwidth * sfreq
