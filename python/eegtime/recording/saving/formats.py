"""The formats in which a recording can be saved."""

from importlib import import_module
from pathlib import Path

from eegtime.base import checks
from eegtime.base.output import check_outputs
from eegtime.base.workers import Workers
from eegtime.data.contents import Contents

# The module of this folder whose `write` saves each.
_WRITERS = {".edf": "edf", ".bdf": "edf", ".vhdr": "brainvision", ".fif": "fif"}


def files_of(path: Path) -> list[Path]:
    """The files of a recording that is saved under this name."""
    if path.suffix not in (*_WRITERS, ".EDF", ".BDF"):
        raise ValueError(f"a saved recording must end in .edf, .bdf, .vhdr or _raw.fif, got {path}")
    others = (".vmrk", ".eeg") if path.suffix == ".vhdr" else ()
    return [path, *map(path.with_suffix, others)]


def save(contents: Contents, path: Path, threads: int | None) -> list[str]:
    from eegtime.recording.saving.draft import Draft

    check_outputs(files_of(path), contents.files)
    writer = import_module(f"{__package__}.{_WRITERS[path.suffix.lower()]}")
    with Workers(checks.thread_count(threads)) as workers:
        draft = Draft(contents, path, workers)
        writer.write(draft)
    return draft.notes
