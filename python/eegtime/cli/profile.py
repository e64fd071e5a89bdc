"""``eegtime profile``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from eegtime.analysis.hjorth import Hjorth, HjorthMethod
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Showing, command
from eegtime.cli.by_stage import ByStage
from eegtime.engine.job import Item, Rows, Summary
from eegtime.engine.plan import Outcome


@dataclass(frozen=True, kw_only=True)
class _Profile(ByStage):
    """Compute Hjorth's activity, mobility and complexity for every channel and epoch.

    The table goes to --out or a pipe. A terminal gets a summary. --band and --notch are causal, and
    --hypnogram is drawn under the figure.
    """

    given: Annotated[dict[str, Any], flags.settings_of(HjorthMethod, epoch=10.0)]

    done = "profiled"

    def method(self) -> HjorthMethod:
        return flags.made(HjorthMethod, self.given, notch=self.own_notch)

    def settings(self) -> dict[str, Any]:
        return {"step": self.given["epoch"]} | super().settings()

    def results(self, outcome: Outcome[Hjorth], showing: Showing) -> Iterator[Item]:
        """A cohort's part holds a whole profile, as the first format of parts did."""
        is_kept = showing.job.in_cohort and showing.stages is None
        whole = outcome.whole() if is_kept or self.plot is not None else None
        pieces = outcome.pieces() if whole is None else [whole]
        for item in self.shown(pieces, showing, hypnogram=showing.stages):
            yield item._replace(profile=whole) if is_kept and isinstance(item, Rows) else item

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
