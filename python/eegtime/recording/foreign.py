"""Other libraries' recordings. None of those is imported here: a caller that has one has it."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegtime.base.arrays import Samples, numeric
from eegtime.base.text import listing
from eegtime.base.workers import Workers
from eegtime.data.channels import make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.source import Source
from eegtime.recording.mne_objects import from_raw, is_mne


def is_foreign(data: object) -> bool:
    """Whether it is an MNE Raw or a SpikeInterface recording."""
    core = sys.modules.get("spikeinterface.core")
    return is_mne(data, "BaseRaw") or bool(core and isinstance(data, core.BaseRecording))


def from_object(data: object) -> Contents | None:
    """One of those, with no events from its triggers yet."""
    if not is_foreign(data):
        return None
    return from_raw(data) if is_mne(data, "BaseRaw") else _from_spikeinterface(data)


def is_dataframe(data: object) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def channels_of(frame: Any) -> tuple[Samples, list[str]]:
    """A DataFrame's columns as rows, and their names."""
    if others := [str(name) for name, dtype in frame.dtypes.items() if dtype.kind not in "fiub"]:
        raise TypeError(
            f"each column of a DataFrame is a channel, but {listing(others, 4)} holds no numbers"
        )
    values = frame.to_numpy()
    values = frame.to_numpy(np.float64, na_value=np.nan) if values.dtype == object else values
    return numeric("data", values.T), unique_names(list(map(str, frame.columns)), "the DataFrame")


def warn_if_transposed(shape: tuple[int, ...]) -> None:
    """Few recordings have far more channels than samples, but many arrays have time first."""
    if len(shape) == 2 and shape[0] > max(4 * shape[1], 128 if shape[1] <= 64 else 1024):
        warnings.warn(
            f"data shaped {shape} is taken as {shape[0]} channels of {shape[1]} samples: if it is "
            "transposed, pass data.T. If it is not, data[None] leaves no doubt",
            stacklevel=4,
        )


@dataclass(frozen=True, eq=False)
class _Traces(Source):
    """The stored values, read on demand. `starts` has each segment's first sample."""

    recording: Any
    starts: Samples

    def read(self, rows: Sequence[int], start: int, stop: int, workers: Workers) -> Samples:
        segment = int(self.starts.searchsorted(start, "right")) - 1
        first = int(self.starts[segment])
        ids = self.recording.channel_ids[list(rows)]
        return numeric(
            "data", self.recording.get_traces(segment, start - first, stop - first, ids)
        ).T


def _from_spikeinterface(recording: Any) -> Contents:
    """Segments keep their times. One that does not begin later than the last follows it."""
    sfreq = float(recording.sampling_frequency)
    lengths = [recording.get_num_samples(at) for at in range(recording.get_num_segments())]
    times = [float(recording.sample_index_to_time(0, at)) for at in range(len(lengths))]
    stretches: list[tuple[float, float]] = []
    for time, length in zip(times, lengths, strict=True):
        earliest = sum(stretches[-1]) if stretches else 0.0
        stretches.append((max(time - times[0], earliest), length / sfreq))
    names = unique_names(list(map(str, recording.channel_ids)), "the recording")
    gains, offsets, labels = map(
        recording.get_property, ("gain_to_uV", "offset_to_uV", "channel_labels")
    )
    tracks = []
    for row, name in enumerate(names):
        scale = {} if gains is None else {"gain": float(gains[row])}
        scale |= {} if gains is None or offsets is None else {"offset": float(offsets[row])}
        track = make_track(row, name, sfreq, "uV" if scale else "", kind=None, **scale)
        tracks.append(
            track._replace(bad=labels is not None and labels[row] in ("dead", "noise", "out"))
        )
    source = _Traces(recording, np.cumsum([0, *lengths]))
    return Contents.of(source, tracks, stretches, "SpikeInterface")
