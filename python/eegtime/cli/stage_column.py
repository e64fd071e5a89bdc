"""The column that a hypnogram adds to a command's tables."""

from collections.abc import Iterable, Iterator, Sequence

from eegtime.base.tables import numbers
from eegtime.base.text import listing
from eegtime.cli.flags import parse_names
from eegtime.data.events import Events
from eegtime.data.staging import Staging, table_name
from eegtime.engine.job import Item, Line, Rows


def with_stages(
    items: Iterable[Item], stages: Events, times: Sequence[str], during: str | None
) -> Iterator[Item]:
    """The same items, with a column ``stage`` in each table that has one of the `times`."""
    staging = Staging(stages)
    is_used = during is not None
    for item in items:
        if isinstance(item, Rows) and (names := [x for x in times if x in item.columns]):
            own = item.columns
            last = {"bad": own["bad"]} if list(own)[-1] == "bad" else {}
            first = {name: column for name, column in own.items() if name not in last}
            item = Rows(first | {"stage": staging.at(numbers(own[names[0]]))} | last, item.output)
            is_used = True
        yield item
    wanted = filter(None, map(table_name, parse_names(during or "", [])))
    if absent := [name for name in wanted if name not in map(table_name, set(stages.label))]:
        yield Line(f"the hypnogram has no {listing(absent)}", "note: ")
    if not is_used:
        yield Line("this table has no times, so --hypnogram needs --during to matter", "note: ")
