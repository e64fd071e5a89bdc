"""``eegtime papers``."""

from pathlib import Path
from typing import Annotated

import numpy as np

from eegtime.base import checks
from eegtime.base.output import replacing
from eegtime.base.tables import Text
from eegtime.cli import writing
from eegtime.cli.console import print_table
from eegtime.cli.flags import argument, option
from eegtime.io.table import CsvWriter

_PAPERS = ("hjorth", "denoth", "collura", "lai")
_COLUMNS = ("figure", "quantity", "printed", "ours", "verdict")


def papers(
    names: Annotated[
        list[str] | None, argument("[PAPER]...", f"Any of {', '.join(_PAPERS)}. By default all.")
    ] = None,
    out: Annotated[Path, option("FOLDER", "Where the files go.")] = Path("eegtime-papers"),
    seed: Annotated[int, option("N", "Seeds the simulations.", least=0)] = 0,
) -> None:
    """Redraw the figures of the papers behind eegtime, and set their values beside ours.

    Each figure goes to a PNG file, and the table to values.csv. Needs no data and no network.
    """
    chosen = [checks.choice("PAPER", name.casefold(), _PAPERS) for name in names or _PAPERS]
    from eegtime.papers import FIGURES

    paths = {name: out / f"{name}.png" for name in FIGURES if name.partition("-")[0] in chosen}
    out.mkdir(parents=True, exist_ok=True)
    writing.prepare([], table := out / "values.csv", *paths.values())
    rows = []
    for name, path in paths.items():
        figure, findings = FIGURES[name](seed)
        writing.save_figure(figure, path)
        rows += [(name, *finding) for finding in findings]
    columns = zip(_COLUMNS, zip(*rows, strict=True), strict=True)
    with replacing(table) as file:
        CsvWriter(file).write({name: Text(cells, np.arange(len(rows))) for name, cells in columns})
    print_table(None, _COLUMNS, rows)
    print(f"\nWrote {len(paths)} PNG files and {table.name} to {out}")
