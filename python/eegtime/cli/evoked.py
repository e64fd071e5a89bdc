"""``eegtime evoked``."""

import math
import sys
import tempfile
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from eegtime.analysis.evoked import batch
from eegtime.analysis.evoked.result import Evoked, Sweeps
from eegtime.analysis.evoked.settings import DESCRIPTORS, Gate
from eegtime.analysis.evoked.study import in_words
from eegtime.base.text import printable
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress, say
from eegtime.cli.flags import option, switch
from eegtime.io.output import replacing

# The options that are settled once sweeps have been cut, so that a file of them cannot take them.
_CUTTING = (
    "sfreq reference stream events mask event_id tmin tmax baseline band notch causal test "
    "test_window seed"
)


def evoked(
    context: typer.Context,
    file: flags.File,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    events: flags.EventFile = None,
    mask: flags.Mask = None,
    event_id: Annotated[str | None, option("A,B", "Codes or labels. By default all.")] = None,
    tmin: Annotated[float, option("S", "The sweep's start, from the event.")] = -0.1,
    tmax: Annotated[float, option("S", "The sweep's end.")] = 0.55,
    baseline: Annotated[str, option("S,S", "Leave one out for that end; or none.")] = ",0",
    band: flags.Band = "1,30",
    notch: flags.Notch = None,
    causal: Annotated[bool, switch("--causal", "Filter and learn as a live run does.")] = False,
    gate: Annotated[
        str,
        option(
            "LIMITS",
            "off; the robust standard deviations of learned limits; or fixed limits such as "
            "activity=:900,mobility=20:150.",
        ),
    ] = "3.5",
    monitor: Annotated[str | None, option("A,B", "The channels that the gate watches.")] = None,
    peak_to_peak: Annotated[float | None, option("UV", "Also reject larger sweeps.")] = None,
    weighted: Annotated[bool, switch("--weighted", "Count noisy sweeps for less.")] = False,
    test: Annotated[str, option("NAME", "hotelling or before-after.")] = "hotelling",
    test_window: Annotated[str | None, option("S,S", "By default 0.05 to --tmax.")] = None,
    alpha: Annotated[float, option("P", "The sequential test's false-alarm rate.")] = 0.05,
    min_amplitude: Annotated[
        float | None, option("UV", "The smallest peak that counts. 'Absent' needs it.")
    ] = None,
    max_sweeps: Annotated[int | None, option("N", "When the sequential test gives up.")] = None,
    seed: Annotated[int, option("N", "For the before-after test.")] = 0,
    out: flags.Out = None,
    plot: flags.Plot = None,
    sweeps: Annotated[Path | None, option("S.csv", "Write each sweep's fate here.")] = None,
    keep: Annotated[Path | None, option("K.npz", "Save all sweeps, to use as FILE.")] = None,
    fif: Annotated[Path | None, option("A-ave.fif", "Save the average for MNE.")] = None,
) -> None:
    """Average the sweeps around events, drop artefacts, and say whether there is a response.

    The average goes to --out or a pipe, as CSV. FILE may also be sweeps that --keep saved, to be
    judged by other criteria.
    """
    if keep is not None and keep.suffix != ".npz":
        raise ValueError(f"--keep must end in .npz, got {keep}")
    writing.prepare([file], out, plot, tables=[sweeps], others=[keep, fif])
    criteria: dict[str, Any] = {
        "gate": parse_gate(gate),
        "monitor": _names(monitor),
        "peak_to_peak": peak_to_peak,
        "weighted": weighted,
        "alpha": alpha,
        "min_amplitude": min_amplitude,
        "max_sweeps": max_sweeps,
    }
    if file.suffix.lower() == ".npz":
        _refuse_cutting_options(context)
        result = Evoked.load(file, test_channels=_names(channels), **criteria)
    else:
        # Monitors are averaged along with the channels asked for, but are not tested.
        both = f"{channels},{monitor}" if channels and monitor else channels
        recording = flags.open_recording(
            file, sfreq, both, reference=reference, events=events, mask=mask, stream=stream
        )
        recording = flags.at_one_rate(file, recording, both)
        with progress(file.name, recording):
            result = batch.evoked(
                recording,
                event_id=_names(event_id, list(recording.events.label)),
                tmin=tmin,
                tmax=tmax,
                baseline=parse_span("--baseline", baseline),
                band=flags.parse_band(band),
                notch=flags.parse_numbers("--notch", notch),
                causal=causal,
                keep_sweeps=keep is not None,
                test=test.replace("-", "_"),
                test_window=parse_span("--test-window", test_window),
                test_channels=_names(channels, recording.ch_names),
                seed=seed,
                **criteria,
            )
    _write_extras(file, result, sweeps, keep, fif)
    writing.deliver(file, result, out, plot)
    summarise(file, result, table_is_piped=out is None and not sys.stdout.isatty())


def _names(text: str | None, known: list[str] | None = None) -> list[str] | None:
    return None if text is None else flags.parse_names(text, known or [])


def _refuse_cutting_options(context: typer.Context) -> None:
    for name in _CUTTING.split():
        source = context.get_parameter_source(name)
        if source is not None and source.name == "COMMANDLINE":
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"{flag} needs the recording: saved sweeps are cut and filtered")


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


def _write_extras(
    file: Path, result: Evoked, sweeps: Path | None, keep: Path | None, fif: Path | None
) -> None:
    if fif is not None:
        with tempfile.TemporaryDirectory() as folder, replacing(fif) as stream:
            draft = Path(folder, "draft-ave.fif.gz" if fif.suffix == ".gz" else "draft-ave.fif")
            result.to_mne().save(draft, verbose="error")
            stream.write(draft.read_bytes())
    if keep is not None:
        result.save(keep)
    if sweeps is not None:
        writing.write_table(file, Sweeps._columns(result), sweeps)


def summarise(path: Path, result: Evoked, *, table_is_piped: bool = False) -> None:
    """The findings, on standard output; or their first lines on standard error."""
    dropped = f"; dropped: {in_words(result.rejected)}" if result.rejected else ""
    lines = [f"{path}: {result.n_accepted} of {len(result)} sweeps averaged{dropped}"]
    if not math.isnan(result.p_value):
        test = "Hotelling's T²" if result._study.pairs is None else "Before/after test"
        lines.append(f"{test} on {result.n_tested} sweeps: p = {result.p_value:.2g}")
    lines.append(f"Sequential test: {_verdict(result)}")
    for line in lines:
        (say if table_is_piped else print)(printable(line))
    if not table_is_piped:
        print_table(
            None,
            ["channel", "peak", "at (ms)", "noise", "unit", "ratio", "Fsp", "p"],
            _channel_rows(result),
        )


def _verdict(result: Evoked) -> str:
    floor = result._choices.min_amplitude
    text = f"{result.verdict} after {result.verdict_sweeps} sweeps"
    if result.verdict == "inconclusive":
        return text + (" (give --min-amplitude to allow 'absent')" if floor is None else "")
    onset = np.sort(result.sample[result.accepted])[result.verdict_sweeps - 1] / result.sfreq
    size = f": no response of {floor:g} {result.unit or ''}".rstrip() + " or more" if floor else ""
    return f"{text}, at {onset:.1f} s" + (size if result.verdict == "absent" else "")


def _channel_rows(result: Evoked) -> list[list[object]]:
    window, rows = slice(*result._study.window.test), []
    measures = [np.atleast_2d(each)[:, -1] for each in (result.noise, result.ratio, result.fsp)]
    traces, p_values = np.atleast_2d(result.average)[:, window], result.channel_p_values
    for name, unit, trace, p, noise, ratio, fsp in zip(
        *result._labels(), traces, p_values, *measures, strict=True
    ):
        peak = np.abs(trace).argmax()
        time = round(1000 * result.times[window][peak], 1)
        rows.append([name, trace[peak], time, noise, unit, ratio, fsp, p])
    return rows
