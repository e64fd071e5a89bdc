"""Hypnograms: lists, tables, EDF+ annotations, and Profusion's and the NSRR's XML."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from eegtime.base import checks
from eegtime.data.alignment import aligned
from eegtime.data.contents import Contents
from eegtime.data.events import Events, subset
from eegtime.data.labels import named_stage
from eegtime.data.stages import stage_ends, warn_of_overlap
from eegtime.io.event_files import is_table, load_events
from eegtime.io.stage_codes import Codes, stages_of, stated_stages
from eegtime.io.stage_tables import in_turn, text_stages
from eegtime.recording.recording import Recording, contents_of

_EPOCH = 30.0


def read_hypnogram(
    path: str | os.PathLike[str],
    epoch: float | None = None,
    codes: Codes = None,
    *,
    recording: Recording | None = None,
) -> Events:
    """Read sleep stages, as events labelled W, N1, N2, N3 and R. Stage 4 becomes N3.

    Unscored time and movement have no event. An unknown label gives a warning.

    Parameters
    ----------
    path
        A code or word for each epoch, one a line or all on one line; a table of stages by epoch
        number, seconds or clock time; an EDF+ file's annotations; or Profusion or NSRR XML.
    epoch
        The seconds in an epoch, where the file does not say. By default 30.
    codes
        What numbers and unknown words mean: a dict such as ``{0: "W", 5: "R"}``, or ``"aasm"`` (0
        to 4 are W, N1, N2, N3, R), ``"rk"`` (4 is N3 and 5 is R), ``"dreams"`` (5 down to 0 are W,
        R, N1, N2, N3, N3) or ``"from-one"`` (1 to 5 are W, N1, N2, N3, R). By default the order of
        the stages decides, with a warning; where it cannot, that is an error.
    recording
        The recording that was scored. Clock times and an EDF+ file's start are aligned with its
        start, and a length that does not fit it gives a warning.

    Returns
    -------
    Events
        The stages, with their onsets and durations in seconds.

    Examples
    --------
    >>> np.savetxt("night.txt", ["W", "N1", "N2", "N2"], fmt="%s")
    >>> et.read_hypnogram("night.txt").stage_at([10, 100]).tolist()
    ['W', 'N2']
    """
    file = Path(path)
    seconds = _EPOCH if epoch is None else checks.positive("epoch", epoch)
    if not isinstance(recording, Recording | None):
        raise TypeError(f"recording must be a Recording, got {type(recording).__name__}")
    contents = None if recording is None else contents_of(recording)
    sfreq = contents.fastest if contents else 1.0
    if not is_table(file):
        events = _among_others(load_events(file, sfreq, contents), seconds)
    elif file.read_bytes()[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        events, stated = _from_xml(file, seconds)
        codes = stated if codes is None else codes
    else:
        explained = () if codes is None else stated_stages(codes)
        events = text_stages(file, seconds, sfreq, contents, explained)
    # Unscored time stays until it has ended the stage before it.
    events = replace(events, label=np.array(stages_of(file, list(events.label), codes), object))
    lasting = stage_ends(events, events.onset[-1]) - events.onset
    if not lasting[-1]:  # The last of a list of changes lasts to the end.
        is_even = len(lasting) > 1 and np.ptp(lasting[:-1]) < 1e-3
        lasting[-1] = lasting[0] if is_even else 0
    scored = events.label != ""
    stages = Events.from_onsets(
        events.onset[scored],
        sfreq,
        duration=lasting[scored],
        label=events.label[scored],
        kind="stage",
    )
    warn_of_overlap(file, stages)
    stages = replace(stages, origin=events.origin)
    if contents is None:
        return stages
    moved = aligned(stages, contents)
    shift = moved.onset[0] - stages.onset[0]
    _check_length(file, moved, events.onset[-1] + lasting[-1] + shift, contents, seconds)
    return moved


def _check_length(path: Path, stages: Events, end: float, contents: Contents, epoch: float) -> None:
    duration = contents.file_duration
    is_open = not stages.duration[-1]
    if end > duration + epoch or (end < duration - 2 * epoch and not is_open):
        count = end / epoch
        fitting = [
            each for each in (1, 2, 4, 5, 10, 20, 30, 60) if abs(duration / each - count) < 2
        ]
        advice = f": epochs of {fitting[0]} s would fit, by --hypnogram-epoch" if fitting else ""
        warnings.warn(
            f"{path}: the hypnogram runs from {stages.onset[0]:g} to {end:g} s, and the recording "
            f"lasts {duration:g} s{advice}",
            stacklevel=3,
        )


def _among_others(events: Events, epoch: float) -> Events:
    """The annotations that name a stage, and those that fill the epochs between these."""
    is_stage = np.array(
        [bool(named_stage(x)) or "stage" in x.casefold() for x in events.label], bool
    )
    is_stage |= events.kind == "stage"
    named = subset(events, is_stage)
    origin = (named if len(named) else events).onset[:1].sum()
    times = np.array([events.onset - origin, events.duration])
    fits = (np.abs((times + epoch / 2) % epoch - epoch / 2) < 0.01).all(axis=0)
    ends = np.append(-np.inf, named.onset + np.maximum(named.duration, 0.02))
    is_free = events.onset > ends[named.onset.searchsorted(events.onset + 0.01)] - 0.01
    return subset(events, is_stage | (fits & is_free))


def _from_xml(path: Path, epoch: float) -> tuple[Events, Codes]:
    """Both forms number the stages as Rechtschaffen and Kales do."""
    raw = path.read_bytes()
    try:
        if b"<!ENTITY" in raw:
            raise ValueError("it defines entities, as no hypnogram does")
        root = ElementTree.fromstring(raw.lstrip())
        if listed := [(each.text or "").strip() for each in root.iter("SleepStage")]:
            length = checks.positive("EpochLength", float(root.findtext(".//EpochLength") or epoch))
            return in_turn(listed, length), "rk"
        scored = [
            x for x in root.iter("ScoredEvent") if "stages" in x.findtext("EventType", "").lower()
        ]
        onsets, durations = (
            [float(x.findtext(key, "")) for x in scored] for key in ("Start", "Duration")
        )
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise ValueError(f"{path}: the XML cannot be read: {error}") from None
    if not scored:
        raise ValueError(f"{path}: the XML holds no SleepStage, and no ScoredEvent that is a stage")
    labels = [each.findtext("EventConcept", "").rpartition("|")[2] for each in scored]
    return Events.from_onsets(onsets, 1, duration=durations, label=labels), "rk"
