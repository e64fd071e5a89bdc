"""What each named column of a text recording is: a channel, a counter, the time or a marker."""

import re
from dataclasses import dataclass, field

from eegtime.base.text import listing
from eegtime.data.channels import microvolts_per
from eegtime.data.kinds import housekeeping, is_trigger
from eegtime.io.text.layout import Layout
from eegtime.io.text.table import split_unit

_ROLES = {
    "counter": r"|#|n|no|nr|id|idx|row|frame|unnamed: 0|(sample|packet|package)?(s|index|counter"
    r"|count|num(ber)?|no|nr|id)?",
    "time": r"t|times?(:\d+hz)?|(lsl|unix|local|elapsed)?time(stamps?)?"
    r"|sec(onds?)?|ms|date(time)?|zeit",
    "marker": r"(markers?|events?|trig(ger)?s?|stim(ulus)?|status|labels?|annotations?"
    r"|comments?|elements)(channel|column|id|codes?|value(int)?|hardware)?\d*|sti\d+",
    "other": r"stage|(acc(el(erometer)?)?|gyro(scope)?|mag)(channel)?[xyz\d]?|[xyz]acc(el)?"
    r"|notused|other|(analog|digital)channel.*|battery.*|validationindicator|epoch|condition|subject",
}
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?:s?freq|srate|fs)\b|sampling(?=:)"
    r"|time(?=:\d+hz))[^\d\n]{1,12}(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(?:\b|_)units?\s*[=:,;\t][\s=:,;\"]*(\w+)", re.IGNORECASE)
_OTHER_SENSOR = r"(?i)acc|gyro|aux|e[ockm]g|batt|trig|analog|resp|gsr"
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
    # The column that gives the markers' own times.
    marker_times: int | None = None
    # The channels that the device does not count as its EEG.
    misc: set[int] = field(default_factory=set)


def stated_rate(layout: Layout) -> float | None:
    if (match := _RATE.search(layout.preamble)) is None:
        return None
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) or None


def role_of(name: str) -> str:
    plain = re.sub(r"[\s_.-]+", "", re.sub(r"^eeg\.", "", name.casefold())).replace("unnamed:0", "")
    named = (role for role, form in _ROLES.items() if re.fullmatch(form, plain))
    return next(named, "marker" if is_trigger(name) else "channel")


def _device(layout: Layout, names: list[str]) -> str:
    """These write µV, and do not say so."""
    plain = {split_unit(name)[0].casefold().removeprefix("raw_") for name in names}
    if plain >= _MUSE:
        return "Muse"
    if re.search(r"headset type:|units:emotiv", layout.preamble):
        return "Emotiv"
    if {"validation indicator", "battery level"} <= plain or {"cnt", "bat", "valid"} <= plain:
        return "Unicorn"
    return "OpenBCI" if "openbci" in layout.preamble.casefold() else "text"


def _stated_unit(layout: Layout) -> str:
    """The one voltage that the lines above the table give, unless it is another sensor's."""
    lines = [line for line in layout.preamble.splitlines() if not re.search(_OTHER_SENSOR, line)]
    units = {microvolts_per(unit): unit for line in lines for unit in _UNIT.findall(line)}
    units.pop(None, None)
    return next(iter(units.values())) if len(units) == 1 else ""


def by_name(layout: Layout, names: list[str]) -> Columns:
    """The columns of a table with a header."""
    columns = Columns(_device(layout, names), sfreq=stated_rate(layout))
    default = _stated_unit(layout) or ("" if columns.format == "text" else "uV")
    if columns.format == "text" and default:
        columns.notes.append(f"the unit is {default}, by the lines above the table")
    bare = [split_unit(name)[0] for name in names]
    is_logged = housekeeping(bare)
    # Where a device gives its EEG a prefix, the columns without it are something else.
    prefixed = [bool(re.match(r"(?i)eeg[. ]|raw_(tp|af)", name)) for name in bare]
    has_prefix = columns.format in ("Emotiv", "Muse", "Unicorn") and any(prefixed)
    columns.sfreq = columns.sfreq or (250 if columns.format == "Unicorn" else None)
    skipped = []
    for index, full in enumerate(names):
        name, unit = split_unit(full)
        unit = layout.units[index] if layout.units else unit
        role = role_of(name)
        is_other = has_prefix and not prefixed[index]
        if role == "channel" and is_other and "aux" in name.casefold():
            columns.misc.add(index)
        elif role == "channel" and (is_logged[index] or is_other):
            role = "other"
        if (role == "channel" and layout.numeric[index]) or (not name and index):
            known = layout.units or microvolts_per(unit)
            columns.channels[index] = (name, unit) if known else (full, default)
        elif role == "marker":
            columns.markers.append(index)
        elif name.casefold() == "event date":
            columns.marker_times = index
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
