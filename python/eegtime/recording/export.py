"""Recordings as MNE's objects, with all that is known of their channels."""

import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC
from typing import Any, NamedTuple

import numpy as np

from eegtime.base.arrays import Floats
from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.data.kinds import stated_kind
from eegtime.data.picks import plain_name


class Provenance(NamedTuple):
    """What MNE keeps about channels, besides their names and kinds."""

    bads: Sequence[str] = ()
    passband: tuple[float, float] = (0.0, math.inf)
    positions: Mapping[str, Sequence[float]] | None = None
    # MNE's own description, of a recording that came from there.
    info: Any = None


def provenance(contents: Contents) -> Provenance:
    tracks = [track for track in contents.tracks if track.channel.kind == "eeg"] or contents.tracks
    lows, highs = zip(*(track.passband for track in tracks), strict=True)
    return Provenance(contents.bads, (max(lows), min(highs)), contents.positions, contents.info)


def positions_of(known: Provenance) -> Mapping[str, Sequence[float]] | None:
    if known.info is None:
        return known.positions
    places = {channel["ch_name"]: channel["loc"][:3] for channel in known.info["chs"]}
    return {name: place.tolist() for name, place in places.items() if np.nan_to_num(place).any()}


def import_mne() -> Any:
    return optional("mne", extra="mne", purpose="Export to MNE")


def in_volts(values: Floats, units: Sequence[str]) -> Floats:
    scale: Floats = np.array([[1e-6 if unit == "uV" else 1.0] for unit in units])
    return values * scale


def make_info(names: list[str], kinds: Sequence[str], sfreq: float, known: Provenance) -> Any:
    """Channels with no position of their own get the standard one, if they have a standard name."""
    mne = import_mne()
    info = mne.create_info(names, sfreq, list(kinds) or "eeg", verbose="error")
    info["bads"] = [name for name in known.bads if name in names]
    # MNE has no public way to say that data was filtered elsewhere.
    with info._unlock():
        info["highpass"] = known.passband[0]
        info["lowpass"] = min(known.passband[1], sfreq / 2)
        if (old := known.info) is not None:
            old = old.copy()
            for key in ("dig", "meas_date", "line_freq", "subject_info", "dev_head_t"):
                info[key] = old[key]
            types = dict(zip(old["ch_names"], old.get_channel_types(), strict=True))
            before = {channel["ch_name"]: channel for channel in old["chs"]}
            for channel in (each for each in info["chs"] if each["ch_name"] in before):
                own = before[channel["ch_name"]]
                # A type that eegtime lumps with others, such as sEEG or MEG, stays what it was.
                same = stated_kind(types[own["ch_name"]]) == kinds[names.index(own["ch_name"])]
                keys = ("kind", "coil_type", "unit", "coord_frame") if same else ()
                channel.update({key: own[key] for key in keys}, loc=own["loc"].copy())
    if not any(np.nan_to_num(channel["loc"][:3]).any() for channel in info["chs"]):
        _place(mne, info, known.positions)
    pairs = zip(info["chs"], info.get_channel_types(), strict=True)
    eeg = {
        one["ch_name"]: np.nan_to_num(one["loc"][:3]).any() for one, kind in pairs if kind == "eeg"
    }
    lacking = [name for name, is_placed in eeg.items() if not is_placed]
    if 0 < len(lacking) < len(eeg):
        warnings.warn(
            f"no position is known for {listing(lacking, 6)}, so MNE cannot draw a scalp map with "
            "them: drop them there, or first give them another kind with mark",
            stacklevel=5,
        )
    return info


def _place(mne: Any, info: Any, positions: Mapping[str, Sequence[float]] | None) -> None:
    types = zip(info["ch_names"], info.get_channel_types(), strict=True)
    eeg = [name for name, kind in types if kind == "eeg"]
    layout: dict[str, Any] = {"coord_frame": "head"}
    found = {name: positions[name] for name in eeg if positions and name in positions}
    if not found:
        available = mne.channels.get_builtin_montages()
        montage = next(name for name in ("colin27_1005", "standard_1005") if name in available)
        layout = mne.channels.make_standard_montage(montage).get_positions()
        standard = {name.casefold(): place for name, place in layout.pop("ch_pos").items()}
        sites = {
            name: re.sub(r"^raw_|-(ref|le|avg|[am][12])$", "", plain_name(name)) for name in eeg
        }
        found = {name: standard[site] for name, site in sites.items() if site in standard}
        # A cap that numbers its electrodes A1, B1, C1 and so on shares a few names by chance.
        found = found if 2 * len(found) > len(eeg) else {}
    if found:
        montage = mne.channels.make_dig_montage(found, **layout)
        info.set_montage(montage, on_missing="ignore", verbose="error")


def marked_label(label: str, kind: str) -> str:
    """For a format in which a bad span is known by its label alone."""
    return f"BAD_{label}" if kind == "bad" and not label.casefold().startswith("bad") else label


def raw_info(contents: Contents) -> Any:
    info = make_info(contents.names, contents.kinds, contents.sfreq, provenance(contents))
    if contents.start is not None:
        info.set_meas_date(contents.start.replace(tzinfo=UTC))
    return info


def annotate(
    raw: Any, gaps: Iterable[tuple[int, int]], events: Iterable[tuple[float, float, str, str]]
) -> Any:
    """`gaps` are pairs of its samples, and `events` have an onset, duration, label and kind."""
    sfreq = raw.info["sfreq"]
    marks = []
    # MNE's filters and epochs keep clear of these two labels, and would spread NaN.
    for start, stop in gaps:
        if start < stop or 0 < start < raw.n_times:
            label = "BAD_ACQ_SKIP" if start < stop else "EDGE boundary"
            marks.append((start / sfreq, max(stop - start, 0) / sfreq, label))
            marks += [(start / sfreq, 0.0, "BAD boundary")] * bool(start >= stop)
    for onset, duration, label, kind in events:
        if label not in ("BAD_ACQ_SKIP", "EDGE boundary", "BAD boundary"):
            marks.append((onset, duration, marked_label(label, kind)))
    annotations = import_mne().Annotations(*(zip(*marks, strict=True) if marks else ([], [], [])))
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


def to_raw(contents: Contents, data: Floats, first: int) -> Any:
    """`data` begins at column `first` of the time axis, and has NaN in its gaps."""
    info = raw_info(contents)
    signal = contents.signal()
    starts = np.array(signal.columns) - first
    ends = starts + [segment.length for segment in signal.segments]
    gaps = list(zip(np.r_[0, ends], np.r_[starts, data.shape[1]], strict=True))
    for start, stop in gaps:
        data[:, start:stop] = 0
    units = [track.channel.unit for track in contents.tracks]
    raw = import_mne().io.RawArray(in_volts(data, units), info, first_samp=first, verbose="error")
    events = contents.events
    onsets = events.onset - first / contents.sfreq
    return annotate(raw, gaps, zip(onsets, events.duration, events.label, events.kind, strict=True))
