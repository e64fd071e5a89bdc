"""Bursts of a rhythm, such as sleep spindles, found causally."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.analysis.traces import Detections, Trace, channels_of
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import are_bad, labels, refuse_mne_epochs
from eegtime.base.tables import Columns
from eegtime.data.spans import overlap
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.method import Kernel, Method, Share
from eegtime.engine.run import run
from eegtime.recording.export import import_mne

Limits: TypeAlias = tuple[float | None, float | None]
# Makes the kernel for so many channels.
Detector: TypeAlias = Callable[[int], _native.Bursts]

SPINDLES = (11.0, 16.0)
THRESHOLDS = (3.0, 5.0)
RELATIVE_POWER = 0.7
BASELINE = 120.0

# A row of the kernel's: the channel, three times, the amplitude and the frequency.
_FIELDS = 6
_TIMES = slice(1, 4)


@dataclass(frozen=True, eq=False)
class Bursts(Detections, title="bursts", units={"detected": "s"}):
    """The result of `bursts`: one entry for each burst, in order of channel and then time.

    Attributes
    ----------
    channel
        The index of its channel.
    start, end
        Its limits in seconds, corrected for the delay of the filter.
    detected
        The time at which it was known to be a burst. That is when a live run can respond.
    amplitude
        From peak to trough where it is strongest, in `unit`.
    frequency
        Its root-mean-square frequency, in hertz.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 3 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> found = et.bursts(x, 200)
    >>> len(found), found.frequency.round().tolist()
    (1, [13.0])
    """

    channel: Integers
    start: Floats
    end: Floats
    detected: Floats
    amplitude: Floats
    frequency: Floats

    def to_annotations(self, description: str = "burst") -> Any:
        """The bursts as MNE's ``Annotations``, each tied to its channel.

        Those on bad channels are left out.
        """
        refuse_mne_epochs(self, "to_annotations")
        start, duration, names = annotation_rows(self)
        tied = None if self.ch_names is None else [[name] for name in names]
        return import_mne().Annotations(start, duration, [description] * len(start), ch_names=tied)

    def _columns(self) -> Columns:
        table: Columns = {
            "start_s": self.start,
            "end_s": self.end,
            "duration_s": self.duration,
            "detected_s": self.detected,
            "frequency_hz": self.frequency,
            "amplitude": self.amplitude,
        }
        return self._by_channel(self.channel, table)


def annotation_rows(found: Bursts) -> tuple[Floats, Floats, list[str]]:
    """The onset, duration and channel of each burst on a good channel, in order of time."""
    good = np.flatnonzero(~are_bad(found)[found.channel])
    good = good[np.argsort(found.start[good], kind="stable")]
    names, _ = labels(found)
    return found.start[good], found.duration[good], [names[row] for row in found.channel[good]]


def _from_rows(rows: Floats, first: int = 0, **labels: Any) -> Bursts:
    return Bursts(channels_of(rows) - first, *rows.T[1:], **labels)


def detector(
    sfreq: float,
    band: tuple[float, float],
    thresholds: tuple[float, float],
    duration: Limits,
    relative_power: float,
    baseline: float,
) -> Detector:
    """Check the settings."""
    if not isinstance(duration, tuple | list) or len(duration) != 2:
        raise TypeError(f"duration must be a pair (least, most) in seconds, got {duration!r}")
    least, most = (None if x is None else checks.positive("duration", x) for x in duration)
    make = partial(
        _native.Bursts,
        sfreq=sfreq,
        band=checks.closed_band(band, sfreq),
        thresholds=checks.pair("thresholds", thresholds, "multiples of the baseline"),
        duration=(least, most),
        relative_power=checks.number("relative_power", relative_power),
        baseline=checks.positive("baseline", baseline),
    )
    make(1)
    return make


class BurstSearch(Method[Bursts]):
    fields = _FIELDS
    footprint = 4

    def __init__(self, data: Input, make: Detector) -> None:
        super().__init__(data)
        self._make = make

    def open(self, share: Share) -> Kernel:
        kernel = self._make(len(share.rows))

        def process(block: Samples, last: bool = False) -> Floats:
            rows, _ = kernel.process(block, last)
            channels_of(rows)[:] += share.rows[0]
            rows[:, _TIMES] += share.segment.onset
            return rows

        return Kernel(process, partial(process, np.empty((len(share.rows), 0)), last=True))

    def result(self, data: Input, entries: Floats) -> Bursts:
        if data.bad_spans is not None:
            entries = entries[~overlap(entries[:, 1], entries[:, 2], data.bad_spans)]
        trace = Trace(data.signal)
        return _from_rows(entries, data.first, _shape=data.shape, _trace=trace, **data.labels)


def bursts(
    data: Data,
    sfreq: float | None = None,
    band: tuple[float, float] = SPINDLES,
    *,
    thresholds: tuple[float, float] = THRESHOLDS,
    duration: Limits = (None, None),
    relative_power: float = RELATIVE_POWER,
    baseline: float = BASELINE,
    threads: int | None = None,
) -> Bursts:
    """Find bursts of a rhythm on every channel. The defaults find sleep spindles.

    The band's power over about four cycles is compared with a baseline, which is its running
    geometric mean. No sample later than a burst's `detected` time helps to detect it, and the
    data's unit does not matter. Bursts that reach into a bad span are left out. The baseline is
    learned afresh after each gap, and nothing is found in the first 1.4 s (for spindles).

    Parameters
    ----------
    data, sfreq
        An array and its samples per second, a `Recording` or an MNE object.
    band
        The rhythm's (low, high) edges, in hertz.
    thresholds
        The power, in multiples of the baseline, that a burst stays above, and the power that it
        must reach. ``thresholds=(4, 8), duration=(0.1, None)`` detects spindles sooner.
    duration
        The least and the most seconds that a burst lasts. None gives 0.55 and 3 for spindles. For
        another band it gives as many cycles, but never a limit below 3 s for the most.
    relative_power
        The share of the power in a broad band (4.5 to 30 Hz for spindles) that the band must reach.
    baseline
        The time constant of the baseline, in seconds.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    Bursts
        Each burst's channel, limits, time of detection, amplitude and frequency.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 2 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> found = bursts(x, 200)
    >>> found.start.round().tolist(), found.frequency.round().tolist()
    ([20.0], [13.0])
    """
    source = as_input(data, sfreq, rejects_bad_spans=True)
    make = detector(source.signal.sfreq, band, thresholds, duration, relative_power, baseline)
    return run(BurstSearch(source, make), threads)


class BurstStream(Stream):
    """Detect spindles or other bursts in live data, and report each one while it lasts.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    band, thresholds, duration, relative_power, baseline
        As in `bursts`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=6000)
    >>> x[4000:4200] += 2 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> stream = BurstStream(1, 200)
    >>> len(stream.process(x[:4180])), len(stream.just_detected)
    (0, 1)
    >>> len(stream.process(x[4180:])), len(stream.just_detected)
    (1, 0)
    """

    _kernel: _native.Bursts

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        band: tuple[float, float] = SPINDLES,
        *,
        thresholds: tuple[float, float] = THRESHOLDS,
        duration: Limits = (None, None),
        relative_power: float = RELATIVE_POWER,
        baseline: float = BASELINE,
    ) -> None:
        super().__init__(n_channels, sfreq)
        make = detector(self.sfreq, band, thresholds, duration, relative_power, baseline)
        self._kernel = make(self.n_channels)
        self._detected = np.empty((0, _FIELDS))

    @property
    def just_detected(self) -> Bursts:
        """The bursts that the last chunk made known, with their ends and measures so far.

        Respond to these in a closed loop. One that then lasts too long is never finished.
        """
        return _from_rows(self._detected, _shape=(self._n_channels,))

    def process(self, chunk: ArrayLike) -> Bursts:
        """Take the next samples; return the bursts that finish in them, in that order."""
        return self._take(self._chunk(chunk), last=False)

    def flush(self) -> Bursts:
        """End the signal here, at a gap or for good, and finish the bursts under way.

        The baselines stay, and times carry on.
        """
        return self._take(np.empty((self._n_channels, 0)), last=True)

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        self._detected = np.empty((0, _FIELDS))

    def _take(self, samples: Samples, last: bool) -> Bursts:
        finished, self._detected = self._kernel.process(samples, last)
        return _from_rows(finished, _shape=(self._n_channels,))
