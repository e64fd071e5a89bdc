"""``eegtime evoked``."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import IO, Annotated, Any

import numpy as np

from eegtime.analysis.evoked import batch
from eegtime.analysis.evoked.export import holds_sweeps
from eegtime.analysis.evoked.result import (
    Evoked,
    conditions_table,
    min_amplitude_of,
    study_of,
    sweep_table,
    why_untested,
    write_sweeps,
)
from eegtime.analysis.evoked.settings import DESCRIPTORS, Gate
from eegtime.analysis.evoked.study import in_words
from eegtime.base.result import columns, shown_labels
from eegtime.base.text import listing
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Task, drawn
from eegtime.cli.flags import option, switch
from eegtime.cli.reading import Reading
from eegtime.cli.running import command
from eegtime.engine.job import Attachment, Item, Line, Rows, Summary
from eegtime.recording.export import import_mne
from eegtime.recording.recording import Recording

# The options that are settled once sweeps have been cut, so that a file of them cannot take them.
_CUTTING = (
    *(each.name for each in fields(Reading) if each.name != "channels"),
    *("event_id", "tmin", "tmax", "baseline", "band", "causal", "test", "test_window", "seed"),
)


@dataclass(frozen=True, kw_only=True)
class _Evoked(Analysis):
    """Average the sweeps around events, reject artefacts, and test for a response.

    The average goes to --out or a pipe. FILE may also be sweeps that --keep saved, to be judged by
    other criteria. With --causal, --highpass and --lowpass are causal too.
    """

    event_id: Annotated[
        str | None,
        option("A,B", "The codes or labels of the events to average; by default all the stimuli."),
    ] = None
    tmin: Annotated[
        float, option("S", "The start of each sweep (epoch), in seconds from its event.")
    ] = -0.1
    tmax: Annotated[float, option("S", "The end of each sweep, in seconds from its event.")] = 0.55
    baseline: Annotated[
        str,
        option(
            "S,S",
            "The baseline period, in seconds. A time that is left out means that end of the "
            "sweep, and none turns the correction off.",
        ),
    ] = ",0"
    band: flags.Band = "1,30"
    causal: Annotated[
        bool,
        switch(
            "Use a causal filter and learn the rejection limits from earlier sweeps, as a live "
            "run does."
        ),
    ] = False
    gate: Annotated[
        str,
        option(
            "LIMITS",
            "Artefact rejection: off, the number of robust standard deviations for learned "
            "limits (by default 3.5), or fixed limits such as activity=:900,mobility=20:150.",
        ),
    ] = "3.5"
    monitor: Annotated[
        str | None,
        option("A,B", "Look for artefacts on these channels; by default the good EEG and EOG."),
    ] = None
    peak_to_peak: Annotated[
        float | None, option("UV", "Also reject sweeps whose peak-to-peak amplitude exceeds this.")
    ] = None
    weighted: Annotated[bool, switch("Give noisy sweeps less weight in the average.")] = False
    test: Annotated[
        str, option("NAME", "The test that gives the p-value: hotelling or before-after.")
    ] = "hotelling"
    test_window: Annotated[
        str | None,
        option("S,S", "The seconds in which to test for a response; by default 0.05 to --tmax."),
    ] = None
    alpha: Annotated[float, option("P", "The sequential test's false-alarm rate.")] = 0.05
    min_amplitude: flags.MinAmplitude = None
    max_sweeps: Annotated[
        int | None, option("N", "End the sequential test as inconclusive after this many sweeps.")
    ] = None
    single_channel: Annotated[
        bool, switch("Take the verdict from the best channel alone, without pooling.")
    ] = False
    conditions: Annotated[
        bool, switch("Give an average for each event label, in the table and in --fif.")
    ] = False
    measures: Annotated[
        Path | None, option("M.csv", "Write each condition's peak and mean amplitude here.")
    ] = None
    measure_window: Annotated[
        str | None,
        option("S,S", "The seconds in which --measures are taken; by default --test-window."),
    ] = None
    polarity: Annotated[
        str,
        option("NAME", "The polarity of the peak in --measures: absolute, positive or negative."),
    ] = "absolute"
    seed: Annotated[int, option("N", "Seeds the before-after test and the bootstrap.")] = 0
    sweeps: Annotated[
        Path | None, option("S.csv", "Write a table of which sweeps were rejected, and why.")
    ] = None
    keep: Annotated[
        Path | None,
        option("K.npz", "Save all the sweeps, so that a later run can take them as its FILE."),
    ] = None
    fif: Annotated[Path | None, option("A-ave.fif", "Save the average for MNE.")] = None

    times = ("onset_s",)
    tables = ("sweeps", "measures")
    attachments = ("keep", "fif")
    one_rate = True
    always_summarises = True
    has_own_notch = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep is not None and self.keep.suffix != ".npz":
            raise ValueError(f"--keep must end in .npz, got {self.keep}")
        if self.fif and self.fif.exists() and not re.search(r"ave\.fif(\.gz)?$", self.fif.name):
            raise ValueError(
                f"{self.fif}: --fif must not replace an input or any other recording, only a file "
                "that ends in -ave.fif"
            )
        parse_gate(self.gate)
        parse_span("--baseline", self.baseline)
        parse_span("--test-window", self.test_window)
        parse_span("--measure-window", self.measure_window)
        if self.measures is None and (self.measure_window, self.polarity) != (None, "absolute"):
            raise ValueError("--measure-window and --polarity need --measures")
        low, high = flags.parse_band(self.band) or (None, None)
        is_lower = self.highpass is not None and self.highpass < (low or 0)
        if is_lower or (self.lowpass or 0) > (high or math.inf):
            warnings.warn(
                f"--band {self.band} follows --highpass and --lowpass, and is narrower: give "
                "--band none to keep their edges",
                stacklevel=1,
            )

    @property
    def is_causal(self) -> bool:
        return self.causal

    @property
    def notch_step(self) -> str:
        return "later" if self.resample is None else ""

    def items(self, task: Task) -> Iterator[Item]:
        if task.path.suffix.lower() != ".npz" or not holds_sweeps(task.path):
            return super().items(task)
        for each in fields(self):
            if each.name in _CUTTING and getattr(self, each.name) != each.default:
                flag = "--" + each.name.replace("_", "-")
                raise ValueError(f"{flag} needs the recording: saved sweeps are cut and filtered")
        result = Evoked.load(task.path, test_channels=_names(self.channels), **self._criteria())
        return self._delivered(result, task)

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        # Monitors are averaged along with the channels asked for, but are not tested.
        both = (
            f"{self.channels},{self.monitor}" if self.channels and self.monitor else self.channels
        )
        recording = yield from replace(self, channels=both).prepared(recording)
        result = batch.evoked(
            recording,
            event_id=_names(self.event_id, list(recording.events.label)),
            tmin=self.tmin,
            tmax=self.tmax,
            baseline=parse_span("--baseline", self.baseline),
            band=flags.parse_band(self.band),
            notch=self.own_notch,
            causal=self.causal,
            keep_sweeps=self.keep is not None or self.measures is not None,
            test=self.test.replace("-", "_"),
            test_window=parse_span("--test-window", self.test_window),
            test_channels=_names(self.channels, recording.ch_names),
            seed=self.seed,
            threads=task.threads,
            **self._criteria(),
        )
        yield from self._delivered(result, task)

    def summary(self, result: Evoked) -> Summary:
        header = ["channel", "peak", "at (ms)", "noise", "unit", "ratio", "Fsp", "p"]
        return Summary(_findings(result), header, _channel_rows(result))

    def _criteria(self) -> dict[str, Any]:
        plain = ("peak_to_peak", "weighted", "alpha", "min_amplitude", "max_sweeps")
        given = {name: getattr(self, name) for name in plain}
        given |= {"pooled": not self.single_channel}
        return given | {"gate": parse_gate(self.gate), "monitor": _names(self.monitor)}

    def _delivered(self, result: Evoked, task: Task) -> Iterator[Item]:
        averages = list(result.conditions.values()) if self.conditions else [result]
        if self.fif is not None:
            yield Attachment("fif", partial(_write_fif, averages, self.fif.suffix == ".gz"))
        if self.keep is not None:
            yield Attachment("keep", partial(write_sweeps, result))
        if self.sweeps is not None:
            yield Rows(sweep_table(result), "sweeps")
        if self.measures is not None:
            window = parse_span("--measure-window", self.measure_window)
            yield Rows(columns(result.measure(window, polarity=self.polarity)), "measures")
        if not self.conditions:
            yield from self.shown([result], task)
        else:
            if self.plot is not None:
                yield drawn("plot", self.plot, result, title=task.path.name)
            yield from map(Rows, conditions_table(result))
            for label, one in result.conditions.items():
                if math.isnan(one.p_value) and len(averages) > 1:
                    yield Line(f"{label!r} has no p-value: {why_untested(one)}", "warning: ")
            yield from map(self.summary, averages if task.summarised else ())
        if not task.summarised:
            yield from (Line(_findings(each)) for each in averages)


def _names(text: str | None, known: list[str] | None = None) -> list[str] | None:
    return None if text is None else flags.parse_names(text, known or [])


def parse_span(flag: str, text: str | None) -> list[float | None] | None:
    """``-0.1,0``; ``,0`` and ``0.05,`` leave one end open."""
    if text is None or text.casefold() == "none":
        return None
    try:
        return _pair(text, ",")
    except ValueError:
        raise ValueError(f"{flag} must be START,END in seconds, or none, got {text!r}") from None


def parse_gate(text: str) -> Gate:
    """``on``, ``off``, a number, or ``name=low:high`` for one descriptor or more."""
    if text.casefold() in ("on", "off", "none"):
        return text.casefold() == "on"
    try:
        if "=" not in text:
            return float(text)
        parts = (part.split("=") for part in text.split(","))
        return {name.strip(): _pair(limits, ":") for name, limits in parts}
    except ValueError:
        raise ValueError(
            f"--gate must be off, a number, or NAME=LOW:HIGH for {', '.join(DESCRIPTORS)}, "
            f"got {text!r}"
        ) from None


def _pair(text: str, separator: str) -> list[float | None]:
    low, high = text.split(separator)
    return [float(part) if part.strip() else None for part in (low, high)]


def _write_fif(averages: list[Evoked], zipped: bool, file: IO[bytes]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft-ave.fif" + ".gz" * zipped)
        import_mne().write_evokeds(draft, [each.to_mne() for each in averages], verbose="error")
        file.write(draft.read_bytes())


def _findings(result: Evoked) -> str:
    dropped = f"; dropped: {in_words(result.rejected)}" if result.rejected else ""
    lines = [f"{result.n_accepted} of {len(result)} sweeps averaged{dropped}"]
    lines += (
        [f"Stimuli: {listing(list(map(repr, taken)), 8)}"]
        if (taken := study_of(result).labels)
        else []
    )
    if not math.isnan(result.p_value):
        test = "Hotelling's T²" if study_of(result).pairs is None else "Before/after test"
        lines.append(f"{test} on {result.n_tested} sweeps: p = {result.p_value:.2g}")
    if carriers := result.response_channels:
        lines.append(f"The response is strongest on {listing(carriers, 8)}")
    return "\n".join([*lines, f"Sequential test: {_verdict(result)}"])


def _verdict(result: Evoked) -> str:
    floor = min_amplitude_of(result)
    text = f"{result.verdict} after {result.verdict_sweeps} sweeps"
    if result.verdict == "inconclusive":
        return text + (" (give --min-amplitude to allow 'absent')" if floor is None else "")
    onset = np.sort(result.sample[result.accepted])[result.verdict_sweeps - 1] / result.sfreq
    size = f": no response of {floor:g} {result.unit or ''}".rstrip() + " or more" if floor else ""
    return f"{text}, at {onset:.1f} s" + (size if result.verdict == "absent" else "")


def _channel_rows(result: Evoked) -> list[list[object]]:
    window = slice(*study_of(result).window.test)
    rows = []
    measures = [np.atleast_2d(each)[:, -1] for each in (result.noise, result.ratio, result.fsp)]
    traces = np.atleast_2d(result.average)[:, window]
    p_values = result.channel_p_values
    for name, unit, trace, p, noise, ratio, fsp in zip(
        *shown_labels(result), traces, p_values, *measures, strict=True
    ):
        peak = np.abs(trace).argmax()
        time = round(1000 * result.times[window][peak], 1)
        rows.append([name, trace[peak], time, noise, unit, ratio, fsp, p])
    return rows


evoked = command(_Evoked)
