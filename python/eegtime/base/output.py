"""Outputs are written whole or not at all, and never over an input."""

import glob
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BufferedWriter
from pathlib import Path


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    taken = {_identity(path): "an input" for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise ValueError(f"{path}: the output must be a file, not a folder")
        if not path.parent.is_dir():
            raise ValueError(f"{path}: the folder {path.parent} does not exist")
        if role := taken.get(key := _identity(path)):
            raise ValueError(f"{path}: an output must not replace {role}")
        taken[key] = "another output"


def _identity(path: Path) -> tuple[int, int] | str:
    """The same for every name of one file, whether or not it exists yet."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


@contextmanager
def replacing(path: Path, *, sync: bool = True) -> Iterator[BufferedWriter]:
    """A file that takes the place of `path` once the block has ended without an error."""
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            if sync:
                os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        if error.errno is not None and error.filename in (None, str(draft)):
            error.filename = str(path)
        raise
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """What `replacing` left in a process that was killed."""
    for draft in path.parent.glob(f".{glob.escape(path.name[:100])}.*.part"):
        draft.unlink(missing_ok=True)
