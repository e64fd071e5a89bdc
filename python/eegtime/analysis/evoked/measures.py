"""Peaks and mean amplitudes of averages, with their standard errors."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegtime.analysis.evoked.settings import Span, Window
from eegtime.analysis.evoked.study import Study
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Integers
from eegtime.base.result import Result
from eegtime.base.tables import Columns, Text

_RESAMPLES = 500
_SIGNS = {"absolute": 0, "positive": 1, "negative": -1}
_FIELDS = ("peak_latency", "peak_amplitude", "mean_amplitude")


@dataclass(frozen=True, eq=False, kw_only=True)
class EvokedMeasures(
    Result,
    title="peaks and mean amplitudes",
    units={
        **dict.fromkeys(("peak_latency", "peak_latency_se", "window"), "s"),
        **{name + end: "{}" for name in _FIELDS[1:] for end in ("", "_se")},
    },
):
    """The result of `Evoked.measure`: peaks and mean amplitudes, shaped (conditions, channels).

    Attributes
    ----------
    conditions, n_accepted
        Each condition's label, and the sweeps in its average.
    peak_latency, peak_amplitude
        The seconds from the event to the extreme sample, and its value.
    mean_amplitude
        The mean over the window.
    peak_latency_se, peak_amplitude_se, mean_amplitude_se
        Their standard errors: for the mean from the sweeps' scatter, and for the peak from 500
        bootstrap averages. NaN unless the sweeps were kept.
    window
        The times of the window's first and last samples.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(0, 10, (2, 25_000))
    >>> events = np.arange(1, 100) * 249
    >>> x[:, events[:, None] + np.arange(25, 75)] += 20 * np.hanning(50)
    >>> result = et.evoked(x, 250, events=events, keep_sweeps=True)
    >>> result.measure((0.1, 0.3)).peak_latency.round(1).tolist()
    [[0.2, 0.2]]
    """

    conditions: list[str]
    n_accepted: Integers
    peak_latency: Floats
    peak_latency_se: Floats
    peak_amplitude: Floats
    peak_amplitude_se: Floats
    mean_amplitude: Floats
    mean_amplitude_se: Floats
    window: tuple[float, float]

    def _channel_shape(self) -> tuple[int, ...]:
        return self.peak_latency.shape[1:]

    def _columns(self) -> Columns:
        table: Columns = {
            "condition": Text(self.conditions, np.arange(len(self.conditions))),
            "sweeps": self.n_accepted,
        }
        for name in (each + end for each in _FIELDS for end in ("", "_se")):
            table[name + "_s" * ("latency" in name)] = getattr(self, name).T
        return self._by_channel(1, table)


def measure(
    study: Study,
    conditions: Mapping[str, tuple[Floats, Study, Flags]],
    span: Span,
    polarity: str,
    weighted: bool,
) -> EvokedMeasures:
    """Each condition has its average, its study and which of its sweeps were accepted."""
    sign = _SIGNS[checks.choice("polarity", polarity, _SIGNS)]
    sfreq, tmin, tmax, _, tested = study.window.arguments
    try:
        within = slice(*Window(sfreq, tmin, tmax, None, tested if span is None else span).test)
    except (ValueError, TypeError) as error:
        raise type(error)(str(error).replace("test_window", "window")) from None
    if study.kept is None:
        warnings.warn(
            "standard errors need the sweeps: average with keep_sweeps=True", stacklevel=3
        )
    times = study.window.times[within]
    rng = np.random.default_rng(study.seed)
    found = np.full((6, len(conditions), study.channels.number), np.nan)
    for index, (average, own, accepted) in enumerate(conditions.values()):
        traces = np.atleast_2d(average)[:, within]
        signs = sign or np.where(traces.max(axis=1) < -traces.min(axis=1), -1, 1)
        signs = np.broadcast_to(signs, len(traces))
        found[0:2, index] = _peaks(traces, signs[:, np.newaxis], times)
        found[2, index] = traces.mean(axis=1)
        for row in range(len(traces)) if own.kept is not None else ():
            assert own.kept is not None
            sweeps = own.kept[accepted, row]
            sweeps = sweeps[np.isfinite(sweeps).all(axis=1)]
            if len(sweeps) > 1:
                weights = (
                    _weights(sweeps, np.atleast_2d(average)[row])
                    if weighted
                    else np.ones(len(sweeps))
                )
                found[3:, index, row] = _errors(sweeps[:, within], weights, signs[row], times, rng)
    names = [*_FIELDS, *(name + "_se" for name in _FIELDS)]
    fields: dict[str, Any] = dict(zip(names, found, strict=True))
    return EvokedMeasures(
        ch_names=study.channels.names,
        ch_units=study.channels.units,
        bads=list(study.provenance.bads),
        conditions=list(conditions),
        n_accepted=np.array([accepted.sum() for _, _, accepted in conditions.values()]),
        window=(float(times[0]), float(times[-1])),
        **fields,
    )


def _peaks(traces: Floats, sign: Integers, times: Floats) -> tuple[Floats, Floats]:
    at = (traces * sign).argmax(axis=1)
    amplitude = traces[np.arange(len(traces)), at]
    return np.where(np.isnan(amplitude), np.nan, times[at]), amplitude


def _weights(sweeps: Floats, average: Floats) -> Floats:
    """Those of a weighted average, with the final one in place of the average so far."""
    typical = np.median(sweeps.var(axis=1))
    if not typical > 0:
        return np.ones(len(sweeps))
    return np.asarray(2 * typical / (typical + (sweeps - 0.75 * average).var(axis=1)))


def _errors(
    sweeps: Floats, weights: Floats, sign: Integers, times: Floats, rng: np.random.Generator
) -> list[float]:
    """For one channel's sweeps, shaped (sweeps, samples)."""
    count = len(sweeps)
    draws = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) * weights
    averages = draws @ sweeps / draws.sum(axis=1, keepdims=True)
    means = sweeps.mean(axis=1)
    scatter = weights * (means - np.average(means, weights=weights))
    error = np.linalg.norm(scatter) / weights.sum() * np.sqrt(count / (count - 1))
    return [*np.std(_peaks(averages, sign, times), axis=1, ddof=1), error]
