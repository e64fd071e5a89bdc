"""The causal multichannel filter."""

from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream, check_out
from eegtime.base.arrays import Floats
from eegtime.prepare.filter import Band, Notch, band_edges, design


class FilterStream(Stream):
    """Filter live data with a causal Butterworth band-pass and optional notches.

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

    def process(self, chunk: ArrayLike, *, out: Floats | None = None) -> Floats:
        """Filter the next samples. The result is shaped (channels, samples), in their unit.

        It is written to `out`, if that is given: a contiguous float64 array of that shape.
        """
        if out is None:
            return self._kernel.process(self._chunk(chunk))
        self._kernel.write(check_out(self._chunk(chunk), [out]), out)
        return out
