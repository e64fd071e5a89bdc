"""Each finished recording's result, kept beside the table so that a rerun can skip it.

The format is set out in docs/cohorts.md, and every later release must read it. Add members and keys
freely; any other change takes a new `_VERSION`, with this one still read.
"""

import hashlib
import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from eegtime import __version__
from eegtime.analysis.hjorth import Hjorth
from eegtime.engine.cohort.search import identity
from eegtime.engine.cohort.task import Outcome, stamp
from eegtime.io.output import replacing

_VERSION = 1
_RECORD = "part.json"
_ARRAYS = ("activity", "mobility", "complexity", "frequency", "bandwidth", "start", "end")
# What a damaged or foreign part can raise. Its recording is then done again.
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, RuntimeError)


def can_keep_parts(table: Path) -> bool:
    """Not beside a pipe or a device, nor beside /dev/stdout when that leads to a file."""
    special = table.absolute().parts[1:3] in (("dev", "stdout"), ("dev", "fd"), ("proc", "self"))
    return not special and (table.is_file() or not table.exists())


class Parts:
    """A folder with one file a recording. It is made when there is something to keep."""

    def __init__(self, table: Path, settings: dict[str, Any]) -> None:
        self.folder = table.with_name(f"{table.name}.parts")
        self._settings = json.loads(json.dumps(settings))
        if os.path.lexists(self.folder) and not self.folder.is_dir():
            raise ValueError(f"{self.folder}: this name is needed for a folder of finished parts")

    def save(self, path: Path, outcome: Outcome) -> None:
        """Keep a result, whole or not at all. A failure is not kept, so it is tried again."""
        if (result := outcome.result) is None:
            return
        record = {
            "version": _VERSION,
            "eegtime": __version__,
            "file": str(identity(path)),
            "settings": self._settings,
            "sources": outcome.sources,
            "ch_names": result.ch_names,
            "ch_units": result.ch_units,
            "notes": outcome.notes,
            "warnings": outcome.warnings,
        }
        self.folder.mkdir(exist_ok=True)
        with replacing(self._part(path)) as file, zipfile.ZipFile(file, "w") as archive:
            archive.writestr(_RECORD, json.dumps(record, indent=1))
            for name in _ARRAYS:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, np.ascontiguousarray(getattr(result, name)), allow_pickle=False)

    def current(self, path: Path) -> Outcome | None:
        """The kept outcome, if the recording's files are as they were then."""
        outcome = self.load(path)
        if outcome is None or any(stamp(name) != was for name, was in outcome.sources.items()):
            return None
        return outcome

    def load(self, path: Path) -> Outcome | None:
        """The kept outcome, if it is intact and was made with these settings."""
        try:
            with zipfile.ZipFile(self._part(path)) as archive:
                record = json.loads(archive.read(_RECORD))
                if record["version"] != _VERSION or record["settings"] != self._settings:
                    return None
                arrays = [_array(archive, name) for name in _ARRAYS]
            result = Hjorth(*arrays, ch_names=record["ch_names"], ch_units=record["ch_units"])
            return Outcome(result, None, record["notes"], record["warnings"], record["sources"])
        except (zipfile.BadZipFile, *_DAMAGE):
            return None

    def _part(self, path: Path) -> Path:
        digest = hashlib.sha256(os.fsencode(identity(path))).hexdigest()
        return self.folder / f"{digest[:32]}.npz"


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    """Read whole first, so that the checksum is tested before the header is believed."""
    return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
