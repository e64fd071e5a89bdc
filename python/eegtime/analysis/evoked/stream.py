"""The evoked response as it forms."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.events import GivenEvents, checked_labels, parse
from eegtime.analysis.evoked.mains import FEWEST_EVENTS, warn_if_locked
from eegtime.analysis.evoked.result import Evoked, Sweeps, assemble, sweep_fields
from eegtime.analysis.evoked.settings import (
    BAD_SPAN,
    EDGE,
    GAP,
    LATE,
    REASONS,
    Channels,
    Gate,
    Span,
    SweepSettings,
)
from eegtime.analysis.evoked.study import Average, Findings, Study, Summary, all_rejected
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers
from eegtime.data.events import EventId
from eegtime.data.picks import Picks
from eegtime.prepare.filter import Band, Notch, design


class _Row(NamedTuple):
    """A settled event. `outcome` is its sample, its reason and the channel at fault."""

    outcome: Integers
    running: Floats
    samples: Floats
    label: str | None


class EvokedStream(Stream):
    """Average an evoked response live, as `evoked` does with ``causal=True``.

    A sweep (epoch) is accepted or rejected once its event has been announced and it has ended.
    Artefact rejection learns its limits from the first four sweeps, which it drops as
    ``"learning"``, and then from up to 128 earlier ones.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    max_delay
        The most seconds from an event to the start of the chunk that announces it.
    ch_names, unit
        For `monitor` and `test_channels`, and to label the result.
    history
        The latest events that `result` lists. With `keep_sweeps` it lists all, and memory grows.
    event_id, tmin, tmax, baseline, band, notch
        The events, the sweep and the filter, as in `evoked`. The filter is causal.
    gate, monitor, peak_to_peak, weighted, keep_sweeps
        Artefact rejection and averaging, as in `evoked`.
    test_window, test_channels, alpha, min_amplitude, max_sweeps, pooled
        The test for a response, as in `evoked`.

    References
    ----------
    Lloyd, D. S. L. and Binnie, C. D. (1972). Neurophysiological response to noise. British
    Acoustical Society, paper 72/84.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(0, 10, (2, 250))
    >>> stream = EvokedStream(2, 250, gate=False)
    >>> stream.process(x, events=[10, 50, 200]).reason.tolist()
    ['edge', '']
    >>> stream.process(x).sample.tolist(), stream.n_accepted, stream.verdict
    ([200], 2, 'undecided')
    """

    _kernel: _native.EvokedStream

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        event_id: EventId | None = None,
        tmin: float = SweepSettings.tmin,
        tmax: float = SweepSettings.tmax,
        baseline: Span = SweepSettings.baseline,
        band: Band = SweepSettings.band,
        notch: Notch = None,
        max_delay: float = 1.0,
        gate: Gate = SweepSettings.gate,
        monitor: Picks | None = None,
        peak_to_peak: float | None = None,
        weighted: bool = SweepSettings.weighted,
        keep_sweeps: bool = SweepSettings.keep_sweeps,
        test_window: Span = None,
        test_channels: Picks | None = None,
        alpha: float = SweepSettings.alpha,
        min_amplitude: float | None = None,
        max_sweeps: int | None = None,
        pooled: bool = SweepSettings.pooled,
        ch_names: Sequence[str] | None = None,
        unit: str | None = None,
        history: int = 10_000,
        _channels: Channels | None = None,
    ) -> None:
        super().__init__(checks.integer("n_channels", n_channels, high=2**20), sfreq)
        names = None if ch_names is None else list(map(str, ch_names))
        if isinstance(ch_names, str) or (names is not None and len(names) != n_channels):
            raise ValueError(f"ch_names must be a list of {n_channels} names, got {ch_names!r}")
        units = None if unit is None else [str(unit)] * self.n_channels
        # A pipeline also knows their types, and which are bad.
        self._channels = _channels or Channels(self.n_channels, names, units)
        settings = SweepSettings.among(locals())
        self._window = settings.window(self.sfreq)
        self._choices = settings.choices
        self._wanted = None if settings.event_id is None else checked_labels(settings.event_id)
        self._keep = bool(keep_sweeps)
        self._kernel = _native.EvokedStream(
            self._window.native(),
            self._choices.on(self._channels),
            design(self.sfreq, settings.band, settings.notch),
            checks.number("max_delay", max_delay),
            self._keep,
        )
        most = checks.integer("history", history)
        self._history: deque[_Row] = deque(maxlen=None if self._keep else most)
        # The labels of the events that wait, by their samples.
        self._labels: dict[int, list[str]] = {}
        self._onsets: deque[int] | None = deque(maxlen=2 * FEWEST_EVENTS)
        self._nothing = Sweeps(**sweep_fields(*self._gather([])))

    def process(self, chunk: ArrayLike, events: GivenEvents = ()) -> Sweeps:
        """Take the next samples, and return the events whose sweeps they complete.

        `events` count samples from the stream's first. They may lie in this chunk, in the future,
        or up to `max_delay` before it; any later than that is rejected as ``"late"``.
        """
        block = self._chunk(chunk)
        if isinstance(events, tuple | list) and not events:
            return self._record(self._kernel.process(block, []))
        sample, label = parse(events, self.sfreq).matching(self._wanted)
        settled = self._kernel.process(block, sorted(sample.tolist()))
        for at, own in zip(sample.tolist(), () if label is None else label, strict=False):
            self._labels.setdefault(at, []).append(own)
        return self._record(settled)

    def skip(self, n_samples: int) -> None:
        """Pass over samples that were lost. A sweep that reaches into them is a ``"gap"``."""
        self._kernel.skip(checks.integer("n_samples", n_samples, 0, 2**53))

    def finish(self) -> Sweeps:
        """End the run. Unfinished sweeps are rejected, and "undecided" becomes "inconclusive"."""
        return self._record(self._kernel.finish())

    def reset(self) -> None:
        """Forget every sample and event, as if the stream were new."""
        super().reset()
        self._history.clear()
        self._labels.clear()
        self._onsets = deque(maxlen=2 * FEWEST_EVENTS)

    @property
    def verdict(self) -> str:
        """``"undecided"``, then for good ``"present"``, ``"absent"`` or ``"inconclusive"``."""
        return self._kernel.verdict()[0]

    @property
    def p_value(self) -> float:
        """Hotelling's p-value so far, or NaN. It holds for one look: stop by `verdict` instead."""
        return self._kernel.p_value()

    @property
    def n_accepted(self) -> int:
        """The sweeps in the average."""
        return self._kernel.counts()[0]

    @property
    def rejected(self) -> dict[str, int]:
        """The number of sweeps left out for each reason, commonest first."""
        counts = zip(REASONS[1:BAD_SPAN], self._kernel.counts()[1:], strict=True)
        return {name: count for name, count in sorted(counts, key=lambda each: -each[1]) if count}

    @property
    def unwatched(self) -> list[str | int]:
        """The monitored channels that now count as bad, and so reject no sweeps."""
        return self._channels.named(self._kernel.unwatched())

    def result(self) -> Evoked:
        """The average so far. Until a sweep has been accepted, it raises ValueError."""
        if not self.n_accepted:
            raise all_rejected(self.rejected)
        kernel = self._kernel
        (study, outcomes, running) = self._gather(self._history)
        average = Average(running, Summary(*kernel.summary()), self.n_accepted, kernel.verdict())
        findings = Findings(outcomes, kernel.bounds(), kernel.unwatched(), average)
        return assemble(study, self._choices, findings)

    def _record(self, settled: tuple[Integers, Floats, Floats] | None) -> Sweeps:
        if settled is None:
            return self._nothing
        outcomes, running, samples = settled
        samples = self._window.correct(samples) if self._keep else samples
        outcomes = outcomes.reshape(-1, 3)
        onsets = outcomes[:, 0].tolist()
        rows = list(map(_Row, outcomes, running, samples, map(self._label_of, onsets)))
        if self._onsets is not None:  # It warns once.
            self._onsets.extend(onsets)
            if warn_if_locked(np.array(self._onsets), self.sfreq):
                self._onsets = None
        self._history.extend(rows)
        return Sweeps(**sweep_fields(*self._gather(rows)))

    def _label_of(self, sample: int) -> str | None:
        labels = self._labels.pop(sample, [])
        if len(labels) > 1:
            self._labels[sample] = labels[1:]
        return labels[0] if labels else None

    def _gather(self, rows: Sequence[_Row]) -> tuple[Study, Integers, Floats]:
        """Some settled events, their outcomes, and the measures after those accepted."""
        outcomes = np.array([row.outcome for row in rows], np.int64).reshape(-1, 3)
        running = np.reshape(
            [row.running for row in rows if not row.outcome[1]], (-1, self.n_channels, 3)
        )
        reason = outcomes[:, 1]
        shape = (-1, self.n_channels, self._window.length)
        cut = reason * ((reason == EDGE) | (reason == GAP) | (reason == LATE))
        kept = np.reshape([row.samples for row in rows], shape) if self._keep else None
        labels = [row.label for row in rows]
        # Once the history has lost its first events, the average holds labels that it lacks.
        whole = len(rows) == sum(self._kernel.counts()) and any(labels)
        label = np.array([each or "unlabelled" for each in labels], object) if whole else None
        study = Study(self._window, self._channels, outcomes[:, 0], cut, kept, label=label)
        return study, outcomes[:, 1:], running.transpose(1, 0, 2)
