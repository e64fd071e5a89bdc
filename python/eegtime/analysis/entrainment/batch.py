"""Entrainment over a whole record, which can then give the thresholds."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.entrainment.channels import LineRatios
from eegtime.analysis.entrainment.detector import (
    Detector,
    DetectorSettings,
    Frequency,
    Kind,
    Thresholding,
    Thresholds,
    Verdicts,
    one_trial,
)
from eegtime.analysis.entrainment.follower import EntrainmentFollower
from eegtime.analysis.entrainment.result import Entrainment, together
from eegtime.analysis.entrainment.stimulus import compare, stimulus_periods, track_periods, within
from eegtime.analysis.events import GivenEvents, check_events
from eegtime.base.arrays import Floats
from eegtime.base.settings import Help
from eegtime.data.channels import Track, good_eeg
from eegtime.data.events import EventId
from eegtime.data.picks import find_channels
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    CompoundPlan,
    Outcome,
)
from eegtime.recording.recording import from_contents


class EntrainmentMethod(DetectorSettings, Method[Entrainment]):
    stimulus: Annotated[
        ArrayLike | None, Help("CHANNEL", "A channel that is high during flicker or flashes.")
    ] = None
    events: GivenEvents | None = None
    event_id: Annotated[EventId | None, Help("A,B", "The events that are flashes or flicker.")] = (
        None
    )
    duration: Annotated[float | None, Help("S", "Seconds of flicker after each event.")] = None

    def check(self) -> None:
        super().check()
        check_events(self.events, self.event_id)
        is_eventful = self.events is not None or self.event_id is not None
        if self.stimulus is not None and is_eventful:
            raise ValueError(
                "stimulus and events both say when the flicker was on: give one of them"
            )
        if self.duration is not None and not is_eventful:
            raise ValueError(
                f"duration needs events or event_id, got only duration={self.duration}"
            )

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        """The channel that shows the stimulus would be a perfect response."""
        if not isinstance(self.stimulus, str):
            return good_eeg(tracks)
        try:
            shown = find_channels(self.stimulus, [track.channel.name for track in tracks])
        except ValueError:  # A step has left it out.
            shown = []
        if not (rows := [row for row in range(len(tracks)) if row not in shown]):
            raise self._not_one_channel()
        return [rows[at] for at in good_eeg([tracks[row] for row in rows])]

    def why_not_live(self) -> str:
        if self.learns_from_all:
            return "it would learn from the whole record, so give thresholds or baseline"
        is_timed = any(each is not None for each in (self.stimulus, self.events, self.event_id))
        return "its delays need the whole record, so leave out stimulus and events" * is_timed

    def plan(self, data: Input) -> "_Detection":
        return _Detection(one_trial(data), self)

    def follow(self, data: Input) -> EntrainmentFollower:
        return EntrainmentFollower(data, self)

    def periods(self, data: Input) -> Floats | None:
        """Those of the flicker, if they are known."""
        lowest = min(self.frequencies)
        if isinstance(self.stimulus, str) and data.origin is not None:
            made = data.origin.combined
            is_made = made is not None and self.stimulus in made.names
            track = from_contents(made if made and is_made else data.origin.recording)
            track = track.pick(self.stimulus)
            if len(track.ch_names) > 1:
                raise self._not_one_channel()
            return within(track_periods(track.get_data(), as_input(track, None), lowest), data)
        events = data.contents.events if self.events is True and data.contents else self.events
        return stimulus_periods(data, lowest, self.stimulus, events, self.event_id, self.duration)

    def _not_one_channel(self) -> ValueError:
        return ValueError(
            f"stimulus must name one channel and leave some others, got {self.stimulus!r}"
        )


@runs(EntrainmentMethod)
def entrainment(
    data: Data,
    sfreq: float | None = None,
    *,
    frequency: Frequency,
    window: float = EntrainmentMethod.window,
    step: float | None = None,
    method: Kind = EntrainmentMethod.method,
    harmonics: int | None = None,
    false_alarm: float | None = None,
    bandwidth: float | None = None,
    thresholds: Thresholds | None = None,
    baseline: float | Data | None = None,
    stimulus: ArrayLike | None = None,
    events: GivenEvents | None = None,
    event_id: EventId | None = None,
    duration: float | None = None,
    threads: int | None = None,
) -> Entrainment:
    """Detect photic driving: the times at which the EEG follows a flickering light.

    Each window is scored from all the channels together, and from earlier samples only. The
    exception is the discriminator without `thresholds` or `baseline`, which learns its thresholds
    from the whole recording.

    Parameters
    ----------
    data
        An array shaped (channels, samples), a `Recording` or an MNE object. Channels that are flat
        or hold NaN are left out of the windows concerned. Of channels whose kinds are known, it
        takes the good EEG and any that were picked by name, but no trigger. No window spans a gap.
    sfreq
        Samples per second, for an array.
    frequency
        The flicker's, in hertz. A list scores each in one pass, and gives a `choice`.
    window, step
        Seconds in each window, and between windows: by default 0.5, or 0.1 for the discriminator.
    method
        ``"coherence"`` tests for a line at `frequency` that stands above the spectrum beside it,
        after whitening by the earlier background, and is narrower than spontaneous alpha.
        ``"discriminator"`` is the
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
        flash; or the name of a channel that is so, which is not analysed. A pipeline takes that
        channel as it was read or combined, unfiltered. It gives `locking`.
    events, event_id, duration
        In place of `stimulus`: flashes, or periods of flicker. `events` are `Events`, sample
        indices or MNE's (n, 3) array; with True, or `event_id` alone, the recording's.
        `duration` is the seconds of flicker after each, for events with no length of their own.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    Entrainment
        Each window's score and decision, the episodes, and their delays after any stimulus.

    References
    ----------
    The discriminator is that of Lai and Lux (1972), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> time = np.arange(15_000) / 250
    >>> on = (20 <= time) & (time < 40)
    >>> x = np.random.default_rng(0).normal(size=(8, 15_000)) + on * np.sin(2 * np.pi * 15 * time)
    >>> found = entrainment(x, 250, frequency=15, stimulus=on)
    >>> bool(abs(found.episodes - [20, 40]).max() < 1), found.locking.locked.tolist()
    (True, [True])
    """
    return EntrainmentMethod.among(locals()).run(data, sfreq, threads)


class _Detection(CompoundPlan[Entrainment]):
    def __init__(self, data: Input, method: EntrainmentMethod) -> None:
        super().__init__(data)
        signal = data.signal
        self._is_list = method.is_list
        self._detectors = method.detectors(signal.n_channels, signal.sfreq)
        self._periods = method.periods(data)
        if signal.longest < self._detectors[0].epochs.length:
            raise ValueError(
                "window must not be longer than the data "
                f"({signal.longest / signal.sfreq:g} s without a gap), got {method.window:g}"
            )
        self._lines = LineRatios(data, method.frequencies, method.window)
        self.parts = [self._lines, *(Verdicts(data, detector) for detector in self._detectors)]
        # The windows of each segment.
        edges = np.cumsum([0, *self.parts[1].counts]).tolist()
        self._segments = [slice(*pair) for pair in itertools.pairwise(edges)]

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> Entrainment:
        ratios, *found = (outcome.whole() for outcome in outcomes)
        results = []
        for at, (result, detector) in enumerate(zip(found, self._detectors, strict=True)):
            result = self._switched(result, detector) if result.thresholds is None else result
            snr = self._lines.in_decibels(ratios[..., at], result.end, result.entrained)
            results.append(self._with_episodes(replace(result, channel_snr=snr)))
        if not self._is_list:
            return results[0]
        return self._with_episodes(together(results, np.empty((0, 2))))

    def _with_episodes(self, result: Entrainment) -> Entrainment:
        signal = self.data.signal
        entrained = np.logical_or.reduce(np.atleast_2d(result.entrained))
        found = []
        for segment, own in zip(signal.segments, self._segments, strict=True):
            log = self._detectors[0].new_log(segment.onset)
            found.append(log.add(result.end[own], entrained[own]))
            found.append(log.close(segment.onset + segment.length / signal.sfreq))
        episodes = np.concatenate(found)
        locking = None
        if self._periods is not None:
            locking = compare(self._periods, episodes, result.end, entrained, signal)
        return replace(result, episodes=episodes, locking=locking, **self.data.labels)

    def _switched(self, result: Entrainment, detector: Detector) -> Entrainment:
        """The discriminator's result, with thresholds from the record or from its beginning."""
        thresholds = None
        if detector.baseline is None:
            thresholds, separation = _native.learn_thresholds(result.fluctuation)
            result = replace(result, separation=separation)
        learner = Thresholding(detector, thresholds)
        needed = learner.owed
        states = []
        for own in self._segments:
            learner.gap()
            states.append(learner.states(result.fluctuation[own], result.deviation[own]))
        if detector.baseline is not None and (learner.owed or not needed):
            raise ValueError(
                f"baseline must hold a window of {detector.window:g} s and fit in the usable "
                f"data, got {detector.baseline:g}"
            )
        return replace(result, entrained=np.concatenate(states), thresholds=learner.thresholds)
