"""Whether, and when, a flicker captures the EEG."""

from dataclasses import replace
from numbers import Real
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.entrainment.result import Entrainment, EpisodeLog
from eegtime.analysis.entrainment.stimulus import EventIds, compare, stimulus_periods
from eegtime.analysis.pairs import pair
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.data.events import Events
from eegtime.data.signal import Signal
from eegtime.engine.input import Data, Input, as_input

Method: TypeAlias = Literal["coherence", "discriminator"]
Thresholds: TypeAlias = tuple[float, float]

# Each method's step in seconds, and the options that belong to it.
_STEPS = {"coherence": 0.5, "discriminator": 0.1}
_OPTIONS = {
    "coherence": ("harmonics", "false_alarm"),
    "discriminator": ("bandwidth", "thresholds", "baseline"),
}


class EntrainmentStream(Stream):
    """`entrainment` on live data: the same windows and verdicts, chunk by chunk.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    frequency, window, step, method, harmonics, false_alarm, bandwidth, thresholds, baseline
        As in `entrainment`. The discriminator needs `thresholds` or a `baseline`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(8, 2000))
    >>> x[:, 1000:] += np.sin(2 * np.pi * 15 * np.arange(1000) / 250)
    >>> stream = EntrainmentStream(8, 250, frequency=15, step=4)
    >>> [stream.process(chunk).entrained.tolist() for chunk in np.split(x, 4, axis=1)]
    [[], [False], [], [True]]
    """

    _kernel: _native.Entrainment
    # Whether thresholds can wait until the whole record has been seen.
    _offline = False

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        frequency: float,
        window: float = 4.0,
        step: float | None = None,
        method: Method = "coherence",
        harmonics: int | None = None,
        false_alarm: float | None = None,
        bandwidth: float | None = None,
        thresholds: Thresholds | None = None,
        baseline: float | Data | None = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._method = checks.choice("method", method, _STEPS)
        given = (harmonics, false_alarm, bandwidth, thresholds, baseline)
        for name, value in zip(sum(_OPTIONS.values(), ()), given, strict=True):
            if value is not None and name not in _OPTIONS[method]:
                raise ValueError(f"{name} does not apply to method={method!r}")
        self._frequency = checks.positive("frequency", frequency)
        self._window = checks.positive("window", window)
        self._step = _STEPS[method] if step is None else checks.positive("step", step)
        if method == "coherence":
            self._kernel = _native.Entrainment.coherence(
                *self._layout(),
                2 if harmonics is None else checks.integer("harmonics", harmonics),
                0.005 if false_alarm is None else checks.number("false_alarm", false_alarm),
            )
        else:
            width = 1.5 if bandwidth is None else checks.positive("bandwidth", bandwidth)
            calibration = self._calibration(width, thresholds, baseline)
            self._kernel = _native.Entrainment.discriminator(*self._layout(), width, *calibration)
        self._epochs = _native.Epochs(self.sfreq, self._window, self._step)
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and any thresholds learnt from them."""
        super().reset()
        self._log = self._new_log()

    def process(self, chunk: ArrayLike) -> Entrainment:
        """Take the next samples; return the windows that they complete."""
        first = self._kernel.completed
        rows = self._kernel.process(self._chunk(chunk))
        result = self._result(self._epochs.starts(first, len(rows)) / self._sfreq, rows)
        if not len(rows):
            return result
        return replace(result, episodes=self._log.add(result.end, result.entrained))

    def _layout(self) -> tuple[int, float, float, tuple[float, float]]:
        return self._n_channels, self._sfreq, self._frequency, (self._window, self._step)

    def _calibration(
        self, bandwidth: float, thresholds: Thresholds | None, baseline: float | Data | None
    ) -> tuple[Thresholds | None, float | None]:
        """The thresholds, or the seconds to learn them from."""
        if thresholds is not None and baseline is not None:
            raise ValueError("thresholds and baseline both set the thresholds: give one of them")
        if thresholds is not None:
            return pair("thresholds", thresholds), None
        if baseline is None and not self._offline:
            raise ValueError("thresholds or baseline must be given for a live discriminator")
        if baseline is None or isinstance(baseline, Real):
            return None, None if baseline is None else checks.positive("baseline", baseline)
        signal = _channels(baseline, self._sfreq).signal
        if signal.n_channels != self._n_channels:
            raise ValueError(
                f"baseline must have the data's {self._n_channels} channels, "
                f"got {signal.n_channels}"
            )
        kernel = _native.Entrainment.discriminator(*self._layout(), bandwidth, None, None)
        learnt = _native.baseline_thresholds(np.concatenate(_measure(kernel, signal))[:, 1])
        if learnt is None:
            raise ValueError(f"baseline must hold {self._window:g} s that are not flat or NaN")
        return learnt, None

    def _new_log(self, origin: float = 0.0) -> EpisodeLog:
        # The discriminator's switch has already waited out whatever is brief.
        brief = 3 / 8 * self._window if self._method == "coherence" else 0.0
        return EpisodeLog(self._kernel.lags, brief, origin)

    def _result(self, start: Floats, rows: Floats) -> Entrainment:
        return Entrainment(
            start=start,
            end=start + self._epochs.length / self._sfreq,
            score=rows[:, 0],
            entrained=rows[:, 3] > 0,
            episodes=np.empty((0, 2)),
            fluctuation=rows[:, 1],
            deviation=rows[:, 2],
            thresholds=self._kernel.thresholds,
            frequency=self._frequency,
            method=self._method,
        )


class _Batch(EntrainmentStream):
    """The stream run over every segment of a record, which can then give the thresholds."""

    _offline = True

    def run(self, signal: Signal, baseline: float | None) -> Entrainment:
        if (longest := max(part.length for part in signal.segments)) < self._epochs.length:
            raise ValueError(
                f"window must not be longer than the data ({longest / self._sfreq:g} s on end), "
                f"got {self._window:g}"
            )
        parts = _measure(self._kernel, signal)
        starts = [
            segment.onset + self._epochs.starts(0, len(rows)) / self._sfreq
            for segment, rows in zip(signal.segments, parts, strict=True)
        ]
        result = self._result(np.concatenate(starts), np.concatenate(parts))
        pieces = np.split(np.arange(len(result.end)), np.cumsum(list(map(len, parts)))[:-1])
        if result.thresholds is None:
            result = self._switched(result, pieces, baseline)
        episodes = []
        for segment, piece in zip(signal.segments, pieces, strict=True):
            log = self._new_log(segment.onset)
            episodes.append(log.add(result.end[piece], result.entrained[piece]))
            episodes.append(log.close(segment.onset + segment.length / self._sfreq))
        return replace(result, episodes=np.concatenate(episodes))

    def _switched(
        self, result: Entrainment, pieces: list[np.ndarray], baseline: float | None
    ) -> Entrainment:
        """The discriminator's result, with thresholds from the record or from its beginning."""
        rho = result.fluctuation.copy()
        if baseline is None:
            thresholds, separation = _native.learn_thresholds(rho)
            result = replace(result, separation=separation)
        else:
            needed = self._epochs.completed(min(round(baseline * self._sfreq), 2**53))
            resting = np.flatnonzero(rho > 0)[:needed]
            if not 0 < needed == len(resting):
                raise ValueError(
                    f"baseline must hold a window of {self._window:g} s and fit in the usable "
                    f"data, got {baseline:g}"
                )
            thresholds, rho[resting] = _native.baseline_thresholds(rho[resting]), np.nan
        if thresholds is None:
            return result
        states = [
            _native.switch_states(rho[piece], result.deviation[piece], thresholds, self._step)
            for piece in pieces
        ]
        return replace(result, entrained=np.concatenate(states), thresholds=thresholds)


def _channels(data: Data, sfreq: float | None) -> Input:
    """The channels to combine. A stimulus channel would be a perfect response, so it is not one."""
    source = as_input(data, sfreq)
    if len(source.shape) > 1:
        raise ValueError(
            f"data must be shaped (channels, samples), got {len(source.shape) + 1} axes: pass one "
            "trial at a time"
        )
    if source.recording is None:
        return source
    rows = [row for row, each in enumerate(source.recording.channels) if each.kind != "stim"]
    return as_input(source.recording.pick(rows), None) if rows else source


def _measure(kernel: _native.Entrainment, signal: Signal) -> list[Floats]:
    """The kernel's rows for each segment."""
    parts = []
    for segment in signal.segments:
        kernel.reset()
        rows = map(kernel.process, signal.blocks(segment))
        parts.append(np.concatenate([np.empty((0, 4)), *rows]))
    return parts


def entrainment(
    data: Data,
    sfreq: float | None = None,
    *,
    frequency: float,
    window: float = 4.0,
    step: float | None = None,
    method: Method = "coherence",
    harmonics: int | None = None,
    false_alarm: float | None = None,
    bandwidth: float | None = None,
    thresholds: Thresholds | None = None,
    baseline: float | Data | None = None,
    stimulus: ArrayLike | None = None,
    events: Events | ArrayLike | None = None,
    event_id: EventIds = None,
    duration: float | None = None,
) -> Entrainment:
    """Find when the EEG follows a flicker, causally and from all the channels together.

    Parameters
    ----------
    data
        An array shaped (channels, samples), a `Recording` or an MNE object. Channels that are flat
        or hold NaN are left out of the windows concerned. So are stimulus channels. No window
        spans a gap.
    sfreq
        Samples per second, for an array.
    frequency
        The flicker's, in hertz.
    window, step
        Seconds in each window, and between windows: by default 0.5, or 0.1 for the discriminator.
    method
        ``"coherence"`` tests for a line at `frequency` that stands above the spectrum both within
        3 Hz and right beside it, where spontaneous alpha does not. ``"discriminator"`` is the
        detector of Lai and Lux (1972): the fluctuation ρ = mean|d − mean d| of a
        `FrequencyDiscriminator`'s output d, with two thresholds. Their window is 5 s.
    harmonics
        For coherence, the multiples of `frequency` to test, counting itself; by default 2.
    false_alarm
        For coherence, the most that the share of windows flagged may be where the spectrum is
        smooth, with any number of channels; by default 0.005.
    bandwidth
        For the discriminator, the width of its band in hertz; by default 1.5.
    thresholds
        For the discriminator, (low, high) on ρ in hertz. Without them or a `baseline` they are
        learnt from the record, which must then hold both states, or nothing is flagged.
    baseline
        For the discriminator, data without a stimulus to take the thresholds from, or the number
        of such seconds at the start.
    stimulus
        One value a sample, in the upper half of its range while the flicker is on or at each
        flash. It gives `locking`.
    events, event_id, duration
        In place of `stimulus`: flashes, or periods of flicker. `events` are `Events`, sample
        indices or MNE's (n, 3) array; with `event_id` alone, the recording's. `duration` is the
        seconds of flicker after each, for events that have no length of their own.

    Examples
    --------
    >>> time = np.arange(15_000) / 250
    >>> on = (20 <= time) & (time < 40)
    >>> x = np.random.default_rng(0).normal(size=(8, 15_000)) + on * np.sin(2 * np.pi * 15 * time)
    >>> found = entrainment(x, 250, frequency=15, stimulus=on)
    >>> bool(abs(found.episodes - [20, 40]).max() < 1), found.locking.locked.tolist()
    (True, [True])
    """
    source = _channels(data, sfreq)
    seconds = None
    if isinstance(baseline, Real) and method == "discriminator" and thresholds is None:
        seconds, baseline = checks.positive("baseline", baseline), None
    batch = _Batch(
        source.signal.n_channels,
        source.signal.sfreq,
        frequency=frequency,
        window=window,
        step=step,
        method=method,
        harmonics=harmonics,
        false_alarm=false_alarm,
        bandwidth=bandwidth,
        thresholds=thresholds,
        baseline=baseline,
    )
    periods = stimulus_periods(source, frequency, stimulus, events, event_id, duration)
    result = batch.run(source.signal, seconds)
    if periods is not None:
        locking = compare(periods, result.episodes, result.end, result.entrained)
        result = replace(result, locking=locking)
    return replace(result, ch_names=source.ch_names, ch_units=source.ch_units)
