"""``eegtime spectra``."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import numpy as np

from eegtime.analysis import spectra as analysis
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress
from eegtime.cli.flags import option


def spectra(
    file: flags.File,
    epoch: Annotated[float, option("S", "Seconds in each spectrum.")] = 4.0,
    step: Annotated[
        float | None, option("S", "Seconds between spectra; by default --epoch.")
    ] = None,
    band: Annotated[
        str | None, option("LOW,HIGH", "The frequencies to keep; by default up to 30 Hz.")
    ] = None,
    resolution: Annotated[
        float | None, option("HZ", "Between frequencies; by default 0.5.")
    ] = None,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
) -> None:
    """The time-varying power spectrum, as stacked traces with grey intensity.

    The figure goes to --plot. The table goes to --out or a pipe, as CSV. A terminal gets a summary.
    """
    edges = flags.parse_band(band)
    writing.prepare([file], out, plot)
    recording = flags.open_recording(file, sfreq, channels, reference=reference, stream=stream)
    with progress(file.name, recording):
        result = analysis.spectra(
            recording, epoch=epoch, step=step, band=edges, resolution=resolution
        )
    writing.deliver(file, result, out, plot)
    if sys.stdout.isatty():
        _summarise(file, result)


def _summarise(path: Path, result: analysis.Spectra) -> None:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN channels
        median = np.nan_to_num(np.nanmedian(result.power, axis=1), nan=-1)
    height, (names, units) = median.max(axis=1), result._labels()
    print_table(
        f"{path}: the median of {result.start.size} spectra, "
        f"{result.frequencies[0]:.3g} to {result.frequencies[-1]:.4g} Hz",
        ["channel", "strongest at (Hz)", "power there", "unit"],
        zip(
            names,
            np.where(height > 0, result.frequencies[median.argmax(axis=1)], np.nan),
            np.where(height >= 0, height, np.nan),
            [unit and f"{unit}²/Hz" for unit in units],
            strict=True,
        ),
    )
