"""``eegtime run``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from eegtime.base.text import listing
from eegtime.cli import flags
from eegtime.cli.console import say
from eegtime.cli.flags import argument, as_command, option, switch
from eegtime.cli.reading import Opening
from eegtime.cli.running import Running
from eegtime.pipeline.folders import analysis_outputs, made
from eegtime.pipeline.pipeline import Pipeline, recipe_of
from eegtime.pipeline.recipe import Analysis


@dataclass(frozen=True, kw_only=True)
class _Run(Running, Opening):
    """Run a pipeline's file, which reads each recording once for all its analyses.

    The folder gets a table for each analysis, and a copy of the pipeline. Options for reading
    replace those in the pipeline's file.
    """

    pipeline: Annotated[
        Path, argument("PIPELINE", "A TOML file, as --save-pipeline or Pipeline.save writes.")
    ]
    out: Annotated[Path, option("FOLDER", "Write the tables here.")]
    format: Annotated[str, option("NAME", "That of the tables: csv or parquet.")] = "csv"
    figures: Annotated[str | None, option("NAME", "Also draw each result: png, pdf or svg.")] = None
    report: Annotated[bool, switch("Also write the HTML reports of quality.")] = False


def _run(options: _Run) -> None:
    recipe = recipe_of(options.opened(Pipeline.load(options.pipeline)))
    with flags.naming_flags("format", "figures", "report"):
        job, outputs = analysis_outputs(
            recipe,
            options.out,
            format=options.format,
            figures=options.figures,
            report=options.report,
            source=options.pipeline,
        )
    if not isinstance(last := recipe.items[-1], Analysis):
        say(f"warning: no analysis follows {last.name}, so it changes no table")
    with made(options.out):
        options.execute(job, outputs, options.out)
    say(f"{options.out}: wrote {listing([path.name for path in outputs.tables.values() if path])}")


run = as_command(_run, _Run)
