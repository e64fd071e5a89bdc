"""``eegtime entrainment``."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.entrainment.batch import EntrainmentMethod
from eegtime.analysis.entrainment.result import Entrainment
from eegtime.analysis.entrainment.stimulus import (
    locking_table,
)
from eegtime.base.result import columns
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Showing, command
from eegtime.cli.flags import option
from eegtime.engine.job import Item, Line, Rows, Summary
from eegtime.engine.plan import Outcome
from eegtime.pipeline.pipeline import Pipeline


@dataclass(frozen=True, kw_only=True)
class _Entrainment(Analysis):
    """Detect photic driving: whether and when the EEG follows a flickering light.

    The table of windows goes to --out or a pipe. A terminal gets the episodes. With --stimulus,
    --events or --event-id there are also the delays, the error ratio and the cycle count. Without
    --thresholds or --baseline, the discriminator learns them from the record.
    """

    given: Annotated[dict[str, Any], flags.settings_of(EntrainmentMethod)]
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
        if self.delays is not None and self.given["stimulus"] is None and not self._is_eventful:
            raise ValueError("--delays needs --stimulus, --events or --event-id")

    @property
    def _is_eventful(self) -> bool:
        return (self.events, self.given["event_id"], self.given["duration"]) != (None, None, None)

    def method(self) -> EntrainmentMethod:
        return flags.made(EntrainmentMethod, self.given, events=self._is_eventful or None)

    def steps(self, pipeline: Pipeline) -> Pipeline:
        """The channel that shows the stimulus must reach no reference."""
        if (name := self.given["stimulus"]) is not None:
            pipeline = pipeline.mark(kinds={name: "misc"})
        return super().steps(pipeline)

    def results(self, outcome: Outcome[Entrainment], showing: Showing) -> Iterator[Item]:
        result = outcome.whole()
        if self.delays is not None and result.locking is not None:
            yield Rows(locking_table(result.locking), "delays")
        if self.plot is not None:
            yield showing.drawn("plot", self.plot, result)
        yield Rows(columns(result))
        yield from map(_findings, result.each.values() or [result])
        yield from _summaries(result) if showing.job.summarised else ()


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
