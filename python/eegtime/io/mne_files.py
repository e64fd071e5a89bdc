"""FIF, EEGLAB, EGI and every other format that MNE reads."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.io.foreign import reading_with
from eegtime.io.formats import OTHER, Options, by_name
from eegtime.recording.mne_objects import from_raw


def import_mne(path: Path) -> ModuleType:
    return optional("mne", extra="mne", purpose=f"{path}: reading this format")


def open_file(path: Path, options: Options) -> Contents:
    mne = import_mne(path)
    reader = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
    try:
        with reading_with("MNE", path), warnings.catch_warnings(action="ignore"):
            raw = reader(path, verbose="error")
    except ValueError as error:
        if (held := _other_contents(mne, path)) is None:
            raise
        raise ValueError(f"{path}: the file holds no continuous signal, but {held}") from error
    with reading_with("MNE", path):
        contents = from_raw(raw, options.mask)
        raw.get_data(start=raw.n_times - 1, verbose="error")  # A header may claim too much.
    name = (by_name(path) or OTHER).name or path.suffix[1:].upper()
    return replace(contents, format=name, files=tuple(Path(each) for each in raw.filenames if each))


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
