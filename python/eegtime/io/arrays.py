"""Arrays among other variables: NumPy's ``.npz`` files and MATLAB's ``.mat``."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.channels import make_track, unique_names
from eegtime.data.contents import Contents
from eegtime.data.source import ArraySource
from eegtime.io.foreign import is_hdf5, reading_with
from eegtime.io.formats import Options
from eegtime.io.npy import as_channels

_RATE = r"fs|sfreq|srate|sr|rate|fsample|sampl(e|ing)_?(rate|freq(uency)?)"
_NAMES = r"ch(an(nel)?)?_?(names|labels)|channels|labels?|names"


def open_file(path: Path, options: Options) -> Contents:
    variables = dict(_flattened(_load(path), ""))
    key = _signal(path, variables, options.stream)
    rates = {
        name: float(value.item())
        for name, value in variables.items()
        if _is_named(name, _RATE)
        and value.size == 1
        and value.dtype.kind in "fiu"
        and 0 < value < 1e9
    }
    beside = [
        rate for name, rate in rates.items() if name.rpartition(".")[0] == key.rpartition(".")[0]
    ]
    stated = set(beside or rates.values())
    if (sfreq := stated.pop() if len(stated) == 1 else options.sfreq) is None:
        held = "several rates" if stated else "no rate"
        raise ValueError(f"{path}: the file has {held}: give it with --sfreq, or sfreq= in Python")
    rows, turned = as_channels(path, np.squeeze(variables[key]))
    named = (
        [str(each).strip() for each in value.ravel()]
        for name, value in variables.items()
        if _is_named(name, _NAMES) and value.size == len(rows) and value.dtype.kind == "U"
    )
    names = unique_names(next(named, [""] * len(rows)), str(path))
    tracks = (make_track(row, name, sfreq, "") for row, name in enumerate(names))
    notes = [f"the samples are the variable {key!r}; --stream picks another", *turned]
    if any(re.search(r"(^|\.)(events?|markers?|triggers?)(\.|$)", name) for name in variables):
        notes.append("its events are not read: give them with --events, or use EEGLAB's .set file")
    format = "NumPy" if path.suffix.lower() == ".npz" else "MATLAB"
    stretches = [(0.0, rows.shape[1] / sfreq)]
    return Contents.of(ArraySource(rows), tracks, stretches, format, None, notes)


def _load(path: Path) -> Any:
    if path.suffix.lower() == ".npz":
        with reading_with("NumPy", path), path.open("rb") as file:
            archive = np.load(file, allow_pickle=False)
            variables = {}
            for name in archive.files:
                try:
                    variables[name] = archive[name]
                except ValueError as error:  # Such as an array of objects, which is a pickle.
                    warnings.warn(f"{path}: {name} is left out: {error}", stacklevel=2)
            return variables
    if is_hdf5(path):
        reader = optional("pymatreader", extra="mne", purpose=f"{path}: reading MATLAB 7.3")
        with reading_with("pymatreader", path):
            return reader.read_mat(path)
    from scipy.io import loadmat

    with reading_with("SciPy", path):
        return loadmat(path, simplify_cells=True)


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Samples]]:
    """Each array, under a name such as ``EEG.data``."""
    if isinstance(value, list) and value and all(isinstance(x, Mapping) for x in value):
        value = {key: [each.get(key) for each in value] for key in value[0]}
    if isinstance(value, Mapping):
        for key in (key for key in value if not key.startswith("__")):
            yield from _flattened(value[key], f"{name}.{key}".lstrip("."))
        return
    try:
        array = np.asarray(value)
    except ValueError:  # Trials of several lengths.
        return
    is_text = array.dtype == object and all(isinstance(each, str) for each in array.flat)
    array = np.char.decode(array, errors="replace") if array.dtype.kind == "S" else array
    yield name, array.astype(str) if is_text else array


def _is_named(name: str, pattern: str) -> bool:
    return re.fullmatch(pattern, name.rpartition(".")[2], re.IGNORECASE) is not None


def _signal(path: Path, variables: dict[str, Samples], wanted: str | None) -> str:
    """The variable that was asked for, or else the one that is larger than any other."""
    sizes = {
        name: value.size
        for name, value in variables.items()
        if value.dtype.kind in "fiu" and wanted in (None, name)
        if not _is_named(name, "t|times?|timestamps?") or wanted
    }
    largest = [name for name, size in sizes.items() if size == max(sizes.values()) > 1]
    if len(largest) == 1 and np.squeeze(variables[largest[0]]).ndim < 3:
        return largest[0]
    held = listing([f"{name} {value.shape}" for name, value in variables.items()], 8) or "nothing"
    raise ValueError(
        f"{path}: the file holds no continuous signal, or several: name a variable with one or two "
        f"axes with --stream. It has {held}"
    )
