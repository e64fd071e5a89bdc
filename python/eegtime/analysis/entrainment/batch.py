"""Entrainment over a whole record, which can then give the thresholds."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.entrainment.channels import LineRatios
from eegtime.analysis.entrainment.detector import (
    Detector,
    Frequency,
    Kind,
    Scan,
    Thresholds,
    detectors,
    is_list,
    pooled_input,
)
from eegtime.analysis.entrainment.result import Entrainment, together
from eegtime.analysis.entrainment.stimulus import compare, stimulus_periods
from eegtime.analysis.events import GivenEvents
from eegtime.base.arrays import Floats, Integers
from eegtime.data.events import EventId
from eegtime.engine.input import Data, Input
from eegtime.engine.run import scan


def entrainment(
    data: Data,
    sfreq: float | None = None,
    *,
    frequency: Frequency,
    window: float = 4.0,
    step: float | None = None,
    method: Kind = "coherence",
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
        flash. It gives `locking`.
    events, event_id, duration
        In place of `stimulus`: flashes, or periods of flicker. `events` are `Events`, sample
        indices or MNE's (n, 3) array; with `event_id` alone, the recording's. `duration` is the
        seconds of flicker after each, for events that have no length of their own.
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
    source = pooled_input(data, sfreq)
    each = detectors(
        source.signal.n_channels,
        source.signal.sfreq,
        frequency,
        window=window,
        step=step,
        method=method,
        harmonics=harmonics,
        false_alarm=false_alarm,
        bandwidth=bandwidth,
        thresholds=thresholds,
        baseline=baseline,
    )
    lowest = min(detector.frequency for detector in each)
    periods = stimulus_periods(source, lowest, stimulus, events, event_id, duration)
    return detect(source, each, periods, threads, as_list=is_list(frequency))


def detect(
    source: Input,
    each: list[Detector],
    periods: Floats | None,
    threads: int | None,
    *,
    as_list: bool,
) -> Entrainment:
    """`periods` are those of the flicker, if they are known."""
    signal = source.signal
    first = each[0]
    if signal.longest < first.epochs.length:
        raise ValueError(
            "window must not be longer than the data "
            f"({signal.longest / signal.sfreq:g} s without a gap), got {first.window:g}"
        )
    scans = [Scan(source, detector) for detector in each]
    lines = LineRatios(source, [detector.frequency for detector in each], first.window)
    with scan([lines, *scans], threads, spill=False) as (measured, *outcomes):
        ratios = measured.whole()
        results: list[Entrainment] = [outcome.whole() for outcome in outcomes]
    pieces = np.split(np.arange(len(results[0].end)), np.cumsum(scans[0].counts or ())[:-1])

    def with_episodes(result: Entrainment) -> Entrainment:
        entrained = np.logical_or.reduce(np.atleast_2d(result.entrained))
        found = []
        for segment, piece in zip(signal.segments, pieces, strict=True):
            log = first.new_log(segment.onset)
            found.append(log.add(result.end[piece], entrained[piece]))
            found.append(log.close(segment.onset + segment.length / signal.sfreq))
        episodes = np.concatenate(found)
        locking = (
            None if periods is None else compare(periods, episodes, result.end, entrained, signal)
        )
        return replace(result, episodes=episodes, locking=locking, **source.labels)

    results = [
        with_episodes(_switched(result, pieces, detector) if result.thresholds is None else result)
        for result, detector in zip(results, each, strict=True)
    ]
    results = [
        replace(it, channel_snr=lines.in_decibels(ratios[..., at], it.end, it.entrained))
        for at, it in enumerate(results)
    ]
    return with_episodes(together(results, np.empty((0, 2)))) if as_list else results[0]


def _switched(result: Entrainment, pieces: list[Integers], detector: Detector) -> Entrainment:
    """The discriminator's result, with thresholds from the record or from its beginning."""
    rho = result.fluctuation.copy()
    if (baseline := detector.baseline) is None:
        thresholds, separation = _native.learn_thresholds(rho)
        result = replace(result, separation=separation)
    else:
        needed = detector.epochs.completed(min(round(baseline * detector.sfreq), 2**53))
        resting = np.flatnonzero(rho > 0)[:needed]
        if not 0 < needed == len(resting):
            raise ValueError(
                f"baseline must hold a window of {detector.window:g} s and fit in the usable "
                f"data, got {baseline:g}"
            )
        thresholds = _native.baseline_thresholds(rho[resting])
        rho[resting] = np.nan
    if thresholds is None:
        return result
    states = [
        _native.switch_states(rho[piece], result.deviation[piece], thresholds, detector.step)
        for piece in pieces
    ]
    return replace(result, entrained=np.concatenate(states), thresholds=thresholds)
