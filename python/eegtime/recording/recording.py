"""Recording: what `read` gives and the analyses take."""

import copy
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.result import shared_unit
from eegtime.base.text import counted, listing, printable
from eegtime.data.channels import Channel, make_track, microvolts_per, unique_names
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.signal import Signal
from eegtime.data.source import ArraySource
from eegtime.prepare.steps import Step
from eegtime.prepare.verbs import Preparing
from eegtime.recording.export import to_raw
from eegtime.recording.foreign import channels_of, is_dataframe, warn_if_transposed

# get_data fills gaps with NaN. A header can claim any gap, so this many values is the most.
_MAX_FILL = 1 << 28


class Recording(Preparing):
    """Channels and events on one time axis. Samples stay in their file until they are needed.

    `eegtime.read` makes one from a file. The constructor wraps an array, without a copy. Each
    preparing step returns a new recording at once, and does its work as samples are read.

    Parameters
    ----------
    data
        Samples shaped (channels, samples), or one channel; or a DataFrame with a column a channel.
    sfreq
        Samples per second.
    ch_names
        By default ``ch0``, ``ch1``, ...
    unit
        The unit of `data`. Any voltage is converted to µV on reading.
    events
        None by default.

    Examples
    --------
    >>> rec = Recording(np.zeros((2, 500)), 250, ch_names=["O1", "O2"])
    >>> rec.pick("o2").get_data(0.5, 1.5).shape
    (1, 250)
    """

    def __init__(
        self,
        data: ArrayLike,
        sfreq: float,
        *,
        ch_names: Sequence[str] | None = None,
        unit: str = "uV",
        events: Events | None = None,
    ) -> None:
        if is_dataframe(data):
            array, columns = channels_of(data)
            ch_names = columns if ch_names is None else ch_names
        else:
            array = np.atleast_2d(numeric("data", data))
            if ch_names is None:
                warn_if_transposed(array.shape)
        sfreq = checks.positive("sfreq", sfreq)
        if array.ndim != 2 or not array.size:
            raise ValueError(f"data must be shaped (channels, samples), got {array.shape}")
        names = [""] * len(array) if ch_names is None else list(map(str, ch_names))
        if isinstance(ch_names, str) or len(names) != len(array):
            raise ValueError(f"ch_names must be a list of {len(array)} names, got {ch_names!r}")
        if not isinstance(events, Events | None):
            raise TypeError(f"events must be Events, got {type(events).__name__}")
        names = unique_names(names, "ch_names")
        tracks = (make_track(row, name, sfreq, unit) for row, name in enumerate(names))
        stretches = [(0.0, array.shape[1] / sfreq)]
        contents = Contents.of(ArraySource(array), tracks, stretches, "array", events)
        self._contents = replace(
            contents, has_bad_spans=events is not None and "bad" in events.kind
        )

    @property
    def channels(self) -> list[Channel]:
        """Each channel's name, rate, unit and type."""
        return [track.channel for track in self._contents.tracks]

    @property
    def ch_names(self) -> list[str]:
        """The channels' names."""
        return self._contents.names

    @property
    def bads(self) -> list[str]:
        """The names of the channels that are marked bad."""
        return self._contents.bads

    @property
    def sfreq(self) -> float:
        """Samples per second. If the channels differ in rate, `pick` some or `resample` first."""
        return self._contents.sfreq

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end of the last, gaps included."""
        start, stop = self._contents.bounds
        return stop - start

    @property
    def segments(self) -> Floats:
        """The start and end, in seconds, of each segment without a gap; shaped (segments, 2)."""
        return np.array([span for _, span in self._contents.spans()], dtype=np.float64)

    @property
    def events(self) -> Events:
        """Annotations, markers and the codes of stimulus channels."""
        return self._contents.events

    @property
    def notes(self) -> list[str]:
        """What the reader inferred rather than read, such as the rate of a text file."""
        return list(self._contents.notes)

    def get_data(
        self, start: float | None = None, stop: float | None = None, unit: str = "uV"
    ) -> Floats:
        """The samples from `start` to `stop` seconds, as a new array shaped (channels, samples).

        Voltage channels come in `unit` (``"V"``, ``"mV"``, ``"uV"`` or ``"nV"``) and the others in
        their own. Gaps are filled with NaN, so column i lies at ``start + i / sfreq``. By default
        `start` is 0, or that of a crop.
        """
        signal = self._contents.signal()
        if not isinstance(unit, str) or (scale := microvolts_per(unit)) is None:
            raise ValueError(f"unit must be 'V', 'mV', 'uV' or 'nV', got {unit!r}")
        first, last = self._sample_range(signal, start, stop)
        parts: list[tuple[range, int]] = []
        for segment, onset in zip(signal.segments, signal.columns, strict=True):
            filled = parts[-1][0].stop if parts else first
            columns = range(max(filled, onset), min(last, onset + segment.length))
            if columns:
                parts.append((columns, segment.start - onset))
        missing = last - first - sum(len(columns) for columns, _ in parts)
        if missing * signal.n_channels > _MAX_FILL:
            raise ValueError(
                f"gaps take up {missing / signal.sfreq:g} s of this range, too much to fill with "
                "NaN: give the start and stop of one of the recording's segments"
            )
        data = np.empty((signal.n_channels, last - first))
        if missing:
            data.fill(np.nan)
        for columns, shift in parts:
            out = data[:, columns.start - first : columns.stop - first]
            signal.read(columns.start + shift, columns.stop + shift, out)
        if scale != 1:
            data /= np.array([[scale if each.unit == "uV" else 1.0] for each in self.channels])
        return data

    def to_mne(self) -> Any:
        """The recording as MNE's ``Raw``, in memory and in volts.

        It keeps the channels' kinds and positions, the bad channels, the filters' edges and the
        events, as annotations. Standard names give standard positions. A gap is filled with 0 and
        marked ``BAD_ACQ_SKIP``, as MNE's own readers do.
        """
        first = sample_bounds(self._contents, self._contents.signal())[0]
        return to_raw(self._contents, self.get_data(), first)

    def save(self, path: str | os.PathLike[str], *, threads: int | None = None) -> list[str]:
        """Write the recording a block at a time, whole or not at all, and never over its own files.

        It keeps the events, gaps, units, types, bad channels and filter edges. It warns of whatever
        the format cannot hold. Time in the new file counts from its first sample.

        Parameters
        ----------
        path
            Its ending gives the format: ``.edf`` (EDF+, 16 bits), ``.bdf`` (24 bits), ``.vhdr``
            (BrainVision, float32) or ``_raw.fif`` (float32, which needs MNE).
        threads
            The most threads for the steps; by default one for each processor.

        Returns
        -------
        list
            Notes on the file, such as how much its bits rounded the samples.

        Examples
        --------
        >>> _ = et.models.alpha(10, 250, seed=0).filter((1, 30)).resample(100).save("clean.edf")
        >>> et.read("clean.edf").sfreq
        100.0
        """
        from eegtime.recording.saving.formats import save

        return save(self._contents, Path(path), threads)

    def __repr__(self) -> str:
        contents = self._contents
        rates = ", ".join(f"{rate:g}" for rate in contents.rates)
        head = f"{counted(len(contents.tracks), 'channel')} at {rates} Hz, {self.duration:g} s"
        head += f" from {contents.bounds.start:g} s" if contents.bounds.start else ""
        head += f", in {parts} segments" if (parts := len(contents.spans())) > 1 else ""
        lines = [f"<{self._title()}: {head}"]
        for kind in dict.fromkeys(contents.kinds):
            channels = [each for each in self.channels if each.kind == kind]
            unit = shared_unit([each.unit for each in channels]) or "no unit"
            lines.append(f"{kind} ({unit}): {listing([each.name for each in channels], 6)}")
        lines += [f"bad: {listing(self.bads, 6)}"] if self.bads else []
        return "\n  ".join(map(printable, lines)) + ">"

    def _title(self) -> str:
        return "Recording"

    def _then(self, step: Step) -> Self:
        return self._with(step.apply(self._contents))

    def _with(self, contents: Contents) -> Self:
        new = copy.copy(self)
        new._contents = contents
        return new

    def _sample_range(
        self, signal: Signal, start: float | None, stop: float | None
    ) -> tuple[int, int]:
        bounds = self._contents.bounds
        begin, end = sample_bounds(self._contents, signal)
        first = begin if start is None else round(checks.number("start", start) * signal.sfreq)
        last = end if stop is None else round(checks.number("stop", stop) * signal.sfreq)
        if not begin <= first <= last <= end:
            raise ValueError(
                f"start and stop must be seconds, in order, from {bounds.start:g} to "
                f"{bounds.stop:g}, got {start} and {stop}"
            )
        return first, last


def sample_bounds(contents: Contents, signal: Signal) -> tuple[int, int]:
    """The first column of the time axis, and the one after the last."""
    first = signal.columns[0]
    last = signal.columns[-1] + signal.segments[-1].length
    if contents.kept is None:
        return first, last
    start, stop = (round(time * signal.sfreq) for time in contents.bounds)
    return min(first, start), max(last, stop)


def contents_of(recording: Recording) -> Contents:
    return recording._contents


def from_contents(contents: Contents) -> Recording:
    recording = Recording.__new__(Recording)
    recording._contents = contents
    return recording
