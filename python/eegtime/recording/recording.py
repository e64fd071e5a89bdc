"""Recording: what `read` gives and the analyses take."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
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
from eegtime.data.picks import Picks
from eegtime.data.signal import Signal
from eegtime.data.source import ArraySource
from eegtime.prepare import combine, crop, mark
from eegtime.prepare.crop import When
from eegtime.prepare.filter import Band, Notch, apply_filter
from eegtime.prepare.resample import resample
from eegtime.recording.export import to_raw
from eegtime.recording.foreign import channels_of, is_dataframe, warn_if_transposed

# get_data fills gaps with NaN. A header can claim any gap, so this many values is the most.
_MAX_FILL = 1 << 28


class Recording:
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

    def pick(self, names: Picks) -> Self:
        """A recording of some of the channels, in the order asked for.

        Each of `names` is a name, a type such as ``"eeg"``, a pattern such as ``"O*"``, or an
        index. Letter case, trailing dots and an "EEG " prefix do not matter.
        """
        return self._with(mark.pick(self._contents, names))

    def mark(
        self,
        bads: Picks | None = None,
        kinds: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Self:
        """A recording with your word on its channels in place of the file's.

        Parameters
        ----------
        bads
            All the bad channels. They stay out of the references made from here on, and out of
            results that combine channels.
        kinds, units
            By name or pattern, such as ``{"EXG*": "eog"}`` and ``{"Fz": "mV"}``. A unit is that of
            the numbers as they were written. A channel gives events as long as it is ``"stim"``.
        """
        return self._with(mark.mark(self._contents, bads, kinds, units))

    def rereference(self, to: Picks = "average") -> Self:
        """The EEG channels minus their average, or minus the mean of the channels named in `to`.

        Other channels stay as they are. Bad channels are left out of the average, and so is a
        channel with no value at a sample.
        """
        return self._with(combine.rereference(self._contents, to))

    def bipolar(self, pairs: str | Iterable[str | Sequence[str]]) -> Self:
        """A recording of differences, each given as ``"F3-C3"`` or ``("F3", "C3")``."""
        return self._with(combine.bipolar(self._contents, pairs))

    def combine(self, sums: Mapping[str, Mapping[str, float]]) -> Self:
        """A recording of weighted sums of channels, followed by any trigger channels.

        Examples
        --------
        >>> rec = Recording([[4.0], [1.0], [3.0]], 250, ch_names=["C3", "FC1", "CP5"])
        >>> rec.combine({"C3h": {"C3": 1, "FC1": -0.5, "CP5": -0.5}}).get_data()
        array([[2.]])
        """
        return self._with(combine.combine(self._contents, sums))

    def filter(self, band: Band = None, notch: Notch = None, causal: bool = False) -> Self:
        """A filtered recording. No filter runs across a gap, or on a trigger channel.

        Parameters
        ----------
        band
            (low, high) in hertz, of a Butterworth filter with four poles at each edge. None for one
            edge gives a low-pass or a high-pass.
        notch
            A frequency to remove, or several. Each notch is 1/30 of its frequency wide.
        causal
            Filter forwards only, as `FilterStream` does. By default it also runs backwards, as
            SciPy's ``sosfiltfilt`` does, which shifts no phase and squares the gain.
        """
        return self._with(apply_filter(self._contents, band, notch, checks.flag("causal", causal)))

    def resample(self, sfreq: float) -> Self:
        """A recording at `sfreq` samples per second, by any ratio. Events keep their times.

        All passes up to 0.8 of the lower Nyquist frequency, and nothing above it aliases. A trigger
        channel keeps its own rate and codes, which `pick` gives. Beside the others, it shows its
        highest code within each of their samples. An array of MNE's events still counts at the old
        rate, and plain sample numbers count at the new one.
        """
        return self._with(resample(self._contents, checks.positive("sfreq", sfreq)))

    def crop(self, start: float | None = None, stop: float | None = None) -> Self:
        """The part from `start` up to `stop` seconds, with its events.

        Times stay true: they still count from the first sample of the whole recording, and so does
        ``events.sample``. Only the columns of `get_data` count from `start`.
        """
        return self._with(crop.crop(self._contents, start, stop))

    def during(self, when: When, events: Events | None = None) -> Self:
        """The parts with some labels, or within some spans. The rest becomes gaps.

        Parameters
        ----------
        when
            Labels such as ``["N2", "N3"]``, or pairs of seconds such as ``[(10, 20), (40, 50)]``.
            ``"good"`` is all but the bad spans.
        events
            Where to look for the labels, such as a hypnogram; by default the recording's own.
        """
        return self._with(crop.during(self._contents, when, events))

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
