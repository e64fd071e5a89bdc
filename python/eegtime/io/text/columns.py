"""What each column of a text recording is: a channel, a counter, the time, a marker or other."""

import re
from dataclasses import dataclass, field

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.text import listing
from eegtime.data.channels import microvolts_per
from eegtime.io.text.layout import Layout
from eegtime.io.text.table import split_unit

_ROLES = {
    "counter": r"|#|n|no|nr|id|idx|row|frame|unnamed: 0|(sample|packet|package)?(s|index|counter"
    r"|count|num(ber)?|no|nr|id)?",
    "time": r"t|times?|(lsl|unix|local|elapsed)?time(stamps?)?|sec(onds?)?|ms|date(time)?|zeit",
    "marker": r"(markers?|events?|trig(ger)?s?|stim(ulus)?|status|labels?|annotations?)"
    r"(channel|id|codes?|value)?\d*|sti\d+",
    "other": r"stage|(acc(el(erometer)?)?|gyro(scope)?|mag)(channel)?[xyz\d]?|[xyz]acc(el)?"
    r"|notused|other|(analog|digital)channel.*|battery.*|validationindicator|epoch|condition|subject",
}
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|s?freq|srate|fs)\b[^\d\n]{1,12}"
    r"(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
# BrainFlow writes no header. For a width, the EEG columns that every board of that width has; where
# boards differ, the most, and columns past a smaller board's hold its other sensors.
_BRAINFLOW = {32: 16, 24: 8, 15: 4, 25: 8, 12: 8, 11: 8, 8: 4, 7: 4, 35: 32, 36: 32, 131: 128}
_MUSE = {"tp9", "af7", "af8", "tp10"}


@dataclass
class Columns:
    format: str = "text"
    # For each channel's column, its name and unit.
    channels: dict[int, tuple[str, str]] = field(default_factory=dict)
    markers: list[int] = field(default_factory=list)
    counter: int | None = None
    time: int | None = None
    time_unit: str = ""
    sfreq: float | None = None  # as the lines above the table state it
    notes: list[str] = field(default_factory=list)


def stated_rate(layout: Layout) -> float | None:
    if (match := _RATE.search(layout.preamble)) is None:
        return None
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None


def _role(name: str) -> str:
    plain = re.sub(r"[\s_.-]+", "", name.casefold()).replace("unnamed:0", "")
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, plain)), "channel")


def by_name(layout: Layout, names: list[str]) -> Columns:
    """The columns of a table with a header."""
    plain = {split_unit(name)[0].casefold() for name in names}
    format = "OpenBCI" if "openbci" in layout.preamble.casefold() else "text"
    columns = Columns("Muse" if plain >= _MUSE else format, sfreq=stated_rate(layout))
    default = "" if columns.format == "text" else "uV"
    skipped = []
    for index, full in enumerate(names):
        name, unit = split_unit(full)
        unit = layout.units[index] if layout.units else unit
        role = _role(name)
        if (role == "channel" and layout.numeric[index]) or (not name and index):
            known = layout.units or microvolts_per(unit)
            columns.channels[index] = (name, unit) if known else (full, default)
        elif role == "marker":
            columns.markers.append(index)
        elif role == "counter" and columns.counter is None and layout.numeric[index]:
            columns.counter = index
        elif role == "time" and columns.time is None:
            columns.time = index
            columns.time_unit = unit or name
        elif full not in skipped:
            skipped.append(full)
    if skipped:
        columns.notes.append(f"columns that are not EEG, left out: {listing(skipped, 4)}")
    return columns


def by_content(layout: Layout, values: Floats) -> Columns:
    """The columns of a table without a header. `values` has one column for each, NaN for text."""
    width = values.shape[1]
    columns = Columns(sfreq=stated_rate(layout))
    numeric = [index for index in range(width) if layout.numeric[index]]
    if "openbci" in layout.preamble.casefold():
        stated = re.search(r"channels\s*=\s*(\d+)", layout.preamble, re.IGNORECASE)
        count = int(stated[1]) if stated else 16 if width > 17 else 8 if width > 10 else 4
        columns.format = "OpenBCI"
        columns.counter = 0
        eeg = numeric[1 : count + 1]
        columns.channels = {index: (f"EXG Channel {index - 1}", "uV") for index in eeg}
    elif width > 4 and _is_unix_time(values[:, -2]) and not np.any(values[:, -1] > 1e9):
        columns = _brainflow(width)
    else:
        if width > 1 and _counts(values[:, 0]):
            columns.counter = numeric.pop(0)
            columns.notes.append("column 1 counts the rows, so it is not a channel")
        if len(numeric) > 1 and _is_time(values[:, numeric[0]]):
            columns.time = numeric.pop(0)
            columns.notes.append(f"column {columns.time + 1} rises steadily, so it is the time")
        columns.channels = dict.fromkeys(numeric, ("", ""))
    return columns


def _brainflow(width: int) -> Columns:
    first = 1
    count = _BRAINFLOW.get(width, width - 3)
    counter = 0
    if width == 19:  # The Unicorn has its counter after its sensors.
        first = 0
        count = 8
        counter = 15
    note = (
        f"BrainFlow does not name its board: of {width} columns, {first + 1} to {first + count} "
        "are taken for EEG"
    )
    channels = {first + index: (f"EEG {index + 1}", "uV") for index in range(count)}
    return Columns("BrainFlow", channels, [width - 1], counter, width - 2, "s", notes=[note])


def _is_unix_time(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    return bool(values.size and np.all((values > 1e9) & (values < 1e10)) and np.ptp(values) < 1e7)


def _counts(values: Floats) -> bool:
    values = values[~np.isnan(values)]
    return len(values) > 7 and bool(np.mean(np.diff(values) == 1) > 0.95)


def _is_time(values: Floats) -> bool:
    """Steady steps, or stamps that repeat but never fall. EEG does neither."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 7:
        return False
    usual = np.median(steps)
    steady = usual > 0 and np.mean(np.abs(steps - usual) < usual / 2) > 0.8
    return bool(np.mean(steps >= 0) > 0.99 and (steady or np.sum(steps > 0) > 200))
