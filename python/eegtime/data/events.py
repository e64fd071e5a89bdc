"""Events: stimuli, markers, annotations and sleep stages."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Integers, numeric
from eegtime.base.caller import warn
from eegtime.base.text import counted, listing, printable, rejoined
from eegtime.data.labels import EVENT_KINDS, code_of, kinds_of
from eegtime.data.spans import union
from eegtime.data.staging import Staging

if TYPE_CHECKING:
    import pandas as pd

Label = str | int
EventId: TypeAlias = Label | Iterable[Label] | Mapping[str, Label]
E = TypeVar("E", bound="Events")

_COLUMNS = ("onset", "duration", "sample", "label", "kind", "code")


def label_text(label: object) -> str:
    """A label as text. A code reads the same whether it came as 2, 2.0 or "2"."""
    if type(label) is str:
        return label
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


def wanted_labels(
    event_id: EventId, present: Collection[str] | None, noun: str = "label"
) -> set[str]:
    """The labels that an `event_id` asks for. Each must be `present`, where that is known.

    A dict gives names to codes, as in MNE, so its values count. Where the events carry the names
    instead, as annotations do, its keys count.
    """
    each = (
        event_id if isinstance(event_id, Iterable) and not isinstance(event_id, str) else [event_id]
    )
    if present is not None and not isinstance(event_id, Mapping):
        each = rejoined(list(each), present)
    wanted = set()
    for key in each:
        name = label_text(key)
        code = label_text(event_id[cast(str, key)]) if isinstance(event_id, Mapping) else name
        if present is None:
            wanted |= {code} if name.isdigit() else {code, name}
        elif code in present or name in present:
            wanted.add(code if code in present else name)
        else:
            found = f"the {noun}s are {listing(list(map(repr, sorted(present))))}"
            unknown = "unknown event code" if noun == "code" else "no event has the label"
            raise ValueError(f"{unknown} {code!r}: {found if present else 'there are none'}")
    return wanted


def _unknown() -> NDArray[np.object_]:
    return np.empty(0, object)


@dataclass(frozen=True, eq=False)
class Events:
    """The stimuli, annotations or sleep stages of a recording, in order of onset.

    Attributes
    ----------
    onset, duration
        Seconds; onsets count from the recording's first sample.
    sample
        round(onset · sfreq): the column of ``Recording.get_data()`` at which the event lies, unless
        the recording is cropped. With mixed rates it counts at the fastest.
    label
        Text. A numeric code is its decimal form, such as ``"2"``.
    kind
        ``"stimulus"``, ``"response"``, ``"bad"`` (a span to leave out), ``"stage"``, ``"comment"``
        or ``"system"``. By default it follows from the label.
    code
        What else it answers to: ``"1"`` for the label ``"Stimulus/S  1"``, a table's ``value``, or
        the code of a trigger at the same sample. It is empty for an annotation in free text.
    origin
        The date and time from which the onsets count, for events from a file that has its own
        start. They are aligned by it wherever they meet a recording. Otherwise None.

    Examples
    --------
    >>> events = et.Events.from_onsets([1.0, 2.5], 250, label=["standard", "target"])
    >>> events.pick("target").sample.tolist()
    [625]
    """

    onset: Floats
    duration: Floats
    sample: Integers
    label: NDArray[np.object_]
    kind: NDArray[np.object_] = field(default_factory=_unknown)
    code: NDArray[np.object_] = field(default_factory=_unknown)
    origin: datetime | None = None

    def __post_init__(self) -> None:
        if len(self.kind) != len(self.onset):
            labels = [x if type(x) is str else label_text(x) for x in self.label]
            kinds = kinds_of(labels, np.asarray(self.onset), np.asarray(self.duration))
            object.__setattr__(self, "kind", np.array(kinds, object))
        if len(self.code) != len(self.onset):
            codes = {label: code_of(label_text(label)) or label for label in set(self.label)}
            object.__setattr__(self, "code", np.array([codes[x] for x in self.label], object))

    @classmethod
    def from_onsets(
        cls,
        onset: ArrayLike,
        sfreq: float,
        *,
        duration: ArrayLike = 0.0,
        label: Label | Iterable[Label] = "1",
        kind: str | Iterable[str] | None = None,
    ) -> Self:
        """Events at these times, in seconds, on a recording sampled at `sfreq`."""
        onsets = numeric("onset", onset).astype(np.float64).reshape(-1)
        samples = np.rint(onsets * checks.positive("sfreq", sfreq))
        if not (valid := np.abs(samples) < 2**53).all():
            raise ValueError(f"onset must be a finite time in seconds, got {onsets[~valid][0]}")
        durations = numeric("duration", duration).astype(np.float64).reshape(-1)
        given = label if isinstance(label, Iterable) and not isinstance(label, str) else [label]
        labels = np.array([x if type(x) is str else label_text(x) for x in given], dtype=object)
        stated = [] if kind is None else [kind] if isinstance(kind, str) else list(kind)
        kinds = np.array([checks.choice("kind", one, EVENT_KINDS) for one in stated], object)
        for name, values in (("duration", durations), ("label", labels), ("kind", kinds)):
            if len(values) not in (1, len(onsets)) and (name != "kind" or kind is not None):
                raise ValueError(
                    f"{name} must have one entry, or one for each of the {len(onsets)} onsets, "
                    f"got {len(values)}"
                )
        order = np.argsort(onsets, kind="stable")
        return cls(
            onsets[order],
            np.broadcast_to(durations, onsets.shape)[order],
            samples.astype(np.int64)[order],
            np.broadcast_to(labels, onsets.shape)[order],
            kinds if kind is None else np.broadcast_to(kinds, onsets.shape)[order],
        )

    def __len__(self) -> int:
        return len(self.onset)

    def pick(self, labels: EventId) -> Self:
        """The events with these labels or codes. One that never occurs is an error."""
        return subset(self, matching(self, reusable_id(labels)))

    def stage_at(self, times: ArrayLike) -> NDArray[np.object_]:
        """The sleep stage at each time in seconds: W, N1, N2, N3 or R, or "" where none is scored.

        Examples
        --------
        >>> stages = Events.from_onsets([0, 30], 1, duration=30, label=["W", "Sleep stage 2"])
        >>> stages.stage_at([10, 30, 60]).tolist()
        ['W', 'N2', '']
        """
        cells, cell = Staging(self).at(numeric("times", times))
        return np.array(cells, object)[cell]

    def to_dataframe(self) -> "pd.DataFrame":
        """One row an event."""
        import pandas as pd

        return pd.DataFrame({name: getattr(self, name) for name in _COLUMNS[:5]})

    def __repr__(self) -> str:
        if not len(self):
            return "<Events: none>"
        counts = [f"{count} × {label[:30]!r}" for label, count in Counter(self.label).most_common()]
        times = f"from {self.onset[0]:g} to {self.onset[-1]:g} s"
        return printable(f"<Events: {counted(len(self), 'event')} {times}: {listing(counts, 5)}>")


def reusable_id(event_id: EventId) -> EventId:
    """It is read more than once, which an iterator would not survive."""
    return list(event_id) if isinstance(event_id, Iterator) else event_id


def matching(events: Events, event_id: EventId, noun: str = "label") -> Flags:
    """Which events are asked for, by label or by code. A code is a stimulus's, if any has it."""
    labels = set(events.label)
    try:
        wanted = wanted_labels(event_id, labels | (set(events.code) - {""}), noun)
    except ValueError:
        wanted = wanted_labels(event_id, labels, noun)  # Its error lists each kind of event once.
    found = _answering(events, wanted)
    # What else it could mean: a dict's keys, or the numbers in labels such as "Stimulus/S  2".
    keys = set(map(label_text, event_id)) if isinstance(event_id, Mapping) else set()
    missed = set(events.label[~found & (events.kind == "stimulus")])
    if others := sorted(x for x in missed if x in keys or (not keys and code_of(x) in wanted)):
        taken = listing(list(map(repr, sorted(set(events.label[found])))), 6)
        warn(
            f"event_id is taken to mean {taken}, but could mean "
            f"{listing(list(map(repr, others)), 6)}: to leave no doubt, give a list of labels"
        )
    return found


def told_apart(events: E, event_id: EventId) -> E:
    """Where codes that were asked for share a label, each has its code added: "stimulus/11"."""
    wanted = wanted_labels(event_id, None)
    labels = events.label.copy()
    for label in set(events.label) - wanted:
        own = events.label == label
        if len(codes := set(events.code[own])) > 1 and codes <= wanted:
            labels[own] = label + "/" + events.code[own]
    return replace(events, label=labels)


def _answering(events: Events, wanted: set[str]) -> Flags:
    labels = set(events.label)
    found = np.isin(events.label, list(wanted))
    for key in wanted:
        coded = events.code == key
        if key in labels:  # An event whose label is another number is not this one.
            coded &= (events.kind == "stimulus") & ~np.char.isdigit(events.label.astype(str))
        stimuli = coded & (events.kind == "stimulus")
        found |= stimuli if stimuli.any() else coded
    return found


def subset(events: E, keep: Flags | Integers) -> E:
    return replace(events, **{name: getattr(events, name)[keep] for name in _COLUMNS})


def bad_spans(events: Events) -> Floats:
    """The time that is marked bad, as a union."""
    bad = (events.kind == "bad") & (events.duration > 0)
    return union(np.column_stack([events.onset, events.onset + events.duration])[bad])


def merged(parts: Sequence[Events]) -> Events:
    """All the events, in order. `Recording.events` counts their samples."""
    parts = [Events.from_onsets([], 1), *parts]
    whole = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    events = Events(**whole, origin=None)
    return subset(events, np.argsort(events.onset, kind="stable"))


def at_rate(events: Events, sfreq: float) -> Events:
    """The same events, with `sample` counted at another rate."""
    return replace(events, sample=np.rint(events.onset * sfreq).astype(np.int64))
