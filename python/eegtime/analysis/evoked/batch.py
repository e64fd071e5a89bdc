"""The evoked response of a whole recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.events import GivenEvents, check_events, select
from eegtime.analysis.evoked import offline
from eegtime.analysis.evoked.before_after import Pairing
from eegtime.analysis.evoked.causal import Replaying, findings
from eegtime.analysis.evoked.follower import EvokedFollower
from eegtime.analysis.evoked.mains import warn_if_locked
from eegtime.analysis.evoked.result import Evoked, conclude, conditions_table
from eegtime.analysis.evoked.settings import (
    Channels,
    Gate,
    Span,
    SweepSettings,
    channels_of,
)
from eegtime.analysis.evoked.study import Study
from eegtime.analysis.evoked.sweeps import Measuring, SweepSource, locate
from eegtime.base import checks
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.data.channels import Track, without_triggers
from eegtime.data.events import EventId
from eegtime.data.picks import Picks
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    CompoundPlan,
    Outcome,
)
from eegtime.prepare.filter import Band, Notch, band_edges, design, narrowed
from eegtime.recording.export import Provenance, provenance


class EvokedMethod(SweepSettings, Method[Evoked]):
    events: GivenEvents | None = None
    causal: Annotated[
        bool,
        Help(
            None,
            "Use a causal filter and learn the rejection limits from earlier sweeps, as a live "
            "run does.",
        ),
    ] = False
    test: Annotated[
        str, Help("NAME", "The test that gives the p-value: hotelling or before-after.")
    ] = "hotelling"
    seed: Annotated[int, Help("N", "Seeds the before-after test and the bootstrap.")] = 0
    # Whether its table has each condition's average. The result has them in any case.
    by_condition: bool = False

    rejects_bad_spans = True
    times = ("onset_s",)

    def check(self) -> None:
        super().check()
        check_events(self.events, self.event_id)
        checks.flag("causal", self.causal)
        checks.flag("by_condition", self.by_condition)
        checks.choice("test", self.test, ("hotelling", "before_after"))
        checks.integer("seed", self.seed, 0, 2**64 - 1)

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        return without_triggers(tracks)

    def why_not_live(self) -> str:
        if not self.causal:
            return "its filter and its limits draw on later sweeps, so give causal=True"
        if self.test != "hotelling":
            return "the before-after test needs all the sweeps, so give test='hotelling'"
        return "give its events to process, as they happen" * (self.events is not None)

    def plan(self, data: Input) -> "_Averaging":
        return _Averaging(data, self)

    def follow(self, data: Input) -> EvokedFollower:
        return EvokedFollower(data.signal.sfreq, _channels(data), _known(data, self.band), self)

    def tables(self, result: Evoked) -> Iterator[Columns]:
        return iter(conditions_table(result)) if self.by_condition else super().tables(result)


@runs(EvokedMethod)
def evoked(
    data: Data,
    sfreq: float | None = None,
    *,
    events: GivenEvents | None = None,
    event_id: EventId | None = None,
    tmin: float = EvokedMethod.tmin,
    tmax: float = EvokedMethod.tmax,
    baseline: Span = EvokedMethod.baseline,
    band: Band = EvokedMethod.band,
    notch: Notch = None,
    causal: bool = EvokedMethod.causal,
    gate: Gate = EvokedMethod.gate,
    monitor: Picks | None = None,
    peak_to_peak: float | None = None,
    weighted: bool = EvokedMethod.weighted,
    keep_sweeps: bool = EvokedMethod.keep_sweeps,
    test: str = EvokedMethod.test,
    test_window: Span = None,
    test_channels: Picks | None = None,
    alpha: float = EvokedMethod.alpha,
    min_amplitude: float | None = None,
    max_sweeps: int | None = None,
    pooled: bool = EvokedMethod.pooled,
    seed: int = EvokedMethod.seed,
    threads: int | None = None,
) -> Evoked:
    """Average the sweeps around events, reject those with artefacts, and test for a response.

    A sweep is what MNE calls an epoch. It is accepted if its Hjorth descriptors lie within limits
    on every monitored channel. By default the filter is zero-phase and the limits come from all the
    sweeps, so the result differs from that of `EvokedStream` unless `causal` is set.

    No events, an unknown code, or no accepted sweep raises ValueError. With too few sweeps for the
    test, it warns and the p-value is NaN.

    Parameters
    ----------
    data, sfreq
        An array shaped (channels, samples) and its rate, a `Recording` or an MNE ``Raw``.
        Stimulus channels are left out.
    events
        Sample numbers, `Events`, or MNE's array shaped (events, 3). By default the recording's.
    event_id
        The code or label to average, or several; or a dict of codes by name. By default the
        events whose kind is stimulus. A sweep that touches a bad span is rejected.
    tmin, tmax
        Seconds from the event to the sweep's first and last samples.
    baseline
        (start, end) in seconds, whose mean is subtracted. None for either is that end of the sweep.
    band, notch
        As in `FilterStream`, run forwards and backwards. ``band=None`` turns the filter off.
    causal
        Filter forwards only and learn limits from past sweeps only, as `EvokedStream` does.
    gate
        The artefact rejection. True learns limits at least 3.5 robust standard deviations from the
        median, a number replaces the 3.5, and False turns it off. Fixed limits are a dict such as
        ``{"activity": (None, 900), "mobility": (20, 150)}``, in the units of `hjorth`.
    monitor
        The channels on which artefacts are looked for. By default the good EEG and EOG ones.
    peak_to_peak
        Also reject a sweep that is larger than this on a monitor.
    weighted
        Count noisy sweeps for less, channel by channel.
    keep_sweeps
        Keep every sweep, for `Evoked.rejudge` and `Evoked.save`.
    test
        Where the p-value comes from: ``"hotelling"``, T² on the means of nine time bins, or
        ``"before_after"``, which compares Hjorth's descriptors before and after each event.
    test_window, test_channels
        Where to look for the response. By default from 50 ms to `tmax`, on the good EEG channels.
    alpha
        The sequential test's rate of false "present" verdicts.
    min_amplitude
        The smallest peak, from the baseline and after the filter, that counts as a response. The
        verdict can be "absent" only if this is given.
    max_sweeps
        The accepted sweeps after which the sequential test gives up.
    pooled
        Whether the verdict also comes from all the tested channels together, and not only from
        the best one. `alpha` is the rate of both.
    seed
        For the before/after test's sign flips, and the bootstrap of `Evoked.measure`.
    threads
        By default one for each processor. The result does not depend on it.

    Returns
    -------
    Evoked
        The average, shaped (channels, samples), the reason for each rejection, and the tests.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> x, events = np.random.default_rng(0).normal(0, 10, (2, 25_000)), np.arange(1, 100) * 249
    >>> x[:, events[:, None] + np.arange(25, 75)] += 5 * np.hanning(50)
    >>> x[0, events[7] + 40] += 3000
    >>> e = evoked(x, 250, events=events)
    >>> e.reason[7], e.verdict, e.p_value < 1e-6
    ('high activity', 'present', True)
    """
    return EvokedMethod.among(locals()).run(data, sfreq, threads)


class _Averaging(CompoundPlan[Evoked]):
    def __init__(self, data: Input, method: EvokedMethod) -> None:
        super().__init__(data)
        channels = _channels(data)
        signal = data.signal
        self._method = method
        window = method.window(signal.sfreq)
        self._criteria = criteria = method.choices.on(channels)
        window.native().check(criteria)
        stimuli = select(data, method.events, method.event_id)
        sample = stimuli.sample
        places = locate(signal, sample + window.offset, window.length, stimuli.bad)
        sections = design(signal.sfreq, method.band, method.notch)
        self._source = source = SweepSource(data, places, window.length, sections, method.causal)
        self._study = study = Study(
            window,
            channels,
            sample,
            places.cut,
            seed=method.seed,
            vector=not data.shape,
            labels=stimuli.labels,
            provenance=_known(data, method.band),
            label=stimuli.label,
        )
        warn_if_locked(sample, signal.sfreq)
        is_paired = method.test == "before_after"
        self._pairings = [Pairing(data, stimuli, window, sections)] if is_paired else []
        keep = method.keep_sweeps
        shape = len(sample), channels.number, window.length
        self._kept = np.full(shape, np.nan) if keep and not method.causal else None
        self._replay = Replaying(source, study, criteria, keep) if method.causal else None
        # A causal run reads the recording again only to average the conditions apart.
        self.reads_again = not method.causal or len(study.conditions()) > 1
        self._is_measured = not method.causal or (self.reads_again and criteria.weighted)
        measuring = [Measuring(source, self._kept)] if self._is_measured else []
        self.parts = [*self._pairings, *filter(None, [self._replay]), *measuring]

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> Evoked:
        study = self._study
        if self._pairings:
            study = replace(study, paired=self._pairings[0].paired, pairs=outcomes[0].whole())
        unmeasured = np.empty((0, study.channels.number, Measuring.fields))
        measures = outcomes[-1].whole() if self._is_measured else unmeasured
        rest = study, self._source, self._criteria, measures, threads
        if self._replay is not None:
            found, kept = findings(self._replay, study, self._method.keep_sweeps)
            found = offline.with_conditions(found, *rest)
        else:
            found = offline.average(*rest)
            kept = None if self._kept is None else study.window.correct(self._kept)
        return conclude(replace(study, kept=kept), self._method.choices, found)


def _known(data: Input, band: Band) -> Provenance:
    known = Provenance() if data.contents is None else provenance(data.contents)
    return known._replace(passband=narrowed(known.passband, band_edges(band)))


def _channels(data: Input) -> Channels:
    if len(data.shape) > 1 or (data.contents is None and data.tracks is not None):
        raise ValueError(
            "data must be a continuous recording shaped (channels, samples), got "
            + (f"{len(data.shape) + 1} axes" if data.tracks is None else "epochs")
        )
    if data.contents is None:
        return Channels(data.signal.n_channels)
    if data.contents.kinds[0] == "stim":
        raise ValueError("data must have a channel to average, but has stimulus channels only")
    return channels_of(data.contents)
