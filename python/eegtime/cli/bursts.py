"""``eegtime bursts``."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from eegtime.analysis.bursts import BASELINE, RELATIVE_POWER, Bursts, annotation_rows
from eegtime.analysis.bursts import bursts as find_bursts
from eegtime.cli import burst_rule
from eegtime.cli.analysis import Task
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option
from eegtime.cli.marks import summarise_marks
from eegtime.cli.running import command
from eegtime.engine.job import Attachment, Item, Line, Summary
from eegtime.io.annotation_text import annotation_text
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Bursts(ByStage):
    """Detect sleep spindles, or bursts of another rhythm.

    The table has a row for each burst, and goes to --out or a pipe. A terminal gets a summary.
    Bursts in bad spans are left out.
    """

    band: burst_rule.Band = burst_rule.DEFAULT_BAND
    thresholds: burst_rule.Thresholds = burst_rule.DEFAULT_THRESHOLDS
    min_duration: burst_rule.MinDuration = None
    max_duration: burst_rule.MaxDuration = None
    relative_power: burst_rule.RelativePower = RELATIVE_POWER
    baseline: burst_rule.Baseline = BASELINE
    annotations: Annotated[
        Path | None, option("F.txt", "Write the bursts for mne.read_annotations.")
    ] = None

    attachments = ("annotations",)
    one_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.annotations is not None and self.annotations.suffix.lower() != ".txt":
            raise ValueError(f"--annotations must end in .txt, got {self.annotations}")
        self._rule()

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        recording = yield from self.prepared(recording)
        found = find_bursts(recording, threads=task.threads, **self._rule())
        if self.annotations is not None:
            start, duration, channels = annotation_rows(found)
            text = annotation_text(start, duration, "burst", channels)
            yield Attachment("annotations", lambda file: file.write(text))
        yield from self.shown([found], task, hypnogram=task.stages)
        if not len(found) and not task.summarised:
            yield Line("no burst was found", "note: ")

    def summary(self, result: Bursts) -> Summary:
        return summarise_marks(result)

    def _rule(self) -> dict[str, Any]:
        duration = self.min_duration, self.max_duration
        return burst_rule.parse_rule(
            self.band, self.thresholds, duration, self.relative_power, self.baseline
        )


bursts = command(_Bursts)
