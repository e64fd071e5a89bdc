"""The quality of a whole recording."""

from collections.abc import Sequence
from dataclasses import replace

from eegtime import _native
from eegtime.analysis.quality.export import described
from eegtime.analysis.quality.result import Quality, assemble
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.workers import Workers
from eegtime.data.channels import Track, good_eeg
from eegtime.engine.epochs import EpochMethod
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.method import Kernel, Share
from eegtime.engine.run import run

# The standard deviation in µV that no EEG falls to.
_FLAT = 0.5
# Of one channel's epoch.
_MEASURE_BYTES = 1100


def all_eeg(tracks: Sequence[Track]) -> list[int]:
    """A channel that is marked bad is judged too."""
    return good_eeg([track._replace(bad=False) for track in tracks])


def flat_limit(units: Sequence[str]) -> float:
    return _FLAT if set(units) == {"uV"} else 0.0


class Inspection(EpochMethod[Quality]):
    """Threads measure their own channels. Those of each rate are then judged together."""

    stored = True
    fields = 4

    def __init__(self, data: Input, epoch: float, flat: float | None) -> None:
        if len(data.shape) > 1:
            raise ValueError(
                f"data must be shaped (channels, samples), got {len(data.shape) + 1} axes"
            )
        self._epoch = checks.positive("epoch", epoch)
        super().__init__(data, self._epoch, None)
        usual = flat_limit(data.labels["ch_units"] or [])
        self._flat = usual if flat is None else checks.number("flat", flat)
        self._judge = _native.QualityJudge([1.0], self._flat)
        self._gains: list[float] = []
        self.footprint = 2 + round(_MEASURE_BYTES / (self._epoch * self.fastest.sfreq))

    def measure(self, share: Share, epochs: _native.Epochs) -> Kernel:
        meter = _native.QualityMeter(len(share.rows), share.signal.sfreq, self._epoch)
        self._gains += share.signal.gains.tolist()
        return Kernel(meter.process)

    def pool(self, parts: list[Samples], workers: Workers) -> list[Samples]:
        if self._gains:  # A segment's first block.
            self._judge = _native.QualityJudge(self._gains, self._flat)
            self._gains = []
        return [self._judge.process(parts)]

    def result(self, data: Input, entries: Floats) -> Quality:
        return assemble(entries, (self.start, self.end), data.shape, **data.labels)


def quality(
    data: Data,
    sfreq: float | None = None,
    *,
    epoch: float = 2.0,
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
    every: list[Track] = []

    def choose(tracks: Sequence[Track]) -> list[int]:
        every[:] = tracks
        return all_eeg(tracks)

    source = as_input(data, sfreq, choose=choose, rejects_bad_spans=True)
    return replace(run(Inspection(source, epoch, flat), threads), _tracks=described(every))
