"""The tables that BIDS keeps beside a recording, or in a folder above it."""

import re
import warnings
from pathlib import Path

from eegtime.base.text import listing
from eegtime.data.channels import microvolts_per, with_kind, with_unit
from eegtime.data.contents import Contents
from eegtime.data.kinds import stated_kind

_RECORDING = re.compile(r"(.+)_i?eeg\.\w+", re.IGNORECASE)
ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}


def entities(recording: Path) -> dict[str, str] | None:
    """The subject, session, task and run in a BIDS recording's name. One that it lacks is empty."""
    match = _RECORDING.fullmatch(recording.name)
    if match is None or not recording.name.startswith("sub-"):
        return None
    pairs = dict(part.partition("-")[::2] for part in match[1].split("_"))
    return {column: pairs.get(key, "") for column, key in ENTITIES.items()}


def sidecar(recording: Path, suffix: str) -> Path | None:
    """The nearest table that applies: its name has none but the recording's own entities."""
    if (match := _RECORDING.fullmatch(recording.name)) is None:
        return None
    entities = set(match[1].split("_"))
    folders = recording.absolute().parents[:4]
    roots = [at for at, each in enumerate(folders) if (each / "dataset_description.json").exists()]
    for folder in folders[: roots[0] + 1 if roots else 1]:
        named = {path: set(path.name.split("_")[:-1]) for path in folder.glob(f"*{suffix}.tsv")}
        fitting = [path for path, own in named.items() if own <= entities and path.is_file()]
        if fitting := [path for path in fitting if path.name.split("_")[-1] == f"{suffix}.tsv"]:
            return max(fitting, key=lambda path: len(named[path]))
    return None


def expected(recording: Path, suffix: str) -> list[Path]:
    """Where its own table would be, so that a cohort notices one that is added."""
    match = _RECORDING.fullmatch(recording.name)
    return [recording.with_name(f"{match[1]}_{suffix}.tsv")] if match else []


def with_channel_table(contents: Contents, path: Path) -> Contents:
    """Its types and statuses replace the file's. Its units serve where the file has none."""
    from eegtime.io.text.words import read_words

    rows = [cells for _, cells in read_words(path)]
    at = next((at for at, row in enumerate(rows) if "name" in map(str.casefold, row)), None)
    if at is None:
        raise ValueError(f"{path}: a table of channels needs a column 'name'")
    header = [cell.casefold() for cell in rows[at]]
    entries = (dict(zip(header, row, strict=False)) for row in rows[at + 1 :])
    described = {entry.get("name", "").casefold(): entry for entry in entries}
    tracks = list(contents.tracks)
    for row, track in enumerate(tracks):
        entry = described.pop(track.channel.name.casefold(), {})
        if kind := stated_kind(entry.get("type", "")):
            track = with_kind(track, kind)
        is_unitless = not track.channel.unit and track.channel.kind != "stim"
        if is_unitless and microvolts_per(unit := entry.get("units", "")):
            track = with_unit(track, unit)
        status = entry.get("status", "").casefold()
        tracks[row] = track._replace(bad={"bad": True, "good": False}.get(status, track.bad))
    if unmatched := [entry["name"] for name, entry in described.items() if name]:
        warnings.warn(
            f"{path}: the recording has no channel {listing(unmatched, 6)}, so what the table says "
            "there is not used",
            stacklevel=2,
        )
    return contents.with_tracks(tracks)
