"""The causal multichannel filter."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats

Band: TypeAlias = Sequence[float | None] | None
Notch: TypeAlias = float | Sequence[float] | None


def band_edges(band: Band) -> tuple[float | None, float | None]:
    """The checked edges of a band. None, or a low edge of 0, leaves that side open."""
    if band is None:
        return None, None
    edges = list(band) if isinstance(band, Iterable) and not isinstance(band, str) else []
    if len(edges) != 2:
        raise TypeError(f"band must be a pair (low, high) in hertz, got {band!r}")
    low, high = (None if edge is None else checks.number("band", edge) for edge in edges)
    return low or None, high


def design(sfreq: float, band: Band, notch: Notch = None, order: int = 4) -> _native.Design:
    """A Butterworth band with `order` poles at each edge, followed by the notches."""
    each = [] if notch is None else notch if isinstance(notch, Iterable) else [notch]
    notches = [checks.number("notch", frequency) for frequency in each]
    return _native.Design(sfreq, *band_edges(band), checks.integer("order", order), notches)


class FilterStream(Stream):
    """A causal Butterworth band-pass with optional notches, as second-order sections.

    Each channel starts as if it had always held its first sample, so an offset does not ring. A
    sample that is NaN or infinite gives NaN, and that channel starts afresh from the next.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    band
        (low, high) in hertz, at −3 dB. None for one edge gives a low-pass or a high-pass.
    notch
        A frequency to remove, or several, in hertz. Each notch is 1/30 of its frequency wide.
    order
        Poles at each edge of the band, as in ``scipy.signal.butter``.

    Examples
    --------
    >>> import numpy as np
    >>> stream = FilterStream(2, 250, band=(1, 40), notch=50)
    >>> float(abs(stream.process(np.full((2, 100), 30_000))).max())
    0.0
    """

    _kernel: _native.Filter

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        band: Band = None,
        notch: Notch = None,
        order: int = 4,
    ) -> None:
        super().__init__(n_channels, sfreq)
        if band_edges(band) == (None, None) and notch is None:
            raise ValueError(f"band or notch must be given, got band={band!r} and notch=None")
        self._kernel = _native.Filter(self.n_channels, design(self.sfreq, band, notch, order))

    def process(self, chunk: ArrayLike) -> Floats:
        """Filter the next samples. The result is shaped (channels, samples), in their unit."""
        return self._kernel.process(self._chunk(chunk))
