"""``eegtime phase``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from eegtime.analysis.phase_errors import PhaseErrorMethod, PhaseErrors
from eegtime.base.result import columns, shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Showing, command
from eegtime.engine.job import Item, Line, Summary
from eegtime.engine.plan import Outcome


@dataclass(frozen=True, kw_only=True)
class _Phase(Analysis):
    """Replay a file through the phase predictor, and show its errors.

    The predictor sees only past samples, as it would live. It is scored against the phase that a
    zero-phase filter gives in hindsight. The table has one row a channel.
    """

    given: Annotated[dict[str, Any], flags.settings_of(PhaseErrorMethod)]

    one_rate = True

    def method(self) -> PhaseErrorMethod:
        with flags.naming_flags("band"):
            return PhaseErrorMethod(**self.given)

    def results(self, outcome: Outcome[PhaseErrors], showing: Showing) -> Iterator[Item]:
        if self.highpass or self.lowpass or self.notch or self.resample:
            yield Line(
                "filters and resampling draw on later samples, so live errors may be larger",
                "note: ",
            )
        yield from super().results(outcome, showing)

    def summary(self, result: PhaseErrors) -> Summary:
        table = columns(result)
        error, bias, share, gated = (
            np.asarray(table[name])
            for name in ("mean_error_deg", "bias_deg", "gated_share", "gated_error_deg")
        )
        low, high = result.band
        return Summary(
            f"{low:g}-{high:g} Hz, {result.lead * 1000:g} ms ahead; "
            f"keeping a confidence of {result.min_confidence:g} or more\n"
            "Guessing gives 90°, and even white noise does better: look at the time kept too",
            ["channel", "mean error (°)", "bias (°)", "time kept (%)", "confident error (°)"],
            list(
                zip(
                    shown_labels(result)[0],
                    *np.round([error, bias, 100 * share, gated], 1),
                    strict=True,
                )
            ),
        )


phase = command(_Phase)
