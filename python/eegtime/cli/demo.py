"""``eegtime demo``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import eegtime as et
from eegtime.base.result import columns
from eegtime.cli import writing
from eegtime.cli.console import say
from eegtime.cli.flags import option
from eegtime.cli.profile import summarise
from eegtime.cli.running import Terminal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BACK = ["O1", "Oz", "O2"]


def demo(
    out: Annotated[Path, option("FOLDER", "Where the files go.")] = Path("eegtime-demo"),
    seed: Annotated[int, option("N", "Seeds the simulation.", least=0)] = 0,
) -> None:
    """Simulate and analyse a night, a hearing test, flicker and alpha. Needs no data or network."""
    out.mkdir(parents=True, exist_ok=True)
    for name, part in (
        ("profile", _night),
        ("hearing", _hearing),
        ("entrainment", _flicker),
        ("phase", _alpha),
    ):
        figure = out / f"{name}.png"
        writing.prepare([], None, figure)
        drawn, command = part(out, seed)
        writing.save_figure(drawn, figure)
        print(f"  eegtime {command} --plot {figure}\n")
    print(f"The recordings and the four figures are in {out}. Each command above redraws its own.")


def _night(out: Path, seed: int) -> tuple["Figure", str]:
    from eegtime.models.night import night

    edf = out / "night.edf"
    csv = out / "profile.csv"
    say("Simulating 8 hours of sleep...")
    night(seed=seed).save(edf)
    recording = et.read(edf)
    result = et.hjorth(recording, epoch=30)
    writing.write_table(edf, columns(result), csv)
    Terminal().tell(edf, summarise(result))
    figure = et.plot.profile(result, title="A simulated night", hypnogram=recording.events)
    return figure, f"profile {edf} --epoch 30 --hypnogram {edf} --out {csv}"


def _hearing(out: Path, seed: int) -> tuple["Figure", str]:
    models = et.models
    edf = out / "hearing.edf"
    common: dict[str, Any] = {"duration": 180, "sfreq": 250, "channels": ["Cz", "Fz"], "seed": seed}
    tones = models.Train(1.1, jitter=0.05, start=1)
    subject = models.background(**common) + models.blinks(amplitude=[40, 90], **common)
    subject += models.evoked(amplitude=[6, 4], stimuli=tones, label="tone", **common)
    (subject + models.muscle(**common)).write_edf(edf)
    result = et.evoked(et.read(edf), event_id="tone")
    print(
        f"A restless listener: {result.n_accepted} of {len(result)} sweeps kept; the response is "
        f"{result.verdict} after {result.verdict_sweeps}."
    )
    return et.plot.evoked(result, title="A simulated hearing test"), f"evoked {edf} --event-id tone"


def _flicker(out: Path, seed: int) -> tuple["Figure", str]:
    models = et.models
    edf = out / "flicker.edf"
    common: dict[str, Any] = {"duration": 270, "sfreq": 250, "channels": _BACK, "seed": seed}
    flashes = models.Train(10, start=30, on=30)
    subject = models.background(**common) + models.alpha(frequency=10.3, stimuli=flashes, **common)
    subject.write_edf(edf)
    result = et.entrainment(et.read(edf), frequency=10, event_id="stimulus")
    print(f"Four trains of flashes at 10 Hz: {len(result.episodes)} episodes of entrainment.")
    figure = et.plot.entrainment(result, title="Simulated flicker")
    return figure, f"entrainment {edf} --frequency 10 --event-id stimulus"


def _alpha(out: Path, seed: int) -> tuple["Figure", str]:
    models = et.models
    edf = out / "alpha.edf"
    common: dict[str, Any] = {"duration": 120, "sfreq": 250, "channels": _BACK, "seed": seed}
    (models.background(**common) + models.alpha(amplitude=[10, 20, 14], **common)).write_edf(edf)
    result = et.phase_errors(et.read(edf), lead=0.03)
    errors = result.to_dataframe().mean_error_deg
    print(f"Alpha's phase, 30 ms ahead: mean errors of {errors.min():.0f}° to {errors.max():.0f}°.")
    return et.plot.phase_errors(result, title="Simulated alpha"), f"phase {edf} --lead 0.03"
