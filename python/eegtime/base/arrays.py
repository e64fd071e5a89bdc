"""Arrays as the kernels take them."""

import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Samples: TypeAlias = NDArray[Any]

_NATIVE = frozenset(map(np.dtype, (np.float64, np.float32, np.int16, np.int32)))


def numeric(name: str, data: ArrayLike) -> Samples:
    """`data` as an array of real numbers. Masked values become NaN."""
    if type(data) is not np.ndarray and hasattr(data, "filled") and np.ma.is_masked(data):
        masked: Any = np.ma.asarray(data)
        return np.where(masked.mask, np.nan, numeric(name, masked.data))
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length: {error}") from None
    if array.dtype.kind not in "fiub":
        found = {"c": "complex numbers", "U": "text", "S": "text", "T": "text"}.get(
            array.dtype.kind, f"{type(data).__name__} of dtype {array.dtype}"
        )
        raise TypeError(f"{name} must hold real numbers, got {found}")
    return array


def is_in_place(array: Samples) -> bool:
    """Whether the kernels can read this two-dimensional array where it lies."""
    if array.dtype not in _NATIVE or not array.flags.aligned:
        return False
    size = array.itemsize
    down, along = array.strides
    down = down if array.shape[0] > 1 else size
    along = along if array.shape[1] > 1 else size
    return size in (down, along) and min(down, along) >= 0 and down % size == along % size == 0


def in_place(array: Samples) -> Samples:
    """The two-dimensional array itself if the kernels can read it, else a copy that they can."""
    if is_in_place(array):
        return array
    fits = (dtype for dtype in (np.int16, np.int32, np.float32) if np.can_cast(array.dtype, dtype))
    return array.astype(next(fits, np.float64), order="K")


def medians(values: Any, axis: int = -1) -> Floats:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN channels
        return np.asarray(np.nanmedian(values, axis=axis))
