"""The one table of formats, which reading, the folder search and the guard on outputs all use."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from eegtime.data.contents import Contents
from eegtime.io.edf.header import is_edf
from eegtime.io.text.decoding import is_text


class Options(NamedTuple):
    """What `read` passes to every reader."""

    sfreq: float | None
    mask: int | None
    stream: str | None
    # The layout of binary samples that have no header.
    dtype: Any = None
    n_channels: int | None = None
    gain: float | None = None


class Format(NamedTuple):
    name: str
    # The module under `eegtime.io` whose `open_file` reads it. It loads on first use.
    module: str
    # The endings by which a folder search finds it, and others that are read if they are named.
    suffixes: tuple[str, ...]
    also: tuple[str, ...] = ()
    # The endings of the other files of one recording, which stand for its header.
    companions: tuple[str, ...] = ()
    # Whether a file that begins so is of this format, whatever its name.
    sniff: Callable[[bytes], bool] = lambda start: False
    is_folder: bool = False

    def open(self, path: Path, options: Options) -> Contents:
        reader = import_module(f"eegtime.io.{self.module}")
        contents: Contents = reader.open_file(path, options)
        return contents


XDF = Format("XDF", "xdf.reader", (".xdf", ".xdfz", ".xdf.gz"), sniff=lambda x: x[:4] == b"XDF:")
TEXT = Format(
    "text", "text.reader", (".csv", ".tsv", ".txt", ".easy"), (".tab", ".asc", ".ascii", ".dat")
)
ARRAYS = Format("arrays", "arrays", (), (".npz", ".mat"))
BINARY = Format("binary", "binary", (), (".bin", ".dat", ".i16", ".f32", ".lfp"))
OTHER = Format("", "mne_files", (".gdf", ".cnt"))
FORMATS = (
    XDF,
    Format(
        "EDF", "edf.reader", (".edf", ".bdf"), sniff=lambda x: is_edf(x) and b"\n" not in x[:256]
    ),
    Format("NumPy", "npy", (".npy",)),
    Format("BrainVision", "brainvision.reader", (".vhdr",), companions=(".vmrk", ".eeg", ".dat")),
    Format("EEGLAB", "mne_files", (".set",), companions=(".fdt",)),
    Format("FIF", "mne_files", (".fif", ".fif.gz")),
    Format("EGI", "mne_files", (".raw",)),
    Format("EGI", "mne_files", (".mff",), is_folder=True),
    Format("", "mne_files", (".ds", ".mefd"), is_folder=True),
    TEXT,
    ARRAYS,
    BINARY,
    OTHER,
)


def by_name(path: Path) -> Format | None:
    """The format that has this ending among its usual ones."""
    return next((each for each in FORMATS if path.name.lower().endswith(each.suffixes)), None)


def is_folder_format(path: Path) -> bool:
    return (by_name(path) or OTHER).is_folder


def header_of(path: Path) -> Path | None:
    """The header that would describe this file, whether or not there is one."""
    owners = (each for each in FORMATS if path.suffix.lower() in each.companions)
    return next((path.with_suffix(owner.suffixes[0]) for owner in owners), None)


def companions_of(path: Path) -> list[Path]:
    """The files beside a header that have its name, and belong to its format."""
    named = (path.with_suffix(suffix) for suffix in (by_name(path) or OTHER).companions)
    return [each for each in named if each.exists()]


def identify(path: Path) -> tuple[Format, Path]:
    """The format, and the file to open: this one, or the header that describes it."""
    if path.is_dir() and (found := by_name(path)) and found.is_folder:
        return found, path
    with path.open("rb") as file:
        start = file.read(4096)
    if found := next((each for each in FORMATS if each.sniff(start)), None):
        return found, path
    if (header := header_of(path)) is not None and header.is_file():
        return identify(header)
    if path.suffix.lower() in (*TEXT.also, "") and is_text(start):
        return TEXT, path
    if (by_name(path) is TEXT or path.suffix.lower() == ".tab") and not is_text(start):
        raise ValueError(f"{path}: not a text file: it holds binary data")
    named = (each for each in (ARRAYS, BINARY) if path.suffix.lower() in each.also)
    return by_name(path) or next(named, OTHER), path
