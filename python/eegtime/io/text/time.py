"""The rate and the gaps of a text recording, from its header, its time column and its counter."""

import warnings
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Floats, Integers
from eegtime.base.text import listing
from eegtime.data.timeline import Clock, Timeline, read_clock, typical
from eegtime.io.text.columns import Columns

_SECONDS_IN = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3}
_SECONDS_IN |= {"us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0}
# With no unit, a step above this could be slow sampling in seconds or fast in milliseconds.
_LONGEST_STEP = 0.04


def clock_seconds(cells: list[str]) -> Floats:
    """Dates or times of day as seconds; NaN where one cannot be read."""
    import pandas as pd

    text = pd.Series(cells, dtype=object).str.replace(",", ".")
    if text.str.match(r"\d+:").mean() > 0.5:
        seconds = pd.to_timedelta(text, errors="coerce").dt.total_seconds().to_numpy(copy=True)
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=86400)  # Past midnight.
        return seconds.astype(np.float64)
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
    return (dates - dates.min()).dt.total_seconds().to_numpy().astype(np.float64)


def find_timeline(
    path: Path,
    columns: Columns,
    stamps: Floats | None,
    counter: Floats | None,
    lines: Integers,
    sfreq: float | None,
) -> Timeline:
    """`sfreq` is the user's, and wins. What is inferred is added to the notes of `columns`."""
    stated = sfreq or columns.sfreq
    clock = None
    doubt = "the file does not give its rate"
    if stamps is not None:
        try:
            clock = read_clock(_in_seconds(stamps, columns.time_unit, stated, lines))
        except ValueError as error:
            doubt = str(error)
    if stated is None and clock is None:
        raise ValueError(f"{path}: {doubt}: give it with --sfreq, or sfreq= in Python")
    rate = stated or (clock.nominal_rate() if clock else 0.0)
    if clock is not None and stated is None:
        columns.notes.append(f"rate {rate:.10g} Hz, from times that advance at {clock.rate:.6g} Hz")
    for source, other in (("header", columns.sfreq), ("time column", clock and clock.rate)):
        slack = 0.01 + (clock.precision if clock and source != "header" else 0)
        if other and abs(other / rate - 1) > slack:
            warnings.warn(
                f"{path}: the {source} gives {other:.6g} Hz, but {rate:g} Hz is used", stacklevel=2
            )
    gaps = _clock_gaps(path, clock, lines)
    if counter is not None:
        gaps = {row: lost / rate for row, lost in _lost(path, counter, lines).items()} | gaps
    rows = sorted(gaps)
    if rows:
        columns.notes.append(f"a gap comes before line {listing(lines[rows].tolist(), 6)}")
    return Timeline.with_gaps(rate, len(lines), rows, [gaps[row] for row in rows])


def _in_seconds(stamps: Floats, unit: str, sfreq: float | None, lines: Integers) -> Floats:
    known = np.flatnonzero((stamps > -1e30) & (stamps < 1e30))
    if len(known) < 2:
        raise ValueError("the time column holds fewer than two times that can be read")
    first, last = stamps[known[[0, -1]]]
    lag = max(min(len(known) // 8, 512), 1)
    early, late = (rows[:: len(known) // 10_000 + 1] for rows in (known[:-lag], known[lag:]))
    step = float(np.median((stamps[late] - stamps[early]) / (late - early)))
    if len(known) < len(stamps):
        steady = step * np.arange(len(stamps))
        stamps = steady + np.interp(np.arange(len(stamps)), known, (stamps - steady)[known])
    scales = (1.0, 1e-3, 1e-6, 1e-9)
    dated = [scale for scale in scales if 1e9 < first * scale < last * scale < 4e9]
    if unit.casefold() in _SECONDS_IN:
        scale = _SECONDS_IN[unit.casefold()]
    elif dated and step * dated[0] < 1:
        scale = dated[0]
    elif sfreq is not None and step > 0:
        scale = min(scales, key=lambda scale: abs(np.log(step * scale * sfreq)))
        scale = 1 / sfreq if abs(step - 1) < 1e-6 else scale  # It counts samples.
    elif step <= _LONGEST_STEP:
        scale = 1.0
    else:
        raise ValueError(
            f"from line {lines[0]} the time advances by {step:g} a row, which could be seconds or "
            'milliseconds, and the column is not named like "time (ms)", so the rate is unknown'
        )
    seconds: Floats = (stamps - first) * scale
    return seconds


def _clock_gaps(path: Path, clock: Clock | None, lines: Integers) -> dict[int, float]:
    if clock is None:
        return {}
    if (back := clock.after[clock.seconds < 0]).size:
        warnings.warn(
            f"{path}: the time goes back at line {listing(lines[back].tolist(), 6)}; the rows are "
            "kept in the file's order, and no epoch spans that place",
            stacklevel=2,
        )
    return dict(zip(clock.after.tolist(), np.maximum(clock.seconds, 0).tolist(), strict=True))


def _lost(path: Path, counter: Floats, lines: Integers) -> dict[int, float]:
    """The samples missing ahead of rows, by a counter that may wrap."""
    steps = np.diff(counter)
    if len(steps) < 2 or not np.abs(counter).max() < 2**53:
        return {}
    step = typical(steps)
    if step <= 0 or np.mean(steps == step) < 0.9:
        return {}  # It counts packets, or something else.
    cycle = np.ptp(counter) + step
    lost = np.rint(np.where(steps < 0, steps + cycle, steps) / step) - 1
    # Radio links drop single samples often. Cutting the record at each would cost more epochs than
    # one sample's shift can harm, so those are reported and joined. An index does not wrap.
    single = (lost == 1) & bool((steps < 0).any())
    for rows, what in ((single, "skips one sample"), (lost < 0, "repeats")):
        if rows.any():
            warnings.warn(
                f"{path}: the sample counter {what} at line "
                f"{listing(lines[1:][rows].tolist(), 6)}; the rows are used as they stand",
                stacklevel=2,
            )
    return {int(row) + 1: float(lost[row]) for row in np.flatnonzero((lost > 0) & ~single)}
