"""Events: stimuli, markers, annotations and sleep stages."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, numeric
from eegtime.base.text import listing

if TYPE_CHECKING:
    import pandas as pd

Label = str | int


def label_text(label: object) -> str:
    """A label as text. A code reads the same whether it came as 2, 2.0 or "2"."""
    if type(label) is str:
        return label
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label)


@dataclass(frozen=True, eq=False)
class Events:
    """Events in order of onset, one entry each.

    Attributes
    ----------
    onset, duration
        Seconds; onsets count from the recording's first sample.
    sample
        round(onset · sfreq): the column of ``Recording.get_data()`` at which the event lies. With
        mixed rates it counts at the fastest.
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

    def pick(self, labels: Label | Iterable[Label]) -> Self:
        """The events with these labels or codes. One that never occurs is an error."""
        given = labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
        wanted, present = {label_text(one) for one in given}, sorted(set(self.label))
        if unknown := sorted(wanted.difference(present)):
            found = f"the labels are {listing(list(map(repr, present)))}"
            raise ValueError(
                f"no event has the label {unknown[0]!r}: {found if present else 'there are none'}"
            )
        keep = np.fromiter((label in wanted for label in self.label), bool, len(self))
        return type(self)(
            self.onset[keep], self.duration[keep], self.sample[keep], self.label[keep]
        )

    def to_dataframe(self) -> "pd.DataFrame":
        """One row an event."""
        import pandas as pd

        return pd.DataFrame(vars(self))

    def _at(self, sfreq: float) -> Self:
        """The same events, with `sample` counted at another rate."""
        sample = np.rint(self.onset * sfreq).astype(np.int64)
        return type(self)(self.onset, self.duration, sample, self.label)
