"""``eegtime spectra``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegtime.analysis.spectra import Spectra, Welch
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Task
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.engine.input import as_input
from eegtime.engine.job import Item, Summary
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Spectra(ByStage):
    """Compute the power spectrum of each epoch, and draw the spectra as stacked traces.

    The figure goes to --plot. The table goes to --out or a pipe. A terminal gets a summary.
    """

    epoch: Annotated[float, option("S", "Seconds in each spectrum.")] = 4.0
    step: Annotated[float | None, option("S", "Seconds between spectra; by default --epoch.")] = (
        None
    )
    band: Annotated[
        str | None, option("LOW,HIGH", "The frequencies to keep; by default up to 30 Hz.")
    ] = None
    resolution: Annotated[
        float | None, option("HZ", "The spacing of the frequencies; by default 0.5 Hz.")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        flags.parse_band(self.band)

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        data = as_input((yield from self.prepared(recording)), None)
        method = Welch(data, self.epoch, self.step, flags.parse_band(self.band), self.resolution)
        yield from self.measured(method, task)

    def summary(self, result: Spectra) -> Summary:
        median = np.nan_to_num(medians(result.power, axis=1), nan=-1)
        height = median.max(axis=1)
        names, units = shown_labels(result)
        strongest = np.where(height > 0, result.frequencies[median.argmax(axis=1)], np.nan)
        densities = [unit and f"{unit}²/Hz" for unit in units]
        return Summary(
            f"the median of {result.start.size} spectra, "
            f"{result.frequencies[0]:.3g} to {result.frequencies[-1]:.4g} Hz",
            ["channel", "strongest at (Hz)", "power there", "unit"],
            list(
                zip(names, strongest, np.where(height >= 0, height, np.nan), densities, strict=True)
            ),
        )


spectra = command(_Spectra)
