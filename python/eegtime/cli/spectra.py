"""``eegtime spectra``."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.spectra import Spectra, SpectraMethod
from eegtime.base.arrays import medians
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import command
from eegtime.cli.by_stage import ByStage
from eegtime.engine.job import Summary


@dataclass(frozen=True, kw_only=True)
class _Spectra(ByStage):
    """Compute the power spectrum of each epoch, and draw the spectra as stacked traces.

    The figure goes to --plot. The table goes to --out or a pipe. A terminal gets a summary.
    """

    given: Annotated[dict[str, Any], flags.settings_of(SpectraMethod)]

    def method(self) -> SpectraMethod:
        return flags.made(SpectraMethod, self.given)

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
