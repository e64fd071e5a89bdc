"""Opening a recording of any format."""

import os
import warnings
from functools import partial
from pathlib import Path

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.data.events import Events
from eegtime.data.picks import Picks
from eegtime.io.edf.header import is_edf
from eegtime.io.edf.reader import read_edf
from eegtime.io.text.decoding import is_text
from eegtime.recording.mne_objects import from_raw, is_mne
from eegtime.recording.recording import Recording

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".asc", ".ascii", ".dat", "")
# Parts of a recording that another file describes.
_PARTS = {".vmrk": ".vhdr", ".eeg": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    channels: Picks | None = None,
    *,
    events: Events | str | os.PathLike[str] | None = None,
    mask: int | None = None,
    stream: str | None = None,
) -> Recording:
    """Open a recording. Except for text and XDF, samples are read when they are needed.

    Parameters
    ----------
    path
        An EDF, BDF, text, ``.npy`` or XDF file, any file that MNE reads, or an MNE ``Raw``.
    sfreq
        Samples per second, for a text or ``.npy`` file that lacks it.
    channels
        As in `Recording.pick`.
    events
        Events, or a file of them, to use in place of the recording's own. One that has none takes
        those of a BIDS ``_events.tsv`` or an MNE ``-eve.fif`` beside it.
    mask
        The bits of a stimulus channel that make up its code. For EDF and BDF it is 0xFFFF by
        default, which leaves out BioSemi's status bits.
    stream
        The name of an XDF file's stream. By default the largest of type EEG, or of any type.
    """
    sfreq = None if sfreq is None else checks.positive("sfreq", sfreq)
    mask = None if mask is None else checks.integer("mask", mask, 1, 2**32 - 1)
    if is_mne(path, "BaseRaw"):
        recording = from_raw(path, mask)
    elif isinstance(path, str | os.PathLike):
        recording = _open(Path(path), sfreq, mask, stream)
        _warn_of_doubts(path, recording, sfreq)
    else:
        raise TypeError(f"path must be a file's path or an MNE Raw, got {type(path).__name__}")
    if events is not None:
        recording = recording._with_events(_given(events, recording))
    return recording if channels is None else recording.pick(channels)


def _open(path: Path, sfreq: float | None, mask: int | None, stream: str | None) -> Recording:
    from eegtime.io.event_files import beside

    recording = _by_format(path, sfreq, mask, stream)
    recording._files = (path, *recording._files)
    if (file := beside(path)) is not None:
        recording._files += (file,)
        recording._notes += (f"if it has no events of its own, those of {file.name} are used",)
        return recording._with_events(partial(_own_or, file, recording))
    return recording


def _by_format(path: Path, sfreq: float | None, mask: int | None, stream: str | None) -> Recording:
    suffix, start = path.suffix.lower(), b"\0\1"
    if not path.is_dir() or suffix not in (".mff", ".ds", ".mefd"):
        with path.open("rb") as file:
            start = file.read(4096)
    if start.startswith(b"XDF:") or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        from eegtime.io.xdf.reader import read_xdf

        return read_xdf(path, stream)
    if stream is not None:
        raise ValueError(f"{path}: stream applies to XDF files only, got {stream!r}")
    if suffix in (".edf", ".bdf") or (is_edf(start) and b"\n" not in start[:256]):
        return read_edf(path, mask)
    if suffix == ".npy":
        from eegtime.io.npy import read_npy

        return read_npy(path, sfreq)
    if suffix in _PARTS and (header := path.with_suffix(_PARTS[suffix])).is_file():
        return _by_format(header, sfreq, mask, stream)
    if suffix in _TEXT and is_text(start):
        from eegtime.io.text.reader import read_text

        return read_text(path, sfreq, mask)
    if suffix in _TEXT[:4]:
        raise ValueError(f"{path}: not a text file: it holds binary data")
    from eegtime.io.mne_files import read_with_mne

    return read_with_mne(path, mask)


def _warn_of_doubts(path: object, recording: Recording, sfreq: float | None) -> None:
    if sfreq is not None and sfreq not in recording._rates():
        rates = listing([f"{rate:g}" for rate in recording._rates()])
        warnings.warn(f"{path}: the file gives {rates} Hz, so {sfreq:g} is ignored", stacklevel=3)
    unknown = [f"{one.name} ({one.unit})" for one in recording.channels if one._has_unknown_unit()]
    if unknown:
        warnings.warn(
            f"{path}: unknown unit, kept as written and not converted: {listing(unknown, 6)}",
            stacklevel=3,
        )


def _given(events: Events | str | os.PathLike[str], recording: Recording) -> Events:
    from eegtime.io.event_files import load_events

    if isinstance(events, Events):
        return events
    if not isinstance(events, str | os.PathLike):
        raise TypeError(f"events must be Events or a file's path, got {type(events).__name__}")
    return load_events(Path(events), next(iter(recording._rates())), recording._first_sample)


def _own_or(file: Path, recording: Recording) -> Events:
    return recording.events if len(recording.events) else _given(file, recording)
