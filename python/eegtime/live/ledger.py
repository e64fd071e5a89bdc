"""The ledger: the one record of what was asked of each output, and what became of it."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from eegtime.live.outputs.output import Outcome

# Seconds after its time that a trigger may still go out, unless it says otherwise.
MAX_LATE = 0.05


class Trigger(NamedTuple):
    name: str
    code: int = 1
    level: float | None = None
    max_late: float = MAX_LATE
    # Values of whoever asked for it, which come back with its outcome.
    values: tuple[float, ...] = ()


class Train(NamedTuple):
    """Pulses that must go out all, or stop. `gaps` are the seconds between them."""

    gaps: Iterator[float]
    # What to send. It is asked when each pulse is due, and from another thread.
    pulse: Callable[[], Trigger]


class Delivery(NamedTuple):
    """What one output made of a trigger. `sample` is where it took effect, or was given up."""

    output: str
    outcome: Outcome
    reason: str
    sample: float


class Settled(NamedTuple):
    """A trigger that every output is done with. It is ``"sent"`` if any sent it."""

    trigger: Trigger
    due: float
    outcome: Outcome
    sample: float
    deliveries: Sequence[Delivery]


@dataclass(frozen=True)
class LedgerEntry:
    """An entry of `Acquisition.ledger`, which says what became of one trigger at one output.

    Attributes
    ----------
    trigger
        Its number in the run, from 1.
    name, code, level
        As they were asked for.
    output
        The output's name. It is empty in a run that has none.
    outcome
        ``"sent"``; ``"refused"`` by a limit or while disarmed; ``"late"``; ``"failed"`` in the
        device; or ``"cancelled"``, if the run ended first.
    reason
        Why it was not sent.
    due, time
        When it was to be sent; and when it took effect, latency included, or was given up. Both are
        in seconds from the run's first sample.

    Examples
    --------
    >>> subject = et.live.SimulatedSubject(realtime=False)
    >>> with et.live.Acquisition(subject, duration=0.1) as run:
    ...     for chunk in run:
    ...         _ = run.trigger("tone", level=60)
    >>> run.ledger[0].name, run.ledger[0].outcome
    ('tone', 'sent')
    """

    trigger: int
    name: str
    code: int
    level: float | None
    output: str
    outcome: str
    reason: str
    due: float
    time: float


def trigger_label(name: str, level: float | None) -> str:
    return name if level is None else f"{name} {level:g}"


def moved(settled: Settled, sample: float) -> Settled:
    """For a simulated subject, which gets a stimulus only when the run hears of it."""
    shift = sample - settled.sample
    deliveries = [each._replace(sample=each.sample + shift) for each in settled.deliveries]
    return settled._replace(sample=sample, deliveries=deliveries)


def marker_of(settled: Settled) -> tuple[int, str] | None:
    """Its marker, unless it never fell due. Only one that went out looks like a stimulus."""
    label = trigger_label(settled.trigger.name, settled.trigger.level)
    if settled.outcome == "cancelled" or math.isnan(settled.sample):
        return None
    sample = round(settled.sample)
    if settled.outcome != "sent":
        label = f"refused {label}" + f" ({settled.outcome})" * (settled.outcome != "refused")
    elif sample < 0:
        label += " (before the first sample)"
    return max(sample, 0), label


class Ledger:
    """Markers, tables and counts all come from here, through `listeners` and `counts`."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self.entries: deque[LedgerEntry] = deque(maxlen=100_000)
        # The triggers with each outcome.
        self.counts = Counter[str]()
        # The triggers that one output sent and another did not.
        self.partial = 0
        self.listeners: list[Callable[[Settled, list[LedgerEntry]], None]] = []

    def add(self, settled: Settled) -> None:
        self.counts[settled.outcome] += 1
        outcomes = {each.outcome for each in settled.deliveries}
        self.partial += "sent" in outcomes and len(outcomes) > 1
        name, code, level, *_ = settled.trigger
        asked = self.counts.total(), name, code, level
        due = settled.due / self._sfreq
        entries = [
            LedgerEntry(*asked, output, outcome, reason, due, sample / self._sfreq)
            for output, outcome, reason, sample in settled.deliveries
        ]
        self.entries.extend(entries)
        for listener in self.listeners:
            listener(settled, entries)

    @property
    def has_failed(self) -> bool:
        """A few late triggers are to be expected, but not only those."""
        counts = self.counts
        only_late = counts["late"] and not counts["sent"]
        return bool(counts["refused"] or counts["failed"] or self.partial or only_late)

    def summary(self) -> str:
        counts = self.counts
        others = [
            f"{counts[each]} {each}" for each in ("refused", "late", "failed") if counts[each]
        ]
        others += [f"{self.partial} not on every output"] * bool(self.partial)
        return ", ".join([f"{counts['sent']} sent", *others])
