"""The even spectral moments, from the time domain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.hjorth import HjorthPlan
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.result import Result, describe
from eegtime.base.tables import Columns
from eegtime.engine.epochs import EpochPlan, check_epochs
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    CompoundPlan,
    Kernel,
    Outcome,
    Plan,
)
from eegtime.engine.run import run
from eegtime.prepare.filter import Band, Notch, Prefilter, check_filter, design


class Moments(NamedTuple):
    """The moments of the power spectrum over angular frequency: unit², unit²/s² and unit²/s⁴."""

    m0: Floats
    m2: Floats
    m4: Floats

    def __repr__(self) -> str:
        units = {"m0": "{}²", "m2": "{}²/s²", "m4": "{}²/s⁴"}
        return describe(self, "spectral moments", self._asdict(), units)


@dataclass(frozen=True, eq=False)
class _MomentTable(Result, title="spectral moments"):
    """`values` are shaped (..., epochs, 4): each epoch's mean as it is stored, m0, m2 and m4."""

    values: Floats
    start: Floats

    def _channel_shape(self) -> tuple[int, ...]:
        return self.values.shape[: -1 - self.start.ndim]

    def _columns(self) -> Columns:
        shape = math.prod(self._channel_shape()), self.start.size, 4
        moments = np.moveaxis(self.values.reshape(shape), -1, 0)[1:]
        table: Columns = dict(zip(Moments._fields, moments, strict=True))
        return self._by_channel(1, {"start_s": self.start, **table})


class MomentMethod(Method[_MomentTable]):
    circular: bool = False
    epoch: float | None = None
    step: float | None = None
    method: str = "differences"
    band: Band = None
    notch: Notch = None

    needs_rate = False
    has_figure = False

    def check(self) -> None:
        checks.choice("method", self.method, ("differences", "crossings"))
        if self.method == "crossings" and self.circular:
            raise ValueError(
                "circular applies to method='differences' only, got method='crossings'"
            )
        check_epochs(self.epoch, self.step)
        check_filter(self.band, self.notch)

    def why_not_live(self) -> str:
        if self.method == "crossings":
            return "crossings need each epoch's mean first, so give method='differences'"
        return "a stream has no whole signal, so give an epoch" * (self.epoch is None)

    def plan(self, data: Input) -> Plan[_MomentTable]:
        first = _Differences(data, self)
        return _FromCrossings(first) if self.method == "crossings" else first

    def returned(self, result: _MomentTable) -> Moments:
        return Moments(*np.moveaxis(result.values[..., 1:], -1, 0))


class _Differences(EpochPlan[_MomentTable]):
    fields = 4
    stored = True
    footprint = HjorthPlan.footprint
    width = HjorthPlan.width

    def __init__(self, data: Input, method: MomentMethod) -> None:
        super().__init__(data, method.epoch, method.step)
        self.design = partial(design, band=method.band, notch=method.notch)
        self._circular = bool(method.circular)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> _MomentTable:
        return _MomentTable(values, start, **data.labels)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        signal = group.signal
        kernel = _native.Hjorth(signal.n_channels, epochs, self.design(signal.sfreq))
        scale = signal.gains[:, np.newaxis, np.newaxis] ** np.array([0, 2, 2, 2])
        return Kernel(lambda block: kernel.moments(block, self._circular) * scale)


class _Crossings(EpochPlan[Floats]):
    """The zero crossings per second of x and Δx. It reads again, as it needs each epoch's mean."""

    fields = 2
    stored = True

    def __init__(self, first: _Differences, means: Floats) -> None:
        super().__init__(first.data, first.epoch, first.step)
        self._design = first.design
        self._means = np.split(means, np.cumsum(self.counts)[:-1], axis=1)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        signal = group.signal
        count = epochs.completed(group.segment.length)
        known = self._means[group.number][group.rows, :count]
        means = np.pad(known, [(0, 0), (0, count - known.shape[1])])
        counter = _native.Crossings(signal.n_channels, epochs, means.flatten())
        prefilter = Prefilter(self._design(signal.sfreq), signal.n_channels)
        scale = signal.sfreq / (epochs.length - np.array([1, 2]))
        return Kernel(
            lambda block: counter.process(prefilter.process(block)),
            lambda: counter.counts() * scale,
        )


class _FromCrossings(CompoundPlan[_MomentTable]):
    reads_again = True

    def __init__(self, first: _Differences) -> None:
        super().__init__(first.data)
        self._first = first
        self.parts = [first]

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> _MomentTable:
        table: _MomentTable = outcomes[0].whole()
        values = table.values
        means = values[..., 0].reshape(-1, table.start.size)
        rates = run(_Crossings(self._first, means), threads)
        values[..., 2:] = values[..., 1:2] * np.cumprod((np.pi * rates) ** 2, axis=-1)
        return table


@runs(MomentMethod)
def spectral_moments(
    data: Data,
    sfreq: float | None = None,
    *,
    circular: bool = MomentMethod.circular,
    epoch: float | None = None,
    step: float | None = None,
    method: str = MomentMethod.method,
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
    chosen = MomentMethod.among(locals())
    return chosen.returned(chosen.run(data, sfreq, threads, axis))
