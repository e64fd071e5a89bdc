"""``eegtime entrainment``."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, cast

import numpy as np

from eegtime.analysis.entrainment.batch import detect
from eegtime.analysis.entrainment.detector import Kind, detectors, pooled_input
from eegtime.analysis.entrainment.result import Entrainment
from eegtime.analysis.entrainment.stimulus import (
    locking_table,
    stimulus_periods,
    track_periods,
    within,
)
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Task
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.engine.input import as_input
from eegtime.engine.job import Item, Line, Rows, Summary
from eegtime.recording.recording import Recording, contents_of, from_contents


@dataclass(frozen=True, kw_only=True)
class _Entrainment(Analysis):
    """Detect photic driving: whether and when the EEG follows a flickering light.

    The table of windows goes to --out or a pipe. A terminal gets the episodes. With --stimulus,
    --events or --event-id there are also the delays, the error ratio and the cycle count. Without
    --thresholds or --baseline, the discriminator learns them from the record.
    """

    frequency: Annotated[
        str, option("HZ[,HZ]", "The flicker's frequency, or several to choose among.")
    ]
    method: Annotated[str, option("NAME", "The detector: coherence or discriminator.")] = (
        "coherence"
    )
    window: Annotated[float, option("S", "Seconds in each window.")] = 4.0
    step: Annotated[
        float | None, option("S", "Seconds between windows: 0.5, or 0.1 for the discriminator.")
    ] = None
    harmonics: Annotated[
        int | None, option("N", "For coherence, the number of harmonics to test; by default 2.")
    ] = None
    false_alarm: Annotated[
        float | None,
        option("P", "For coherence, the false-alarm rate of each window; by default 0.005."),
    ] = None
    bandwidth: Annotated[
        float | None,
        option("HZ", "For the discriminator, the width of its band; by default 1.5 Hz."),
    ] = None
    thresholds: Annotated[
        str | None,
        option(
            "LOW,HIGH",
            "For the discriminator, the thresholds on the fluctuation of frequency, in Hz.",
        ),
    ] = None
    baseline: Annotated[
        float | None,
        option(
            "S",
            "For the discriminator, learn the thresholds from this many seconds at the start, "
            "which have no stimulus.",
        ),
    ] = None
    stimulus: Annotated[
        str | None, option("CHANNEL", "A channel that is high during flicker or flashes.")
    ] = None
    event_id: Annotated[str | None, option("A,B", "The events that are flashes or flicker.")] = None
    duration: Annotated[float | None, option("S", "Seconds of flicker after each event.")] = None
    delays: Annotated[
        Path | None,
        option(
            "T.csv", "Write the delays after the start and the end of each period of flicker here."
        ),
    ] = None

    tables = ("delays",)
    one_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        flags.parse_numbers("--frequency", self.frequency)
        if self.delays is not None and self.stimulus is None and not self._eventful:
            raise ValueError("--delays needs --stimulus, --events or --event-id")
        if self.stimulus is not None and self._eventful:
            raise ValueError(
                "--stimulus and events both say when the flicker was on: give one of them"
            )

    @property
    def _frequencies(self) -> list[float]:
        return flags.parse_numbers("--frequency", self.frequency) or []

    @property
    def _eventful(self) -> bool:
        return (self.events, self.event_id, self.duration) != (None, None, None)

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        recording, periods = self._take_track(recording)
        recording = yield from self.prepared(recording)
        data = pooled_input(recording, None)
        thresholds = flags.parse_numbers("--thresholds", self.thresholds)
        each = detectors(
            data.signal.n_channels,
            data.signal.sfreq,
            self._frequencies,
            window=self.window,
            step=self.step,
            method=cast(Kind, self.method),
            harmonics=self.harmonics,
            false_alarm=self.false_alarm,
            bandwidth=self.bandwidth,
            thresholds=None if thresholds is None else checks.pair("--thresholds", thresholds),
            baseline=self.baseline,
        )
        if self._eventful:
            events = recording.events
            wanted = self.event_id and flags.parse_names(self.event_id, list(events.label))
            periods = stimulus_periods(
                data, min(self._frequencies), None, events, wanted, self.duration
            )
        elif periods is not None:
            periods = within(periods, data)
        result = detect(data, each, periods, task.threads, as_list=len(each) > 1)
        if self.delays is not None and result.locking is not None:
            yield Rows(locking_table(result.locking), "delays")
        yield from self.shown([result], task._replace(summarised=False))
        yield from map(_findings, result.each.values() or [result])
        yield from _summaries(result) if task.summarised else ()

    def _take_track(self, recording: Recording) -> tuple[Recording, Floats | None]:
        """The other channels, and the periods on the track, which must reach no reference."""
        if self.stimulus is None:
            return recording, None
        track = recording.pick(self.stimulus)
        others = [row for row, name in enumerate(recording.ch_names) if name not in track.ch_names]
        if len(track.ch_names) > 1 or not others:
            raise ValueError(
                f"--stimulus must name one channel and leave some others, got {self.stimulus!r}"
            )
        frequency = checks.positive("frequency", min(self._frequencies))
        periods = track_periods(track.get_data(), as_input(track, None), frequency)
        return from_contents(contents_of(recording).only(others)), periods


def _findings(result: Entrainment) -> Line:
    if np.isnan(result.score).all():
        warnings.warn("every channel is flat or holds NaN, so nothing was measured", stacklevel=1)
    elif result.thresholds is None:
        warnings.warn(
            f"the record does not show two states (separation {result.separation:.2f}), so nothing "
            "is flagged: if it may be locked throughout, give --thresholds or --baseline",
            stacklevel=1,
        )
    text = (
        f"entrained at {float(result.frequency):g} Hz in {result.entrained.mean():.1%} of "
        f"{result.start.size} windows; episodes: {len(result.episodes)}"
    )
    if (locking := result.locking) is not None:
        text += (
            f"\nlocked in {locking.locked.sum()} of {locking.stimulus_cycles} cycles; error ratio "
            f"{locking.error_ratio:.1%}, or {locking.corrected_error_ratio:.1%} without the lag"
        )
    return Line(text)


def _summaries(result: Entrainment) -> Iterator[Summary]:
    yield Summary("Episodes", ["start (s)", "end (s)"], result.episodes.round(1).tolist())
    if (locking := result.locking) is not None:
        times = np.round([locking.start, locking.end, locking.onset_delay, locking.offset_delay], 1)
        yield Summary(
            "Stimulus",
            ["start (s)", "end (s)", "onset delay (s)", "offset delay (s)", "locked"],
            list(zip(*times, np.where(locking.locked, "yes", "no").tolist(), strict=True)),
        )


entrainment = command(_Entrainment)
