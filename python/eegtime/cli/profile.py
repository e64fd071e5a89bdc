"""``eegtime profile``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from eegtime.analysis.hjorth import Hjorth, Profile
from eegtime.base import checks
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Task
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.engine.input import as_input
from eegtime.engine.job import Item, Rows, Summary
from eegtime.engine.run import run
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Profile(ByStage):
    """Compute Hjorth's activity, mobility and complexity for every channel and epoch.

    The table goes to --out or a pipe. A terminal gets a summary. --band and --notch are causal, and
    --hypnogram is drawn under the figure.
    """

    epoch: Annotated[float, option("S", "Seconds in each epoch.")] = 10.0
    step: Annotated[float | None, option("S", "Seconds between epochs; by default --epoch.")] = None
    band: flags.Band = None

    done = "profiled"
    has_own_notch = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive("--epoch", self.epoch)
        checks.positive("--step", self.epoch if self.step is None else self.step)
        flags.parse_band(self.band)

    def settings(self) -> dict[str, Any]:
        settings = super().settings() | {"step": self.step or self.epoch}
        settings["band"] = flags.parse_band(self.band)
        return {name: value for name, value in settings.items() if value is not None}

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        data = as_input((yield from self.prepared(recording)), None)
        method = Profile(data, self.epoch, self.step, flags.parse_band(self.band), self.own_notch)
        if not task.in_cohort or task.stages is not None:
            yield from self.measured(method, task, hypnogram=task.stages)
            return
        result = run(method, task.threads)
        for item in self.shown([result], task):
            yield item._replace(profile=result) if isinstance(item, Rows) else item

    def summary(self, result: Hjorth) -> Summary:
        return summarise(result)


def summarise(result: Hjorth) -> Summary:
    activity, *others = medians(
        [result.activity, result.frequency, result.complexity, result.bandwidth]
    )
    names, units = shown_labels(result)
    return Summary(
        f"medians of {result.start.size} epochs of {result.end[0] - result.start[0]:g} s",
        ["channel", "activity", "unit", "frequency (Hz)", "complexity", "bandwidth (Hz)"],
        list(zip(names, activity, [unit and f"{unit}²" for unit in units], *others, strict=True)),
    )


profile = command(_Profile)
