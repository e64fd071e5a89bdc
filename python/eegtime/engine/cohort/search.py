"""The recordings that folders, patterns and BIDS trees stand for."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from eegtime.io.bids import sidecar
from eegtime.io.formats import OTHER, TEXT, by_name, header_of, is_folder_format
from eegtime.io.text.decoding import is_text
from eegtime.recording.saving.notes import notes_bads

_BIDS_ROOT = "dataset_description.json"
_BIDS_RECORDING = re.compile(r"sub-.*_i?eeg\.(?!tsv$)\w+")
# What is commonly kept beside recordings, under the same endings.
_SIDECAR = re.compile(
    r"(.*[-_. ])?("
    r"(events|channels|electrodes|participants|scans|sessions|stages|hypnogram)\.(csv|tsv|txt)"
    r"|hypnogram[-_ ].*\.(csv|tsv|txt)"
    r"|(readme|license|changes|sha\d+sums)\.txt|hypnogram\.edf"
    r"|(eve|annot|epo|ave|cov|ica|proj|trans|fwd|inv|src|bem)\.fif(\.gz)?)"
)
_OUR_TABLE = re.compile(rb"file,(channel,(\w+_(s|hz)|half_window)|start_s,end_s|sample,onset_s),")
# A later piece of a split FIF file, which MNE reads by way of the first.
_LATER_PIECE = re.compile(r"(.*(raw|eeg|meg))-\d+\.fif|.*_split-0*([2-9]|[1-9]\d+)_.*\.fif")


@dataclass
class Found:
    """The outcome of a search, in the order of the arguments and then of the names."""

    files: list[Path] = field(default_factory=list)
    # Files with a recording's ending that were taken for something else.
    left_out: list[Path] = field(default_factory=list)
    # The folders and patterns that gave nothing.
    failed: dict[Path, Exception] = field(default_factory=dict)

    @property
    def errors(self) -> list[Exception]:
        return list(self.failed.values())


def needs_search(argument: Path) -> bool:
    """Whether it is a folder or a pattern. A name that exists is never a pattern."""
    if argument.is_dir():
        return not is_folder_format(argument)
    return not os.path.lexists(argument) and any(sign in str(argument) for sign in "*?[")


def search(arguments: Iterable[Path]) -> Found:
    """Each recording once. A file that is named outright is taken, whatever it holds."""
    found = Found()
    for argument in arguments:
        files = list(_expand(argument, found)) if needs_search(argument) else [argument]
        if not files:
            what = "holds no recording" if argument.is_dir() else "matches no recording"
            found.failed.setdefault(argument, ValueError(f"{argument}: it {what}"))
        found.files += files
    unique: dict[Path, Path] = {}
    for path in found.files:
        header = header_of(path)
        unique.setdefault(identity(header if header and header.is_file() else path), path)
    named = set(map(identity, found.files))
    found.files = [
        path.with_name(key.name) if key in named else path for key, path in unique.items()
    ]
    found.left_out = [path for path in found.left_out if identity(path) not in unique]
    return found


def may_mark_bads(path: Path) -> bool:
    """Whether a recording's format, or a table beside it, can say that a channel is bad."""
    is_mnes = (by_name(path) or OTHER).module == "mne_files"
    return is_mnes or sidecar(path, "channels") is not None or notes_bads(path)


def identity(path: Path) -> Path:
    """The same however the folder is spelled. Two links to one file stay two recordings."""
    return Path(os.path.realpath(path.parent), path.name)


def _expand(argument: Path, found: Found) -> Iterator[Path]:
    if argument.is_dir():
        yield from _walk(argument, found, _is_in_subject(argument))
        return
    pattern = os.path.expanduser(argument)  # noqa: PTH111  (Path's raises on an unknown user)
    for match in sorted(map(Path, glob.glob(pattern, recursive=True))):  # noqa: PTH207
        if match.is_dir() and needs_search(match):
            yield from _walk(match, found, _is_in_subject(match))
        elif _is_recording(match, found) if pattern.endswith("*") else not _is_our_table(match):
            yield match


def _is_in_subject(folder: Path) -> bool:
    """Whether it is a subject's folder in a BIDS tree, or lies in one."""
    real = folder.resolve()
    subjects = (each for each in (real, *real.parents) if each.name.startswith("sub-"))
    return any(each.with_name(_BIDS_ROOT).exists() for each in subjects)


def _walk(
    folder: Path, found: Found, bids: bool, above: frozenset[Path] = frozenset()
) -> Iterator[Path]:
    """In a BIDS tree, only the subjects' EEG counts: not derivatives, sources or stimuli."""
    if (real := folder.resolve()) in above:  # A link that leads back up.
        return
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        found.failed[folder] = error
        return
    if folder / _BIDS_ROOT in entries:
        bids = True
        entries = [path for path in entries if path.name.startswith("sub-")]
    for path in entries:
        if os.path.isdir(path) and needs_search(path):  # noqa: PTH112  (Path's can raise)
            yield from _walk(path, found, bids, above | {real})
        elif (not bids or _BIDS_RECORDING.fullmatch(path.name)) and _is_recording(path, found):
            yield path


def _is_recording(path: Path, found: Found) -> bool:
    """In doubt it is one, so that a damaged recording is reported rather than passed over."""
    name = path.name.lower()
    if by_name(path) is None or _is_our_table(path):
        return False
    piece = _LATER_PIECE.fullmatch(path.name)
    if piece and (piece[1] is None or path.with_name(f"{piece[1]}.fif").exists()):
        return False
    if _SIDECAR.fullmatch(name) or (name.endswith(".txt") and _is_prose(path)):
        found.left_out.append(path)
        return False
    return True


def _is_our_table(path: Path) -> bool:
    """Whether it is the table of an earlier run."""
    return by_name(path) is TEXT and bool(_OUR_TABLE.match(_start(path)))


def _is_prose(path: Path) -> bool:
    """Whether it has over four letters to a digit. A table of samples has few, header and all."""
    start = _start(path)
    letters, digits = (len(re.findall(kind, start)) for kind in (rb"[A-Za-z]", rb"\d"))
    return is_text(start) and letters > 4 * digits


def _start(path: Path) -> bytes:
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(1 << 16)
    except OSError:
        return b""
