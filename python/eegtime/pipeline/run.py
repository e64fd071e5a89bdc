"""One recording through a pipeline. It is read once for all the analyses."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from eegtime.data.contents import Contents
from eegtime.data.events import Events, merged, subset
from eegtime.engine.input import Origin
from eegtime.engine.plan import Outcome, Plan
from eegtime.engine.run import Scan
from eegtime.pipeline.reading import path_of
from eegtime.pipeline.recipe import Analysis, Recipe
from eegtime.prepare.steps import Combine, Crop, During, Mark, Step
from eegtime.recording.recording import Recording, contents_of, from_contents


class Run:
    """Its constructor opens the recording. `prepare` or `analyse` then takes the steps."""

    def __init__(self, recipe: Recipe, data: Any, sfreq: float | None, threads: int | None) -> None:
        self.recipe = recipe
        self.threads = threads
        # With every channel; and, once the steps are taken, with their first marks.
        self.recording = self.prepared = recipe.reading.open(data, sfreq)
        self._path = path_of(data)
        self._combined: Contents | None = None
        self._plans: dict[str, Plan[Any]] = {}

    @property
    def sources(self) -> list[Path]:
        own = self.recipe.reading.files(self._path)
        return [*contents_of(self.recording).files, *own.values()]

    @cached_property
    def stages(self) -> Events | None:
        return self.recipe.reading.stages(self.recording, self._path)

    def prepare(self) -> Recording:
        """A hypnogram's stages join its events, so that they stay with it when it is saved."""
        contents = replace(contents_of(self.recording), files=tuple(dict.fromkeys(self.sources)))
        if self.recipe.reading.hypnogram is not True and (stages := self.stages) is not None:
            contents = contents.with_events(partial(_with_stages, contents, stages))
        self.recording = from_contents(contents)
        self._walk(lambda analyses, contents, more: contents)
        return self.prepared

    @contextmanager
    def analyse(
        self, text: Callable[[], str], *, spill: bool
    ) -> Iterator[Callable[[str], Outcome[Any]]]:
        """A function from each analysis's name to what it found. Ask once for each, in order."""

        def add(analyses: Sequence[Analysis], contents: Contents, more: bool) -> Contents:
            origin = Origin(contents_of(self.recording), text, self._combined)
            for name, method in analyses:
                with self._naming(name):
                    data = replace(method.input(from_contents(contents)), origin=origin)
                    self._plans[name] = method.plan(data)
            return scan.share([self._plans[name] for name, _ in analyses], contents, more=more)

        def outcome(name: str) -> Outcome[Any]:
            with self._naming(name):
                return scan.outcome(self._plans[name])

        with Scan(self.threads, spill=spill) as scan:
            self._walk(add)
            scan.read()
            yield outcome

    def _walk(self, add: Callable[[Sequence[Analysis], Contents, bool], Contents]) -> None:
        """`add` gets the analyses that follow a step, its result, and whether others come later."""
        items = self.recipe.items
        contents = contents_of(self.recording)
        waiting: list[Analysis] = []
        for index, item in enumerate(items):
            later = items[index + 1 :]
            if isinstance(item, Step):
                contents = self._apply(item, contents, later)
                if all(isinstance(each, Mark) for each in items[: index + 1]):
                    self.recording = from_contents(contents)
                elif isinstance(item, Combine):
                    self._combined = contents
                continue
            waiting.append(item)
            if not later or isinstance(later[0], Step):
                contents = add(waiting, contents, any(isinstance(x, Analysis) for x in later))
                waiting = []
        self.prepared = from_contents(contents)

    def _apply(self, step: Step, contents: Contents, later: Sequence[object] = ()) -> Contents:
        if isinstance(step, During) and step.events is None:
            step = step.replace(events=self.stages)
        elif isinstance(step, Mark) and step.finds_bads and "auto" not in contents.names:
            from eegtime.analysis.quality.batch import quality

            judged = contents = step.replace(bads=None).apply(contents)
            steps = takewhile(lambda each: isinstance(each, Step), later)
            for cut in (each for each in steps if isinstance(each, Crop | During)):
                judged = self._apply(cut, judged)
            try:
                found = quality(from_contents(judged), threads=self.threads).bads
            except ValueError as error:
                raise ValueError(f"bads auto cannot judge this in epochs of 2 s: {error}") from None
            step = Mark(bads=list(dict.fromkeys([*contents.bads, *found])))
        return step.apply(contents)

    @contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        """Among several analyses, an error says whose it is."""
        try:
            yield
        except ValueError as error:
            if sum(bool(each.method.name) for each in self.recipe.analyses) == 1:
                raise
            raise ValueError(f"{name}: {error}") from error


def _with_stages(contents: Contents, stages: Events) -> Events:
    own = contents.events
    return merged([subset(own, own.kind != "stage"), subset(stages, stages.kind == "stage")])
