"""FIF, EEGLAB, EGI and every other format that MNE reads."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.io.foreign import is_hdf5, reading_with
from eegtime.io.formats import OTHER, Options, by_name
from eegtime.recording.mne_objects import from_raw


def import_mne(path: Path) -> ModuleType:
    return optional("mne", extra="mne", purpose=f"{path}: reading this format")


def open_file(path: Path, options: Options) -> Contents:
    mne = import_mne(path)
    reader = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    notes = []
    if path.suffix.lower() == ".cnt" and (width := _neuroscan_width(path)):
        reader = partial(mne.io.read_raw_cnt, data_format=width)
        notes = [f"the samples are taken for {width}, by the size of their steps"]
    if path.suffix.lower() == ".set" and is_hdf5(path):
        optional("pymatreader", extra="mne", purpose=f"{path}: reading MATLAB 7.3")
    try:
        with reading_with("MNE", path), warnings.catch_warnings(action="ignore"):
            raw = reader(path, verbose="error")
    except ValueError as error:
        if (held := _other_contents(mne, path)) is None:
            raise
        raise ValueError(f"{path}: the file holds no continuous signal, but {held}") from error
    with reading_with("MNE", path):
        contents = from_raw(raw)
        raw.get_data(start=raw.n_times - 1, verbose="error")  # A header may claim too much.
    name = (by_name(path) or OTHER).name or path.suffix[1:].upper()
    files = tuple(Path(each) for each in raw.filenames if each)
    return replace(contents, format=name, files=files, notes=tuple(notes))


def _neuroscan_width(path: Path) -> str | None:
    """The type of a Neuroscan file's samples, where its header does not settle it.

    Two 16-bit samples read as one number change by multiples of 65,536. No signal does.
    """
    with path.open("rb") as file:
        header = file.read(900)
        channels = int.from_bytes(header[370:372], "little")
        if not header.startswith(b"Version") or not channels:
            return None
        start = file.seek(900 + 75 * channels)
        size = int.from_bytes(header[886:890], "little") - start
        stated = int.from_bytes(header[864:868], "little") * channels
        if stated and size in (2 * stated, 4 * stated):
            return None
        raw = file.read(min(size if size > 0 else 1 << 22, 1 << 22))
    frames = np.frombuffer(raw, "<i4", len(raw) // 4 // channels * channels).reshape(-1, channels)
    steps = np.abs(np.diff(frames.astype(np.int64), axis=0))
    if not steps.any():
        return None
    return "int32" if np.median(steps[steps > 0]) < 1 << 15 else "int16"


def _other_contents(mne: Any, path: Path) -> str | None:
    def epochs(found: Any) -> str:
        return (
            f"{len(found)} epochs of {len(found.times)} samples on {len(found.ch_names)} channels: "
            "read them with MNE, and pass the Epochs to eegtime"
        )

    kinds: tuple[Callable[[], str], ...] = (
        lambda: epochs(mne.read_epochs_eeglab(path)),
        lambda: epochs(mne.read_epochs(path, preload=False)),
        lambda: f"{len(mne.read_evokeds(path))} averages",
        lambda: f"{len(mne.read_events(path))} events: give it with --events",
        lambda: f"annotations ({listing(sorted(set(mne.read_annotations(path).description)))})",
    )
    name = path.name.lower()
    for describe in kinds[:1] if name.endswith(".set") else kinds[1:] if ".fif" in name else ():
        try:
            quiet = mne.use_log_level("error")
            with reading_with("MNE", path), warnings.catch_warnings(action="ignore"), quiet:
                return describe()
        except (ValueError, OSError):
            continue
    return None
