"""Opening a recording of any format."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from eegtime.base import checks
from eegtime.base.text import listing
from eegtime.data.alignment import aligned, misfit
from eegtime.data.channels import has_unknown_unit
from eegtime.data.contents import Contents
from eegtime.data.events import Events, merged, subset
from eegtime.data.picks import Picks
from eegtime.data.triggers import all_events
from eegtime.io import bids
from eegtime.io.formats import ARRAYS, BINARY, XDF, Options, identify
from eegtime.recording.foreign import from_object
from eegtime.recording.recording import Recording, contents_of, from_contents


def read(
    path: str | os.PathLike[str],
    sfreq: float | None = None,
    channels: Picks | None = None,
    *,
    events: Events | str | os.PathLike[str] | None = None,
    mask: int | None = None,
    stream: str | None = None,
    dtype: DTypeLike | None = None,
    n_channels: int | None = None,
    gain: float | None = None,
) -> Recording:
    """Open a recording from a file.

    EDF, BDF, binary BrainVision, ``.npy`` and flat binary files are read a block at a time, when
    their samples are needed. Text, XDF, ``.npz`` and MATLAB files are read whole.

    Parameters
    ----------
    path
        An EDF, BDF, BrainVision, text, NumPy, MATLAB, XDF or flat binary file, any file that MNE
        reads, an MNE ``Raw``, or a SpikeInterface recording.
    sfreq
        Samples per second, for a text or ``.npy`` file that lacks it.
    channels
        As in `Recording.pick`.
    events
        Events, or a file of them, to use in place of the recording's own, whose bad spans stay. By
        default a BIDS ``_events.tsv`` beside it does, and so does an MNE ``-eve.fif`` if the
        recording has no stimuli.
    mask
        The bits of a stimulus channel that make up its code. For EDF and BDF it is 0xFFFF by
        default, which leaves out BioSemi's status bits.
    stream
        The name of an XDF file's stream. By default the largest of type EEG, or of any type. Or
        the name of a variable in an ``.npz`` or ``.mat`` file; by default the largest.
    dtype, n_channels, gain
        For interleaved binary samples with no header: their type, such as ``"int16"``, the number
        of channels, and optionally the µV in one step.

    Returns
    -------
    Recording
        The channels and events. Voltages come in µV.

    Examples
    --------
    >>> et.models.alpha(10, 250, channels=["O1", "O2"], seed=0).write_edf("rest.edf")
    >>> rec = et.read("rest.edf")
    >>> rec.ch_names, rec.sfreq, rec.get_data().shape
    (['O1', 'O2'], 250.0, (2, 2500))
    """
    sfreq = None if sfreq is None else checks.positive("sfreq", sfreq)
    mask = None if mask is None else checks.integer("mask", mask, 1, 2**32 - 1)
    if isinstance(path, str | os.PathLike):
        contents = _open(Path(path), Options(sfreq, mask, stream, dtype, n_channels, gain))
        _warn_of_doubts(path, contents, sfreq)
    elif (foreign := from_object(path)) is not None:
        contents = foreign
    else:
        raise TypeError(
            "path must be a file's path, an MNE Raw or a SpikeInterface recording, got "
            + type(path).__name__
        )
    contents = replace(contents, mask=mask or contents.mask)
    file = _events_beside(Path(path)) if isinstance(path, str | os.PathLike) else None
    if events is not None:
        contents = _with_given(events, contents)
    elif file is not None:
        when = "are used" if file.suffix == ".tsv" else "are used if it has no stimuli of its own"
        note = f"the events of {file.name} {when}"
        contents = replace(contents, files=(*contents.files, file), notes=(*contents.notes, note))
        contents = contents.with_events(partial(_own_or, file, contents))
    else:
        contents = contents.with_events(partial(_own, contents))
    recording = from_contents(contents)
    return recording if channels is None else recording.pick(channels)


def with_events(recording: Recording, events: Events | str | os.PathLike[str]) -> Recording:
    """As `read` does with its `events`."""
    return from_contents(_with_given(events, contents_of(recording)))


def _events_beside(recording: Path) -> Path | None:
    """The events file that BIDS's or MNE's naming puts beside a recording."""
    name, count = re.subn(r"[-_]raw\.fif$", "-eve.fif", recording.name, flags=re.IGNORECASE)
    if count and recording.with_name(name).is_file():
        return recording.with_name(name)
    return bids.sidecar(recording, "events")


def _open(path: Path, options: Options) -> Contents:
    is_flat = any(each is not None for each in (options.dtype, options.n_channels, options.gain))
    format, header = identify(path)
    if is_flat and format.module in ("text.reader", "mne_files"):  # These go by the ending alone.
        format = BINARY
    elif is_flat and format is not BINARY:
        raise ValueError(f"{path}: dtype, n_channels and gain apply to files with no header only")
    if options.stream is not None and format not in (XDF, ARRAYS):
        raise ValueError(
            f"{path}: stream applies to XDF files only, or names a variable of an .npz or .mat "
            f"file, got {options.stream!r}"
        )
    contents = format.open(header, options)
    files = [path, header, *contents.files]
    files += [*bids.expected(path, "channels"), *bids.expected(path, "events")]
    if (table := bids.sidecar(path, "channels")) is not None:
        contents = bids.with_channel_table(contents, table)
        contents = replace(contents, notes=(*contents.notes, f"channel types from {table.name}"))
        files.append(table)
    return replace(contents, files=tuple(dict.fromkeys(files)))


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


def _load(events: Events | str | os.PathLike[str], contents: Contents) -> Events:
    if isinstance(events, str | os.PathLike):
        from eegtime.io.event_files import load_events

        events = load_events(Path(events), contents.fastest, contents)
    if not isinstance(events, Events):
        raise TypeError(f"events must be Events or a file's path, got {type(events).__name__}")
    return _checked(aligned(events, contents), contents)


def _checked(events: Events, contents: Contents) -> Events:
    if problem := misfit(events, contents.bounds.stop, contents.fastest):
        origin = f"{contents.files[0]}: " if contents.files else ""
        warnings.warn(origin + problem.text, stacklevel=2)
    return events


def _with_given(given: Events | str | os.PathLike[str], contents: Contents) -> Contents:
    events = _load(given, contents)
    if not isinstance(given, Events):
        contents = replace(contents, files=(*contents.files, Path(given)))
    has_bad_spans = contents.has_bad_spans or "bad" in events.kind
    changed = replace(contents, events_given=True, has_bad_spans=has_bad_spans)
    return changed.with_events(partial(_with_own_spans, events, contents))


def _with_own_spans(events: Events, contents: Contents, kinds: Sequence[str] = ("bad",)) -> Events:
    """With the recording's annotations of some kinds, unless they are there already."""
    own = contents.events
    given = {(round(at, 2), kind) for at, kind in zip(events.onset, events.kind, strict=True)}
    new = [(round(at, 2), kind) not in given for at, kind in zip(own.onset, own.kind, strict=True)]
    return merged([events, subset(own, np.isin(own.kind, kinds) & np.array(new, bool))])


def _own(contents: Contents) -> Events:
    return _checked(all_events(contents), contents)


def _own_or(file: Path, contents: Contents) -> Events:
    if file.suffix != ".tsv":
        own = _own(contents)
        if ((own.kind == "stimulus") & (own.code != "")).any():
            return own
    events = _load(file, contents)
    if not len(events):
        return _own(contents)
    return _with_own_spans(events, contents, ["bad", *{"stage"} - set(events.kind)])
