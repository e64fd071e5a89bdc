"""The evoked response of a whole recording."""

from dataclasses import replace

import numpy as np

from eegtime.analysis.events import GivenEvents, select
from eegtime.analysis.evoked import offline
from eegtime.analysis.evoked.before_after import Pairing
from eegtime.analysis.evoked.causal import Replaying, findings
from eegtime.analysis.evoked.mains import warn_if_locked
from eegtime.analysis.evoked.result import Evoked, conclude
from eegtime.analysis.evoked.settings import Channels, Choices, Gate, Span, Window, channels_of
from eegtime.analysis.evoked.study import Study
from eegtime.analysis.evoked.sweeps import Cutting, Measuring, locate
from eegtime.base import checks
from eegtime.data.channels import without_triggers
from eegtime.data.events import EventId
from eegtime.data.picks import Picks
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.progress import one_pass
from eegtime.engine.run import scan
from eegtime.prepare.filter import Band, Notch, band_edges, design, narrowed
from eegtime.recording.export import Provenance, provenance


def evoked(
    data: Data,
    sfreq: float | None = None,
    *,
    events: GivenEvents | None = None,
    event_id: EventId | None = None,
    tmin: float = -0.1,
    tmax: float = 0.55,
    baseline: Span = (None, 0),
    band: Band = (1, 30),
    notch: Notch = None,
    causal: bool = False,
    gate: Gate = True,
    monitor: Picks | None = None,
    peak_to_peak: float | None = None,
    weighted: bool = False,
    keep_sweeps: bool = False,
    test: str = "hotelling",
    test_window: Span = None,
    test_channels: Picks | None = None,
    alpha: float = 0.05,
    min_amplitude: float | None = None,
    max_sweeps: int | None = None,
    pooled: bool = True,
    seed: int = 0,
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
    source, channels = _open(data, sfreq)
    signal = source.signal
    window = Window(signal.sfreq, tmin, tmax, baseline, test_window)
    choices = Choices(
        gate,
        monitor,
        peak_to_peak,
        weighted,
        test_channels,
        alpha,
        min_amplitude,
        max_sweeps,
        pooled,
    )
    criteria = choices.on(channels)
    window.native().check(criteria)
    keep = checks.flag("keep_sweeps", keep_sweeps)
    stimuli = select(source, events, event_id)
    sample = stimuli.sample
    places = locate(signal, sample + window.offset, window.length, stimuli.bad)
    sections = design(signal.sfreq, band, notch)
    cutting = Cutting(source, places, window.length, sections, checks.flag("causal", causal))
    seed = checks.integer("seed", seed, 0, 2**64 - 1)
    study = Study(window, channels, sample, places.cut, seed=seed, vector=not source.shape)
    known = Provenance() if source.contents is None else provenance(source.contents)
    known = known._replace(passband=narrowed(known.passband, band_edges(band)))
    study = replace(study, labels=stimuli.labels, provenance=known, label=stimuli.label)
    warn_if_locked(sample, signal.sfreq)
    paired = checks.choice("test", test, ("hotelling", "before_after")) == "before_after"
    pairings = [Pairing(source, stimuli, window, sections)] if paired else []
    shape = len(sample), channels.number, window.length
    kept = np.full(shape, np.nan) if keep and not causal else None
    first = Replaying(cutting, study, criteria, keep) if causal else Measuring(cutting, kept)
    # A causal run reads the recording again only to average the conditions apart.
    passes = 1 + (not causal or len(study.conditions()) > 1)
    weighing = [Measuring(cutting)] if causal and passes > 1 and criteria.weighted else []
    with one_pass(0, passes), scan([*pairings, first, *weighing], threads, spill=False) as outcomes:
        results = [outcome.whole() for outcome in outcomes]
    if paired:
        study = replace(study, paired=pairings[0].paired, pairs=results[0])
    measures = np.empty((0, channels.number, 4)) if causal and not weighing else results[-1]
    with one_pass(1, 2):
        if isinstance(first, Replaying):
            found, kept = findings(first, study, keep)
            found = offline.with_conditions(found, study, cutting, criteria, measures, threads)
        else:
            found = offline.average(study, cutting, criteria, measures, threads)
            kept = None if kept is None else window.correct(kept)
    return conclude(replace(study, kept=kept), choices, found)


def _open(data: Data, sfreq: float | None) -> tuple[Input, Channels]:
    source = as_input(data, sfreq, choose=without_triggers, rejects_bad_spans=True)
    if len(source.shape) > 1 or (source.contents is None and source.tracks is not None):
        raise ValueError(
            "data must be a continuous recording shaped (channels, samples), got "
            + (f"{len(source.shape) + 1} axes" if source.tracks is None else "epochs")
        )
    if source.contents is None:
        return source, Channels(source.signal.n_channels)
    if source.contents.kinds[0] == "stim":
        raise ValueError("data must have a channel to average, but has stimulus channels only")
    return source, channels_of(source.contents)
