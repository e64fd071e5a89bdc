"""An offline average. It reads the sweeps twice, as the limits are learned from all of them."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from eegtime import _native
from eegtime.analysis.evoked.settings import EXCLUDED, Criteria, Window
from eegtime.analysis.evoked.study import Average, Findings, Study, Summary, all_rejected, tally
from eegtime.analysis.evoked.sweeps import Measuring, SweepPlan, SweepPositions, SweepSource
from eegtime.base.arrays import Flags, Floats, Integers, Samples
from eegtime.engine.input import as_input
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
)
from eegtime.engine.run import run
from eegtime.prepare.filter import design


class Judged(NamedTuple):
    # Each sweep's reason and channel.
    outcomes: Integers
    bounds: Floats
    unwatched: list[int]


def judge(window: Window, criteria: Criteria, measures: Floats) -> Judged:
    """The limits are learned from all the sweeps."""
    outcomes, bounds, unwatched = _native.judge_sweeps(window.native(), criteria, measures)
    return Judged(outcomes.reshape(-1, 3)[:, 1:], np.array(bounds), unwatched)


class _Adding(SweepPlan[Floats]):
    """Each of `groups` holds the events of an average. Only the first may overlap the others.

    Its entries are the running measures after each sweep: in the first group, then in its other.
    """

    def __init__(
        self,
        source: SweepSource,
        groups: list[Flags],
        study: Study,
        criteria: Criteria,
        measures: Floats,
    ) -> None:
        super().__init__(source, source.in_order(np.logical_or.reduce(groups)))
        self.fields = 3 * min(len(groups), 2)
        self.lead = study.window.native().lead
        self._groups = groups
        self._onsets = study.sample
        self._new = partial(
            _native.SweepAverage, study.window.native(), criteria, measures=measures
        )
        self.shares: dict[int, list[_native.SweepAverage]] = {}

    def open(self, group: ChannelGroup) -> Kernel | None:
        if (first := group.rows[0]) not in self.shares:
            self.shares[first] = [self._new(first, self.gains[group.rows]) for _ in self._groups]
        return super().open(group)

    def measure(
        self, group: ChannelGroup, block: Samples, starts: list[int], events: Integers
    ) -> Floats:
        entries = np.empty((len(group.rows), len(events), self.fields))
        for index, kernel in enumerate(self.shares[group.rows[0]]):
            if (own := self._groups[index][events]).any():
                firsts = (np.compress(own, starts) + self.lead).tolist()
                running = kernel.add(block, firsts, self._onsets[events[own]].tolist())
                if len(self._groups) == 1:
                    return running
                entries[:, own, _columns(index)] = running
        return entries


def _columns(group: int) -> slice:
    return slice(3, 6) if group else slice(0, 3)


def _add(
    study: Study,
    source: SweepSource,
    criteria: Criteria,
    measures: Floats,
    groups: list[Flags],
    threads: int | None,
) -> list[Average]:
    adding = _Adding(source, groups, study, criteria, measures)
    entries = run(adding, threads)
    averages = []
    for index, (events, shares) in enumerate(
        zip(groups, zip(*adding.shares.values(), strict=True), strict=True)
    ):
        summary, verdict = _native.conclude_sweeps(study.window.native(), criteria, list(shares))
        running = (
            entries if len(groups) == 1 else entries[:, events[adding.events], _columns(index)]
        )
        averages.append(Average(running, Summary(*summary), int(events.sum()), verdict))
    return averages


def _accepted_by_label(study: Study, accepted: Flags) -> dict[str, Flags]:
    """Nothing for a single label, whose average is that of all."""
    conditions = study.conditions()
    own = {label: events & accepted for label, events in conditions.items()}
    return {label: events for label, events in own.items() if len(own) > 1 and events.any()}


def average(
    study: Study, source: SweepSource, criteria: Criteria, measures: Floats, threads: int | None
) -> Findings:
    """`measures` are those of the sweeps that `source` has whole."""
    outcomes = np.column_stack([source.places.cut, np.full(len(study.cut), -1)])
    outcomes[source.in_order()], bounds, unwatched = judge(study.window, criteria, measures)
    accepted = outcomes[:, 0] == 0
    if not accepted.any():
        raise all_rejected(tally(outcomes[:, 0]))
    apart = _accepted_by_label(study, accepted)
    whole, *each = _add(study, source, criteria, measures, [accepted, *apart.values()], threads)
    return Findings(outcomes, bounds, unwatched, whole, dict(zip(apart, each, strict=True)))


def with_conditions(
    findings: Findings,
    study: Study,
    source: SweepSource,
    criteria: Criteria,
    measures: Floats,
    threads: int | None,
) -> Findings:
    """For sweeps that a causal gate has already judged."""
    apart = _accepted_by_label(study, findings.outcomes[:, 0] == 0)
    each = _add(study, source, criteria, measures, list(apart.values()), threads) if apart else []
    return findings._replace(conditions=dict(zip(apart, each, strict=True)))


def from_kept(study: Study, exclude: Flags | None = None) -> tuple[Study, SweepSource, Floats]:
    """The kept sweeps laid end to end in order of time, as a recording's, and their measures."""
    assert study.kept is not None
    events, channels, length = study.kept.shape
    order = np.argsort(study.sample, kind="stable")
    samples = np.take(study.kept.transpose(1, 0, 2), order, axis=1).reshape(channels, -1)
    cut = (
        study.cut if exclude is None else np.where(exclude & (study.cut == 0), EXCLUDED, study.cut)
    )
    places = SweepPositions(cut, np.zeros(events, np.int64), np.argsort(order) * length)
    sfreq = study.window.sfreq
    source = SweepSource(as_input(samples, sfreq), places, length, design(sfreq, None), causal=True)
    return replace(study, window=study.window.alone()), source, run(Measuring(source), None)
