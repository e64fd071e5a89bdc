"""The even spectral moments, from the time domain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.filter import Band, Notch, band_edges, design
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.data.signal import Segment, Signal
from eegtime.engine.epochs import over_epochs
from eegtime.engine.input import Data, as_input


class Moments(NamedTuple):
    """The moments of the power spectrum over angular frequency: unit², unit²/s² and unit²/s⁴."""

    m0: Floats
    m2: Floats
    m4: Floats


def spectral_moments(
    data: Data,
    sfreq: float | None = None,
    *,
    circular: bool = False,
    epoch: float | None = None,
    step: float | None = None,
    method: str = "differences",
    axis: int = -1,
    threads: int | None = None,
    band: Band = None,
    notch: Notch = None,
) -> Moments:
    """The spectral moments m0, m2 and m4 of every channel and epoch.

    With the epoch's mean removed, m0 = mean(x²), m2 = sfreq²·mean((Δx)²) and
    m4 = sfreq⁴·mean((Δ²x)²). Unlike `hjorth`, it does not re-centre the differences.

    Parameters
    ----------
    data, sfreq, epoch, step, axis, threads, band, notch
        As in `hjorth`, whose shapes the results have.
    circular
        Let the differences wrap round the epoch's ends. The moments then equal those of the
        periodogram weighted by (2·sfreq·sin(πk/N))ⁿ.
    method
        ``"crossings"`` estimates m2 = m0·(πZ0)² and m4 = m2·(πZ1)² from the zero crossings per
        second of x and Δx (Saltzberg and Burch 1971). It holds for Gaussian signals, takes two
        passes, and visits a sample once for each epoch that holds it.

    Examples
    --------
    >>> m0, m2, m4 = spectral_moments([1, 3, 2, 5, 4, 0, -2, 3], circular=True)
    >>> float(m0), float(m2), float(m4)
    (4.5, 8.0, 21.0)
    """
    source = as_input(data, sfreq, axis=axis, need_rate=False)
    threads = checks.thread_count(threads)
    crossings = checks.choice("method", method, ("differences", "crossings")) == "crossings"
    if crossings and circular:
        raise ValueError("circular applies to method='differences' only, got method='crossings'")

    def differences(signal: Signal, segment: Segment, epochs: _native.Epochs) -> Iterator[Floats]:
        prefilter = design(signal.sfreq, band, notch)
        kernel = _native.Hjorth(signal.n_channels, epochs, prefilter, threads)
        for block in signal.blocks(segment, physical=False):
            yield kernel.moments(block, bool(circular))

    def from_crossings(
        signal: Signal, segment: Segment, epochs: _native.Epochs
    ) -> Iterator[Floats]:
        values = np.concatenate(list(differences(signal, segment, epochs)), axis=1)
        counter = _native.Crossings(signal.n_channels, epochs, values[..., 0].flatten())
        filtered = band_edges(band) != (None, None) or notch is not None
        prefilter = _native.Filter(signal.n_channels, design(signal.sfreq, band, notch))
        for block in signal.blocks(segment, physical=False, bounded=filtered):
            counter.process(prefilter.process(block) if filtered else block)
        rates = counter.counts() * signal.sfreq / (epochs.length - np.array([1, 2]))
        values[..., 2:] = values[..., 1:2] * np.cumprod((np.pi * rates) ** 2, axis=-1)
        yield values

    def measure(signal: Signal, segment: Segment, epochs: _native.Epochs) -> Iterator[Floats]:
        for values in (from_crossings if crossings else differences)(signal, segment, epochs):
            if signal.gain is not None:
                values *= signal.gain[:, np.newaxis, np.newaxis] ** 2
            yield values[..., 1:]

    return Moments(*np.moveaxis(over_epochs(source, epoch, step, 3, measure).values, -1, 0))
