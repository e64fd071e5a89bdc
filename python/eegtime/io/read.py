"""Opening a recording of any format."""

import os
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.data.channels import has_unknown_unit
from eegtime.data.contents import Contents
from eegtime.data.events import Events
from eegtime.data.picks import Picks
from eegtime.io.event_files import beside, load_events
from eegtime.io.formats import XDF, Options, identify
from eegtime.recording.mne_objects import from_raw, is_mne
from eegtime.recording.recording import Recording, from_contents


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
        An EDF, BDF, BrainVision, text, ``.npy`` or XDF file, any file that MNE reads, or an MNE
        ``Raw``.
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
        contents = from_raw(path, mask)
    elif isinstance(path, str | os.PathLike):
        contents = _open(Path(path), Options(sfreq, mask, stream))
        _warn_of_doubts(path, contents, sfreq)
    else:
        raise TypeError(f"path must be a file's path or an MNE Raw, got {type(path).__name__}")
    contents = replace(contents, mask=mask, events_given=events is not None)
    if events is not None:
        contents = contents.with_events(_given(events, contents))
    recording = from_contents(contents)
    return recording if channels is None else recording.pick(channels)


def _open(path: Path, options: Options) -> Contents:
    format, header = identify(path)
    if options.stream is not None and format is not XDF:
        raise ValueError(f"{path}: stream applies to XDF files only, got {options.stream!r}")
    contents = format.open(header, options)
    files = tuple(dict.fromkeys((path, header, *contents.files)))
    if (file := beside(path)) is None:
        return replace(contents, files=files)
    note = f"if it has no events of its own, those of {file.name} are used"
    contents = replace(contents, files=(*files, file), notes=(*contents.notes, note))
    return contents.with_events(partial(_own_or, file, contents))


def _warn_of_doubts(path: object, contents: Contents, sfreq: float | None) -> None:
    if sfreq is not None and sfreq not in contents.rates:
        rates = listing([f"{rate:g}" for rate in contents.rates])
        warnings.warn(f"{path}: the file gives {rates} Hz, so {sfreq:g} is ignored", stacklevel=3)
    channels = (track.channel for track in contents.tracks)
    if unknown := [f"{one.name} ({one.unit})" for one in channels if has_unknown_unit(one)]:
        warnings.warn(
            f"{path}: unknown unit, kept as written and not converted: {listing(unknown, 6)}",
            stacklevel=3,
        )


def _given(events: Events | str | os.PathLike[str], contents: Contents) -> Events:
    if isinstance(events, Events):
        return events
    if not isinstance(events, str | os.PathLike):
        raise TypeError(f"events must be Events or a file's path, got {type(events).__name__}")
    sfreq = contents.fastest
    return load_events(Path(events), sfreq, round(contents.first_time * sfreq))


def _own_or(file: Path, contents: Contents) -> Events:
    return contents.events if len(contents.events) else _given(file, contents)
