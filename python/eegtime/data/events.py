"""Events: stimuli, markers, annotations and sleep stages."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Integers, numeric
from eegtime.base.text import counted, listing, printable

if TYPE_CHECKING:
    import pandas as pd

Label = str | int
EventId: TypeAlias = Label | Iterable[Label] | Mapping[str, Label]
E = TypeVar("E", bound="Events")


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


@dataclass(frozen=True, eq=False)
class Events:
    """Events in order of onset, one entry each.

    Attributes
    ----------
    onset, duration
        Seconds; onsets count from the recording's first sample.
    sample
        round(onset · sfreq): the column of ``Recording.get_data()`` at which the event lies, unless
        the recording is cropped. With mixed rates it counts at the fastest.
    label
        Text. A numeric code is its decimal form, such as ``"2"``.
    """

    onset: Floats
    duration: Floats
    sample: Integers
    label: NDArray[np.object_]

    @classmethod
    def from_onsets(
        cls,
        onset: ArrayLike,
        sfreq: float,
        *,
        duration: ArrayLike = 0.0,
        label: Label | Iterable[Label] = "1",
    ) -> Self:
        """Events at these times, in seconds, on a recording sampled at `sfreq`."""
        onsets = numeric("onset", onset).astype(np.float64).reshape(-1)
        samples = np.rint(onsets * checks.positive("sfreq", sfreq))
        if not (valid := np.abs(samples) < 2**53).all():
            raise ValueError(f"onset must be a finite time in seconds, got {onsets[~valid][0]}")
        durations = numeric("duration", duration).astype(np.float64).reshape(-1)
        given = label if isinstance(label, Iterable) and not isinstance(label, str) else [label]
        labels = np.array([label_text(one) for one in given], dtype=object)
        for name, values in (("duration", durations), ("label", labels)):
            if len(values) not in (1, len(onsets)):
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
        )

    def __len__(self) -> int:
        return len(self.onset)

    def pick(self, labels: EventId) -> Self:
        """The events with these labels or codes. One that never occurs is an error."""
        wanted = wanted_labels(labels, set(self.label))
        return subset(self, np.fromiter((label in wanted for label in self.label), bool, len(self)))

    def to_dataframe(self) -> "pd.DataFrame":
        """One row an event."""
        import pandas as pd

        return pd.DataFrame(vars(self))

    def __repr__(self) -> str:
        if not len(self):
            return "<Events: none>"
        counts = [f"{count} × {label[:30]!r}" for label, count in Counter(self.label).most_common()]
        times = f"from {self.onset[0]:g} to {self.onset[-1]:g} s"
        return printable(f"<Events: {counted(len(self), 'event')} {times}: {listing(counts, 5)}>")


def subset(events: E, keep: Flags) -> E:
    return type(events)(*(values[keep] for values in vars(events).values()))


def at_rate(events: Events, sfreq: float) -> Events:
    """The same events, with `sample` counted at another rate."""
    return replace(events, sample=np.rint(events.onset * sfreq).astype(np.int64))
