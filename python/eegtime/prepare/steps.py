"""The steps as values. A recording applies one at once, and a pipeline keeps it."""

from collections.abc import Iterable, Mapping, Sequence

from eegtime.base import checks
from eegtime.base.settings import Settings
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.picks import Picks, check_picks
from eegtime.prepare import combine, crop, mark
from eegtime.prepare.filter import Band, Notch, apply_filter, band_edges, check_filter
from eegtime.prepare.resample import resample

_NO_CUTS = "pass only the chunks that you want, and the samples between them as lost="


class Step(Settings):
    def apply(self, contents: Contents) -> Contents:
        """The recording after it. Its work waits until samples are read."""
        raise NotImplementedError

    def why_not_live(self) -> str:
        """If it cannot run on a stream: why not, and the way out."""
        return ""


class Pick(Step):
    name = "pick"

    names: Picks | None = None
    one_rate: bool = False

    def check(self) -> None:
        if self.names is not None:
            check_picks(self.names)
        checks.flag("one_rate", self.one_rate)

    def apply(self, contents: Contents) -> Contents:
        contents = mark.pick(contents, self.names)
        return mark.commonest_rate(contents) if self.one_rate else contents


class Mark(Step):
    name = "mark"

    bads: Picks | None = None
    kinds: Mapping[str, str] | None = None
    units: Mapping[str, str] | None = None

    def check(self) -> None:
        mark.check_marks(self.bads, self.kinds, self.units)

    def apply(self, contents: Contents) -> Contents:
        return mark.mark(contents, self.bads, self.kinds, self.units)

    def why_not_live(self) -> str:
        return "the whole recording is judged first, so name the bad channels" * self.finds_bads

    @property
    def finds_bads(self) -> bool:
        """Whether a pipeline is to add those that `quality` finds."""
        return isinstance(self.bads, str) and self.bads == "auto"


class Rereference(Step):
    name = "rereference"

    to: Picks = "average"

    def check(self) -> None:
        check_picks(self.to)

    def apply(self, contents: Contents) -> Contents:
        return combine.rereference(contents, self.to)


class Bipolar(Step):
    name = "bipolar"

    pairs: str | Iterable[str | Sequence[str]]

    def check(self) -> None:
        combine.check_pairs(self.pairs)

    def apply(self, contents: Contents) -> Contents:
        return combine.bipolar(contents, self.pairs)


class Combine(Step):
    name = "combine"

    sums: Mapping[str, Mapping[str, float]]

    def check(self) -> None:
        combine.check_sums(self.sums)

    def apply(self, contents: Contents) -> Contents:
        return combine.combine(contents, self.sums)


class Filter(Step):
    name = "filter"

    band: Band = None
    notch: Notch = None
    causal: bool = False

    def check(self) -> None:
        checks.flag("causal", self.causal)
        if not check_filter(self.band, self.notch) and band_edges(self.band) == (None, None):
            raise ValueError(
                f"band or notch must be given, got band={self.band!r} and notch={self.notch}"
            )

    def apply(self, contents: Contents) -> Contents:
        return apply_filter(contents, self.band, self.notch, self.causal)

    def why_not_live(self) -> str:
        return "a zero-phase filter needs later samples, so give causal=True" * (not self.causal)


class Resample(Step):
    name = "resample"

    sfreq: float

    def check(self) -> None:
        checks.positive("sfreq", self.sfreq)

    def apply(self, contents: Contents) -> Contents:
        return resample(contents, float(self.sfreq))


class Crop(Step):
    name = "crop"

    start: float | None = None
    stop: float | None = None

    def check(self) -> None:
        given = [checks.number(name, x) for name, x in vars(self).items() if x is not None]
        if len(given) == 2 and not given[0] < given[1]:
            raise ValueError(
                "start and stop must lie in order within the recording, got "
                f"{given[0]:g} and {given[1]:g}"
            )

    def apply(self, contents: Contents) -> Contents:
        return crop.crop(contents, self.start, self.stop)

    def why_not_live(self) -> str:
        return _NO_CUTS


class During(Step):
    name = "during"

    when: crop.When
    events: Events | None = None

    def check(self) -> None:
        if not isinstance(self.events, Events | None):
            advice = ": a pipeline takes a file as read(hypnogram=...)" * isinstance(
                self.events, str
            )
            raise TypeError(f"events must be Events, got {type(self.events).__name__}{advice}")
        crop.labels_or_spans(self.when)

    def apply(self, contents: Contents) -> Contents:
        return crop.during(contents, self.when, self.events)

    def why_not_live(self) -> str:
        return _NO_CUTS


STEPS = {
    step.name: step
    for step in (Pick, Mark, Rereference, Bipolar, Combine, Filter, Resample, Crop, During)
}
