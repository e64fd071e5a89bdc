"""The column that a hypnogram adds to a table."""

from collections.abc import Iterable, Iterator, Sequence

from eegtime.base.tables import numbers
from eegtime.base.text import listing
from eegtime.data.events import Events
from eegtime.data.staging import Staging, table_name
from eegtime.engine.job import Item, Line, Rows
from eegtime.prepare.crop import labels_or_spans
from eegtime.prepare.steps import During, Step


class StageColumn:
    def __init__(self, stages: Events, steps: Sequence[Step]) -> None:
        self._staging = Staging(stages)
        self._scored = set(map(table_name, set(stages.label)))
        self._cuts = [labels_or_spans(step.when) for step in steps if isinstance(step, During)]
        self._is_used = bool(self._cuts)

    def added(self, items: Iterable[Item], times: Sequence[str]) -> Iterator[Item]:
        """The same items, with a column ``stage`` in each table that has one of the `times`."""
        for item in items:
            if isinstance(item, Rows) and (names := [x for x in times if x in item.columns]):
                own = item.columns
                last = {"bad": own["bad"]} if list(own)[-1] == "bad" else {}
                first = {name: column for name, column in own.items() if name not in last}
                stage = self._staging.at(numbers(own[names[0]]))
                item = Rows(first | {"stage": stage} | last, item.output)
                self._is_used = True
            yield item

    def notes(self) -> Iterator[Line]:
        labels = (label for cut in self._cuts if isinstance(cut, list) for label in cut)
        if absent := [x for x in filter(None, map(table_name, labels)) if x not in self._scored]:
            yield Line(f"the hypnogram has no {listing(absent)}", "note: ")
        if not self._is_used:
            yield Line("this table has no times, so --hypnogram needs --during to matter", "note: ")
