"""``eegtime track``."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.alpha import AlphaFrequency, AlphaMethod
from eegtime.analysis.rhythm import RhythmMethod, RhythmProfile
from eegtime.analysis.tracking import track as follow
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.base.text import listing
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Showing, command
from eegtime.cli.flags import option
from eegtime.data.channels import Track, good_eeg
from eegtime.engine.input import Input
from eegtime.engine.job import Item, Line, Summary
from eegtime.engine.method import Method
from eegtime.engine.plan import CompoundPlan, Outcome
from eegtime.engine.progress import reporting
from eegtime.pipeline import recipe


@dataclass(frozen=True, kw_only=True)
class _Track(Analysis):
    """Follow a rhythm's amplitude, frequency and phase diffusion on every channel.

    The table goes to --out or a pipe. A terminal gets a summary. The individual alpha frequency, or
    that there is none, goes to standard error.
    """

    given: Annotated[dict[str, Any], flags.settings_of(RhythmMethod)]
    trajectory: Annotated[
        Path | None, option("F.png", "Draw the strongest channel's polar trajectory here.")
    ] = None

    figures = ("plot", "trajectory")

    def method(self) -> RhythmMethod:
        return flags.made(RhythmMethod, self.given)

    def beside(self) -> list[recipe.Analysis]:
        low, high = self.method().band
        return [recipe.Analysis("alpha", _AlphaLine())] * (low < 10 < high)

    def results(self, outcome: Outcome[RhythmProfile], showing: Showing) -> Iterator[Item]:
        if self.trajectory is not None and showing.run is not None:
            method = self.method()
            amplitudes = np.concatenate([medians(piece.amplitude) for piece in outcome.pieces()])
            channel = showing.run.prepared.pick(int(np.nan_to_num(amplitudes).argmax()))
            with reporting(lambda share: None):
                followed = follow(
                    channel,
                    frequency=sum(method.band) / 2,
                    bandwidth=method.bandwidth,
                    frequency_range=method.band,
                )
            title = f"{showing.path.name}: {channel.ch_names[0]}"
            yield showing.drawn("trajectory", self.trajectory, followed, title=title)
        yield from super().results(outcome, showing)

    def summary(self, result: RhythmProfile) -> Summary:
        amplitude, *others = medians([result.amplitude, result.frequency, result.diffusion])
        names, units = shown_labels(result)
        return Summary(
            f"medians of {result.start.size} windows of {result.end[0] - result.start[0]:g} s",
            ["channel", "amplitude", "unit", "frequency (Hz)", "b (rad²/s)"],
            list(zip(names, amplitude, units, *others, strict=True)),
        )


class _AlphaLine(Method[Any]):
    """The alpha frequency in words, from the good EEG at the rate that most of it has."""

    def choose(self, tracks: Sequence[Track]) -> list[int]:
        good = good_eeg(tracks)
        rates = Counter(tracks[row].channel.sfreq for row in good)
        most = max(rates, key=lambda rate: (rates[rate], rate))
        return [row for row in good if tracks[row].channel.sfreq == most]

    def plan(self, data: Input) -> "_AlphaSearch":
        return _AlphaSearch(data)


class _AlphaSearch(CompoundPlan[list[Line]]):
    def __init__(self, data: Input) -> None:
        super().__init__(data)
        self._excuses = []
        try:
            self.parts = [AlphaMethod().plan(data)]
        except ValueError as error:  # The profile can do with a shorter record, or a lower rate.
            self.parts = []
            self._excuses = [Line(f"no alpha frequency: {error}")]

    def conclude(self, outcomes: Sequence[Outcome[Any]], threads: int | None) -> list[Line]:
        return self._excuses + [_alpha_line(outcome.whole()) for outcome in outcomes]


def _alpha_line(alpha: AlphaFrequency) -> Line:
    pairs = zip(shown_labels(alpha)[0], alpha.channel_frequency, strict=True)
    alone = [f"{name} at {hertz:.1f} Hz" for name, hertz in pairs if not np.isnan(hertz)]
    if alone and not alpha.found:
        return Line(f"{alpha} in all channels together; alone, {listing(alone, 4)}")
    return Line(str(alpha))


track = command(_Track)
