"""The terminal's summary of waves, matches or bursts."""

import numpy as np

from eegtime.analysis.coverage import analysed_spans, counted_marks
from eegtime.analysis.traces import Marks
from eegtime.base.result import shown_labels
from eegtime.engine.job import Summary


def summarise_marks(result: Marks) -> Summary:
    """Bad spans count neither as marks nor as minutes."""
    names, units = shown_labels(result)
    kind = type(result).__name__.lower()
    minutes = np.array([np.diff(spans).sum() / 60 for spans in analysed_spans(result)])
    counted = counted_marks(result)
    counts = np.bincount(result.channel[counted], minlength=len(names))
    firsts = np.cumsum(counts)[:-1]
    duration, amplitude = (
        [float(np.median(part)) if part.size else "" for part in np.split(values[counted], firsts)]
        for values in (result.duration, result.amplitude)
    )
    density = counts / np.where(minutes > 0, minutes, np.nan)
    return Summary(
        f"{kind} in {minutes.max():.3g} min, with their medians",
        ["channel", kind, "per minute", "duration (s)", "amplitude", "unit"],
        list(zip(names, counts, density, duration, amplitude, units, strict=True)),
    )
