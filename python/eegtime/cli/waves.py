"""``eegtime waves``."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress, say
from eegtime.cli.flags import option, switch

if TYPE_CHECKING:
    from eegtime.analysis.patterns.search import Matches
    from eegtime.analysis.wavebands import Wavebands
    from eegtime.analysis.waves import Waves
    from eegtime.recording.recording import Recording


def waves(
    file: flags.File,
    half_window: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Samples on each side of an extremum; by default 20 ms."
        ),
    ] = None,
    wavebands: Annotated[
        bool, switch("--wavebands", "Give the power in five octave bands instead.")
    ] = False,
    pattern: Annotated[
        str | None,
        option(
            "NAME",
            "Find a pattern instead: spike_and_wave, k_complex, slow_wave, spindle, "
            "alpha_burst, or a .json file.",
        ),
    ] = None,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    band: flags.Band = None,
    notch: flags.Notch = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
) -> None:
    """Every wave's amplitude, times and sharpness; wavebands; or patterns such as spindles.

    The table goes to --out or a pipe, as CSV. A terminal gets a summary.
    """
    import eegtime as et

    if pattern is not None and (wavebands or half_window or band or notch):
        raise ValueError(
            "--pattern sets its own window and filter, so it cannot go with --wavebands, "
            "--half-window, --band or --notch"
        )
    options: dict[str, Any] = {
        "half_window": half_window,
        "band": flags.parse_band(band),
        "notch": flags.parse_numbers("--notch", notch),
    }
    writing.prepare([file], out, plot)
    wanted = None if pattern is None else _read_pattern(pattern)
    recording = flags.open_recording(file, sfreq, channels, reference=reference, stream=stream)
    recording = flags.at_one_rate(file, recording, channels)
    result: Waves | Wavebands | Matches
    with progress(file.name, recording):
        if wanted is not None:
            result = et.find_pattern(recording, pattern=wanted)
        else:
            result = (
                et.wavebands(recording, **options) if wavebands else et.waves(recording, **options)
            )
    title = None if pattern is None else f"{file.name}, {Path(pattern).stem}"
    writing.deliver(file, result, out, plot, title)
    if sys.stdout.isatty():
        _summarise(file, result, recording)
    elif isinstance(result, et.Matches) and not len(result):
        say(f"note: {file}: nothing matches {pattern}")


def _read_pattern(text: str) -> Any:
    """A preset, or what a JSON file holds. Either is checked before the recording is opened."""
    from eegtime.analysis.patterns.language import PRESETS, parse

    if (name := text.replace("-", "_")) in PRESETS:
        return name
    if (path := Path(text)).suffix.lower() != ".json":
        raise ValueError(f"--pattern must be {', '.join(PRESETS)} or a .json file, got {text!r}")
    writing.protect([path])
    try:
        pattern = json.loads(path.read_bytes())
        parse(pattern)
    except (ValueError, TypeError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path} is not a pattern in JSON: {error}") from None
    return pattern


def _summarise(path: Path, result: "Waves | Wavebands | Matches", recording: "Recording") -> None:
    from eegtime.analysis.wavebands import Wavebands

    names, units = result._labels()
    if isinstance(result, Wavebands):
        bands = [
            f"{low:.3g}-{high:.3g} Hz" for low, high in zip(result.low, result.high, strict=True)
        ]
        squared = [unit and f"{unit}²" for unit in units]
        rows = zip(names, *result.power.T, squared, strict=True)
        print_table(f"{path}: power in wavebands", ["channel", *bands, "unit"], rows)
        return
    kind, minutes = type(result).__name__.lower(), sum(span for _, span in recording._spans) / 60
    firsts = np.searchsorted(result.channel, np.arange(1, len(names)))
    counts = np.bincount(result.channel, minlength=len(names))
    duration, amplitude = (
        [float(np.median(part)) if part.size else "" for part in np.split(values, firsts)]
        for values in (result.duration, result.amplitude)
    )
    print_table(
        f"{path}: {kind} in {minutes:.3g} min, with their medians",
        ["channel", kind, "per minute", "duration (s)", "amplitude", "unit"],
        zip(names, counts, counts / minutes, duration, amplitude, units, strict=True),
    )
