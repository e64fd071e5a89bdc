"""What the columns of a table without a header are, by their values and by its width."""

import re

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.data.shapes import counts, is_marker, is_time
from eegtime.io.text.columns import Columns, stated_rate
from eegtime.io.text.layout import Layout

# BrainFlow writes no header. For a width, the EEG columns that every board of that width has; where
# boards differ, the most, and columns past a smaller board's hold its other sensors.
_BRAINFLOW = {32: 16, 24: 8, 15: 4, 25: 8, 12: 8, 11: 8, 8: 4, 7: 4, 35: 32, 36: 32, 131: 128}
# A column is judged by its first rows, and only if they look odd by all of them.
_GLIMPSE = 512


def by_content(layout: Layout, values: Floats, suffix: str) -> Columns:
    """`values` has one column for each, with NaN for text. `suffix` is the file's."""
    width = values.shape[1]
    if "openbci" in layout.preamble.casefold():
        return _openbci(layout, width)
    if width > 4 and _is_unix_time(values[:, -2], 1) and not np.any(values[:, -1] > 1e9):
        return _brainflow(width)
    if width > 2 and suffix == ".easy":
        return _enobio(width)
    if width in (17, 18, 19) and counts(values[:, 15]) and np.isin(values[:, 16], (0, 1)).all():
        channels = {index: (f"EEG {index + 1}", "uV") for index in range(8)}
        markers = [index for index in range(17, width) if is_marker(values[:, index])]
        note = "a counter in column 16 and a flag in 17 are a Unicorn's, whose first 8 are EEG"
        return Columns("Unicorn", channels, markers, counter=15, sfreq=250, notes=[note])
    columns = Columns(sfreq=stated_rate(layout))
    numeric = [index for index in range(width) if layout.numeric[index]]
    for index in list(numeric):
        if len(numeric) > 1 and (role := _role(columns, values, index, index == numeric[0])):
            numeric.remove(index)
            columns.notes.append(f"column {index + 1} {role}")
    # Codes come after the channels. A column of zeros alone may be a flat channel.
    while len(numeric) > 1 and is_marker(last := values[:, numeric[-1]]):
        is_stamped = (columns.time or 0) > numeric[-1] and not columns.markers
        if not (np.nan_to_num(last).any() or is_stamped) or is_marker(values[:, numeric[0]]):
            break
        columns.markers.insert(0, numeric.pop())
        columns.notes.append(f"column {columns.markers[0] + 1} holds codes, so it gives events")
    columns.channels = dict.fromkeys(numeric, ("", ""))
    return columns


def _role(columns: Columns, values: Floats, index: int, is_first: bool) -> str:
    """Takes a column for the counter or the time, if it is one, and says so."""
    glimpse = values[:_GLIMPSE, index]
    is_dated = any(_is_unix_time(glimpse, scale) for scale in (1, 1e3, 1e6))
    if not is_dated and counts(glimpse) and counts(values[:, index]):
        columns.counter = index if columns.counter is None else columns.counter
        return "counts the rows, so it is not a channel"
    if (is_first or is_dated) and is_time(values[:, index]):
        if columns.time is not None:
            return "is another clock, so it is not a channel"
        columns.time = index
        return "rises steadily, so it is the time"
    return ""


def _openbci(layout: Layout, width: int) -> Columns:
    stated = re.search(r"channels\s*=\s*(\d+)", layout.preamble, re.IGNORECASE)
    count = int(stated[1]) if stated else 16 if width > 17 else 8 if width > 10 else 4
    eeg = [index for index in range(width) if layout.numeric[index]][1 : count + 1]
    channels = {index: (f"EXG Channel {index - 1}", "uV") for index in eeg}
    return Columns("OpenBCI", channels, counter=0, sfreq=stated_rate(layout))


def _enobio(width: int) -> Columns:
    """The channels in nV, perhaps three of acceleration, the marker, and Unix time in ms."""
    count = width - 5 if width - 5 in (8, 20, 32) else width - 2
    return Columns(
        "Enobio", dict.fromkeys(range(count), ("", "nV")), [width - 2], None, width - 1, "ms"
    )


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


def _is_unix_time(values: Floats, per_second: float) -> bool:
    values = values[np.isfinite(values)] / per_second
    return bool(values.size and np.all((values > 1e9) & (values < 1e10)) and np.ptp(values) < 1e7)
