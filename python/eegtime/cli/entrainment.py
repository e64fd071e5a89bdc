"""``eegtime entrainment``."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, cast

import numpy as np

from eegtime.analysis.entrainment.batch import Method
from eegtime.analysis.entrainment.batch import entrainment as detect
from eegtime.analysis.entrainment.result import Entrainment
from eegtime.analysis.pairs import pair
from eegtime.base.arrays import Floats
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table, progress, say
from eegtime.cli.flags import option
from eegtime.recording.recording import Recording

Frequency = Annotated[float, option("HZ", "The flicker's frequency.")]
MethodName = Annotated[str, option("NAME", "coherence or discriminator.")]
Window = Annotated[float, option("S", "Seconds in each window.")]
Step = Annotated[
    float | None, option("S", "Seconds between windows: 0.5, or 0.1 for the discriminator.")
]
Harmonics = Annotated[int | None, option("N", "Coherence: multiples to test; by default 2.")]
FalseAlarm = Annotated[float | None, option("P", "Coherence: rate a window; by default 0.005.")]
Bandwidth = Annotated[float | None, option("HZ", "Discriminator: its band; by default 1.5.")]
Thresholds = Annotated[str | None, option("LOW,HIGH", "Discriminator: thresholds on ρ, in Hz.")]
Baseline = Annotated[
    float | None, option("S", "Discriminator: seconds at the start that have no stimulus.")
]


def parse_thresholds(text: str | None) -> tuple[float, float] | None:
    numbers = flags.parse_numbers("--thresholds", text)
    return None if numbers is None else pair("--thresholds", numbers)


def entrainment(
    file: flags.File,
    frequency: Frequency,
    method: MethodName = "coherence",
    window: Window = 4.0,
    step: Step = None,
    harmonics: Harmonics = None,
    false_alarm: FalseAlarm = None,
    bandwidth: Bandwidth = None,
    thresholds: Thresholds = None,
    baseline: Baseline = None,
    stimulus: Annotated[
        str | None, option("CHANNEL", "A channel that is high during flicker or flashes.")
    ] = None,
    events: flags.EventFile = None,
    event_id: Annotated[
        str | None, option("A,B", "The events that are flashes or flicker.")
    ] = None,
    duration: Annotated[float | None, option("S", "Seconds of flicker after each event.")] = None,
    channels: flags.Channels = None,
    sfreq: flags.Sfreq = None,
    reference: flags.Reference = None,
    mask: flags.Mask = None,
    stream: flags.Stream = None,
    out: flags.Out = None,
    delays: Annotated[Path | None, option("T.csv", "Write each cycle's delays here.")] = None,
    plot: flags.Plot = None,
) -> None:
    """Whether, and when, a flicker captures the EEG.

    The table of windows goes to --out or a pipe, as CSV. A terminal gets the episodes. With
    --stimulus, --events or --event-id there are also the delays, the error ratio and the cycle
    count. Without --thresholds or --baseline, the discriminator learns them from the record.
    """
    eventful = events is not None or event_id is not None or duration is not None
    if delays is not None and stimulus is None and not eventful:
        raise ValueError("--delays needs --stimulus, --events or --event-id")
    writing.prepare([file], out, plot, tables=[delays])
    recording = flags.open_recording(file, sfreq, "*", events=events, mask=mask, stream=stream)
    recording, track = _take_track(recording, stimulus)
    recording = flags.select(recording, channels, reference)
    recording = flags.at_one_rate(file, recording, channels)
    labels = None
    if event_id is not None:
        labels = flags.parse_names(event_id, list(recording.events.label))
    with progress(file.name, recording):
        result = detect(
            recording,
            frequency=frequency,
            window=window,
            step=step,
            method=cast(Method, method),
            harmonics=harmonics,
            false_alarm=false_alarm,
            bandwidth=bandwidth,
            thresholds=parse_thresholds(thresholds),
            baseline=baseline,
            stimulus=track,
            events=recording.events if eventful else None,
            event_id=labels,
            duration=duration,
        )
    if delays is not None and result.locking is not None:
        writing.write_table(file, dict(result.locking._columns()), delays)
    writing.deliver(file, result, out, plot)
    _summarise(file, result)


def _take_track(recording: Recording, name: str | None) -> tuple[Recording, Floats | None]:
    """The other channels, and the stimulus track, which must not reach even their reference."""
    if name is None:
        return recording, None
    track = recording.pick(name)
    others = [each for each in recording.ch_names if each not in track.ch_names]
    if len(track.ch_names) > 1 or not others:
        raise ValueError(f"--stimulus must name one channel and leave some others, got {name!r}")
    return recording.pick(others), track.get_data()


def _summarise(file: Path, result: Entrainment) -> None:
    if np.isnan(result.score).all():
        warnings.warn("every channel is flat or holds NaN, so nothing was measured", stacklevel=1)
    elif result.thresholds is None:
        warnings.warn(
            f"the record does not show two states (separation {result.separation:.2f}), so nothing "
            "is flagged: if it may be locked throughout, give --thresholds or --baseline",
            stacklevel=1,
        )
    say(
        f"{file}: entrained at {result.frequency:g} Hz in {result.entrained.mean():.1%} of "
        f"{result.start.size} windows; episodes: {len(result.episodes)}"
    )
    if (locking := result.locking) is not None:
        say(
            f"locked in {locking.locked.sum()} of {locking.stimulus_cycles} cycles; error ratio "
            f"{locking.error_ratio:.1%}, or {locking.corrected_error_ratio:.1%} less the lag"
        )
    if sys.stdout.isatty() and len(result.episodes):
        print_table("Episodes", ["start (s)", "end (s)"], _seconds(*result.episodes.T))
    if sys.stdout.isatty() and locking is not None:
        times = locking.start, locking.end, locking.onset_delay, locking.offset_delay
        verdicts = np.where(locking.locked, "yes", "no").tolist()
        print_table(
            "Stimulus",
            ["start (s)", "end (s)", "onset delay (s)", "offset delay (s)", "locked"],
            ([*row, word] for row, word in zip(_seconds(*times), verdicts, strict=True)),
        )


def _seconds(*columns: np.ndarray) -> list[list[float]]:
    rows: list[list[float]] = np.column_stack(columns).round(1).tolist()
    return rows
