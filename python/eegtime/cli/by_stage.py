"""The summary by sleep stage that several commands offer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from eegtime.base.tables import Columns, Text, numbers, table_shape
from eegtime.cli.analysis import Analysis, Showing
from eegtime.cli.flags import option
from eegtime.data.staging import Staging
from eegtime.engine.job import Item, Rows, Summary
from eegtime.pipeline.pipeline import Pipeline


@dataclass(frozen=True, kw_only=True)
class ByStage(Analysis):
    """A command that can summarise its result for each channel and stage."""

    by_stage: Annotated[
        Path | None, option("T.csv", "Write minutes, counts and medians by channel and stage.")
    ] = None

    tables = ("by_stage",)

    def opened(self, pipeline: Pipeline) -> Pipeline:
        """Without a hypnogram, it takes the recording's own stages."""
        own = True if self.by_stage is not None and self.hypnogram is None else None
        return super().opened(pipeline).read(hypnogram=own)

    def shown(self, pieces: Iterable[Any], showing: Showing, **drawing: Any) -> Iterator[Item]:
        if showing.stages is None or not (self.by_stage or showing.job.summarised):
            yield from super().shown(pieces, showing, **drawing)
            return
        from eegtime.analysis.by_stage import Stageable, stage_table

        staging = Staging(showing.stages)
        tables = []

        def noting() -> Iterator[Any]:
            for piece in pieces:
                if isinstance(piece, Stageable):
                    tables.append(stage_table(piece, staging))
                yield piece

        yield from super().shown(noting(), showing, **drawing)
        yield from (Rows(table, "by_stage") for table in tables)
        if showing.job.summarised and tables:
            shown = [_strongest(table) if "power" in table else table for table in tables]
            rows = [row for table in shown for row in _rows(table)]
            yield Summary("by stage, with medians", list(shown[0]), rows)


def _strongest(spectra: Columns) -> Columns:
    """A row for each frequency is too many for a terminal."""
    power = np.nan_to_num(numbers(spectra["power"]))
    frequency = numbers(spectra["frequency_hz"])[power.argmax(axis=1, keepdims=True)]
    return spectra | {"frequency_hz": frequency, "power": power.max(axis=1, keepdims=True)}


def _rows(table: Columns) -> Iterator[tuple[Any, ...]]:
    cells = (np.array(x.cells)[x.cell] if isinstance(x, Text) else x for x in table.values())
    shape = table_shape(table)
    return zip(*(np.broadcast_to(x, shape).ravel().tolist() for x in cells), strict=True)
