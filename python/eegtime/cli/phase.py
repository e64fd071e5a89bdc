"""``eegtime phase``."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from eegtime.analysis.phase_errors import PhaseErrors, Scoring
from eegtime.base.result import columns, shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Analysis, Task
from eegtime.cli.flags import option
from eegtime.cli.running import command
from eegtime.engine.input import as_input
from eegtime.engine.job import Item, Line, Summary
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Phase(Analysis):
    """Replay a file through the phase predictor, and show its errors.

    The predictor sees only past samples, as it would live. It is scored against the phase that a
    zero-phase filter gives in hindsight. The table has one row a channel.
    """

    band: Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz.")] = "8,13"
    lead: Annotated[
        float,
        option("S", "Predict this many seconds ahead, which should be the latency of your output."),
    ] = 0.0
    min_confidence: Annotated[
        float,
        option(
            "C", "Also give the error of the predictions that reach this confidence, from 0 to 1."
        ),
    ] = 0.8
    truth: Annotated[str, option("NAME", "The filter for the true phase: butterworth or fir.")] = (
        "butterworth"
    )

    one_rate = True

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        band = flags.parse_rhythm(self.band)
        data = as_input((yield from self.prepared(recording)), None)
        if self.highpass or self.lowpass or self.notch or self.resample:
            yield Line(
                "filters and resampling draw on later samples, so live errors may be larger",
                "note: ",
            )
        yield from self.measured(
            Scoring(data, band, self.lead, self.truth, self.min_confidence), task
        )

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
