"""``eegtime quality``."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.quality import export
from eegtime.analysis.quality.batch import QualityMethod
from eegtime.analysis.quality.result import Quality, bids_channels, digest, findings, one_row
from eegtime.base.result import columns, views
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Showing, command
from eegtime.cli.flags import option
from eegtime.engine.job import Item, Line, Rows
from eegtime.engine.plan import Outcome
from eegtime.io.annotation_text import annotation_text
from eegtime.pipeline.jobs import attached

_ENDINGS = {"report": ".html", "bids": ".tsv", "annotations": ".txt", "bad_list": ".txt"}


@dataclass(frozen=True, kw_only=True)
class _Quality(Analysis):
    """Find bad channels and bad segments, and say why they are bad.

    The table has a row for each channel and epoch, or in a cohort one for each file. Leave out the
    filters and the reference: a filter hides hum and clipping.
    """

    given: Annotated[dict[str, Any], flags.settings_of(QualityMethod)]
    report: Annotated[Path | None, option("R.html", "Write a report here, as one file.")] = None
    bids: Annotated[Path | None, option("C.tsv", "Write a BIDS channels.tsv here.")] = None
    annotations: Annotated[
        Path | None, option("A.txt", "Write the bad spans here, for mne.read_annotations.")
    ] = None
    bad_list: Annotated[
        Path | None, option("B.txt", "Write the bad channels here, for MNE's load_bad_channels.")
    ] = None

    attachments = tuple(_ENDINGS)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, path in self.outputs(_ENDINGS).items():
            if path.suffix.lower() != _ENDINGS[name]:
                raise ValueError(f"{flags.flag_of(name)} must end in {_ENDINGS[name]}, got {path}")

    def method(self) -> QualityMethod:
        return flags.made(QualityMethod, self.given)

    def results(self, outcome: Outcome[Quality], showing: Showing) -> Iterator[Item]:
        """Only a figure or a report needs the whole result at once."""
        whole = [outcome.whole()] if self.plot or self.report else []
        result = whole[0] if whole else digest(outcome.pieces())
        if self.plot is not None:
            yield showing.drawn("plot", self.plot, result)
        given = [f"{flags.flag_of(name)} {x}" for name, x in self.settings().items()][1:]
        files = {
            "report": lambda: views().report(result, None, given),
            "bids": lambda: bids_channels(result),
            "annotations": lambda: annotation_text(
                result.spans[:, 0], np.diff(result.spans)[:, 0], export.LABEL
            ),
            "bad_list": lambda: "".join(f"{name}\n" for name in result.bads).encode(),
        }
        for name in self.outputs(files):
            yield attached(name, files[name]())
        yield Line("\n".join(findings(result)))
        if showing.job.in_cohort:
            yield from (Rows(one_row(result), output) for output in ("out", "report"))
        else:
            yield from (Rows(columns(piece)) for piece in whole or outcome.pieces())


quality = command(_Quality)
