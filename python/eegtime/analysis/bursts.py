"""Bursts of a rhythm, such as sleep spindles, found causally."""

from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.analysis.traces import Detections, fields_of, named
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import are_bad, labels, refuse_mne_epochs
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.data.spans import overlap
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import RecordPlan
from eegtime.recording.export import import_mne

Limits: TypeAlias = tuple[float | None, float | None]
_USUAL = _native.Bursts.defaults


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


def _bursts(fields: dict[str, Any]) -> Bursts:
    del fields["finished"]
    return Bursts(**fields)


class BurstMethod(Method[Bursts]):
    band: Annotated[
        tuple[float, float],
        Help("LOW,HIGH", "The rhythm's band, in Hz; by default that of spindles."),
    ] = _USUAL["band"]
    thresholds: Annotated[
        tuple[float, float],
        Help(
            "LOW,HIGH",
            "The power that a burst stays above, and the power that it must reach, as multiples"
            " of the baseline.",
        ),
    ] = _USUAL["thresholds"]
    duration: Limits = _USUAL["duration"]
    relative_power: Annotated[
        float, Help("SHARE", "The band must reach this share of the power in a broad band.")
    ] = _USUAL["relative_power"]
    baseline: Annotated[float, Help("S", "The time constant of the baseline.")] = _USUAL["baseline"]

    rejects_bad_spans = True

    def check(self) -> None:
        if not isinstance(self.duration, tuple) or len(self.duration) != 2:
            raise TypeError(
                f"duration must be a pair (least, most) in seconds, got {self.duration!r}"
            )
        for limit in (each for each in self.duration if each is not None):
            checks.positive("duration", limit)
        checks.closed_band(self.band)
        checks.pair("thresholds", self.thresholds, "multiples of the baseline")
        checks.number("relative_power", self.relative_power)
        checks.positive("baseline", self.baseline)

    def kernel(self, channels: int, sfreq: float) -> _native.Bursts:
        checks.closed_band(self.band, sfreq)
        return _native.Bursts(channels, sfreq, self)

    def plan(self, data: Input) -> "_BurstSearch":
        return _BurstSearch(data, self)


class _BurstSearch(RecordPlan[Bursts]):
    dtype = _native.Bursts.dtype
    footprint = 4

    def __init__(self, data: Input, method: BurstMethod) -> None:
        super().__init__(data)
        self._method = method
        self.kernel(1)

    def kernel(self, channels: int) -> _native.Bursts:
        return self._method.kernel(channels, self.data.signal.sfreq)

    def result(self, data: Input, entries: Samples) -> Bursts:
        kept = entries["finished"] == 1
        if data.bad_spans is not None:
            kept &= ~overlap(entries["start"], entries["end"], data.bad_spans)
        return _bursts(fields_of(entries[kept], data))


@runs(BurstMethod)
def bursts(
    data: Data,
    sfreq: float | None = None,
    band: tuple[float, float] = BurstMethod.band,
    *,
    thresholds: tuple[float, float] = BurstMethod.thresholds,
    duration: Limits = BurstMethod.duration,
    relative_power: float = BurstMethod.relative_power,
    baseline: float = BurstMethod.baseline,
    threads: int | None = None,
) -> Bursts:
    """Find bursts of a rhythm on every channel. The defaults find sleep spindles.

    The band's power over about four cycles is compared with a baseline, which is its running
    geometric mean. No sample later than a burst's `detected` time helps to detect it, and the
    data's unit does not matter. Bursts that reach into a bad span are left out. Nothing is found
    in the first 1.4 s (for spindles). A gap ends any burst, and the baseline outlasts it.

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
    return BurstMethod.among(locals()).run(data, sfreq, threads)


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
        band: tuple[float, float] = BurstMethod.band,
        *,
        thresholds: tuple[float, float] = BurstMethod.thresholds,
        duration: Limits = BurstMethod.duration,
        relative_power: float = BurstMethod.relative_power,
        baseline: float = BurstMethod.baseline,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = BurstMethod.among(locals()).kernel(self.n_channels, self.sfreq)
        self._reports: Samples = np.empty(0, self._kernel.dtype)

    @property
    def just_detected(self) -> Bursts:
        """The bursts that the last chunk made known, with their ends and measures so far.

        Respond to these in a closed loop. One that then lasts too long is never finished.
        """
        return self._of_kind(finished=0)

    def process(self, chunk: ArrayLike) -> Bursts:
        """Take the next samples; return the bursts that finish in them, in that order."""
        self._reports = self._kernel.in_order(self._chunk(chunk))
        return self._of_kind(finished=1)

    def flush(self) -> Bursts:
        """End the signal here, at a gap or for good, and finish the bursts under way.

        The baselines stay, and times carry on.
        """
        self._reports = self._kernel.finish()
        return self._of_kind(finished=1)

    def reset(self) -> None:
        """Forget every sample, as if the stream were new."""
        super().reset()
        self._reports = self._reports[:0]

    def _of_kind(self, finished: int) -> Bursts:
        reports = self._reports
        reports = reports[reports["finished"] == finished] if len(reports) else reports
        return _bursts(named(reports) | {"_shape": (self._n_channels,)})
