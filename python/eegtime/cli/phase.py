"""``eegtime phase``."""

import sys
from pathlib import Path
from typing import Annotated

import numpy as np

from eegtime.analysis.phase_errors import PhaseErrors, phase_errors
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress
from eegtime.cli.flags import option


def phase(
    file: flags.File,
    band: Annotated[str, option("LOW,HIGH", "The rhythm, in Hz.")] = "8,13",
    lead: Annotated[float, option("S", "Seconds ahead: the latency of your output.")] = 0.0,
    min_confidence: Annotated[
        float, option("C", "Also score the instants this confident, 0 to 1.")
    ] = 0.8,
    truth: Annotated[
        str, option("NAME", "The filter for the true phase: butterworth or fir.")
    ] = "butterworth",
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
) -> None:
    """Replay a file through the phase predictor, and show its errors.

    The predictor sees only past samples, as it would live. It is scored against the phase that a
    zero-phase filter gives in hindsight. The table has one row a channel.
    """
    low, high = flags.parse_band(band) or (None, None)
    if not low or high is None:
        raise ValueError(f"--band must have two edges above 0 Hz, such as 8,13, got {band!r}")
    writing.prepare([file], out, plot)
    recording = flags.open_recording(file, sfreq, channels, reference=reference, stream=stream)
    recording = flags.at_one_rate(file, recording, channels)
    with progress(file.name, recording):
        result = phase_errors(
            recording, band=(low, high), lead=lead, truth=truth, min_confidence=min_confidence
        )
    writing.deliver(file, result, out, plot)
    if sys.stdout.isatty():
        _summarise(file, result)


def _summarise(path: Path, result: PhaseErrors) -> None:
    columns = result._columns()
    error, bias, share, gated = (
        np.asarray(columns[name])
        for name in ("mean_error_deg", "bias_deg", "gated_share", "gated_error_deg")
    )
    low, high = result.band
    print_table(
        f"{path}: {low:g}-{high:g} Hz, {result.lead * 1000:g} ms ahead; "
        f"gated at a confidence of {result.min_confidence:g}; guessing gives 90°",
        ["channel", "mean error (°)", "bias (°)", "time kept (%)", "gated error (°)"],
        zip(result.ch_names or [], *np.round([error, bias, 100 * share, gated], 1), strict=True),
    )
