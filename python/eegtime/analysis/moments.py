"""The even spectral moments, from the time domain."""

from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.hjorth import Profile
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.result import describe
from eegtime.engine.epochs import EpochMethod
from eegtime.engine.input import Data, as_input
from eegtime.engine.method import Kernel, Share
from eegtime.engine.progress import one_pass
from eegtime.engine.run import run
from eegtime.prepare.filter import Band, Notch, Prefilter


class Moments(NamedTuple):
    """The moments of the power spectrum over angular frequency: unit², unit²/s² and unit²/s⁴."""

    m0: Floats
    m2: Floats
    m4: Floats

    def __repr__(self) -> str:
        units = {"m0": "{}²", "m2": "{}²/s²", "m4": "{}²/s⁴"}
        return describe(self, "spectral moments", self._asdict(), units)


class _Differences(EpochMethod[Floats]):
    """Each epoch's mean as it is stored, then m0, m2 and m4."""

    fields = 4
    stored = True
    footprint = Profile.footprint
    width = Profile.width

    def __init__(self, profile: Profile, circular: bool) -> None:
        super().__init__(profile.data, profile.epoch, profile.step)
        self.design = profile.design
        self._circular = circular

    def measure(self, share: Share, epochs: _native.Epochs) -> Kernel:
        signal = share.signal
        kernel = _native.Hjorth(signal.n_channels, epochs, self.design(signal.sfreq))
        scale = signal.gains[:, np.newaxis, np.newaxis] ** np.array([0, 2, 2, 2])
        return Kernel(lambda block: kernel.moments(block, self._circular) * scale)


class _Crossings(EpochMethod[Floats]):
    """The zero crossings per second of x and Δx. It reads again, as it needs each epoch's mean."""

    fields = 2
    stored = True

    def __init__(self, first: _Differences, means: Floats) -> None:
        super().__init__(first.data, first.epoch, first.step)
        self._design = first.design
        self._means = np.split(means, np.cumsum(self.counts or ())[:-1], axis=1)

    def measure(self, share: Share, epochs: _native.Epochs) -> Kernel:
        signal = share.signal
        count = epochs.completed(share.segment.length)
        known = self._means[share.number][share.rows, :count]
        means = np.pad(known, [(0, 0), (0, count - known.shape[1])])
        counter = _native.Crossings(signal.n_channels, epochs, means.flatten())
        prefilter = Prefilter(self._design(signal.sfreq), signal.n_channels)
        scale = signal.sfreq / (epochs.length - np.array([1, 2]))
        return Kernel(
            lambda block: counter.process(prefilter.process(block)),
            lambda: counter.counts() * scale,
        )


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
    """Compute the spectral moments m0, m2 and m4 of every channel and epoch.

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

    Returns
    -------
    tuple
        A named tuple of m0, m2 and m4, each shaped (..., epochs). They are in the data's unit
        squared, times 1, (rad/s)² and (rad/s)⁴.

    References
    ----------
    Hjorth, B. (1970). EEG analysis based on time domain properties.

    Denoth, F. Some general remarks on Hjorth's parameters used in EEG analysis.

    Examples
    --------
    >>> m0, m2, m4 = spectral_moments([1, 3, 2, 5, 4, 0, -2, 3], circular=True)
    >>> float(m0), float(m2), float(m4)
    (4.5, 8.0, 21.0)
    """
    source = as_input(data, sfreq, axis=axis, need_rate=False)
    crossings = checks.choice("method", method, ("differences", "crossings")) == "crossings"
    if crossings and circular:
        raise ValueError("circular applies to method='differences' only, got method='crossings'")
    first = _Differences(Profile(source, epoch, step, band, notch), bool(circular))
    with one_pass(0, 1 + crossings):
        values = run(first, threads)
    if crossings:
        with one_pass(1, 2):
            rates = run(_Crossings(first, values[..., 0]), threads)
        values[..., 2:] = values[..., 1:2] * np.cumprod((np.pi * rates) ** 2, axis=-1)
    return Moments(*np.moveaxis(first.shaped(source, values)[..., 1:], -1, 0))
