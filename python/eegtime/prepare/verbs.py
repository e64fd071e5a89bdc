"""The methods by which a recording or a pipeline takes one more step."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Self

from eegtime.data.events import Events
from eegtime.data.picks import Picks
from eegtime.prepare.crop import When
from eegtime.prepare.filter import Band, Notch
from eegtime.prepare.steps import (
    Bipolar,
    Combine,
    Crop,
    During,
    Filter,
    Mark,
    Pick,
    Rereference,
    Resample,
    Step,
)


class Preparing:
    """Each method returns a new one, and leaves this as it is."""

    def pick(self, names: Picks | None = None, *, one_rate: bool = Pick.one_rate) -> Self:
        """Keep some of the channels, in the order asked for; by default all but the triggers.

        Each of `names` is a name, a type such as ``"eeg"``, a pattern such as ``"O*"``, or an
        index. Letter case, trailing dots and an "EEG " prefix do not matter. With `one_rate`, only
        those at the rate of most EEG channels stay, and a note names the rest.
        """
        return self._then(Pick.among(locals()))

    def mark(
        self,
        bads: Picks | None = None,
        kinds: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Self:
        """Put your word on the channels in place of the file's.

        Parameters
        ----------
        bads
            All the bad channels. They stay out of the references made from here on, and out of
            results that combine channels. In a pipeline, ``"auto"`` adds those that `quality`
            finds, in the time that the steps up to the next analysis keep.
        kinds, units
            By name or pattern, such as ``{"EXG*": "eog"}`` and ``{"Fz": "mV"}``. A unit is that of
            the numbers as they were written. A channel gives events as long as it is ``"stim"``.
        """
        return self._then(Mark.among(locals()))

    def rereference(self, to: Picks = Rereference.to) -> Self:
        """The EEG channels minus their average, or minus the mean of the channels named in `to`.

        Other channels stay as they are. Bad channels are left out of the average, and so is a
        channel with no value at a sample.
        """
        return self._then(Rereference(to=to))

    def bipolar(self, pairs: str | Iterable[str | Sequence[str]]) -> Self:
        """Differences of channels, each given as ``"F3-C3"`` or ``("F3", "C3")``."""
        return self._then(Bipolar(pairs=pairs))

    def combine(self, sums: Mapping[str, Mapping[str, float]]) -> Self:
        """Weighted sums of channels, followed by any trigger channels.

        Examples
        --------
        >>> rec = et.Recording([[4.0], [1.0], [3.0]], 250, ch_names=["C3", "FC1", "CP5"])
        >>> rec.combine({"C3h": {"C3": 1, "FC1": -0.5, "CP5": -0.5}}).get_data()
        array([[2.]])
        """
        return self._then(Combine(sums=sums))

    def filter(self, band: Band = None, notch: Notch = None, causal: bool = Filter.causal) -> Self:
        """Filter the channels. No filter runs across a gap, or on a trigger channel.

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
        return self._then(Filter.among(locals()))

    def resample(self, sfreq: float) -> Self:
        """Resample to `sfreq` samples per second, by any ratio. Events keep their times.

        All passes up to 0.8 of the lower Nyquist frequency, and nothing above it aliases. A trigger
        channel keeps its own rate and codes, which `pick` gives. Beside the others, it shows its
        highest code within each of their samples. An array of MNE's events still counts at the old
        rate, and plain sample numbers count at the new one.
        """
        return self._then(Resample(sfreq=sfreq))

    def crop(self, start: float | None = None, stop: float | None = None) -> Self:
        """The part from `start` up to `stop` seconds, with its events.

        Times stay true: they still count from the first sample of the whole recording, and so does
        ``events.sample``. Only the columns of `get_data` count from `start`.
        """
        return self._then(Crop(start=start, stop=stop))

    def during(self, when: When, events: Events | None = None) -> Self:
        """The parts with some labels, or within some spans. The rest becomes gaps.

        Parameters
        ----------
        when
            Labels such as ``["N2", "N3"]``, or pairs of seconds such as ``[(10, 20), (40, 50)]``.
            ``"good"`` is all but the bad spans.
        events
            Where to look for the labels, such as a hypnogram; by default a pipeline's hypnogram,
            or else the recording's own events.
        """
        return self._then(During(when=when, events=events))

    def _then(self, step: Step) -> Self:
        raise NotImplementedError
