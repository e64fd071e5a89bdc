"""BrainVision, FIF, EEGLAB, EGI and every other format that MNE reads."""

import re
import warnings
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.channels import MAX_CHANNELS, Track, make_track, microvolts_per
from eegtime.data.events import Events
from eegtime.io.brainvision.writer import SIGNATURE, restored_label
from eegtime.io.edf.header import decode
from eegtime.io.foreign import reading_with
from eegtime.recording.mne_objects import from_raw
from eegtime.recording.recording import Recording

FORMATS = {".vhdr": "BrainVision", ".fif": "FIF", ".set": "EEGLAB", ".raw": "EGI", ".mff": "EGI"}

_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,\n]*,(\d+),[^,\n]*,[^,\n]*,(\d{20})", re.MULTILINE)
_UNIT = re.compile(rb"^Ch(\d{1,6})=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]*)", re.MULTILINE)


def import_mne(path: Path) -> ModuleType:
    return optional("mne", extra="mne", purpose=f"{path}: reading this format")


def read_with_mne(path: Path, mask: int | None) -> Recording:
    mne, suffix = import_mne(path), path.suffix.lower()
    _check_claims(path, suffix)
    reader = {".raw": mne.io.read_raw_egi, ".vhdr": mne.io.read_raw_brainvision}
    try:
        with reading_with("MNE", path), warnings.catch_warnings(action="ignore"):
            raw = reader.get(suffix, mne.io.read_raw)(path, verbose="error")
    except ValueError as error:
        if (held := _other_contents(mne, path)) is None:
            raise
        raise ValueError(f"{path}: the file holds no continuous signal, but {held}") from error
    with reading_with("MNE", path):
        pauses = _pauses(path, raw.info["sfreq"]) if suffix == ".vhdr" else {}
        recording = from_raw(raw, mask, pauses)
        if suffix == ".vhdr":
            recording._tracks = _in_written_units(path, raw, recording._tracks)
            if SIGNATURE.encode() in path.read_bytes():
                recording = recording._with_events(_as_recorded(recording.events))
        raw.get_data(start=raw.n_times - 1, verbose="error")  # A header may claim too much.
    recording._format = FORMATS.get(suffix, suffix[1:].upper())
    markers = _marker_file(path) if suffix == ".vhdr" else None
    recording._files = tuple(Path(name) for name in (path, *raw.filenames, markers) if name)
    return recording


def _check_claims(path: Path, suffix: str) -> None:
    """MNE allocates for as many channels as a BrainVision header claims."""
    header = path.read_bytes() if suffix == ".vhdr" else b""
    claim = re.search(rb"^NumberOfChannels\s*=\s*(\d{1,30})", header, re.MULTILINE | re.IGNORECASE)
    if claim and int(claim[1]) > min(header.count(b"\n"), MAX_CHANNELS):
        raise ValueError(
            f"{path}: the header claims {int(claim[1])} channels, more than it lists or than the "
            f"limit of {MAX_CHANNELS}"
        )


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


def _in_written_units(header: Path, raw: Any, tracks: tuple[Track, ...]) -> tuple[Track, ...]:
    """MNE forgets a BrainVision unit that it does not know, and rescales some that it does."""
    units = {int(row) - 1: decode(unit) for row, unit in _UNIT.findall(header.read_bytes())}
    return tuple(
        make_track(
            row,
            one.name,
            one.sfreq,
            unit.replace("n/a", ""),
            gain=1 / raw.info["chs"][row]["range"],
        )
        if (unit := units.get(row)) and not (microvolts_per(unit) and one.unit == "uV")
        else tracks[row]
        for one, row, _, _ in tracks
    )


def _as_recorded(events: Events) -> Events:
    """The labels that a live run had, without the types that BrainVision puts before them."""
    labels = np.array(list(map(restored_label, events.label)), object)
    kept = np.array([label is not None for label in labels], bool)
    return Events.from_onsets(events.onset[kept], 1, label=labels[kept])


def _marker_file(header: Path) -> Path | None:
    name = re.search(rb"^MarkerFile=(.+?)\s*$", header.read_bytes(), re.MULTILINE)
    return header.parent / name[1].decode(errors="replace") if name else None


def _pauses(header: Path, sfreq: float) -> dict[int, float]:
    """The seconds missing before each of BrainVision's segments, from their dates."""
    markers = _marker_file(header)
    if markers is None or not markers.is_file():
        return {}
    segments = [
        (int(position) - 1, datetime.strptime(date.decode(), "%Y%m%d%H%M%S%f"))
        for position, date in _SEGMENT.findall(markers.read_bytes())
        if int(date)
    ]
    return {
        sample: max((date - began).total_seconds() - (sample - first) / sfreq, 0)
        for (first, began), (sample, date) in pairwise(segments)
    }
