"""The live commands. What only they need is imported when they run."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from click.exceptions import Exit

from eegtime.analysis.bursts import BurstMethod
from eegtime.analysis.entrainment.batch import EntrainmentMethod
from eegtime.analysis.evoked.settings import SweepSettings
from eegtime.analysis.hjorth import HjorthMethod
from eegtime.analysis.quality.batch import QualityMethod
from eegtime.base import checks
from eegtime.cli import flags, writing
from eegtime.cli.console import say
from eegtime.cli.flags import option
from eegtime.cli.live.rig import Rig
from eegtime.cli.parsing import parse_band, parse_names

if TYPE_CHECKING:
    from eegtime.live import Acquisition

# Seconds after a trigger that are taken for its artefact.
_BLANK = 0.02


def _refuse_outputs(rig: Rig, command: str) -> None:
    if rig.serial or rig.lsl_markers or rig.audio or rig.stimulator:
        raise ValueError(f"live {command} sends no triggers, so it takes no outputs")


def _require_level(rig: Rig, level: float | None) -> None:
    if level is None and (rig.audio or rig.stimulator):
        raise ValueError("--level must be given for tones or current")


def profile(
    rig: Rig, given: Annotated[dict[str, Any], flags.settings_of(HjorthMethod, epoch=2.0)]
) -> None:
    """Compute Hjorth's descriptors of every channel, as each epoch ends."""
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.profile import Profile

    _refuse_outputs(rig, "profile")
    method = flags.made(HjorthMethod, given)
    raise Exit(run_task(rig, lambda run: Profile(run, rig.feed(run), method))[1])


def quality(rig: Rig, given: Annotated[dict[str, Any], flags.settings_of(QualityMethod)]) -> None:
    """Show which channels are bad now, and why. With --show there is a scalp map."""
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.quality import Inspect

    _refuse_outputs(rig, "quality")
    method = flags.made(QualityMethod, given)
    raise Exit(run_task(rig, lambda run: Inspect(run, rig.feed(run), method))[1])


def evoked(
    rig: Rig,
    given: Annotated[
        dict[str, Any],
        flags.settings_of(
            SweepSettings, "tmin tmax band alpha min_amplitude max_sweeps", max_sweeps=400
        ),
    ],
    level: Annotated[
        float | None,
        option(
            "N", "The level of the stimuli, in dB or µA; by default 60 for the simulated subject."
        ),
    ] = None,
    level_step: Annotated[
        float | None, option("N", "Find a threshold: go down by this after each response.")
    ] = None,
    lowest: Annotated[
        float | None, option("N", "The last level; by default ten steps down.")
    ] = None,
    interval: Annotated[
        float, option("S", "Seconds between stimuli, to which up to 30% is added at random.")
    ] = 0.7,
    event_id: Annotated[
        str | None, option("A,B", "Present nothing, and average these markers.")
    ] = None,
    max_delay: Annotated[
        float, option("S", "How late a marker may arrive, and still count.")
    ] = 2.0,
    plot: flags.Plot = None,
) -> None:
    """Average a response until the sequential test decides, or step down to a threshold.

    With an output or the simulated subject it presents the stimuli. Otherwise it averages the
    source's markers. The table is the average, or with --level-step each level's verdict.
    """
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.hearing import Hearing, staircase

    presents = rig.stimulates and event_id is None
    _require_level(rig, level)
    if level is None and (presents or level_step is not None):
        level = 60.0
    if rig.stimulator and lowest is None and level and level_step:  # No current is negative.
        lowest = level - min(10, level // checks.positive("--level-step", level_step)) * level_step
    levels = None if level is None or event_id else staircase(level, level_step, lowest)

    def make(run: "Acquisition") -> Hearing:
        return Hearing(
            run,
            rig.feed(run),
            levels=levels,
            interval=interval if presents else None,
            labels=parse_names(event_id),
            seed=rig.seed,
            max_late=rig.max_late,
            max_delay=max_delay,
            **given,
        )

    task, status = run_task(rig, make, plot)
    if plot is not None:
        writing.save_figure(task.result().plot(), plot)
    raise Exit(status)


def entrainment(
    rig: Rig,
    given: Annotated[
        dict[str, Any], flags.settings_of(EntrainmentMethod, "window method baseline")
    ],
    frequency: Annotated[float, option("HZ", "The flicker's rate.")] = 10.0,
    on: Annotated[float, option("S", "Seconds of flashes in each train.")] = 20.0,
    off: Annotated[float, option("S", "Seconds of rest before each train.")] = 10.0,
) -> None:
    """Detect photic driving as it happens. Flicker can provoke seizures.

    With an output or the simulated subject it sends trains of flashes, as triggers.
    """
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.entrainment import Entrain, Flicker

    if rig.audio or rig.stimulator:
        raise ValueError("flashes go out as triggers: use --serial or --lsl-markers")
    if rig.serial or rig.lsl_markers:
        say("warning: flicker can provoke seizures, above all between 3 and 60 Hz")
    flashes = Flicker(frequency, on, off, rig.max_late) if rig.stimulates else None

    method = flags.made(EntrainmentMethod, given, frequency=frequency)
    raise Exit(run_task(rig, lambda run: Entrain(run, rig.feed(run), flashes, method))[1])


def phase(
    rig: Rig,
    degrees: Annotated[
        float, option("DEG", "The phase to hit: 0 is the peak, 180 the trough.")
    ] = 0,
    target: Annotated[
        str | None,
        option(
            "WHAT",
            "The channel to follow, or a sum such as the Laplacian "
            "C3=1,FC1=-0.25,FC5=-0.25,CP1=-0.25,CP5=-0.25. By default Oz, O1, O2 or the first.",
        ),
    ] = None,
    band: Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz.")] = "8,13",
    refractory: Annotated[float, option("S", "The least time between triggers.")] = 0.5,
    min_amplitude: Annotated[float, option("UV", "Fire only above this amplitude.")] = 0.0,
    min_confidence: Annotated[
        float, option("C", "Fire only above this confidence, from 0 to 1.")
    ] = 0.8,
    lead: Annotated[
        float,
        option(
            "S",
            "Decide this many seconds before sending. It must exceed the age of the newest data.",
        ),
    ] = 0.02,
    latency: Annotated[
        float | None,
        option(
            "S",
            "Seconds from sending a trigger to the stimulus; by default what the outputs report.",
        ),
    ] = None,
    level: Annotated[
        float | None, option("N", "The level of tones in dB, or of pulses in µA.")
    ] = None,
    blank: Annotated[
        float | None,
        option(
            "S", "Ignore this many seconds after each trigger, as its artefact; by default 0.02."
        ),
    ] = None,
    plot: flags.Plot = None,
) -> None:
    """Fire a trigger at a chosen phase of a rhythm.

    The table lists the triggers that went out, with the phase that each achieved. The predictor
    has a band-pass of its own, and takes the samples before any filter or resampling, which would
    shift or delay the phase.
    """
    from eegtime.analysis.phase import rhythm_band
    from eegtime.cli.live.session import run_task
    from eegtime.cli.live.target import find_target
    from eegtime.live.tasks.phase import Aim, PhaseLock
    from eegtime.live.tasks.preprocessor import LivePreprocessor

    _require_level(rig, level)
    aim = Aim(
        phase=math.radians(degrees),
        band=rhythm_band(parse_band("--band", band)),
        lead=lead,
        latency=latency or 0.0,
        refractory=refractory,
        min_amplitude=min_amplitude,
        min_confidence=min_confidence,
        level=level,
        blank=min(_BLANK, refractory / 2) if blank is None else blank,
        max_late=rig.max_late,
    )
    if rig.highpass or rig.lowpass or rig.notch or rig.resample:
        say("note: filters and resampling would shift or delay the phase, so they are not applied")

    def make(run: "Acquisition") -> PhaseLock:
        for output in run.outputs if latency is not None else ():
            output.latency = aim.latency
        delay = max([aim.latency, *(output.latency for output in run.outputs)])
        feed = LivePreprocessor(find_target(rig.reading, rig.recording_of(run), target))
        return PhaseLock(run, feed, replace(aim, latency=delay))

    needs_all = target is not None and ("=" in target or rig.channels is None)
    task, status = run_task(rig, make, plot, needs_all=needs_all)
    if plot is not None:
        from eegtime.plot.prediction import achieved_phase

        writing.save_figure(achieved_phase(task.achieved()), plot)
    raise Exit(status)


def bursts(
    rig: Rig,
    given: Annotated[dict[str, Any], flags.settings_of(BurstMethod)],
    min_duration: flags.MinDuration = None,
    max_duration: flags.MaxDuration = None,
    refractory: Annotated[float, option("S", "The least time between triggers.")] = 2.0,
    level: Annotated[
        float | None, option("N", "The level of tones in dB, or of pulses in µA.")
    ] = None,
) -> None:
    """Detect sleep spindles or other bursts, and fire a trigger while each lasts.

    With an output, a burst on any good EEG channel sends a trigger as soon as it is known. The
    table has a row for each burst once it has ended, and --ledger lists the triggers.
    """
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.bursts import Detect, Response

    _require_level(rig, level)
    method = flags.made(BurstMethod, given, duration=(min_duration, max_duration))
    response = Response(checks.positive("--refractory", refractory), level, rig.max_late)
    raise Exit(run_task(rig, lambda run: Detect(run, rig.feed(run), response, method))[1])
