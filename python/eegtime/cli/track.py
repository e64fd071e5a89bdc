"""``eegtime track``."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from eegtime.analysis.alpha import AlphaFrequency, AlphaSearch
from eegtime.analysis.rhythm import Rhythm, RhythmProfile
from eegtime.analysis.tracking import track as follow
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.base.text import listing
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Task, drawn
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.data.channels import good_eeg
from eegtime.engine.input import Input, as_input
from eegtime.engine.job import Item, Line, Summary
from eegtime.engine.progress import reporting
from eegtime.engine.run import scan
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Track(Analysis):
    """Follow a rhythm's amplitude, frequency and phase diffusion on every channel.

    The table goes to --out or a pipe. A terminal gets a summary. The individual alpha frequency, or
    that there is none, goes to standard error.
    """

    window: Annotated[float, option("S", "Seconds in each window.")] = 10.0
    step: Annotated[float | None, option("S", "Seconds between windows; by default --window.")] = (
        None
    )
    band: Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz.")] = "7,13"
    bandwidth: Annotated[float, option("HZ", "The tracker's bandwidth.")] = 2.0
    trajectory: Annotated[
        Path | None, option("F.png", "Draw the strongest channel's polar trajectory here.")
    ] = None

    figures = ("plot", "trajectory")

    def __post_init__(self) -> None:
        super().__post_init__()
        flags.parse_rhythm(self.band)

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        low, high = band = flags.parse_rhythm(self.band)
        recording = yield from self.prepared(recording)
        data = as_input(recording, None)
        rhythm = Rhythm(data, self.window, self.step, band, self.bandwidth)
        searches = []
        try:
            searches = [_alpha_search(data)] if low < 10 < high else []
        except ValueError as error:  # The profile can do with a shorter record, or a lower rate.
            yield Line(f"no alpha frequency: {error}")
        with scan([rhythm, *searches], task.threads) as (profile, *alphas):
            yield from (_alpha_line(alpha.whole()) for alpha in alphas)
            if self.trajectory is not None:
                amplitudes = np.concatenate(
                    [medians(piece.amplitude) for piece in profile.pieces()]
                )
                channel = recording.pick(int(np.nan_to_num(amplitudes).argmax()))
                with reporting(lambda share: None):
                    followed = follow(
                        channel,
                        frequency=sum(band) / 2,
                        bandwidth=self.bandwidth,
                        frequency_range=band,
                    )
                title = f"{task.path.name}: {channel.ch_names[0]}"
                yield drawn("trajectory", self.trajectory, followed, title=title)
            yield from self.reported(profile, task)

    def summary(self, result: RhythmProfile) -> Summary:
        amplitude, *others = medians([result.amplitude, result.frequency, result.diffusion])
        names, units = shown_labels(result)
        return Summary(
            f"medians of {result.start.size} windows of {result.end[0] - result.start[0]:g} s",
            ["channel", "amplitude", "unit", "frequency (Hz)", "b (rad²/s)"],
            list(zip(names, amplitude, units, *others, strict=True)),
        )


def _alpha_search(data: Input) -> AlphaSearch:
    """In the good EEG channels, at the rate that most of them have."""
    good = set(good_eeg(data.tracks or ()))
    rows = max(([row for row in group.rows if row in good] for group in data.groups), key=len)
    return AlphaSearch(data, (7.0, 14.0), rows)


def _alpha_line(alpha: AlphaFrequency) -> Line:
    pairs = zip(shown_labels(alpha)[0], alpha.channel_frequency, strict=True)
    alone = [f"{name} at {hertz:.1f} Hz" for name, hertz in pairs if not np.isnan(hertz)]
    if alone and not alpha.found:
        return Line(f"{alpha} in all channels together; alone, {listing(alone, 4)}")
    return Line(str(alpha))


track = command(_Track)
