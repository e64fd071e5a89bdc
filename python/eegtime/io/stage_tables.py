"""Hypnograms as text: a list of stages, or a table whose columns may have no names."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.caller import warn
from eegtime.data.contents import Contents
from eegtime.data.events import Events, subset
from eegtime.data.labels import named_stage
from eegtime.io.event_tables import (
    ENDS,
    LABELS,
    ONSETS,
    Table,
    is_clock,
    is_time,
    label_of,
    table_events,
)
from eegtime.io.stage_codes import is_scored
from eegtime.io.text.layout import is_number, to_number
from eegtime.io.text.words import Row, read_words

_NUMBERS = ("epoch", "epoch_number", "epoch_#", "page")
_TIMING = (*ONSETS, *_NUMBERS, "duration", *ENDS)
_STAGES = ("stage", "sleep_stage", "stages", "hypnogram", "score", "scoring")
_BRIEF = re.compile(
    r"arousal|[ao]pno?ea|desat|spindle|k.?complex|snor|\b(p?lms?|limb|leg|rera)\b", re.IGNORECASE
)


def in_turn(labels: list[str], epoch: float) -> Events:
    return Events.from_onsets(np.arange(len(labels)) * epoch, 1, duration=epoch, label=labels)


def text_stages(
    path: Path, epoch: float, sfreq: float, contents: Contents | None, explained: Collection[str]
) -> Events:
    """The labels are as written. `explained` are those to which the user has given a meaning."""
    rows = read_words(path)
    widths = [len(cells) for _, cells in rows]
    is_stage = [[bool(named_stage(x)) or is_number(x) for x in cells] for _, cells in rows]
    if rows and widths[-1] > 3 and sum(map(any, is_stage)) == 1:  # All on one line.
        return in_turn([label_of([cell]) for cell in rows[-1][1]], epoch)
    table = Table(path, rows, (*ONSETS, *_NUMBERS, *_STAGES))
    # A title can have more lines than the table under it.
    is_table = table.find(ONSETS) and table.rows and all(len(row[1]) > 1 for row in table.rows)
    if np.median(widths) == 1 and not is_table:
        return in_turn(_listed(path, rows), epoch)
    if table.rows and (not table.names or _is_under_title(table)):
        table.names = _guessed_names(table, epoch, contents) or table.names
    others = [at for at in range(len(table.names)) if at not in table.find(_TIMING)]
    if not (columns := table.find(_STAGES) or table.find(LABELS) or others) or not table.rows:
        raise ValueError(f"{path}: a hypnogram needs a column of sleep stages, and a row or more")
    labels = [label_of([cell]) for cell in table.cells(columns[0])]
    _warn_of_other_columns(table, columns[0], others)
    numbers = table.find(_NUMBERS)
    times = table.find(ONSETS)
    if not numbers and not times:
        return _one_after_another(table, labels, epoch, sfreq, contents)
    if numbers and not (times and is_time(table.cells(times[0])[0])):
        counts = table.numbers(numbers[0])
        if not (known := np.isfinite(counts)).all():
            raise ValueError(f"{path}: line {table.rows[known.argmin()][0]} has no epoch number")
        onsets = (counts - min(counts[0], 1)) * epoch
        return Events.from_onsets(onsets, 1, duration=epoch, label=labels)
    table.names[columns[0]] = LABELS[0]
    return _without_brief_events(table_events(table, sfreq, contents), epoch, explained)


def _listed(path: Path, rows: list[Row]) -> list[str]:
    labels = [label_of([" ".join(cells)]) for _, cells in rows]
    # What comes before the first stage is a title, unless it comes again.
    scored = (at for at, x in enumerate(labels) if is_scored(x) or x in labels[at + 1 :])
    first = next(scored, 0)
    lines = np.array([line for line, _ in rows[first:]])
    if 0 < len(gaps := lines[:-1][np.diff(lines) > 1]) < len(lines) - 1:
        warn(
            f"{path}: line {gaps[0] + 1} is blank or a comment, and is not counted as an "
            "epoch; if it is an unscored one, write ? there"
        )
    return labels[first:]


def _is_under_title(table: Table) -> bool:
    """Whether its names say nothing, above stages that are counted or timed from the start."""
    first = table.rows[0][1]
    is_counted = to_number(first[0]) in (0, 1) and any(map(named_stage, first))
    return is_counted and not table.find((*_TIMING, *_STAGES, *LABELS))


def _guessed_names(table: Table, epoch: float, contents: Contents | None) -> list[str]:
    if (width := max(len(cells) for _, cells in table.rows)) not in (2, 3):
        return []
    first, second, third = (np.array(list(map(to_number, table.cells(at)))) for at in range(3))
    steps = np.diff(first)
    if named_stage(table.rows[0][1][0]):
        return ["stage", *_after_stage(table, second, third, epoch, contents)][:width]
    if 4 * np.count_nonzero(steps <= 0) > len(steps):
        return ["stage", "", ""][:width]  # Flags follow, as for artefacts.
    is_numbered = 2 * np.count_nonzero(steps == 1) > len(steps)
    is_second = named_stage(table.cells(1)[0]) and not named_stage(table.cells(2)[0])
    if width == 2 or (is_second and not first[0] > 1):
        is_timed = _are_durations(first, third) and not is_numbered
        return ["epoch" if is_numbered else "onset", "stage", "duration" * is_timed][:width]
    if is_numbered:
        return ["epoch", "onset", "stage"]
    one, other = table.cells(0), table.cells(1)
    if is_clock(one[0]) and is_clock(other[0]):
        return [
            "onset",
            "end" if _are_ends(*map(table.times_of_day, (0, 1))) else "duration",
            "stage",
        ]
    if is_clock(one[0]) and _keep_pace(table.times_of_day(0), second):
        return ["clock_time", "seconds", "stage"]
    if is_clock(other[0]) and _keep_pace(table.times_of_day(1), first):
        return ["seconds", "clock_time", "stage"]
    return ["onset", "end" if _are_ends(first, second) else "duration", "stage"]


def _after_stage(
    table: Table, second: Floats, third: Floats, epoch: float, contents: Contents | None
) -> list[str]:
    """The names of the two columns that may follow the stages. Flags have none."""
    if is_clock(table.cells(1)[0]):
        has_end = is_clock(table.cells(2)[0]) and _are_ends(*map(table.times_of_day, (1, 2)))
        return [
            "onset",
            "end" if has_end else "duration" * _are_durations(table.times_of_day(1), third),
        ]
    steps = np.diff(second)
    if not steps.size or not (steps > 0).all():
        return ["duration" * bool((second > 0).all() and not (second % epoch).any()), ""]
    if _are_ends(second, third):
        return ["onset", "end"]
    if steps.min() <= 1 or (np.allclose(steps, steps[0]) and not np.isclose(steps[0], epoch)):
        return ["", ""]  # Epochs' numbers, or times in an unknown unit.
    if np.allclose(np.diff(second, prepend=0), epoch, atol=1):
        return ["end", ""]
    if _are_durations(second, third):
        return ["onset", "duration"]
    if not second[0]:
        return ["onset", ""]
    if contents is not None and abs(second[-1] - contents.file_duration) < epoch:
        return ["end", ""]
    raise ValueError(
        f"{table.path}: the number after each stage could be its start or its end: add a line of "
        "names, such as stage,start or stage,end"
    )


def _are_ends(starts: Floats, values: Floats) -> bool:
    """As durations, they would carry most stages over the next."""
    overlaps = starts[1:-1] + values[1:-1] > starts[2:] + 1
    is_in_turn = (values > starts).all() and (values[:-1] <= starts[1:] + 1).all()
    return bool(is_in_turn and 2 * overlaps.sum() > len(overlaps))


def _are_durations(starts: Floats, values: Floats) -> bool:
    return bool((values > 1).all() and (starts[:-1] + values[:-1] < starts[1:] + 1).all())


def _keep_pace(one: Floats, other: Floats) -> bool:
    return len(one) > 2 and bool(np.ptp(one - other) <= 1)


def _one_after_another(
    table: Table, labels: list[str], epoch: float, sfreq: float, contents: Contents | None
) -> Events:
    """For a table that does not say when the stages begin."""
    if durations := table.find(["duration"]):
        lasting = table.seconds(durations[0])
    elif ends := table.ends():
        lasting = np.diff(table.onsets(ends[0], sfreq, contents)[0], prepend=0)
        if not (is_later := lasting > 0).all():
            line = table.rows[is_later.argmin()][0]
            raise ValueError(f"{table.path}: the stage on line {line} must end after it begins")
    else:
        return in_turn(labels, epoch)
    return Events.from_onsets(np.cumsum(lasting) - lasting, 1, duration=lasting, label=labels)


def _warn_of_other_columns(table: Table, taken: int, columns: list[int]) -> None:
    def stages(column: int) -> list[str]:
        return [named_stage(cell) or cell for cell in table.cells(column)]

    for column in columns:
        cells = table.cells(column)
        is_named = re.search("(?i)stage|scorer|rater|expert", table.names[column])
        if column == taken or not all(map(is_scored, cells)):
            continue
        if not is_named and not any(map(named_stage, cells)):
            continue
        # A column of codes beside one of words has one code for each word.
        one, other = stages(taken), stages(column)
        if len(set(zip(one, other, strict=True))) > max(len(set(one)), len(set(other))):
            warn(
                f"{table.path}: columns {taken + 1} and {column + 1} hold different stages, as "
                f"of two scorers, and column {taken + 1} is taken: keep only the one you want"
            )
            return


def _without_brief_events(events: Events, epoch: float, explained: Collection[str]) -> Events:
    """An arousal, say, neither ends the stage that it lies in nor counts it twice."""
    is_stage = np.array([is_scored(x) or x in explained for x in events.label], bool)
    if not is_stage.any():
        return events
    ends = events.onset + events.duration
    off_grid = np.abs((events.onset - events.onset[is_stage][0] + 0.5) % epoch - 0.5) > 0.01
    is_brief = off_grid | ((events.duration > 0) & (events.duration < epoch))
    is_brief &= np.array([bool(_BRIEF.search(x)) for x in events.label], bool) & ~is_stage
    kept = ~is_brief
    around: int | None = None  # The stage that reaches furthest so far.
    for row in np.lexsort((~is_stage, events.onset)).tolist():
        if around is not None and events.onset[row] < ends[around] - 0.01:
            is_repeat = events.label[row] == events.label[around] and ends[row] <= ends[around]
            kept[row] &= is_stage[row] and not is_repeat
        if is_stage[row] and (around is None or ends[row] > ends[around]):
            around = row
    return subset(events, kept)
