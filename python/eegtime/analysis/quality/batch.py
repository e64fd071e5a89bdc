"""The quality of a whole recording."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.analysis.quality.export import described
from eegtime.analysis.quality.result import (
    Judged,
    Quality,
    Verdicts,
    assemble,
    codes_in,
    one_row,
    verdicts_of,
)
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.data.channels import Track, good_eeg
from eegtime.data.signal import Signal
from eegtime.engine.epochs import EpochPlan
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Pool,
)

# The standard deviation in µV that no EEG falls to.
_FLAT = 0.5
# Of one channel's epoch.
_MEASURE_BYTES = 1100


def all_eeg(tracks: Sequence[Track]) -> list[int]:
    """A channel that is marked bad is judged too."""
    return good_eeg([track._replace(bad=False) for track in tracks])


def flat_limit(units: Sequence[str]) -> float:
    return _FLAT if set(units) == {"uV"} else 0.0


class QualityMethod(Method[Quality]):
    epoch: Annotated[float, Help("S", "Seconds in each epoch.")] = 2.0
    flat: float | None = None

    rejects_bad_spans = True
    has_report = True

    def check(self) -> None:
        checks.positive("epoch", self.epoch)
        if self.flat is not None:
            checks.number("flat", self.flat)

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        return all_eeg(tracks)

    def overview(self, result: Quality) -> Columns:
        return one_row(result)

    def plan(self, data: Input) -> "_Inspection":
        return _Inspection(data, self)


class _Inspection(EpochPlan[Quality]):
    """Threads measure their own channels. Those of each rate are then judged together."""

    stored = True
    fields = len(_native.FINDING.descr)

    def __init__(self, data: Input, method: QualityMethod) -> None:
        if len(data.shape) > 1:
            raise ValueError(
                f"data must be shaped (channels, samples), got {len(data.shape) + 1} axes"
            )
        super().__init__(data, method.epoch, None)
        self._epoch = method.epoch
        usual = flat_limit(data.labels["ch_units"] or [])
        self._flat = usual if method.flat is None else method.flat
        _native.QualityJudge([1.0], self._flat)
        self.footprint = 2 + round(_MEASURE_BYTES / (method.epoch * self.fastest.sfreq))
        if data.is_stream:  # A chunk is short, so one kernel's memory stays in the cache.
            self.width = self.fastest.n_channels
        # Those of all the channels, for a result in pieces; and a stream's latest reasons.
        self._verdicts: Verdicts | None = None
        self._recent: NDArray[np.uint8] = np.empty((self.fastest.n_channels, 0), np.uint8)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        return Kernel(
            _native.QualityMeter(len(group.rows), group.signal.sfreq, self._epoch).process
        )

    def pool(self, signal: Signal) -> Pool:
        judge = _native.QualityJudge(signal.gains.tolist(), self._flat)
        return lambda parts, _: [judge.process(parts)] if parts[0].size else []

    def review(self, entries: Iterable[Samples]) -> None:
        self._verdicts = verdicts_of(np.concatenate(list(map(codes_in, entries))))

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> Quality:
        values = values.reshape(math.prod(data.shape), len(start), self.fields)
        verdicts = None
        if data.is_stream:
            self._recent = np.hstack([self._recent, codes_in(values)])[:, -_native.RECENT_EPOCHS :]
            reasons, shares, *_ = verdicts_of(self._recent)
            verdicts = verdicts_of(codes_in(values))._replace(reasons=reasons, shares=shares)
        elif self._verdicts is not None:
            verdicts = self._verdicts.some(slice(data.first, data.first + len(values)))
        result = assemble(values, (start, end), data.shape, verdicts, **data.labels)
        if (origin := self.data.origin) is None:
            return result
        judged = Judged() if data.is_stream else Judged(origin, self.data.contents)
        return replace(result, _tracks=described(origin.recording.tracks), _judged=judged)


@runs(QualityMethod)
def quality(
    data: Data,
    sfreq: float | None = None,
    *,
    epoch: float = QualityMethod.epoch,
    flat: float | None = None,
    threads: int | None = None,
) -> Quality:
    """Find bad channels and bad segments, and say why they are bad. It needs no positions.

    Each epoch of each channel is compared with the other channels, with those most like it, and
    with its own past. Give it the recording as it was made: a filter hides hum and clipping, and
    an average reference spreads a fault over every channel.

    Parameters
    ----------
    data, sfreq
        An array shaped (channels, samples) and its samples per second, a `Recording` or an MNE
        ``Raw``. Of those it judges the EEG, and any channel that was picked by name.
    epoch
        Seconds in each epoch. The limits were chosen for 2.
    flat
        The standard deviation up to which an epoch is flat, whatever the other channels'. By
        default 0.5 µV, or 0 where the unit is not known.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    Quality
        The bad channels, the reason for each bad epoch, and the spans that are bad on many
        channels.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(size=(16, 5000))
    >>> x[3] = 0
    >>> result = quality(x, 250)
    >>> result.bads, result.channel_reason[3]
    (['3'], 'flat')
    """
    return QualityMethod.among(locals()).run(data, sfreq, threads)
