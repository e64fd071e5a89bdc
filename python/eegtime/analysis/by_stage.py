"""Summaries of a result for each channel and sleep stage."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from eegtime.analysis.bursts import Bursts
from eegtime.analysis.coverage import analysed_spans, counted_marks
from eegtime.analysis.hjorth import Hjorth
from eegtime.analysis.patterns.search import Matches
from eegtime.analysis.spectra import Spectra
from eegtime.analysis.waves import Waves
from eegtime.base.arrays import Floats, Samples, medians
from eegtime.base.result import are_bad, columns, labels, refuse_mne_epochs
from eegtime.base.tables import Columns, Text, numbers, to_dataframe
from eegtime.data.events import Events
from eegtime.data.spans import overlap, seconds_within, union
from eegtime.data.staging import NAMES, Staging

if TYPE_CHECKING:
    import pandas as pd

Stageable: TypeAlias = Bursts | Matches | Waves | Hjorth | Spectra
# A channel, a stage, its seconds, and the values of its entries, shaped (entries, measures).
_Group: TypeAlias = tuple[int, int, float, Floats]

_MARK_MEASURES = ("duration_s", "frequency_hz", "amplitude")
_HJORTH_MEASURES = ("activity", "mobility_rad_s", "complexity", "frequency_hz", "bandwidth_hz")


def by_stage(result: Stageable, hypnogram: Events) -> "pd.DataFrame":
    """Summarise a result for each channel and sleep stage.

    An event or an epoch belongs to the stage in which it starts. Bad channels have no rows. Bad
    spans, gaps and missing samples count neither as events nor as minutes.

    Parameters
    ----------
    result
        From `bursts`, `find_pattern`, `waves`, `spectra`, or `hjorth` with epochs.
    hypnogram
        The stages, from `read_hypnogram` or among a recording's events. Its times must count from
        the first sample that was analysed. `Recording.crop` keeps times true, but MNE's ``crop``
        moves that sample.

    Returns
    -------
    pandas.DataFrame
        ``channel``, ``stage``, the ``minutes`` analysed, the ``count`` of events or epochs, and
        the median of each measure. Events also have their density, ``per_minute``. Spectra have a
        row for each frequency. A stage with no minutes has no row.

    Examples
    --------
    >>> import eegtime as et
    >>> x = np.random.default_rng(0).normal(size=12_000)
    >>> x[8000:8200] += 2 * np.sin(2 * np.pi * 13 * np.arange(200) / 200)
    >>> stages = Events.from_onsets([0, 30], 200, duration=30, label=["W", "N2"])
    >>> by_stage(et.bursts(x, 200), stages)[["stage", "minutes", "count", "per_minute"]]
      stage  minutes  count  per_minute
    0     W      0.5      0         0.0
    1    N2      0.5      1         2.0
    """
    if not isinstance(result, Stageable):
        raise TypeError(
            "result must come from bursts, find_pattern, waves, hjorth or spectra, "
            f"got {type(result).__name__}"
        )
    if not isinstance(hypnogram, Events):
        raise TypeError(f"hypnogram must be Events, got {type(hypnogram).__name__}")
    refuse_mne_epochs(result, "by_stage")
    if hypnogram.origin is not None:
        warnings.warn(
            f"the recording is taken to begin with the hypnogram, at {hypnogram.origin}: to align "
            "them, give read_hypnogram the recording",
            stacklevel=2,
        )
    return to_dataframe(stage_table(result, Staging(hypnogram)))


def stage_table(result: Stageable, staging: Staging) -> Columns:
    result = result.compute() if isinstance(result, Hjorth) else result
    own = columns(result)
    if isinstance(result, Spectra):
        power = numbers(own["power"])
        table, middle = _table(result, _epoch_groups(result, power, staging), power.shape[-1])
        table |= {"frequency_hz": result.frequencies, "power": middle}
    elif isinstance(result, Hjorth):
        values = np.stack([numbers(own[name]) for name in _HJORTH_MEASURES], -1)
        table, middle = _table(result, _epoch_groups(result, values, staging), values.shape[-1])
        table |= dict(zip(_HJORTH_MEASURES, middle.T[..., np.newaxis], strict=True))
    else:
        names = [name for name in _MARK_MEASURES if name in own]
        values = np.stack([numbers(own[name]) for name in names], -1)
        table, middle = _table(result, _mark_groups(result, values, staging), len(names))
        table["per_minute"] = numbers(table["count"]) / numbers(table["minutes"])
        table |= dict(zip(names, middle.T[..., np.newaxis], strict=True))
    return table | {"unit": Text(labels(result)[1], numbers(table["channel"]))}


def _table(result: Stageable, groups: Iterator[_Group], measures: int) -> tuple[Columns, Floats]:
    """The first columns, shaped (rows, 1), and the medians, shaped (rows, measures)."""
    heads = []
    middles = []
    for channel, stage, seconds, values in groups:
        if seconds > 1e-6:
            heads.append((channel, stage, seconds, len(values)))
            middles.append(medians(values, 0) if len(values) else np.full(measures, np.nan))
    channels, stages, lengths, counts = np.reshape(heads, (-1, 4)).T[..., np.newaxis]
    table: Columns = {
        "channel": Text(labels(result)[0], channels.astype(np.int64)),
        "stage": Text(NAMES, stages.astype(np.int64)),
        "minutes": lengths / 60,
        "count": counts.astype(np.int64),
    }
    return table, np.reshape(middles, (-1, measures))


def _mark_groups(
    result: Bursts | Matches | Waves, values: Floats, staging: Staging
) -> Iterator[_Group]:
    stages = np.where(counted_marks(result), staging.at(result.start).cell, -1)
    bad = are_bad(result)
    firsts = result.channel.searchsorted(np.arange(len(bad) + 1))
    for channel, spans in enumerate(analysed_spans(result)):
        own = slice(*firsts[channel : channel + 2])
        seconds = np.bincount(staging.stage, seconds_within(staging.spans, spans), len(NAMES))
        for stage in range(0 if bad[channel] else len(NAMES)):
            yield channel, stage, seconds[stage], values[own][stages[own] == stage]


def _epoch_groups(result: Hjorth | Spectra, values: Samples, staging: Staging) -> Iterator[_Group]:
    """`values` are shaped (channels, epochs, measures). Flat epochs are as good as missing."""
    if not result.start.ndim:
        raise ValueError("a summary by stage needs epochs: give hjorth an epoch, such as 30")
    stages = staging.at(result.start).cell
    if result._bad_spans is not None:
        stages = np.where(overlap(result.start, result.end, result._bad_spans), -1, stages)
    limits = np.column_stack([result.start, result.end])
    for channel in np.flatnonzero(~are_bad(result)).tolist():
        has_signal = (values[channel] > 0).any(axis=1)
        for stage in range(len(NAMES)):
            own = has_signal & (stages == stage)
            covered = seconds_within(staging.spans[staging.stage == stage], union(limits[own]))
            yield channel, stage, float(covered.sum()), values[channel][own]
