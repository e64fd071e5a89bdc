"""``eegtime track``."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import numpy as np

from eegtime.analysis.alpha import alpha_frequency
from eegtime.analysis.rhythm import RhythmProfile, rhythm_profile
from eegtime.analysis.tracking import track as follow
from eegtime.base.text import listing
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress, say
from eegtime.cli.flags import option
from eegtime.recording.recording import Recording


def track(
    file: flags.File,
    window: Annotated[float, option("S", "Seconds in each window.")] = 10.0,
    step: Annotated[
        float | None, option("S", "Seconds between windows; by default --window.")
    ] = None,
    band: Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz.")] = "7,13",
    bandwidth: Annotated[float, option("HZ", "The tracker's bandwidth.")] = 2.0,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    stream: flags.Stream = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
    trajectory: Annotated[
        Path | None, option("F.png", "Draw the strongest channel's polar trajectory here.")
    ] = None,
) -> None:
    """A rhythm's amplitude, frequency and phase diffusion b, for every channel and window.

    The table goes to --out or a pipe, as CSV. A terminal gets a summary. The individual alpha
    frequency, or that there is none, goes to standard error.
    """
    low, high = flags.parse_band(band) or (None, None)
    if low is None or high is None:
        raise ValueError(f"--band must have both its edges, such as 7,13, got {band!r}")
    writing.prepare([file], out, plot, trajectory)
    recording = flags.open_recording(file, sfreq, channels, reference=reference, stream=stream)
    with progress(file.name, recording):
        result = rhythm_profile(
            recording, window=window, step=step, band=(low, high), bandwidth=bandwidth
        )
    if low < 10 < high:
        _report_alpha(file, recording)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all-NaN channels
        fields = (result.amplitude, result.frequency, result.diffusion)
        medians = np.nanmedian(fields, axis=-1)
    if trajectory is not None:
        strongest = recording.pick(int(np.nan_to_num(medians[0]).argmax()))
        _draw_trajectory(strongest, (low, high), bandwidth, file, trajectory)
    writing.deliver(file, result, out, plot)
    if sys.stdout.isatty():
        _summarise(file, result, medians)


def _report_alpha(file: Path, recording: Recording) -> None:
    fastest = recording.pick(next(iter(recording._rates().values())))
    try:
        with progress(file.name, fastest):
            alpha = alpha_frequency(fastest)
    except ValueError as error:  # The profile can do with a shorter record, or a lower rate.
        say(f"{file}: no alpha frequency: {error}")
        return
    pairs = zip(fastest.ch_names, alpha.channel_frequency, strict=True)
    alone = [f"{name} at {hertz:.1f} Hz" for name, hertz in pairs if not np.isnan(hertz)]
    if alone and not alpha.found:
        say(f"{file}: {alpha} in all channels together; alone, {listing(alone, 4)}")
    else:
        say(f"{file}: {alpha}")


def _draw_trajectory(
    channel: Recording, band: tuple[float, float], bandwidth: float, file: Path, path: Path
) -> None:
    from eegtime.plot import track as draw

    rhythm = follow(channel, frequency=sum(band) / 2, bandwidth=bandwidth, frequency_range=band)
    writing.save_figure(draw(rhythm, title=f"{file.name}: {channel.ch_names[0]}"), path)


def _summarise(file: Path, result: RhythmProfile, medians: np.ndarray) -> None:
    names, units = result._row_labels(result.amplitude.shape[:-1])
    print_table(
        f"{file}: medians of {result.start.size} windows of {result.end[0] - result.start[0]:g} s",
        ["channel", "amplitude", "unit", "frequency (Hz)", "b (rad²/s)"],
        zip(names, medians[0], units, *medians[1:], strict=True),
    )
