"""The outputs of a run that fills a folder."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.engine.delivery import Outputs, named_for
from eegtime.io.destinations import FIGURE_TYPES
from eegtime.pipeline.file import load, to_text
from eegtime.pipeline.jobs import AnalysisJob
from eegtime.pipeline.reading import STEM
from eegtime.pipeline.recipe import Recipe


def analysis_outputs(
    recipe: Recipe,
    folder: Path | None,
    *,
    format: str,
    figures: str | None,
    report: bool,
    source: Path | None = None,
) -> tuple[AnalysisJob, Outputs]:
    """`source` is the file that the pipeline came from, which its copy must not replace."""
    checks.choice("format", format, ("csv", "parquet"))
    if figures is not None:
        checks.choice("figures", figures, [ending[1:] for ending in FIGURE_TYPES])
    job = AnalysisJob(recipe, figures, checks.flag("report", report))
    names = [analysis.name for analysis in recipe.analyses]
    if folder is None:
        if job.extras():
            raise ValueError("figures and report need out, the folder to put them in")
        return job, Outputs(dict.fromkeys(names), names)
    copy = _place_of_copy(folder, names, source)
    tables = {name: folder / f"{name}.{format}" for name in names}
    files = job.figures(folder), job.reports(folder)
    return job, Outputs(
        tables, names, *files, copy, folder.absolute() / "parts", [source] if source else []
    )


def _place_of_copy(folder: Path, names: list[str], source: Path | None) -> Path:
    """It replaces an earlier run's, but no file that a person wrote or that is being run."""
    if not (copy := folder / "pipeline.toml").is_file():
        return copy
    other = folder / "pipeline-as-run.toml"
    if source is not None and copy.samefile(source):
        return other
    try:
        earlier = load(copy)
    except ValueError:
        return other
    if gone := [each.name for each in earlier.analyses if each.name not in names]:
        logging.getLogger("eegtime").warning(
            "%s still holds the results of another pipeline: %s", folder, listing(gone)
        )
    texts = copy.read_text("utf-8", "replace"), to_text(earlier)
    return copy if len({re.sub("\neegtime = .*", "", text) for text in texts}) == 1 else other


def saved_as(out: Path, is_single: bool) -> Path:
    """Where each recording is saved. A name with no ending is a folder of EDF files."""
    is_folder = out.is_dir() or not out.suffix
    if STEM in str(out if is_folder else out.parent):
        raise ValueError(f"out may have {STEM} in the file's name, but not in a folder's: {out}")
    if is_folder:
        return out / f"{STEM}.edf"
    return out if is_single or STEM in str(out) else named_for(out, STEM)


@contextmanager
def made(folder: Path | None) -> Iterator[None]:
    """The folder is there within the block. If it is new, it stays only if something is in it."""
    if folder is not None and folder.exists() and not folder.is_dir():
        raise ValueError(f"out must be a folder, but {folder} is a file")
    new = [] if folder is None else [x for x in (folder, *folder.parents) if not x.exists()]
    if new:
        new[0].mkdir(parents=True)
    try:
        yield
    finally:
        with suppress(OSError):
            for each in new:
                each.rmdir()
