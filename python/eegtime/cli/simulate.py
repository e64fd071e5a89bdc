"""``eegtime simulate``."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from eegtime.base import checks
from eegtime.base.text import split_names
from eegtime.cli import flags, writing
from eegtime.cli.console import print_table
from eegtime.cli.flags import argument, option, switch
from eegtime.io.event_files import read_events

if TYPE_CHECKING:
    from eegtime.models import Simulation
    from eegtime.models.trains import Stimuli

_MODELS = (
    *("alpha", "background", "blinks", "evoked", "mains", "muscle", "second_order"),
    *("tape_noise", "van_der_pol", "wavelets"),
)
# The arguments that the command's own options set, and those that only Python can give.
_NOT_SETTINGS = ("duration", "sfreq", "channels", "stimuli", "seed", "drive", "peaks", "label")
_WAVELET_SETTINGS = ("frequency", "latency", "width")


def simulate(
    models: Annotated[
        list[str] | None,
        argument(
            "[MODEL[:NAME=VALUE,...]]...",
            f"Any of {', '.join(_MODELS)}. By default background and alpha.",
        ),
    ] = None,
    out: Annotated[Path, option("F.edf", "The EDF+ file.")] = Path("simulated.edf"),
    duration: Annotated[float, option("S", "Seconds to simulate.")] = 60.0,
    sfreq: Annotated[float, option("HZ", "The sampling rate.")] = 250.0,
    channels: Annotated[str, option("N|A,B", "The number of channels, or their names.")] = "1",
    rate: Annotated[float | None, option("HZ", "Stimuli a second.")] = None,
    jitter: Annotated[float, option("S", "The standard deviation of each stimulus's time.")] = 0.0,
    poisson: Annotated[bool, switch("Stimuli at random times.")] = False,
    start: Annotated[float, option("S", "The time of the first stimulus.")] = 0.0,
    count: Annotated[int | None, option("N", "Stop after N stimuli.")] = None,
    on: Annotated[float | None, option("S", "Give the stimuli in blocks this long.")] = None,
    off: Annotated[float | None, option("S", "The rest between blocks; by default --on.")] = None,
    events: Annotated[
        Path | None, option("FILE", "Take the stimuli's times from this file.")
    ] = None,
    seed: Annotated[int, option("N", "Seeds the simulation.", least=0)] = 0,
    truth: Annotated[
        Path | None, option("T.csv", "Write each model's samples and phase here.")
    ] = None,
    plot: flags.Plot = None,
) -> None:
    """Add up models of the EEG, and write the sum as EDF+ with its events.

    A model's settings are the arguments of its function in eegtime.models. Slashes separate the
    values for each channel. One train of stimuli drives alpha, evoked, van_der_pol and wavelets.

    \b
    eegtime simulate background alpha:frequency=10.3 --rate 10 --on 20 --duration 120
    eegtime simulate background evoked:amplitude=8/4 blinks --channels Cz,Pz --rate 1
    """
    if out.suffix.lower() != ".edf":
        raise ValueError(f"--out must end in .edf, got {out}")
    writing.prepare(filter(None, [events]), truth, plot, others=[out])
    train = {"jitter": jitter, "poisson": poisson, "start": start, "count": count}
    stimuli = _stimuli(rate, train | {"on": on, "off": off}, events, duration, sfreq, seed)
    names = int(channels) if re.fullmatch("-?[0-9]+", channels) else split_names(channels)
    total = _add_up(models or ["background", "alpha"], duration, sfreq, names, stimuli, seed)
    total.write_edf(out)
    if truth is not None:
        from eegtime.models.simulation import truth_table

        writing.write_table(out, truth_table(total), truth)
    if plot is not None:
        writing.save_figure(total.plot(), plot)
    _summarise(out, total)


def _stimuli(
    rate: float | None,
    train: dict[str, Any],
    events: Path | None,
    duration: float,
    sfreq: float,
    seed: int,
) -> "Stimuli | None":
    from eegtime.models import Train

    if rate is not None and events is not None:
        raise ValueError("--rate and --events both set the stimuli: give one of them")
    if rate is not None:
        given = Train(rate, **train)
        # Every model must meet the same draw of a random train.
        return given.times(duration, seed=seed) if given.jitter or given.poisson else given
    if used := [name for name, value in train.items() if value]:
        raise ValueError(f"--{used[0]} needs --rate")
    if events is None:
        return None
    return read_events(events, checks.positive("--sfreq", sfreq))


def _add_up(
    specifications: list[str],
    duration: float,
    sfreq: float,
    channels: int | list[str],
    stimuli: "Stimuli | None",
    seed: int,
) -> "Simulation":
    calls = [_parse(text, sfreq) for text in specifications]
    driven = ["stimuli" in inspect.signature(model).parameters for model, _ in calls]
    if stimuli is not None and not any(driven):
        raise ValueError("stimuli need a model to drive: alpha, evoked, van_der_pol or wavelets")
    parts = []
    for index, (model, settings) in enumerate(calls):
        if stimuli is not None and driven[index]:
            settings["stimuli"] = stimuli
        repeats = [earlier for earlier, _ in calls[:index]].count(model)
        own_seed = seed + (repeats << 64)  # A model that is named twice draws new noise.
        try:
            parts.append(model(duration, sfreq, channels=channels, seed=own_seed, **settings))
        except (ValueError, TypeError) as error:
            raise ValueError(f"{model.__name__}: {error}") from None
    return sum(parts[1:], parts[0])


def _parse(text: str, sfreq: float) -> tuple[Callable[..., "Simulation"], dict[str, Any]]:
    """A model's function and its settings, from ``alpha:frequency=9,amplitude=10/20``."""
    from eegtime import models

    name, _, rest = text.partition(":")
    model = getattr(models, checks.choice("MODEL", name.replace("-", "_"), _MODELS))
    known = [key for key in inspect.signature(model).parameters if key not in _NOT_SETTINGS]
    if model is models.wavelets:
        known = ["amplitude", *_WAVELET_SETTINGS]
    settings: dict[str, Any] = {}
    for setting in filter(None, rest.split(",")):
        key, _, value = setting.partition("=")
        key = checks.choice(f"a setting of {name}", key.strip().replace("-", "_"), known)
        try:
            numbers = [float(part) for part in value.split("/")]
        except ValueError:
            raise ValueError(
                f"{name}: {key} must be a number, or numbers separated by slashes, got {value!r}"
            ) from None
        settings[key] = numbers if len(numbers) > 1 else numbers[0]
    if model is models.wavelets:
        shape = {key: settings.pop(key) for key in _WAVELET_SETTINGS if key in settings}
        settings["shape"] = models.wavelet(sfreq, **shape)
    return model, settings


def _summarise(out: Path, total: "Simulation") -> None:
    rows = [
        (name, float(part["signal"].std()), ", ".join(dict.fromkeys(part.get("regime", ()))))
        for name, part in total.truth.items()
    ]
    columns = 3 if any(row[2] for row in rows) else 2
    print_table(
        f"Wrote {out}: {len(total.ch_names)} × {total.duration:g} s at {total.sfreq:g} Hz, "
        f"with {len(total.events)} events",
        ["model", "RMS (µV)", "regime"][:columns],
        [row[:columns] for row in rows],
    )
