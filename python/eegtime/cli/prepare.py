"""``eegtime prepare``."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from eegtime.cli import flags
from eegtime.cli.flags import as_command, option
from eegtime.cli.reading import Reading
from eegtime.cli.running import Running
from eegtime.engine.delivery import Outputs
from eegtime.pipeline.folders import made, saved_as
from eegtime.pipeline.jobs import SavingJob
from eegtime.pipeline.pipeline import Pipeline, check_ending, recipe_of


@dataclass(frozen=True, kw_only=True)
class _Prepare(Running, Reading):
    """Save recordings after the preparing steps, as EDF+, BDF, BrainVision or FIF.

    It keeps the events, gaps, types and trigger channels, and says what the format cannot hold.
    """

    out: Annotated[
        Path,
        option(
            "F.edf",
            "Save it here: .edf, .bdf, .vhdr or _raw.fif. For several, give a name such as "
            "'clean/{stem}.vhdr', or a folder for EDF files.",
        ),
    ]
    pipeline: Annotated[
        Path | None, option("P.toml", "First take the steps of this pipeline's file.")
    ] = None
    channels: Annotated[
        str | None, option("A,B", "Names, patterns such as 'O*', or types. By default all.")
    ] = None
    save_pipeline: flags.SavePipeline = None


def _run(options: _Prepare) -> None:
    first = Pipeline() if options.pipeline is None else Pipeline.load(options.pipeline)
    if options.save_pipeline is not None:
        check_ending(options.save_pipeline)
    os.environ.setdefault("MNE_USE_NUMBA", "false")  # It would take 100 MB, and saves no time.
    out = saved_as(options.out, options.is_single)
    job = SavingJob(recipe_of(options.with_every_step(first)), out)
    outputs = Outputs(pipeline=options.save_pipeline, inputs=list(filter(None, [options.pipeline])))
    with made(out.parent):
        options.execute(job, outputs, options.out, "saved")


prepare = as_command(_run, _Prepare)
