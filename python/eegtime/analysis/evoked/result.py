"""An evoked response, and all that is known of how it came about."""

import os
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.analysis.evoked import before_after, export, offline
from eegtime.analysis.evoked.mains import warn_if_locked
from eegtime.analysis.evoked.measures import EvokedMeasures, measure
from eegtime.analysis.evoked.settings import REASONS, Choices, Span, named_limits
from eegtime.analysis.evoked.study import MOST_CONDITIONS, Findings, Study, Summary, tally
from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.base.caller import warn
from eegtime.base.output import replacing
from eegtime.base.result import Result, columns, figure, labels
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing
from eegtime.recording.export import positions_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sweeps(Result):
    """Whether the sweep of each event was accepted, and the quality of the average after it.

    Attributes
    ----------
    sample
        Each event's sample.
    accepted
        Whether its sweep is in the average.
    reason
        Why not, such as ``"high activity"`` or ``"edge"``; empty if it is.
    reason_channel
        The index of the channel that was furthest past its limit, or −1.
    ratio, noise, fsp
        Anliker's ratio, the plus-minus residual noise and Fsp after each accepted sweep, in order
        of time; shaped (channels, accepted sweeps).
    sweeps
        With ``keep_sweeps=True``, every sweep after filter and baseline, rejected or not; shaped
        (events, channels, samples). One that could not be cut is NaN.
    sfreq
        Samples per second.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(0, 10, (2, 25_000))
    >>> events = np.arange(1, 100) * 249
    >>> x[:, events[:, None] + np.arange(25, 75)] += 20 * np.hanning(50)
    >>> x[0, events[7] + 40] += 3000
    >>> sweeps = et.EvokedStream(2, 250).process(x, events)
    >>> str(sweeps.reason[7])
    'high activity'
    """

    sample: Integers
    accepted: Flags
    reason: NDArray[np.object_]
    reason_channel: Integers
    ratio: Floats
    noise: Floats
    fsp: Floats
    sweeps: Floats | None
    sfreq: float

    def __len__(self) -> int:
        return len(self.sample)

    def __repr__(self) -> str:
        return f"<Sweeps: {self.accepted.sum()} of {len(self)} accepted>"

    def _channel_shape(self) -> tuple[int, ...]:
        return self.ratio.shape[:-1]

    def _columns(self) -> Columns:
        return sweep_table(self)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evoked(Sweeps):
    """The result of `evoked`: an average and its tests. It also has the attributes of `Sweeps`.

    Attributes
    ----------
    average
        Shaped (channels, samples), in the data's unit.
    times
        Each sample's seconds from the event.
    n_accepted, n_per_channel
        The sweeps accepted, and those in each channel's average, which leaves out any with NaN.
    limits
        The rejection limits on each monitored channel, in the form that `gate` takes.
    p_value
        The chance of evidence as strong on any tested channel, were there no response. NaN, with
        a warning, if there are too few sweeps.
    channel_p_values
        The same for each channel alone. NaN if it is dead or not tested.
    n_tested
        The sweeps, or before/after trials, that the test read.
    verdict, verdict_sweeps
        The sequential test's ``"present"``, ``"absent"`` or ``"inconclusive"`` (``"undecided"``
        while a stream runs), and the accepted sweeps that it took.
    signal_to_noise
        Each tested channel's response in one sweep, as a power over that of its noise.
    response_channels
        If the verdict is "present", the channels that carried the response most: those with at
        least half of the best one's `signal_to_noise`, strongest first. An array's are indices.
    unwatched
        The monitored channels that were found to be bad, and so rejected no sweeps. Their own
        averages hold their artefacts.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(0, 10, (2, 25_000))
    >>> events = np.arange(1, 100) * 249
    >>> x[:, events[:, None] + np.arange(25, 75)] += 20 * np.hanning(50)
    >>> result = et.evoked(x, 250, events=events)
    >>> result.average.shape, result.verdict
    ((2, 164), 'present')
    """

    average: Floats
    times: Floats
    n_accepted: int
    n_per_channel: Integers
    limits: dict[str, tuple[Floats, Floats]]
    p_value: float
    channel_p_values: Floats
    n_tested: int
    verdict: str
    verdict_sweeps: int
    signal_to_noise: Floats
    response_channels: list[str | int]
    unwatched: list[str | int]
    _findings: Findings = field(repr=False)
    _study: Study = field(repr=False)
    _choices: Choices = field(repr=False)

    def __repr__(self) -> str:
        channels = counted(len(self.n_per_channel), "channel")
        taken = f" of {listing(list(map(repr, self._study.labels)), 4)}" * bool(self._study.labels)
        return (
            f"<Evoked: {channels} ({self.unit or 'no unit'}), {self.times[0]:g} to "
            f"{self.times[-1]:g} s, {self.accepted.sum()} of {len(self)} sweeps{taken}, "
            f"p = {self.p_value:.2g}, {self.verdict}>"
        )

    @property
    def rejected(self) -> dict[str, int]:
        """The number of sweeps left out for each reason, commonest first."""
        codes = {name: code for code, name in enumerate(REASONS)}
        return tally(np.array([codes[reason] for reason in self.reason], dtype=np.int64))

    @cached_property
    def conditions(self) -> dict[str, "Evoked"]:
        """An average for each label of the events, of the sweeps that this one accepted.

        Each has its own tests. A label none of whose sweeps was accepted is left out, with a
        warning. The result of a stream has them only with ``keep_sweeps=True``.
        """
        if not (events := self._study.conditions()):
            raise ValueError(
                f"the events have over {MOST_CONDITIONS} labels: choose some with event_id"
            )
        if len(events) == 1:
            return {next(iter(events)): replace(self)}
        findings = self._findings
        if findings.conditions is None:
            study, source, measures = offline.from_kept(self._kept_study("conditions"))
            criteria = self._choices.on(study.channels)
            findings = offline.with_conditions(findings, study, source, criteria, measures, None)
        averages = findings.conditions or {}
        if empty := [repr(label) for label in events if label not in averages]:
            warn(f"every sweep of {listing(empty)} was rejected")
        return {
            label: assemble(
                self._study.of_condition(label, events[label]),
                self._choices,
                findings._replace(outcomes=findings.outcomes[events[label]], average=average),
            )
            for label, average in averages.items()
        }

    def measure(self, window: Span = None, *, polarity: str = "absolute") -> EvokedMeasures:
        """The peak and the mean amplitude in a window, for each condition and channel.

        `window` is (start, end) in seconds; by default the test's. `polarity` is "positive",
        "negative", or "absolute" for the larger of the two. The standard errors need
        ``keep_sweeps=True``.
        """
        parts = self.conditions if self._study.conditions() else {"all": self}
        each = {key: (one.average, one._study, one.accepted) for key, one in parts.items()}
        return measure(self._study, each, window, polarity, self._choices.weighted)

    def rejudge(self, *, exclude: ArrayLike | None = None, **criteria: Any) -> "Evoked":
        """Average the kept sweeps again, by other criteria and without the recording.

        `criteria` are any of `evoked`'s gate, monitor, peak_to_peak, weighted, test_channels,
        alpha, min_amplitude, max_sweeps and pooled; the rest stay as they were. `exclude` is a
        mask of events to leave out. Limits are learned from all the other sweeps, even after a
        causal run.
        """
        return _from_kept(self._kept_study("rejudge"), _changed(self._choices, criteria), exclude)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the kept sweeps and the criteria to an ``.npz`` file, for `load`."""
        self._kept_study("save")
        with replacing(Path(path)) as file:
            write_sweeps(self, file)

    @staticmethod
    def load(path: str | os.PathLike[str], **criteria: Any) -> "Evoked":
        """Judge the sweeps that `save` wrote, as `rejudge` does."""
        study, choices = export.load(Path(path))
        return _from_kept(study, _changed(choices, criteria), None)

    def to_mne(self, info: Any = None) -> Any:
        """The average as MNE's ``Evoked``, in volts if it is in µV.

        It keeps the channels' kinds and positions, the bad channels, the filters' edges and the
        number of sweeps. Standard names give standard positions. `info` replaces all but the last.
        """
        return export.to_mne(np.atleast_2d(self.average), self._study, self.n_accepted, info)

    def plot(self, *, title: str | None = None) -> "Figure":
        """The average and its conditions, the sweeps kept and dropped, and Anliker's ratio."""
        return figure(self, title=title)

    def _kept_study(self, action: str) -> Study:
        if self._study.kept is None:
            raise ValueError(f"{action} needs the sweeps: average with keep_sweeps=True")
        return self._study

    def _columns(self) -> Columns:
        table: Columns = {
            "time_s": self.times,
            "average": np.atleast_2d(self.average),
            "noise": final_noise(self)[:, np.newaxis],
        }
        return self._by_channel(1, table)


def study_of(result: Evoked) -> Study:
    return result._study


def has_conditions(result: Evoked) -> bool:
    """Whether there are several, and they can be had."""
    can = result._findings.conditions is not None or result._study.kept is not None
    return can and len(result._study.conditions()) > 1


def conditions_table(result: Evoked) -> list[Columns]:
    pairs = result.conditions.items()
    return [columns(one) | {"condition": Text([label], np.array(0))} for label, one in pairs]


def write_sweeps(result: Evoked, file: IO[bytes]) -> None:
    export.save(file, result._study, result._choices)


def why_untested(result: Evoked) -> str:
    return _untested(result._study, result._findings.average.summary)


def min_amplitude_of(result: Evoked) -> float | None:
    return result._choices.min_amplitude


def final_noise(result: Evoked) -> Floats:
    noise = np.atleast_2d(result.noise)
    return noise[:, -1] if noise.size else np.full(len(noise), np.nan)


def sweep_table(sweeps: Sweeps) -> Columns:
    reasons, reason = np.unique(sweeps.reason.astype(str), return_inverse=True)
    return {
        "sample": sweeps.sample,
        "onset_s": sweeps.sample / sweeps.sfreq,
        "accepted": sweeps.accepted,
        "reason": Text(reasons.tolist(), reason),
        "channel": Text(["", *labels(sweeps)[0]], sweeps.reason_channel + 1),
    }


def sweep_fields(study: Study, outcomes: Integers, running: Floats) -> dict[str, Any]:
    """The attributes of `Sweeps`."""
    row = 0 if study.vector else slice(None)
    return {
        "ch_names": study.channels.names,
        "ch_units": study.channels.units,
        "bads": list(study.provenance.bads),
        "_positions": positions_of(study.provenance),
        "sample": study.sample,
        "accepted": outcomes[:, 0] == 0,
        "reason": REASONS[outcomes[:, 0]],
        "reason_channel": outcomes[:, 1],
        **{name: running[row, :, index] for index, name in enumerate(("ratio", "noise", "fsp"))},
        "sweeps": None if study.kept is None else study.kept[:, row],
        "sfreq": study.window.sfreq,
    }


def assemble(study: Study, choices: Choices, findings: Findings) -> Evoked:
    running, summary, accepted, (verdict, verdict_sweeps) = findings.average
    ratios = np.array(summary.signal_to_noise)
    strongest = np.argsort(-ratios, kind="stable").tolist()
    carriers = [row for row in strongest if ratios[row] >= ratios.max() / 2 > 0]
    return Evoked(
        **sweep_fields(study, findings.outcomes, running),
        average=summary.average[0] if study.vector else summary.average,
        times=study.window.times,
        n_accepted=accepted,
        n_per_channel=np.array(summary.counts),
        limits=named_limits(findings.bounds),
        p_value=summary.p_value,
        channel_p_values=np.array(summary.p_values),
        n_tested=summary.tested,
        verdict=verdict,
        verdict_sweeps=verdict_sweeps,
        signal_to_noise=ratios,
        response_channels=study.channels.named(carriers * (verdict == "present")),
        unwatched=study.channels.named(findings.unwatched),
        _findings=findings,
        _study=study,
        _choices=choices,
    )


def conclude(
    study: Study, choices: Choices, findings: Findings, exclude: Flags | None = None
) -> Evoked:
    """The result of a finished run, with the test that was asked for, or a word on why not."""
    summary = findings.average.summary
    if study.pairs is not None:
        summary = before_after.retest(study, choices.on(study.channels), summary, exclude)
        findings = findings._replace(average=findings.average._replace(summary=summary))
    if np.isnan(summary.p_value):
        warn(f"there is no p-value: {_untested(study, summary)}")
    if findings.unwatched:
        warn(unwatched_text(study.channels.named(findings.unwatched)))
    return assemble(study, choices, findings)


def unwatched_text(names: list[str | int]) -> str:
    return (
        f"artefact rejection ignores {counted(len(names), 'bad channel')}, whose own average keeps "
        f"its artefacts: {listing(names)}"
    )


def _untested(study: Study, summary: Summary) -> str:
    if study.pairs is None:
        fewest = study.window.bins + 1
        what = "accepted sweeps that do not overlap"
    else:
        fewest = before_after.FEWEST_TRIALS
        what = "trials with both windows accepted"
    if summary.tested < fewest:
        return f"too few sweeps for the test, which needs {fewest} {what} and has {summary.tested}"
    return "every tested channel is flat, or has too few sweeps without NaN"


def _changed(choices: Choices, criteria: dict[str, Any]) -> Choices:
    names = [each.name for each in fields(Choices)]
    if unknown := [name for name in criteria if name not in names]:
        raise TypeError(f"kept sweeps can be judged by {listing(names)}, got {unknown[0]!r}")
    return replace(choices, **criteria)


def _from_kept(study: Study, choices: Choices, exclude: ArrayLike | None) -> Evoked:
    mask = np.zeros(len(study.sample), bool) if exclude is None else np.asarray(exclude)
    if mask.dtype != bool or mask.shape != study.sample.shape:
        raise ValueError(
            f"exclude must hold True or False for each of the {len(study.sample)} events, got "
            f"{mask.dtype} shaped {mask.shape}"
        )
    warn_if_locked(study.sample, study.window.sfreq)
    alone, source, measures = offline.from_kept(study, mask)
    findings = offline.average(alone, source, choices.on(study.channels), measures, None)
    return conclude(study, choices, findings, mask)
