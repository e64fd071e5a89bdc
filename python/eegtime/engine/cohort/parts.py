"""Each finished recording's part, kept beside the table so that a rerun can skip it."""

import hashlib
import json
import os
import zipfile
import zlib
from collections.abc import Generator
from contextlib import AbstractContextManager
from functools import cache
from importlib.machinery import all_suffixes
from pathlib import Path
from typing import IO, Any

from eegtime import __version__
from eegtime.base.output import replacing
from eegtime.data.kinds import is_trigger
from eegtime.engine.cohort import archive
from eegtime.engine.cohort.search import identity, may_mark_bads
from eegtime.engine.cohort.task import Attempt, stamp
from eegtime.engine.job import Item, Job
from eegtime.io.formats import OTHER, by_name

# What a damaged or foreign part can raise. Its recording is then done again.
_DAMAGE = (OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, RuntimeError)


@cache
def _build() -> int:
    """A checksum of the installed code, which can change while the version's number stays."""
    files = Path(__file__).parents[2].rglob("*")
    code = (
        path for path in files if path.suffix != ".pyc" and path.name.endswith((*all_suffixes(),))
    )
    return sum(zlib.crc32(path.read_bytes()) for path in code)


class Parts:
    """A folder with one file a recording. It is made when there is something to keep."""

    def __init__(self, folder: Path, job: Job) -> None:
        if os.path.lexists(folder) and not folder.is_dir():
            raise ValueError(f"{folder}: this name is needed for a folder of finished parts")
        self.folder = folder
        self._settings = json.loads(json.dumps(job.settings()))
        self._extras = job.extras()
        self._made_by = {"eegtime": __version__, "build": _build()}

    def record(self, path: Path) -> dict[str, Any]:
        """What a new part says of how it was made."""
        made_for = {"file": str(identity(path)), "settings": self._settings, "extras": self._extras}
        return self._made_by | made_for

    def writing(self, path: Path) -> AbstractContextManager[IO[bytes]]:
        """A part is whole or absent. It need not outlast a power cut, since it is checked."""
        self.folder.mkdir(exist_ok=True)
        return replacing(self.part(path), sync=False)

    def current(self, path: Path) -> Attempt | None:
        """The kept outcome, if it is intact and nothing that it depends on has changed."""
        try:
            with zipfile.ZipFile(self.part(path)) as part:
                record = archive.read_record(part)
                unchanged = all(stamp(name) == was for name, was in record["sources"].items())
                if unchanged and self._serves(record) and part.testzip() is None:
                    return Attempt(None, record["warnings"], record["sources"])
        except (zipfile.BadZipFile, zlib.error, *_DAMAGE):
            pass
        return None

    def items(self, path: Path, kept: Path | None = None) -> Generator[Item, None, None]:
        """`kept` is its part as it was named earlier, perhaps from another working folder."""
        try:
            with zipfile.ZipFile(kept or self.part(path)) as part:
                if not self._serves(archive.read_record(part)):
                    raise ValueError("other settings")
                yield from archive.read_items(part)
        except (zipfile.BadZipFile, *_DAMAGE) as error:
            raise OSError(
                f"{path}: its part in {self.folder} changed meanwhile: run again"
            ) from error

    def part(self, path: Path) -> Path:
        digest = hashlib.sha256(os.fsencode(identity(path))).hexdigest()
        return self.folder / f"{digest[:32]}.npz"

    def _serves(self, record: dict[str, Any]) -> bool:
        settings = record["settings"]
        if "build" in record:
            same = record.items() >= self._made_by.items() and settings == self._settings
            return (
                same
                and record["version"] <= archive.VERSION
                and set(self._extras) <= set(record["extras"])
            )
        # The first release's profiles still hold, unless they went by its kinds of channel.
        path = Path(record["file"])
        is_plain = (by_name(path) or OTHER).module in ("edf.reader", "npy") and not may_mark_bads(
            path
        )
        by_kind = (
            not is_plain
            or {"reference", "channels"} & set(settings)
            or any(map(is_trigger, record["ch_names"]))
        )
        same = settings | {"command": "profile"} == self._settings | {"revision": 1}
        return record["version"] == 1 and same and not by_kind and not self._extras
