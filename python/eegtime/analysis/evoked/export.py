"""Averages as MNE's objects, and kept sweeps as files."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from eegtime.analysis.evoked.settings import BAD_SPAN, EDGE, GAP, LATE, Channels, Choices, Window
from eegtime.analysis.evoked.study import Study
from eegtime.base.arrays import Floats
from eegtime.base.text import listing
from eegtime.recording.export import Provenance, import_mne, in_volts, make_info, positions_of

_FORMAT = "eegtime sweeps 1"
_ARRAYS = ("sample", "cut", "kept", "paired", "pairs")


def to_mne(average: Floats, study: Study, count: int, info: Any) -> Any:
    mne = import_mne()
    from eegtime.recording.mne_evoked import Evoked

    channels = study.channels
    window = study.window
    if info is None:
        names = channels.names or [str(index) for index in range(channels.number)]
        info = make_info(names, channels.kinds, window.sfreq, study.provenance)
    elif channels.names is not None:
        if missing := [name for name in channels.names if name not in info["ch_names"]]:
            raise ValueError(f"info must have every channel, but lacks {listing(missing)}")
        info = mne.pick_info(info, [info["ch_names"].index(name) for name in channels.names])
    if info["nchan"] != channels.number or not np.isclose(info["sfreq"], window.sfreq):
        raise ValueError(
            f"info must have {channels.number} channels at {window.sfreq:g} Hz, got "
            f"{info['nchan']} at {info['sfreq']:g} Hz"
        )
    volts = in_volts(average, channels.units or [""])
    times = window.times
    comment = " + ".join(study.labels)
    evoked = Evoked(volts, info, times[0], comment, nave=count, verbose="error")
    if window.baseline is not None:
        evoked.baseline = (float(times[window.baseline[0]]), float(times[window.baseline[1] - 1]))
    return evoked


def save(file: IO[bytes], study: Study, choices: Choices) -> None:
    header = {
        "format": _FORMAT,
        "window": study.window.arguments,
        "channels": study.channels,
        "choices": vars(choices),
        "seed": study.seed,
        "vector": study.vector,
        "labels": study.labels,
        "label": study.label,
        "provenance": [*study.provenance[:2], positions_of(study.provenance)],
    }
    arrays = {name: array for name in _ARRAYS if (array := getattr(study, name)) is not None}
    np.savez(file, header=json.dumps(header, default=_plain), **arrays)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else list(value)


def holds_sweeps(path: Path) -> bool:
    """Whether an ``.npz`` file is not one of plain arrays. A damaged one is for `load` to name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"header.npy", "cut.npy"} <= set(archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return True


def load(path: Path) -> tuple[Study, Choices]:
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            header = json.loads(str(file["header"]))
            arrays = {name: file[name] for name in _ARRAYS if name in file}
        window = Window(*header["window"])
        channels = Channels(*header["channels"])
        study = Study(window, channels, **arrays, seed=header["seed"], vector=header["vector"])
        known = Provenance(*header.get("provenance", ()))
        study = replace(study, labels=header.get("labels", ()), provenance=known)
        if (label := header.get("label")) is not None:
            study = replace(study, label=np.array(list(map(str, label)), object))
        if header["format"] == _FORMAT and _is_consistent(study):
            return study, Choices(**header["choices"])
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        pass
    raise ValueError(f"{path}: this is not a file of sweeps that eegtime saved, or it is damaged")


def _is_consistent(study: Study) -> bool:
    events = len(study.sample)
    channels = study.channels.number
    pairs_fit = study.pairs is None or (
        study.paired is not None
        and study.pairs.shape == (2, len(study.paired), channels, 4)
        and bool(np.isin(study.paired, range(-1, events)).all())
    )
    return (
        pairs_fit
        and np.shape(study.kept) == (events, channels, study.window.length)  # type: ignore[arg-type]
        and (study.label is None or len(study.label) == events)
        and study.sample.shape == study.cut.shape
        and study.sample.dtype.kind == study.cut.dtype.kind == "i"
        and bool(np.isin(study.cut, (0, EDGE, GAP, LATE, BAD_SPAN)).all())
    )
