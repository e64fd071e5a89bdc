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

from eegtime.analysis.evoked.batch import EvokedMethod
from eegtime.analysis.evoked.export import holds_sweeps
from eegtime.analysis.evoked.result import (
    Evoked,
    min_amplitude_of,
    study_of,
    sweep_table,
    why_untested,
    write_sweeps,
)
from eegtime.analysis.evoked.study import in_words
from eegtime.base.result import columns, shown_labels
from eegtime.base.text import listing
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Showing, command
from eegtime.cli.flags import option, switch
from eegtime.cli.parsing import parse_names, parse_span
from eegtime.cli.reading import Reading
from eegtime.engine.job import Attachment, Item, Line, Rows, Summary
from eegtime.engine.plan import Outcome
from eegtime.pipeline.pipeline import Pipeline
from eegtime.recording.export import import_mne

# The options that are settled once sweeps have been cut, so that a file of them cannot take them.
_CUTTING = ("event_id", "tmin", "tmax", "baseline", "band", "causal", "test", "test_window", "seed")


@dataclass(frozen=True, kw_only=True)
class _Evoked(Analysis):
    """Average the sweeps around events, reject artefacts, and test for a response.

    The average goes to --out or a pipe. FILE may also be sweeps that --keep saved, to be judged by
    other criteria. With --causal, --highpass and --lowpass are causal too.
    """

    given: Annotated[dict[str, Any], flags.settings_of(EvokedMethod)]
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
    sweeps: Annotated[
        Path | None, option("S.csv", "Write a table of which sweeps were rejected, and why.")
    ] = None
    keep: Annotated[
        Path | None,
        option("K.npz", "Save all the sweeps, so that a later run can take them as its FILE."),
    ] = None
    fif: Annotated[Path | None, option("A-ave.fif", "Save the average for MNE.")] = None

    tables = ("sweeps", "measures")
    attachments = ("keep", "fif")
    one_rate = True
    always_summarises = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.keep is not None and self.keep.suffix != ".npz":
            raise ValueError(f"--keep must end in .npz, got {self.keep}")
        if self.fif and self.fif.exists() and not re.search(r"ave\.fif(\.gz)?$", self.fif.name):
            raise ValueError(
                f"{self.fif}: --fif must not replace an input or any other recording, only a file "
                "that ends in -ave.fif"
            )
        parse_span("--measure-window", self.measure_window)
        if self.measures is None and (self.measure_window, self.polarity) != (None, "absolute"):
            raise ValueError("--measure-window and --polarity need --measures")

    def method(self) -> EvokedMethod:
        return flags.made(
            EvokedMethod,
            self.given,
            notch=self.own_notch,
            keep_sweeps=self.keep is not None or self.measures is not None,
            test_channels=parse_names(self.channels),
            pooled=not self.single_channel,
            by_condition=self.conditions,
        )

    def steps(self, pipeline: Pipeline) -> Pipeline:
        """Monitors are averaged along with the channels asked for, but are not tested."""
        method = self.method()
        low, high = method.band or (None, None)
        is_lower = self.highpass is not None and self.highpass < (low or 0)
        if is_lower or (self.lowpass or 0) > (high or math.inf):
            edges = ",".join("" if edge is None else f"{edge:g}" for edge in (low, high))
            warnings.warn(
                f"--band {edges} follows --highpass and --lowpass, and is narrower: give "
                "--band none to keep their edges",
                stacklevel=1,
            )
        both = self.channels and ",".join([self.channels, *(self.given["monitor"] or ())])
        pipeline = replace(self, channels=both).select(pipeline, one_rate=True)
        return self.prepare(pipeline, causal=method.causal, notch="later" * (self.resample is None))

    def instead(self, showing: Showing) -> Iterator[Item] | None:
        if showing.path.suffix.lower() != ".npz" or not holds_sweeps(showing.path):
            return None
        method = self.method()
        given = [x.name for x in fields(Reading) if getattr(self, x.name) is not None]
        given += [name for name in method.changed() if name in _CUTTING]
        if name := next((name for name in given if name != "channels"), None):
            raise ValueError(
                f"{flags.flag_of(name)} needs the recording: saved sweeps are cut and filtered"
            )
        if self.save_pipeline is not None:
            raise ValueError("--save-pipeline needs the recording: saved sweeps go through none")
        return self._delivered(Evoked.load(showing.path, **vars(method.choices)), showing)

    def results(self, outcome: Outcome[Evoked], showing: Showing) -> Iterator[Item]:
        return self._delivered(outcome.whole(), showing)

    def summary(self, result: Evoked) -> Summary:
        header = ["channel", "peak", "at (ms)", "noise", "unit", "ratio", "Fsp", "p"]
        return Summary(_findings(result), header, _channel_rows(result))

    def _delivered(self, result: Evoked, showing: Showing) -> Iterator[Item]:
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
        if self.plot is not None:
            yield showing.drawn("plot", self.plot, result)
        yield from map(Rows, showing.job.method.tables(result))
        for label, one in result.conditions.items() if len(averages) > 1 else ():
            if math.isnan(one.p_value):
                yield Line(f"{label!r} has no p-value: {why_untested(one)}", "warning: ")
        for each in averages:
            yield self.summary(each) if showing.job.summarised else Line(_findings(each))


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
