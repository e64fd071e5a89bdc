"""What every model returns."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.result import figure
from eegtime.base.tables import Columns, Text, to_dataframe
from eegtime.base.workers import ALONE
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.picks import Picks
from eegtime.recording.recording import Recording, contents_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# The truth that has a value at every sample, and the end of its column's name.
_TRUTH_COLUMNS = {"phase": "phase_rad", "stimulated": "stimulated", "mask": "mask"}


class Simulation(Recording):
    """A simulated `Recording`, in µV, that knows what it is made of. Any analysis takes it.

    Simulations of the same rate, length and channels add up with ``+``. The sum has the events and
    the truth of both, and an event that both hold appears once.

    Attributes
    ----------
    truth
        For each model in the sum, a dictionary: its own samples under ``"signal"``, and what the
        model's documentation lists. A model that appears again is named ``alpha_2``, and so on.
        It describes the channels as simulated, so it is empty after a preparing step.

    Examples
    --------
    >>> from eegtime.models import background, mains
    >>> sim = background(4, 250, channels=["O1", "O2"]) + mains(4, 250, channels=["O1", "O2"])
    >>> sim.truth["mains"]["signal"].shape
    (2, 1000)
    """

    # Each model's entries that have one row a channel, and those that the channels share.
    _parts: tuple[tuple[str, dict[str, Any], dict[str, Any]], ...] = ()

    @property
    def truth(self) -> dict[str, dict[str, Any]]:
        """What each model in the sum knows."""
        truth = {}
        models = []
        for model, rows, shared in self._parts:
            models.append(model)
            count = models.count(model)
            truth[model if count == 1 else f"{model}_{count}"] = rows | shared
        return truth

    def pick(self, names: Picks | None = None, *, one_rate: bool = False) -> Self:
        """A simulation of some of the channels, with their truth."""
        new = super().pick(names, one_rate=one_rate)
        place = {name: index for index, name in enumerate(self.ch_names)}
        kept = [place[name] for name in new.ch_names]
        new._parts = self._parts
        if kept != list(range(len(place))):
            new._parts = tuple(
                (model, {key: value[kept] for key, value in rows.items()}, shared)
                for model, rows, shared in self._parts
            )
        return new

    def _with(self, contents: Contents) -> Self:
        new = super()._with(contents)
        new._parts = ()
        return new

    def __add__(self, other: object) -> "Simulation":
        if not isinstance(other, Simulation):
            return NotImplemented
        for name in ("sfreq", "duration", "ch_names"):
            if (ours := getattr(self, name)) != (theirs := getattr(other, name)):
                raise ValueError(f"simulations must share {name} to add, got {ours} and {theirs}")
        if self._contents.kept or other._contents.kept:
            raise ValueError("simulations must be added before they are cropped")
        data = self.get_data()
        data += other.get_data()
        events = _joined(self.events, other.events, self.sfreq)
        total = Simulation(data, self.sfreq, ch_names=self.ch_names, events=events)
        total._parts = self._parts + other._parts
        return total

    def __radd__(self, other: object) -> "Simulation":
        """Lets the built-in `sum`, which starts from 0, add simulations."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def write_edf(self, path: str | os.PathLike[str]) -> None:
        """Write the samples and the events as EDF+, with 16 bits over each channel's range."""
        from eegtime.recording.saving import draft, edf

        edf.written(draft.Draft(contents_of(self), Path(path), ALONE), bits=16)

    def to_dataframe(self) -> "pd.DataFrame":
        """One row a channel and sample: the sum, and each model's signal and phase."""
        return to_dataframe(truth_table(self))

    def plot(self, start: float = 0.0, stop: float | None = None) -> "Figure":
        """The channels from `start` to `stop` seconds (ten, by default), and their spectrum."""
        return figure(self, start=start, stop=stop)

    def _title(self) -> str:
        return " ".join(["Simulation", *self.truth])


def truth_table(simulated: Simulation) -> Columns:
    data = simulated.get_data()
    columns: Columns = {
        "channel": Text(simulated.ch_names, np.arange(len(data))[:, np.newaxis]),
        "time_s": contents_of(simulated).bounds.start + np.arange(data.shape[1]) / simulated.sfreq,
        "value_uv": data,
    }
    for name, part in simulated.truth.items():
        columns[f"{name}_uv"] = part["signal"]
        for key, column in _TRUTH_COLUMNS.items():
            if key in part:
                columns[f"{name}_{column}"] = part[key]
    return columns


def simulation(
    model: str,
    signal: Floats,
    sfreq: float,
    names: list[str],
    events: Events | None,
    rows: dict[str, Any],
    shared: dict[str, Any],
) -> Simulation:
    """One model's simulation. The entries of `rows` have one row a channel."""
    signal.flags.writeable = False  # The recording and its truth hold the same array.
    new = Simulation(signal, sfreq, ch_names=names, events=events)
    new._parts = ((model, {"signal": signal, **rows}, shared),)
    return new


def _joined(first: Events, second: Events, sfreq: float) -> Events:
    ours, theirs = (
        list(zip(one.onset, one.duration, one.label, strict=True)) for one in (first, second)
    )
    seen = set(ours)
    rows = ours + [row for row in theirs if row not in seen]
    onset, duration, label = zip(*rows, strict=True) if rows else ((), (), ())
    return Events.from_onsets(onset, sfreq, duration=duration, label=label)
