"""What is fixed once the sweeps have been cut, and what judging them adds."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime.analysis.evoked.settings import REASONS, Channels, Window
from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.recording.export import Provenance

MOST_CONDITIONS = 64


@dataclass(frozen=True, eq=False)
class Study:
    """The events, in the caller's order, and their sweeps."""

    window: Window
    channels: Channels
    sample: Integers
    # Why each sweep could not be cut, or 0.
    cut: Integers
    # The sweeps, if they are kept: filtered, corrected, and shaped (events, channels, samples).
    kept: Floats | None = None
    # For the before/after test: the events (−1 for a sham) with both windows, and their measures,
    # shaped (2, events, channels, 4).
    paired: Integers | None = None
    pairs: Floats | None = None
    seed: int = 0
    # Whether the data was one channel given as a plain vector.
    vector: bool = False
    # The labels of the events, and what an export needs to know of the channels.
    labels: Sequence[str] = ()
    provenance: Provenance = field(default_factory=Provenance)
    # Each event's own label, if they have any.
    label: NDArray[np.object_] | None = None

    def conditions(self) -> dict[str, Flags]:
        """The events of each label, in the labels' natural order. Empty for very many labels.

        Events whose own labels are not known are one condition, named after all that they may be.
        """
        labels = sorted(set(() if self.label is None else self.label), key=_naturally)
        if len(labels) < 2:
            return {" + ".join(labels or self.labels) or "all": np.ones(len(self.sample), bool)}
        return (
            {} if len(labels) > MOST_CONDITIONS else {each: self.label == each for each in labels}
        )

    def of_condition(self, label: str, events: Flags) -> "Study":
        kept = None if self.kept is None else self.kept[events]
        own = replace(self, sample=self.sample[events], cut=self.cut[events], kept=kept)
        return replace(own, paired=None, pairs=None, labels=[label], label=None)


def _naturally(label: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


class Summary(NamedTuple):
    """An average and its test, as the native module gives them."""

    average: Floats
    counts: list[int]
    p_values: list[float]
    p_value: float
    tested: int
    signal_to_noise: list[float]


class Average(NamedTuple):
    """Some accepted sweeps, added up and tested."""

    # Shaped (channels, accepted sweeps, 3).
    running: Floats
    summary: Summary
    accepted: int
    verdict: tuple[str, int]


class Findings(NamedTuple):
    """All that came of the sweeps."""

    # For each event, its reason's number and the channel at fault; shaped (events, 2).
    outcomes: Integers
    bounds: ArrayLike
    # The monitors that the gate found to be bad.
    unwatched: Sequence[int]
    average: Average
    # By label, if there are several and they have been averaged apart.
    conditions: Mapping[str, Average] | None = None


def tally(reasons: Integers) -> dict[str, int]:
    """The rejected sweeps by reason, commonest first."""
    return dict(Counter(REASONS[reasons[reasons > 0]]).most_common())


def in_words(rejected: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in rejected.items())


def all_rejected(rejected: Mapping[str, int]) -> ValueError:
    if not rejected:
        return ValueError("there is no average yet: no events have been settled")
    text = f"every sweep was rejected ({in_words(rejected)}), so there is no average"
    if set(rejected) == {"edge"}:
        text += ": from tmin to tmax, in seconds, each runs beyond the data"
    return ValueError(text)
