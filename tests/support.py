"""What tests and benchmarks share."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"
DTYPES = ("float64", "float32", "int16", "int32")
LAYOUTS = {"channel-major": np.ascontiguousarray, "interleaved": np.asfortranarray}
needs_posix = pytest.mark.skipif(
    os.name != "posix", reason="it needs POSIX's signals, terminals, named pipes or links"
)


def assert_close(actual, expected, rtol=1e-9, *, name=""):
    """Equal shapes and NaNs, and each value within `rtol` of its own size."""
    assert np.shape(actual) == np.shape(expected), name
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=0, equal_nan=True, err_msg=name)


def assert_near(actual, expected, rtol=1e-9, *, name=""):
    """For values that cross zero: within `rtol` of the largest in their row."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape, name
    size = np.abs(np.nan_to_num(expected, posinf=0, neginf=0))
    scale = size.max(axis=-1, keepdims=True, initial=0)
    scale[scale == 0] = 1
    np.testing.assert_allclose(
        actual / scale, expected / scale, rtol=0, atol=rtol, equal_nan=True, err_msg=name
    )


def assert_digits(actual, printed):
    """`actual` rounds to the number `printed`, which is text."""
    assert f"{float(actual):.{len(printed.partition('.')[2])}f}" == printed
