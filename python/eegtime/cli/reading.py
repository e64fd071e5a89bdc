"""The options for reading and preparing a recording, which every command that takes one has."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from eegtime.base import checks
from eegtime.cli import flags
from eegtime.cli.flags import option, parse_names
from eegtime.data.channels import without_triggers
from eegtime.data.events import Events
from eegtime.io.read import read
from eegtime.recording.recording import Recording, contents_of, from_contents


@dataclass(frozen=True, kw_only=True)
class Reading:
    channels: flags.Channels = None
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
        Path | None, option("FILE", "Events to use: BIDS events.tsv, MNE events or a table.")
    ] = None
    mask: flags.Mask = None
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

    def __post_init__(self) -> None:
        """What can be checked without a recording is checked before any is opened."""
        for name in ("sfreq", "lowpass", "resample"):
            if (value := getattr(self, name)) is not None:
                checks.positive(f"--{name}", value)
        if self.highpass is not None and not 0 <= self.highpass < (self.lowpass or float("inf")):
            raise ValueError(f"--highpass must be from 0 to below --lowpass, got {self.highpass:g}")
        if self.start is not None and self.stop is not None and not self.start < self.stop:
            raise ValueError(f"--start must come before --stop {self.stop:g}, got {self.start:g}")
        if self.hypnogram is None and (self.codes, self.hypnogram_epoch) != (None, None):
            raise ValueError("--codes and --hypnogram-epoch need --hypnogram")
        flags.parse_mask(self.mask)
        flags.parse_numbers("--notch", self.notch)
        self.stated_kinds()

    def open(self, path: Path) -> Recording:
        """The whole recording, with the user's word on its channels."""
        mask = flags.parse_mask(self.mask)
        recording = read(
            path,
            self.sfreq,
            events=self.events,
            mask=mask,
            stream=self.stream,
            dtype=self.dtype,
            n_channels=self.n_channels,
            gain=self.gain,
        )
        if not self.finds_bads(recording):
            return self.marked(recording)
        from eegtime.analysis.quality.batch import quality

        recording = recording.mark(None, self.stated_kinds())
        wanted = self._cut(recording)
        try:
            found = quality(wanted, threads=getattr(self, "threads", None)).bads
        except ValueError as error:
            raise ValueError(f"--bads auto cannot judge this in epochs of 2 s: {error}") from None
        return recording.mark(list(dict.fromkeys([*recording.bads, *found])))

    def finds_bads(self, recording: Recording) -> bool:
        return self.bads == "auto" and "auto" not in recording.ch_names

    def marked(self, recording: Recording) -> Recording:
        if self.finds_bads(recording):
            raise ValueError("--bads auto needs a file: run live quality first, and name them")
        bads = None if self.bads is None else parse_names(self.bads, recording.ch_names)
        return recording.mark([] if bads == ["none"] else bads, self.stated_kinds())

    def sources(self, recording: Recording) -> list[Path]:
        return [*contents_of(recording).files, *filter(None, [self.events, self.hypnogram])]

    def select(self, recording: Recording, *, triggers: bool = False) -> Recording:
        """Re-reference, then pick: the reference may be channels that are not analysed."""
        channels = self.channels
        if self.reference is not None and self.reference.casefold() == "bipolar":
            if channels is None:
                raise ValueError(
                    "--reference bipolar needs the pairs, such as --channels F3-C3,F4-C4"
                )
            return recording.bipolar(parse_names(channels, []))
        if self.reference is not None:
            names = parse_names(self.reference, recording.ch_names)
            recording = recording.rereference(self.reference if len(names) == 1 else names)
        if channels is not None:
            return recording.pick(parse_names(channels, recording.ch_names))
        contents = contents_of(recording)
        return (
            recording
            if triggers
            else from_contents(contents.only(without_triggers(contents.tracks)))
        )

    def prepare(self, recording: Recording, *, causal: bool = False, notch: str = "") -> Recording:
        """Filter, resample and then cut, so that a cut adds no edge to the filters.

        `notch` may be "causal" where the other filters are not, or "later" to leave it out.
        """
        if self.highpass or self.lowpass:
            recording = recording.filter((self.highpass, self.lowpass), causal=causal)
        if self.notch is not None and notch != "later":
            notches = flags.parse_numbers("--notch", self.notch)
            recording = recording.filter(notch=notches, causal=causal or notch == "causal")
        if self.resample is not None:
            recording = recording.resample(self.resample)
        return self._cut(recording)

    def _cut(self, recording: Recording) -> Recording:
        if self.during is not None:
            recording = recording.during(self._when(), self.stages(recording))
        if self.start is not None or self.stop is not None:
            recording = recording.crop(self.start, self.stop)
        return recording

    def stages(self, recording: Recording) -> Events | None:
        if self.hypnogram is None:
            return None
        from eegtime.io.hypnogram import read_hypnogram

        codes: Any = self.codes
        if codes is not None and "=" in codes:
            pairs = (part.partition("=") for part in parse_names(codes, []))
            codes = {code.strip(): stage.strip() for code, _, stage in pairs}
        return read_hypnogram(self.hypnogram, self.hypnogram_epoch, codes, recording=recording)

    def stated_kinds(self) -> dict[str, str]:
        pairs = [part.rpartition("=") for part in parse_names(self.kinds or "", [])]
        if not all(name for name, _, _ in pairs):
            raise ValueError(
                f"--kinds must be NAME=KIND pairs, such as EXG1=eog, got {self.kinds!r}"
            )
        return {name.strip(): kind.strip().casefold() for name, _, kind in pairs}

    def _when(self) -> list[str] | list[tuple[float, float]]:
        labels = parse_names(self.during or "", [])
        try:
            return [(float(start), float(stop)) for start, stop in (x.split("-") for x in labels)]
        except ValueError:
            return labels
