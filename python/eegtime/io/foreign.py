"""Calling other libraries' readers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def reading_with(library: str, path: Path | str) -> Iterator[None]:
    """Whatever a library raises on a damaged file becomes one error that names the file."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.filename:
            raise
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise ValueError(f"{path}: {library} cannot read it: {reason}") from error


def is_hdf5(path: Path) -> bool:
    """Whether a MATLAB file is of version 7.3, which SciPy does not read."""
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"
