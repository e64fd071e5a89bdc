"""What a pipeline holds: how to read, and its steps and analyses in order."""

import re
from typing import Any, NamedTuple, Self

from eegtime.base.settings import Settings
from eegtime.engine.method import Method
from eegtime.pipeline.reading import ReadOptions
from eegtime.prepare.steps import Mark, Step

# What a stream calls the samples after the last step.
SAMPLES = "samples"


class Analysis(NamedTuple):
    name: str
    method: Method[Any]


class Recipe(NamedTuple):
    reading: ReadOptions = ReadOptions()
    items: tuple[Step | Analysis, ...] = ()

    @property
    def analyses(self) -> list[Analysis]:
        return [item for item in self.items if isinstance(item, Analysis)]

    @property
    def steps(self) -> list[Step]:
        return [item for item in self.items if isinstance(item, Step)]

    @property
    def marks_bads(self) -> bool:
        return any(isinstance(step, Mark) and step.bads not in (None, ()) for step in self.items)

    def then(self, item: Step | Analysis) -> Self:
        if isinstance(item, Analysis):
            self._check_name(item.name)
        return self._replace(items=(*self.items, item))

    def needed(self) -> list[Analysis]:
        if not self.analyses:
            raise ValueError("the pipeline has no analysis: add one, such as hjorth")
        return self.analyses

    def as_code(self) -> str:
        """The Python that makes it."""
        calls = [repr(self.reading)] if self.reading.changed() else []
        calls += [_call(item) for item in self.items]
        if len(line := ".".join(["et.Pipeline()", *calls])) <= 80:
            return line
        return "\n    .".join(["(\n    et.Pipeline()", *calls]) + "\n)"

    def _check_name(self, name: str) -> None:
        """It names a file, on systems that ignore letter case too."""
        if not isinstance(name, str) or not re.fullmatch(r"\w(?:[\w .-]{0,62}\w)?", name):
            raise ValueError(
                f"name must be up to 64 letters, digits, spaces, dots and dashes, got {name!r}"
            )
        if name == SAMPLES:
            raise ValueError(f"name must not be {SAMPLES!r}, which a stream uses")
        if name.casefold() in (each.name.casefold() for each in self.analyses):
            raise ValueError(f"two analyses are named {name!r}: give one another name")


def _call(item: Settings | Analysis) -> str:
    if not isinstance(item, Analysis):
        return repr(item)
    name, method = item
    given = ({} if name == method.name else {"name": name}) | method.changed()
    arguments = [f"et.{method.name}", *(f"{key}={value!r}" for key, value in given.items())]
    return f"add({', '.join(arguments)})"
