"""Events as a table of text, with times in seconds or samples, or as dates."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.labels import code_of
from eegtime.io.text.layout import is_missing, is_number, to_number
from eegtime.io.text.table import split_unit
from eegtime.io.text.words import Row

ONSETS = (
    *("onset", "time", "start", "begin", "seconds", "t", "start_time", "onset_time", "timestamp"),
    *("sample", "samples", "latency", "datetime", "clock_time", "date"),
)
ENDS = ("end", "stop", "end_time", "stop_time")
_CODES = ("value", "code", "event_id", "trigger", "marker")
LABELS = (
    *("trial_type", "label", "description", "stage", "sleep_stage", "event", "event_id", "marker"),
    *("type", "value", "code", "trigger", "condition", "name", "annotation"),
)
_SECONDS_IN = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0}
_DOTTED = r"(?:[01]?\d|2[0-3])\.[0-5]\d\.[0-5]\d"
_CLOCK = re.compile(
    rf"(?=\d\d?:\d\d:|{_DOTTED})(\d\d?)[:.](\d\d)[:.](\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE
)
_UNITS = {*_SECONDS_IN, "sample", "samples", "hh:mm:ss", "hh.mm.ss"} - {""}
_DATE = re.compile(
    r"(\d{1,4}|[A-Za-z]{3,9})[-./ ]\w{1,9},?[-./ ]\d{1,4},?[T ]+" + rf"(?=\d\d?:|{_DOTTED})"
)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DAY = 86_400


def _key(name: str) -> str:
    return re.sub("[ -]", "_", split_unit(name)[0].casefold())


def is_time(cell: str) -> bool:
    return is_number(cell) or bool(_CLOCK.fullmatch(cell) or _DATE.match(cell))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def _units(cells: Sequence[str]) -> list[str]:
    """Those in a row that holds nothing else. Otherwise, none."""
    units = [cell.strip("[]() -").casefold() for cell in cells]
    is_units = any(unit in _UNITS for unit in units) and not any(map(is_time, cells))
    return [unit * (unit in _UNITS) for unit in units] if is_units else []


def _header(rows: list[Row], known: Sequence[str]) -> tuple[int | None, int]:
    """The index of the line of names, if there is one, and that of the first row."""
    lines = [cells for _, cells in rows]
    timed = (at for at, cells in enumerate(lines) if any(map(is_time, cells[:3])))
    first = next((at for at in timed if not lines[at][0].endswith((":", "="))), len(rows))
    header = None
    widest = 0  # A title may hold numbers too, but in fewer cells than the names under it.
    for at, cells in enumerate(lines[: first + 100]):
        if any(map(is_time, cells)):
            widest = max(widest, len(cells))
        elif set(map(_key, cells)) & {*known} and (at < first + 5 or len(cells) > widest):
            widest = max(widest, len(cells))
            is_units = header == at - 1 and set(map(_key, cells)) & {*known} <= _UNITS
            header = header if is_units and len(cells) <= len(lines[at - 1]) else at
    is_titled = 0 < first < len(rows) and len(lines[first - 1]) < len(lines[first])
    if header is None and first and not is_titled:
        header = first - 1
    return header, first if header is None else header + 1


def label_of(cells: Sequence[str]) -> str:
    """The first that is filled in. A spreadsheet's 2.0 is the code 2."""
    cell = next((cell for cell in cells if not is_missing(cell)), "n/a")
    is_whole = re.search(r"[.,]", cell) and to_number(cell).is_integer()
    return str(int(to_number(cell))) if is_whole else cell


class Table:
    """The rows under the header, or from the first that begins with a time if there is none."""

    def __init__(self, path: Path, rows: list[Row], known: Sequence[str] = ONSETS) -> None:
        self.path = path
        if not rows:
            raise ValueError(f"{path}: the file is empty, or holds no rows")
        header, first = _header(rows, known)
        self.names = [] if header is None else list(rows[header][1])
        self.rows = rows[first:]
        units = _units(self.rows[0][1]) if self.rows else []
        if any(any(units[at : at + 1]) for at in self.find((*ONSETS, *ENDS, "duration"))):
            self.rows.pop(0)
            for at, (name, unit) in enumerate(zip(self.names, units, strict=False)):
                self.names[at] = f"{split_unit(name)[0]} ({unit})" if unit else name
        if self.rows and self.rows[-1][1][0].casefold() in ("total", "sum"):
            self.rows.pop()

    def find(self, keys: Sequence[str]) -> list[int]:
        """The columns that have these names, in the order of `keys`."""
        own = list(map(_key, self.names))
        return [own.index(key) for key in keys if key in own]

    def ends(self) -> list[int]:
        """The columns of ends. A task's table may have a "stop" that holds no times."""
        return [
            at
            for at in self.find(ENDS)
            if _key(self.names[at]) == ENDS[0]
            or all(is_time(cell) or is_missing(cell) for cell in self.cells(at))
        ]

    def times_of_day(self, column: int) -> Floats:
        """They go on rising past midnight."""
        return _past_midnight(self._clock_times(self.cells(column)))

    def cells(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def check_widths(self) -> None:
        for line, cells in self.rows:
            if len(cells) > len(self.names):
                raise ValueError(
                    f"{self.path}: line {line} has {len(cells)} cells, and the header "
                    f"{len(self.names)}"
                )

    def numbers(self, column: int) -> Floats:
        cells = self.cells(column)
        for (line, _), cell in zip(self.rows, cells, strict=True):
            if not is_number(cell) and not is_missing(cell):
                is_grouped = re.fullmatch(r"-?\d[\d.,'\s]+", cell)
                hint = ": save the file without thousands separators" if is_grouped else ""
                raise ValueError(
                    f'{self.path}: line {line}, column {column + 1}: "{cell[:40]}" is not a '
                    f"number{hint}"
                )
        values = np.array(list(map(to_number, cells)))
        marked = np.array([bool(re.search("[.,]", cell)) for cell in cells], bool)
        grouped = np.array([bool(_GROUPED.fullmatch(cell)) for cell in cells], bool)
        is_mixed = len({mark for cell in cells for mark in ".," if mark in cell}) > 1
        as_thousands = np.where(grouped, 1000 * values, values)
        reorders = (np.diff(values) < 0).any() and not (np.diff(as_thousands) < 0).any()
        if is_mixed or (grouped.any() and (marked == grouped).all() and reorders):
            at = int(np.argmax(grouped if grouped.any() else marked))
            raise ValueError(
                f'{self.path}: line {self.rows[at][0]}: "{cells[at]}" could have a decimal mark or '
                "a separator: save the file with one decimal mark and no thousands separators"
            )
        return values

    def seconds(self, column: int) -> Floats:
        cells = self.cells(column)
        if any(map(is_clock, cells[:3])):
            return self._clock_times(cells)
        unit = split_unit(self.names[column])[1].casefold()
        if unit not in _SECONDS_IN:
            raise ValueError(f"{self.path}: times must be in s, ms or min, got {unit!r}")
        return self.numbers(column) * _SECONDS_IN[unit]

    def onsets(
        self, column: int, sfreq: float, recording: Contents | None
    ) -> tuple[Floats, datetime | None]:
        """Seconds, and the date and time from which they count if that is not the recording's."""
        name, unit = split_unit(self.names[column].casefold())
        cells = self.cells(column)
        if any(map(_DATE.match, cells[:3])):
            return self._dates(cells, recording)
        if any(map(is_clock, cells[:3])):
            if name == "date" and ":" not in cells[0]:
                raise ValueError(f'{self.path}: the date "{cells[0]}" needs a time of day')
            return _from_clock(self.path, self.seconds(column), recording), None
        if name.startswith("sample") or unit in ("sample", "samples"):
            return self.numbers(column) / sfreq, None
        onsets = self.seconds(column)
        if self.is_eeglabs(column):
            warnings.warn(
                f"{self.path}: latency is taken in samples from 1, as EEGLAB counts it: if it is "
                'not, name the column "latency (s)" or "latency (ms)"',
                stacklevel=2,
            )
            return (onsets - 1) / sfreq, None
        return onsets, None

    def is_eeglabs(self, column: int) -> bool:
        """Whether it is a latency whose steps are too long for seconds."""
        if self.names[column].casefold() != "latency" or not all(
            map(is_number, self.cells(column))
        ):
            return False
        steps = np.diff(np.unique(self.numbers(column)))
        return bool(steps.size and np.median(steps) >= 20)

    def _clock_times(self, cells: list[str]) -> Floats:
        return np.array([self._time_of_day(row, cell) for row, cell in enumerate(cells)])

    def _time_of_day(self, row: int, cell: str) -> float:
        if (match := _CLOCK.fullmatch(cell)) is None:
            if is_missing(cell):
                return np.nan
            raise ValueError(f'{self.path}: line {self.rows[row][0]}: "{cell[:40]}" is not a time')
        hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
        return 3600 * hour + 60 * int(match[2]) + float(match[3].replace(",", "."))

    def _dates(
        self, cells: list[str], recording: Contents | None
    ) -> tuple[Floats, datetime | None]:
        try:
            dates = [datetime.fromisoformat(cell) for cell in cells]
        except ValueError:  # Day and month could be either way round, so the time of day decides.
            times = self._clock_times([_DATE.sub("", cell) for cell in cells])
            return _from_clock(self.path, times, recording), None
        dates = [date.replace(tzinfo=None) - (date.utcoffset() or timedelta()) for date in dates]
        # MNE dates the annotations of a recording that has no date from 1970.
        origin = datetime(1970, 1, 1) if dates[0].year == 1970 else min(dates)
        onsets = np.array([(date - origin).total_seconds() for date in dates])
        if origin.year == 1970:
            return onsets - (recording.first_time if recording else 0), None
        return onsets, origin


def _past_midnight(times: Floats) -> Floats:
    known = np.isfinite(times)
    times[known] = np.unwrap(times[known], period=_DAY)
    return times


def _from_clock(path: Path, times: Floats, recording: Contents | None) -> Floats:
    """Times of day, which may pass midnight; or hours, minutes and seconds since the start."""
    times = _past_midnight(times)
    known = np.isfinite(times)
    first = times[known][0]
    if recording is not None and (start := recording.start) is not None:
        of_day = start - start.replace(hour=0, minute=0, second=0, microsecond=0)
        late = (first - of_day.total_seconds() + _DAY / 2) % _DAY - _DAY / 2
        # They may begin a little before the recording, and end a little after it.
        end = recording.bounds.stop + 600
        as_clock = -600 <= late <= late + times[known][-1] - first <= end
        as_elapsed = times[known][-1] <= end
        is_of_day = abs(late) <= first if as_clock == as_elapsed else as_clock
        if as_clock and as_elapsed and abs(late - first) > 1e-3:
            warnings.warn(
                f"{path}: the times could be times of day or count from the recording's start, and "
                f"are taken as the {'former' if is_of_day else 'latter'}: seconds leave no doubt",
                stacklevel=2,
            )
        return np.asarray(times - first + late) if is_of_day else times
    if first < (recording.bounds.stop if recording else 3600):
        return times
    warnings.warn(
        f"{path}: the times are times of day, and the recording's start is not known, so they are "
        "counted from the first row",
        stacklevel=2,
    )
    return np.asarray(times - first)


def table_events(table: Table, sfreq: float, recording: Contents | None) -> Events:
    """`recording` is the one that they belong to, if that is known."""
    is_mne = not table.names and _name_columns(table)
    if not (found := table.find(ONSETS)):
        raise ValueError(
            f"{table.path}: a table of events needs a column 'onset' or 'time' in seconds, or "
            f"'sample'; it has {listing(list(map(repr, table.names)))}"
        )
    table.check_widths()
    if any(map(is_clock, table.cells(found[0])[:1])) and not (recording and recording.start):
        # With no start to align a clock by, seconds beside it say more.
        found = [at for at in table.find(["seconds"]) if is_number(table.cells(at)[0])] + found
    onsets, origin = table.onsets(found[0], sfreq, recording)
    onsets -= round(recording.first_time * sfreq) / sfreq if is_mne and recording else 0
    durations = np.zeros(len(onsets))
    timed = table.find(["duration"]) + table.ends()
    if table.find(["duration"]):
        in_samples = table.is_eeglabs(found[0]) and not split_unit(table.names[timed[0]])[1]
        durations = table.seconds(timed[0]) / (sfreq if in_samples else 1)
    elif timed:
        ends, since = table.onsets(timed[0], sfreq, recording)
        durations = ends - onsets + ((since - origin).total_seconds() if since and origin else 0)
        if _key(table.names[timed[0]]) != ENDS[0] and 2 * np.sum(durations < 0) > len(durations):
            durations[:] = 0  # It is a flag or a delay, as in a stop-signal task.
    others = [at for at in range(len(table.names)) if at not in (found[0], *timed)]
    named = table.find(LABELS)
    # It often says only "stimulus", so it is the label only where it tells events apart.
    if not table.find(LABELS[:1]) and set(named) <= set(table.find(_CODES)):
        named = [x for x in table.find(["event_type"]) if len(set(table.cells(x))) > 1] + named
    labels, codes = (
        np.array([label_of(row) for row in zip(*map(table.cells, columns), strict=True)], object)
        for columns in (named or others, table.find(_CODES))
    )
    labels = labels if len(labels) else np.full(len(onsets), "1", object)
    known = np.abs(onsets) < 2**53 / sfreq
    if lost := [table.rows[at][0] for at in np.flatnonzero(~known & (labels != "n/a"))]:
        warnings.warn(
            f"{table.path}: the event on line {listing(lost, 6)} has no time, and was left out",
            stacklevel=2,
        )
    rows = np.flatnonzero(known)[np.argsort(onsets[known], kind="stable")]
    durations = np.nan_to_num(durations)
    events = Events.from_onsets(onsets[rows], sfreq, duration=durations[rows], label=labels[rows])
    codes = np.array([code_of(each) or each for each in codes], object)
    code = np.where(codes[rows] == "n/a", events.code, codes[rows]) if len(codes) else events.code
    return replace(events, code=code, origin=origin)


def _name_columns(table: Table) -> bool:
    """Names for a table without a header. Returns whether it is MNE's, which counts samples."""
    line, first = table.rows[0]
    width = max(len(cells) for _, cells in table.rows)
    if width in (3, 4) and all(is_number(x) for _, cells in table.rows for x in cells):
        values = np.array([table.numbers(column) for column in (0, width - 2, width - 1)])
        if not (values % 1).any():
            text = table.path.read_bytes()
            if re.search(rb"\d *[,;|]", text) and not table.path.name.lower().endswith(".eve"):
                raise ValueError(
                    f"{table.path}: line {line} could give seconds or samples: add a line of "
                    "names, such as onset,duration,label or sample,previous,code"
                )
            table.names = ["sample", *["seconds_"] * (width - 3), "previous", "code"]
            return True
    if width > 3 or not is_time(first[0]):
        raise ValueError(
            f"{table.path}: a table of events needs a line of names, or the columns onset, "
            "duration and label"
        )
    table.names = [["onset"], ["onset", "label"], ["onset", "duration", "label"]][width - 1]
    return False
