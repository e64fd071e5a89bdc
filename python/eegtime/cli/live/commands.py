"""The four live commands. What they need is imported when they run."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

from click.exceptions import Exit

from eegtime.cli import flags, writing
from eegtime.cli.console import say
from eegtime.cli.flags import option
from eegtime.cli.live.rig import Rig
from eegtime.data.picks import find_channels

if TYPE_CHECKING:
    from eegtime.live import Acquisition
    from eegtime.live.tasks.phase import PhaseLock


def profile(
    rig: Rig,
    epoch: Annotated[float, option("S", "Seconds in each epoch.")] = 2.0,
    step: Annotated[
        float | None, option("S", "Seconds between epochs; by default --epoch.")
    ] = None,
    band: flags.Band = None,
    notch: flags.Notch = None,
) -> None:
    """Hjorth's descriptors of every channel, as each epoch ends."""
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.profile import Profile

    if rig.serial or rig.lsl_markers or rig.audio or rig.stimulator:
        raise ValueError("live profile sends no triggers, so it takes no outputs")
    edges = flags.parse_band(band)
    notches = flags.parse_numbers("--notch", notch)
    make = partial(Profile, epoch=epoch, step=step, band=edges, notch=notches)
    raise Exit(run_task(rig, make)[1])


def evoked(
    rig: Rig,
    level: Annotated[
        float | None, option("N", "Of the stimuli, in dB or µA; 60 for the simulated subject.")
    ] = None,
    level_step: Annotated[
        float | None, option("N", "Find a threshold: go down by this after each response.")
    ] = None,
    lowest: Annotated[
        float | None, option("N", "The last level; by default ten steps down.")
    ] = None,
    interval: Annotated[float, option("S", "Between stimuli, plus up to 30% at random.")] = 0.7,
    event_id: Annotated[
        str | None, option("A,B", "Present nothing, and average these markers.")
    ] = None,
    tmin: Annotated[float, option("S", "The sweep's start, from the event.")] = -0.1,
    tmax: Annotated[float, option("S", "The sweep's end.")] = 0.55,
    band: flags.Band = "1,30",
    notch: flags.Notch = None,
    alpha: Annotated[float, option("P", "The test's false-alarm rate at each level.")] = 0.05,
    min_amplitude: Annotated[
        float | None, option("UV", "The smallest peak that counts. 'Absent' needs it.")
    ] = None,
    max_sweeps: Annotated[int, option("N", "When the test gives up on a level.")] = 400,
    plot: flags.Plot = None,
) -> None:
    """Average a response until the sequential test decides, or step down to a threshold.

    With an output or the simulated subject it presents the stimuli. Otherwise it averages the
    source's markers. The table is the average, or with --level-step each level's verdict.
    """
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.hearing import Hearing, staircase

    presents = rig.stimulates and event_id is None
    if level is None and (rig.audio or rig.stimulator):
        raise ValueError("--level must be given for tones or current")
    if level is None and (presents or level_step is not None):
        level = 60.0
    levels = None if level is None or event_id else staircase(level, level_step, lowest)
    make = partial(
        Hearing,
        levels=levels,
        interval=interval if presents else None,
        labels=None if event_id is None else flags.parse_names(event_id, []),
        seed=rig.seed,
        tmin=tmin,
        tmax=tmax,
        band=flags.parse_band(band),
        notch=flags.parse_numbers("--notch", notch),
        alpha=alpha,
        min_amplitude=min_amplitude,
        max_sweeps=max_sweeps,
    )
    task, status = run_task(rig, make, plot)
    if plot is not None:
        writing.save_figure(task.result().plot(), plot)
    raise Exit(status or int(task.refused))


def entrainment(
    rig: Rig,
    frequency: Annotated[float, option("HZ", "The flicker's rate.")] = 10.0,
    on: Annotated[float, option("S", "Seconds of flashes in each train.")] = 20.0,
    off: Annotated[float, option("S", "Seconds of rest before each train.")] = 10.0,
    window: Annotated[float, option("S", "Seconds in each window.")] = 4.0,
    method: Annotated[str, option("NAME", "coherence or discriminator.")] = "coherence",
    baseline: Annotated[
        float | None, option("S", "The discriminator learns its thresholds from this long.")
    ] = None,
) -> None:
    """Whether flicker entrains the EEG. Flicker can provoke seizures.

    With an output or the simulated subject it sends trains of flashes, as triggers.
    """
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.entrainment import Entrain, FlashTrain

    if rig.audio or rig.stimulator:
        raise ValueError("flashes go out as triggers: use --serial or --lsl-markers")
    if rig.serial or rig.lsl_markers:
        say("warning: flicker can provoke seizures, above all between 3 and 60 Hz")
    flashes = FlashTrain(frequency, on, off) if rig.stimulates else None

    def make(run: "Acquisition", rows: Sequence[int]) -> Entrain:
        if flashes is not None:
            flashes.check_limits(run.source.sfreq, rig.intervals())
        return Entrain(
            run, rows, flashes, frequency=frequency, window=window, method=method, baseline=baseline
        )

    raise Exit(run_task(rig, make)[1])


def phase(
    rig: Rig,
    degrees: Annotated[
        float, option("DEG", "The phase to hit: 0 is the peak, 180 the trough.")
    ] = 0,
    target: Annotated[
        str | None, option("NAME", "The channel to follow; by default Oz, O1, O2 or the first.")
    ] = None,
    band: Annotated[str, option("LOW,HIGH", "The rhythm's band, in Hz.")] = "8,13",
    refractory: Annotated[float, option("S", "The least time between triggers.")] = 0.5,
    min_amplitude: Annotated[float, option("UV", "Fire only above this amplitude.")] = 0.0,
    min_confidence: Annotated[float, option("C", "Fire only above this, from 0 to 1.")] = 0.8,
    lead: Annotated[float, option("S", "Decide this far ahead: more than the data's age.")] = 0.02,
    latency: Annotated[
        float | None, option("S", "From sending to the stimulus; by default what outputs report.")
    ] = None,
    level: Annotated[float | None, option("N", "Of tones in dB, or of pulses in µA.")] = None,
) -> None:
    """Fire a trigger at a chosen phase of a rhythm. The table lists the triggers."""
    from eegtime.analysis.phase import rhythm_band
    from eegtime.cli.live.session import run_task
    from eegtime.live.tasks.phase import Aim, PhaseLock

    if level is None and (rig.audio or rig.stimulator):
        raise ValueError("--level must be given for tones or current")
    edges = rhythm_band(flags.parse_band(band))

    def make(run: "Acquisition", rows: Sequence[int]) -> "PhaseLock":
        for output in run.outputs if latency is not None else ():
            output.latency = latency or 0.0
        delay = max([latency or 0.0, *(output.latency for output in run.outputs)])
        aim = Aim(
            math.radians(degrees),
            edges,
            lead,
            delay,
            refractory,
            min_amplitude,
            min_confidence,
            level,
        )
        return PhaseLock(
            run, rows, _target([run.source.ch_names[row] for row in rows], target), aim
        )

    raise Exit(run_task(rig, make)[1])


def _target(names: list[str], target: str | None) -> int:
    if target is not None:
        return find_channels(target, names)[0]
    for name in ("Oz", "O1", "O2"):
        try:
            return find_channels(name, names)[0]
        except ValueError:
            continue
    return 0
