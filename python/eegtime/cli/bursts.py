"""``eegtime bursts``."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from eegtime.analysis.bursts import BurstMethod, Bursts, annotation_rows
from eegtime.base.tables import table_shape
from eegtime.cli import flags
from eegtime.cli.analysis import Showing, command
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option
from eegtime.cli.marks import summarise_marks
from eegtime.engine.job import Item, Line, Rows, Summary
from eegtime.engine.plan import Outcome
from eegtime.io.annotation_text import annotation_text
from eegtime.pipeline.jobs import attached


@dataclass(frozen=True, kw_only=True)
class _Bursts(ByStage):
    """Detect sleep spindles, or bursts of another rhythm.

    The table has a row for each burst, and goes to --out or a pipe. A terminal gets a summary.
    Bursts in bad spans are left out.
    """

    given: Annotated[dict[str, Any], flags.settings_of(BurstMethod)]
    min_duration: flags.MinDuration = None
    max_duration: flags.MaxDuration = None
    annotations: Annotated[
        Path | None, option("F.txt", "Write the bursts for mne.read_annotations.")
    ] = None

    attachments = ("annotations",)
    one_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.annotations is not None and self.annotations.suffix.lower() != ".txt":
            raise ValueError(f"--annotations must end in .txt, got {self.annotations}")

    def method(self) -> BurstMethod:
        return flags.made(BurstMethod, self.given, duration=(self.min_duration, self.max_duration))

    def results(self, outcome: Outcome[Bursts], showing: Showing) -> Iterator[Item]:
        is_whole = self.plot is not None or self.annotations is not None
        whole = [outcome.whole()] if is_whole else []
        if self.annotations is not None:
            start, duration, channels = annotation_rows(whole[0])
            yield attached("annotations", annotation_text(start, duration, "burst", channels))
        is_empty = True
        for item in self.shown(whole or outcome.pieces(), showing, hypnogram=showing.stages):
            is_empty &= not (
                isinstance(item, Rows) and item.output == "out" and table_shape(item.columns)[0]
            )
            yield item
        if is_empty and not showing.job.summarised:
            yield Line("no burst was found", "note: ")

    def summary(self, result: Bursts) -> Summary:
        return summarise_marks(result)


bursts = command(_Bursts)
