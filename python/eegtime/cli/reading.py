"""The options for reading and preparing a recording, as the first steps of a pipeline."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, TypeVar

from eegtime.base import checks
from eegtime.base.text import split_names
from eegtime.cli import flags
from eegtime.cli.flags import option
from eegtime.cli.parsing import parse_mask, parse_names, parse_numbers
from eegtime.data.kinds import KINDS
from eegtime.pipeline.pipeline import Pipeline
from eegtime.prepare.verbs import Preparing

P = TypeVar("P", bound=Preparing)


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The arguments of `Pipeline.read`."""

    sfreq: flags.Sfreq = None
    stream: flags.Stream = None
    dtype: Annotated[
        str | None,
        option("TYPE", "The sample type of a binary file with no header, such as int16."),
    ] = None
    n_channels: Annotated[
        int | None, option("N", "The number of channels in a binary file with no header.", least=1)
    ] = None
    gain: Annotated[
        float | None, option("UV", "The µV in one digital step of a binary file with no header.")
    ] = None
    events: Annotated[
        Path | None,
        option(
            "FILE",
            "Events to use: BIDS events.tsv, MNE events or a table. In a cohort: '{stem}.tsv'.",
        ),
    ] = None
    mask: flags.Mask = None
    hypnogram: Annotated[
        Path | None,
        option(
            "FILE", "Sleep stages: a list, a table, EDF+ or XML. In a cohort: 'scores/{stem}.txt'."
        ),
    ] = None
    hypnogram_epoch: Annotated[
        float | None, option("S", "Seconds in each epoch of the hypnogram; by default 30.")
    ] = None
    codes: Annotated[
        str | None,
        option(
            "0=W,...",
            "What the hypnogram's numbers mean, or one of the conventions aasm, rk, dreams and "
            "from-one.",
        ),
    ] = None

    def opened(self, pipeline: Pipeline) -> Pipeline:
        """Those that are given replace the pipeline's own."""
        given: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(Opening)}
        given["mask"] = parse_mask(self.mask)
        if self.codes is not None and "=" in self.codes:
            pairs = (part.partition("=") for part in split_names(self.codes))
            given["codes"] = {code.strip(): stage.strip() for code, _, stage in pairs}
        with flags.naming_flags(*given):
            return pipeline.read(**given)


@dataclass(frozen=True, kw_only=True)
class Reading(Opening):
    """In order: marks, reference and channels, high- and low-pass, notch, resampling, parts."""

    channels: flags.Channels = None
    bads: flags.Bads = None
    kinds: flags.Kinds = None
    reference: flags.Reference = None
    highpass: Annotated[
        float | None, option("HZ", "Apply a zero-phase high-pass filter with this edge.")
    ] = None
    lowpass: Annotated[
        float | None, option("HZ", "Apply a zero-phase low-pass filter with this edge.")
    ] = None
    notch: flags.Notch = None
    resample: flags.Resample = None
    start: Annotated[float | None, option("S", "Analyse from this time on, in seconds.")] = None
    stop: Annotated[float | None, option("S", "Analyse up to this time, in seconds.")] = None
    during: Annotated[
        str | None,
        option(
            "A,B",
            "Analyse only these sleep stages or events (N2,N3), these seconds (10-20,40-50), or"
            " all but the bad spans (good).",
        ),
    ] = None

    def __post_init__(self) -> None:
        """What can be checked without a recording is checked before any is opened."""
        for name in ("lowpass", "resample"):
            if (value := getattr(self, name)) is not None:
                checks.positive(f"--{name}", value)
        if self.highpass is not None and not 0 <= self.highpass < (self.lowpass or float("inf")):
            raise ValueError(f"--highpass must be from 0 to below --lowpass, got {self.highpass:g}")
        if self.start is not None and self.stop is not None and not self.start < self.stop:
            raise ValueError(f"--start must come before --stop {self.stop:g}, got {self.start:g}")
        has_hypnogram = self.hypnogram or getattr(self, "pipeline", None)
        if not has_hypnogram and (self.codes, self.hypnogram_epoch) != (None, None):
            raise ValueError("--codes and --hypnogram-epoch need --hypnogram")
        parse_numbers("--notch", self.notch)
        self.marked(self.opened(Pipeline()))

    @property
    def notches(self) -> list[float] | None:
        return parse_numbers("--notch", self.notch)

    def marked(self, on: P) -> P:
        if self.bads is None and self.kinds is None:
            return on
        bads = {"auto": "auto", "none": ()}.get(self.bads or "", parse_names(self.bads))
        return on.mark(bads, self.stated_kinds() or None)

    def select(self, on: P, *, triggers: bool = False, one_rate: bool = False) -> P:
        """Re-reference, then pick: the reference may be channels that are not analysed."""
        channels = parse_names(self.channels)
        if self.reference is not None and self.reference.casefold() == "bipolar":
            if channels is None:
                raise ValueError(
                    "--reference bipolar needs the pairs, such as --channels F3-C3,F4-C4"
                )
            return on.bipolar(channels)
        if self.reference is not None:
            names = split_names(self.reference)
            on = on.rereference(self.reference if len(names) == 1 else names)
        if channels is None and triggers:
            return on
        are_named = self.channels is not None and self.channels.casefold() not in KINDS
        return on.pick(channels, one_rate=one_rate and self.resample is None and not are_named)

    def prepare(self, on: P, *, causal: bool = False, notch: str = "") -> P:
        """Filter, resample and then cut, so that a cut adds no edge to the filters.

        `notch` may be "causal" where the other filters are not, or "later" to leave it out.
        """
        if self.highpass or self.lowpass:
            on = on.filter((self.highpass, self.lowpass), causal=causal)
        if self.notch is not None and notch != "later":
            with flags.naming_flags("notch"):
                on = on.filter(notch=self.notches, causal=causal or notch == "causal")
        if self.resample is not None:
            on = on.resample(self.resample)
        if self.during is not None:
            on = on.during(self._when())
        if self.start is not None or self.stop is not None:
            on = on.crop(self.start, self.stop)
        return on

    def with_every_step(self, pipeline: Pipeline) -> Pipeline:
        """For a command that analyses nothing, and so keeps the triggers."""
        return self.prepare(self.select(self.marked(self.opened(pipeline)), triggers=True))

    def stated_kinds(self) -> dict[str, str]:
        pairs = [part.rpartition("=") for part in split_names(self.kinds or "")]
        if not all(name for name, _, _ in pairs):
            raise ValueError(
                f"--kinds must be NAME=KIND pairs, such as EXG1=eog, got {self.kinds!r}"
            )
        return {name.strip(): kind.strip().casefold() for name, _, kind in pairs}

    def _when(self) -> list[str] | list[tuple[float, float]]:
        labels = split_names(self.during or "")
        try:
            return [(float(start), float(stop)) for start, stop in (x.split("-") for x in labels)]
        except ValueError:
            return labels
