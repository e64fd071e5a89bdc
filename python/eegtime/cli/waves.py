"""``eegtime waves``."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

from eegtime.analysis.patterns.language import PRESETS, parse
from eegtime.analysis.patterns.search import Matches, find_pattern
from eegtime.analysis.wavebands import BandCount, Wavebands
from eegtime.analysis.waves import Waves, WaveSearch
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Task
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option, switch
from eegtime.cli.marks import summarise_marks
from eegtime.cli.running import command
from eegtime.engine.input import as_input
from eegtime.engine.job import Item, Line, Summary
from eegtime.recording.recording import Recording


@dataclass(frozen=True, kw_only=True)
class _Waves(ByStage):
    """Measure every single wave, sum waves in bands, or find patterns such as K-complexes.

    The table goes to --out or a pipe. A terminal gets a summary. --band and --notch are causal, but
    the notch before a --pattern is zero-phase, like the pattern's own filter.
    """

    half_window: Annotated[
        int | None, option("N", "Samples on each side of an extremum; by default 20 ms.", least=1)
    ] = None
    wavebands: Annotated[bool, switch("Give the power in five octave bands instead.")] = False
    pattern: Annotated[
        str | None,
        option(
            "NAME",
            "Find a pattern instead: spike_and_wave, k_complex, slow_wave, spindle, "
            "alpha_burst, or a .json file.",
        ),
    ] = None
    band: flags.Band = None

    one_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pattern is not None and (self.wavebands or self.half_window or self.band):
            raise ValueError(
                "--pattern sets its own window and filter, so it cannot go with --wavebands, "
                "--half-window or --band"
            )
        if self.wavebands and self.by_stage is not None:
            raise ValueError("--wavebands has no times, so give --during N2 in place of --by-stage")
        self._pattern()

    @property
    def has_own_notch(self) -> bool:
        return self.pattern is None

    def sources(self, recording: Recording) -> list[Path]:
        return [*super().sources(recording), *filter(None, [self._pattern_file()])]

    def portable(self) -> Self:
        file = self._pattern_file()
        return replace(super().portable(), pattern=str(file.absolute()) if file else self.pattern)

    def analyse(self, recording: Recording, task: Task) -> Iterator[Item]:
        recording = yield from self.prepared(recording)
        if self.pattern is not None:
            found = find_pattern(recording, pattern=self._pattern(), threads=task.threads)
            title = f"{task.path.name}, {Path(self.pattern).stem}"
            yield from self.shown([found], task, title=title, hypnogram=task.stages)
            if not len(found) and not task.summarised:
                yield Line(f"nothing matches {self.pattern}", "note: ")
            return
        data = as_input(recording, None)
        filters = flags.parse_band(self.band), self.own_notch
        if self.wavebands:
            yield from self.measured(BandCount(data, self.half_window, 5, *filters), task)
        else:
            yield from self.measured(WaveSearch(data, self.half_window, *filters), task)

    def summary(self, result: Waves | Wavebands | Matches) -> Summary:
        names, units = shown_labels(result)
        if isinstance(result, Wavebands):
            edges = zip(result.low, result.high, strict=True)
            bands = [f"{low:.3g}-{high:.3g} Hz" for low, high in edges]
            squared = [unit and f"{unit}²" for unit in units]
            rows = list(zip(names, *result.power.T, squared, strict=True))
            return Summary("power in wavebands", ["channel", *bands, "unit"], rows)
        return summarise_marks(result)

    def _pattern_file(self) -> Path | None:
        if self.pattern is None or self.pattern.replace("-", "_") in PRESETS:
            return None
        if (path := Path(self.pattern)).suffix.lower() != ".json":
            raise ValueError(
                f"--pattern must be {', '.join(PRESETS)} or a .json file, got {self.pattern!r}"
            )
        return path

    def _pattern(self) -> Any:
        """A preset's name, or what a JSON file holds."""
        if (path := self._pattern_file()) is None:
            return self.pattern and self.pattern.replace("-", "_")
        try:
            pattern = json.loads(path.read_bytes())
            parse(pattern)
        except (ValueError, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"{path} is not a pattern in JSON: {error}") from None
        return pattern


waves = command(_Waves)
