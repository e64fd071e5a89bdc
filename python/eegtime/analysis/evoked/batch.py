"""The evoked response of a whole recording."""

from dataclasses import replace

from eegtime.analysis.evoked import before_after as before_after_
from eegtime.analysis.evoked import causal as causal_
from eegtime.analysis.evoked import events as events_
from eegtime.analysis.evoked import offline as offline_
from eegtime.analysis.evoked.events import EventId, GivenEvents
from eegtime.analysis.evoked.pieces import Filtering, from_signal, locate
from eegtime.analysis.evoked.result import Evoked, conclude
from eegtime.analysis.evoked.settings import Channels, Choices, Gate, Span, Window, flag
from eegtime.analysis.evoked.study import Study
from eegtime.analysis.filter import Band, Notch, design
from eegtime.base import checks
from eegtime.data.picks import Picks
from eegtime.data.signal import Signal
from eegtime.engine.input import Data, as_input
from eegtime.recording.recording import Recording


def evoked(
    data: Data,
    sfreq: float | None = None,
    *,
    events: GivenEvents | None = None,
    event_id: EventId = None,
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
    seed: int = 0,
    threads: int | None = None,
) -> Evoked:
    """Average the sweeps around events, drop those with artefacts, and test for a response.

    The gate is Lloyd and Binnie's (1972): a sweep passes if its Hjorth descriptors lie within
    limits on every monitor channel. No events, an unknown code, or no sweep that passes raises
    ValueError. With too few sweeps for the test, it warns and the p-value is NaN.

    Parameters
    ----------
    data, sfreq
        An array shaped (channels, samples) and its rate, a `Recording` or an MNE ``Raw``.
        Stimulus channels are left out.
    events
        Sample numbers, `Events`, or MNE's array shaped (events, 3). By default the recording's.
    event_id
        The code or label to average, or several. By default all.
    tmin, tmax
        Seconds from the event to the sweep's first and last samples.
    baseline
        (start, end) in seconds, whose mean is subtracted. None for either is that end of the sweep.
    band, notch
        As in `FilterStream`, run forwards and backwards. ``band=None`` turns the filter off.
    causal
        Filter forwards only and learn limits from past sweeps only, as `EvokedStream` does.
    gate
        True learns limits from the data, at least 3.5 robust standard deviations from the median;
        a number replaces the 3.5; False turns the gate off. Fixed limits are a dict such as
        ``{"activity": (None, 900), "mobility": (20, 150)}``, in the units of `hjorth`.
    monitor
        The channels that the gate watches. By default the EEG and EOG ones.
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
        Where to look for the response. By default from 50 ms to `tmax`, on the EEG channels.
    alpha
        The sequential test's rate of false "present" verdicts.
    min_amplitude
        The smallest peak, from the baseline and after the filter, that counts as a response. The
        verdict can be "absent" only if this is given.
    max_sweeps
        The accepted sweeps after which the sequential test gives up.
    seed
        For the before/after test's sign flips.
    threads
        By default one for each processor. The result does not depend on it.

    Examples
    --------
    >>> import numpy as np
    >>> x, events = np.random.default_rng(0).normal(0, 10, (2, 25_000)), np.arange(1, 100) * 250
    >>> x[:, events[:, None] + np.arange(25, 75)] += 5 * np.hanning(50)
    >>> x[0, events[7] + 40] += 3000
    >>> e = evoked(x, 250, events=events)
    >>> e.reason[7], e.verdict, e.p_value < 1e-6
    ('high activity', 'present', True)
    """
    signal, channels, recording, vector = _open(data, sfreq)
    window = Window(signal.sfreq, tmin, tmax, baseline, test_window)
    choices = Choices(
        gate, monitor, peak_to_peak, weighted, test_channels, alpha, min_amplitude, max_sweeps
    )
    criteria, keep = choices.on(channels), flag("keep_sweeps", keep_sweeps)
    filtering = Filtering(band, notch, flag("causal", causal), checks.thread_count(threads))
    sample = events_.select(events, event_id, signal.sfreq, recording)
    places = locate(signal, sample + window.offset, window.length)
    seed = checks.integer("seed", seed, 0, 2**64 - 1)
    study = Study(window, channels, sample, places.cut, seed=seed, vector=vector)
    if checks.choice("test", test, ("hotelling", "before_after")) == "before_after":
        forwards = replace(filtering, causal=True)
        paired, pairs = before_after_.measure_pairs(signal, sample, window, forwards)
        study = replace(study, paired=paired, pairs=pairs)
    if causal:
        sections = design(signal.sfreq, band, notch)
        findings, kept = causal_.replay(signal, places, study, criteria, sections, keep)
    else:
        sweeps = from_signal(signal, places, window.length, filtering)
        findings = offline_.average(study, sweeps, criteria, filtering.threads)
        kept = window.correct(sweeps.copy(len(sample))) if keep else None
    return conclude(replace(study, kept=kept), choices, findings)


def _open(data: Data, sfreq: float | None) -> tuple[Signal, Channels, Recording | None, bool]:
    """The channels to average, their recording, and whether they came as a plain vector."""
    given = as_input(data, sfreq)
    if given.recording is None:
        if len(given.shape) > 1 or given.ch_names is not None:
            raise ValueError(
                "data must be a continuous recording shaped (channels, samples), got "
                + (f"{len(given.shape) + 1} axes" if given.ch_names is None else "epochs")
            )
        return given.signal, Channels(given.signal.n_channels), None, not given.shape
    recording = given.recording
    signals = [index for index, each in enumerate(recording.channels) if each.kind != "stim"]
    if not signals:
        raise ValueError("data must have a channel to average, but has stimulus channels only")
    recording = recording.pick(signals)
    units, kinds = zip(*((each.unit, each.kind) for each in recording.channels), strict=True)
    channels = Channels(len(signals), recording.ch_names, list(units), kinds)
    return recording._signal(), channels, recording, False
