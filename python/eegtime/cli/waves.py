"""``eegtime waves``."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from eegtime.analysis.patterns.language import PRESETS, parse
from eegtime.analysis.patterns.search import Matches, PatternMethod
from eegtime.analysis.wavebands import WavebandMethod, Wavebands
from eegtime.analysis.waves import WaveMethod, Waves
from eegtime.base.result import shown_labels
from eegtime.cli import flags
from eegtime.cli.analysis import Showing, command
from eegtime.cli.by_stage import ByStage
from eegtime.cli.flags import option, switch
from eegtime.cli.marks import summarise_marks
from eegtime.engine.job import Item, Line, Summary
from eegtime.engine.method import Method
from eegtime.engine.plan import Outcome


@dataclass(frozen=True, kw_only=True)
class _Waves(ByStage):
    """Measure every single wave, sum waves in bands, or find patterns such as K-complexes.

    The table goes to --out or a pipe. A terminal gets a summary. --band and --notch are causal, but
    the notch before a --pattern is zero-phase, like the pattern's own filter.
    """

    given: Annotated[dict[str, Any], flags.settings_of(WaveMethod)]
    wavebands: Annotated[bool, switch("Give the power in five octave bands instead.")] = False
    pattern: Annotated[
        str | None,
        option(
            "NAME",
            "Find a pattern instead: spike_and_wave, k_complex, slow_wave, spindle, "
            "alpha_burst, or a .json file.",
        ),
    ] = None

    one_rate = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pattern is not None and (self.wavebands or any(self.given.values())):
            raise ValueError(
                "--pattern sets its own window and filter, so it cannot go with --wavebands, "
                "--half-window or --band"
            )
        if self.wavebands and self.by_stage is not None:
            raise ValueError("--wavebands has no times, so give --during N2 in place of --by-stage")

    def method(self) -> Method[Any]:
        if self.pattern is not None:
            return PatternMethod(pattern=self._pattern())
        if self.wavebands:
            return flags.made(WavebandMethod, self.given, notch=self.own_notch)
        return flags.made(WaveMethod, self.given, notch=self.own_notch)

    def inputs(self) -> list[Path]:
        return list(filter(None, [self._pattern_file()]))

    def results(self, outcome: Outcome[Any], showing: Showing) -> Iterator[Item]:
        if self.pattern is None:
            yield from super().results(outcome, showing)
            return
        title = f"{showing.path.name}, {Path(self.pattern).stem}"
        yield from self.shown(
            [found := outcome.whole()], showing, title=title, hypnogram=showing.stages
        )
        if not len(found) and not showing.job.summarised:
            yield Line(f"nothing matches {self.pattern}", "note: ")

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
