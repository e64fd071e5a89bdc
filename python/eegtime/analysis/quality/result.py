"""What is found of each channel, and of each of its epochs."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.analysis.quality import export
from eegtime.base.arrays import Flags, Floats, Integers, medians
from eegtime.base.output import replacing
from eegtime.base.result import Result, labels, views
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing
from eegtime.data.contents import Contents
from eegtime.engine.input import Origin
from eegtime.recording.export import import_mne

REASONS = [*_native.QUALITY_REASONS, "marked"]
MISSING, FLAT, ARTEFACT, MARKED = map(REASONS.index, ("missing", "flat", "artefact", "marked"))


@dataclass(frozen=True, eq=False)
class Judged:
    """What a report says and draws of the recording. A pickle leaves it behind."""

    origin: Origin | None = None
    # The channels that were judged, after any steps.
    contents: Contents | None = None

    def __reduce__(self) -> tuple[type["Judged"], tuple[()]]:
        return Judged, ()


class Verdicts(NamedTuple):
    """What follows from the reasons of all the channels and epochs together."""

    # For each channel, an index of `REASONS`, and its share of epochs at fault.
    reasons: Integers
    shares: Floats
    # For each epoch, whether it is bad on many channels.
    widespread: Flags
    across_channels: bool

    def some(self, rows: slice) -> "Verdicts":
        return self._replace(reasons=self.reasons[rows], shares=self.shares[rows])


@dataclass(frozen=True, eq=False, kw_only=True)
class Quality(Result, title="signal quality"):
    """The result of `quality`: the bad channels, and the bad epochs of each channel.

    Attributes
    ----------
    bads
        The names of the bad channels; for an array, their indices as text.
    bad_channel, channel_reason
        Whether each channel is bad, and its commonest fault. One that the recording had marked bad
        stays so, as ``"marked"`` if nothing is found.
    bad_share
        The share of each channel's epochs in which it is at fault. Over 0.2 makes it bad.
    bad, reason
        Whether each epoch is bad, and why, shaped (channels, epochs). The reason is empty,
        ``"missing"``, ``"flat"``, ``"clipped"``, ``"mains"``, ``"noisy"``, ``"pops"``, ``"drift"``,
        ``"low amplitude"``, ``"high amplitude"``, ``"unlike its neighbours"``, or ``"artefact"``
        for a blink or a movement, which does not count against the channel.
    amplitude, hum, correlation
        Each epoch's standard deviation without hum, its root mean square near 50 and 60 Hz, and
        its largest correlation with a neighbour.
    start, end
        Each epoch's limits in seconds.
    spans
        The start and end of each span that is bad on many channels. These count against none.
    across_channels
        False if too few channels were usable to compare them, so that they were judged across time.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(16, 5000))
    >>> x[3] = 0
    >>> result = et.quality(x, 250)
    >>> result.bads, str(result.channel_reason[3])
    (['3'], 'flat')
    """

    bad_channel: Flags
    channel_reason: NDArray[np.object_]
    bad_share: Floats
    bad: Flags
    amplitude: Floats
    hum: Floats
    correlation: Floats
    start: Floats
    end: Floats
    spans: Floats
    across_channels: bool
    _codes: NDArray[np.uint8] = field(repr=False)
    # All the recording's channels, judged or not.
    _tracks: Sequence[tuple[str, str, str, bool]] = field(default=(), repr=False)
    _judged: Judged = field(default=Judged(), repr=False)

    @cached_property
    def reason(self) -> NDArray[np.object_]:
        """Why each epoch of each channel is bad; empty if it is good."""
        return np.array(REASONS, object)[self._codes]

    def __repr__(self) -> str:
        named = f" ({listing(self.bads, 6)})" * bool(self.bads)
        channels = f"{len(self.bads)} of {counted(self.bad_channel.size, 'channel')} bad{named}"
        channels += f", amplitudes in {self.unit or 'no unit'}"
        spans = f"{counted(len(self.spans), 'bad span')} in {counted(len(self.start), 'epoch')}"
        return (
            f"<Quality: {channels}, {spans}{'; judged across time' * (not self.across_channels)}>"
        )

    def to_annotations(self) -> Any:
        """The `spans` as MNE's ``Annotations``, labelled ``BAD_quality``."""
        start, end = self.spans.T
        return import_mne().Annotations(start, end - start, [export.LABEL] * len(start))

    def mark_mne(self, raw: Any) -> Any:
        """Add the bad channels and spans to the MNE ``Raw`` that was judged, and return it."""
        names = self.ch_names or raw.ch_names
        if len(names) != self.bad_channel.size or not set(names) <= set(raw.ch_names):
            raise ValueError("raw must have the channels that were judged")
        found = np.compress(np.ravel(self.bad_channel), names).tolist()
        raw.info["bads"] = list(dict.fromkeys([*raw.info["bads"], *found]))
        for start, end in self.spans:
            raw.annotations.append(start + raw.first_time, end - start, export.LABEL)
        return raw

    def save_bids(self, path: str | os.PathLike[str]) -> None:
        """Write a BIDS ``channels.tsv``, with each channel's status and why it is bad."""
        with replacing(Path(path)) as file:
            file.write(bids_channels(self))

    def save_report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the verdicts, the figure and the worst channels' traces as one HTML file."""
        if Path(path).suffix.lower() != ".html":
            raise ValueError(f"path must end in .html, got {path}")
        page = views().report(self, title)
        with replacing(Path(path)) as file:
            file.write(page)

    def _channel_shape(self) -> tuple[int, ...]:
        return self.bad_channel.shape

    def _columns(self) -> Columns:
        names, units = labels(self)
        row, shape = np.arange(len(names))[:, np.newaxis], (len(names), len(self.start))
        return {
            "channel": Text(names, row),
            "start_s": self.start,
            "end_s": self.end,
            "bad": self.bad.reshape(shape),
            "reason": Text(REASONS, codes_of(self).astype(np.int64)),
            "bad_channel": self.bad_channel.reshape(-1, 1),
            "amplitude": self.amplitude.reshape(shape),
            "hum": self.hum.reshape(shape),
            "unit": Text(units, row),
            "correlation": self.correlation.reshape(shape),
        }


def codes_of(result: Quality) -> NDArray[np.uint8]:
    """Indices of `REASONS`, shaped (channels, epochs)."""
    return result._codes.reshape(result.bad_channel.size, len(result.start))


def by_reason(result: Quality) -> dict[str, list[str]]:
    """The bad channels' names, commonest reason first."""
    groups: dict[str, list[str]] = {}
    for name, reason in zip(labels(result)[0], np.ravel(result.channel_reason), strict=True):
        if reason:
            groups.setdefault(reason, []).append(name)
    return dict(sorted(groups.items(), key=lambda pair: -len(pair[1])))


def doubts(result: Quality) -> list[str]:
    """What a comparison of the channels cannot show, because most of them share it."""
    if not result.across_channels:
        return ["Too few channels are usable to compare them, so each was judged across time"]
    lines = []
    if np.mean(medians(result.hum) > 3 * medians(result.amplitude)) > 0.5:
        lines.append("Most channels have heavy mains hum: check the ground and the reference")
    if np.mean(medians(result.correlation) < 0.4) > 0.5:
        lines.append("Most channels resemble no other, so more may be bad than are named")
    return lines


def findings(result: Quality) -> list[str]:
    """The verdicts, in a few lines."""
    seconds = np.diff(result.spans).sum()
    lines = [
        f"{len(result.bads)} of {counted(result.bad_channel.size, 'channel')} bad; "
        f"{counted(len(result.spans), 'bad span')}, {seconds:.0f} s of "
        f"{(result.end - result.start).sum():.0f} s",
        *(f"{reason}: {listing(names, 16)}" for reason, names in by_reason(result).items()),
        *doubts(result),
    ]
    judged = result._judged.contents
    if judged is not None and not all(track.is_as_read for track in judged.tracks):
        lines.append("It was judged after filters or a new reference, which can hide faults")
    return lines


def one_row(result: Quality) -> Columns:
    """For a table of several recordings."""
    return {
        "channels": np.array([result.bad_channel.size]),
        "bad_channels": np.array([len(result.bads)]),
        "bads": Text([",".join(result.bads)], np.array([0])),
        "judged_s": np.array([(result.end - result.start).sum()]),
        "bad_spans_s": np.array([np.diff(result.spans).sum()]),
        "bad_share": np.array([result.bad.mean()]),
        "across_channels": np.array([result.across_channels]),
    }


def digest(pieces: Iterable[Quality]) -> Quality:
    """All the channels' verdicts, from a result in pieces. Of a measure it keeps the median."""
    measures = ("amplitude", "hum", "correlation")
    kept = ("bad_channel", "channel_reason", "bad_share", "bad", "_codes")
    small = [
        replace(piece, **{x: medians(getattr(piece, x))[..., np.newaxis] for x in measures})  # type: ignore[arg-type]
        for piece in pieces
    ]
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(piece, name) for piece in small]) for name in measures + kept
    }
    for name in ("ch_names", "ch_units", "bads"):
        joined[name] = [each for piece in small for each in getattr(piece, name)]
    return replace(small[0], **joined)


def bids_channels(result: Quality) -> bytes:
    names = labels(result)[0]
    reasons = dict(zip(names, np.ravel(result.channel_reason), strict=True))
    return export.bids(result._tracks or [(name, "EEG", "n/a", False) for name in names], reasons)


def codes_in(entries: Floats) -> NDArray[np.uint8]:
    """The reasons among the kernel's findings, which are shaped (channels, epochs, fields)."""
    reasons = entries.view(_native.FINDING)[..., 0]["reason"]
    return np.asarray(np.nan_to_num(reasons, nan=MISSING), np.uint8)


def verdicts_of(codes: NDArray[np.uint8]) -> Verdicts:
    (reasons, shares), widespread = _native.quality_verdicts(codes)
    usable = ((codes != MISSING) & (codes != FLAT)).sum(axis=0)
    across = bool((usable.max() if usable.size else len(codes)) >= _native.FEWEST_CHANNELS)
    return Verdicts(np.array(reasons), np.array(shares), np.array(widespread, bool), across)


def assemble(
    entries: Floats,
    limits: tuple[Floats, Floats],
    shape: tuple[int, ...],
    verdicts: Verdicts | None = None,
    **known: Any,
) -> Quality:
    """From the kernel's findings. Without `verdicts`, it judges by those."""
    codes = codes_in(entries)
    found = entries.view(_native.FINDING).reshape(*shape, codes.shape[1])
    verdicts = verdicts or verdicts_of(codes)
    names = known.get("ch_names") or list(map(str, range(len(codes))))
    is_marked = (verdicts.reasons == 0) & np.isin(names, known.get("bads", []))
    reasons = np.where(is_marked, MARKED, verdicts.reasons)
    return Quality(
        **known | {"bads": np.compress(reasons > 0, names).tolist()},
        bad_channel=(reasons > 0).reshape(shape),
        channel_reason=np.array(REASONS, object)[reasons].reshape(shape),
        bad_share=verdicts.shares.reshape(shape),
        bad=(codes > 0).reshape(found.shape),
        amplitude=found["amplitude"],
        correlation=found["correlation"],
        hum=found["hum"],
        start=limits[0],
        end=limits[1],
        spans=_joined(*np.compress(verdicts.widespread, limits, axis=1)),
        across_channels=verdicts.across_channels,
        _codes=codes.reshape(found.shape),
    )


def _joined(start: Floats, end: Floats) -> Floats:
    """Rounding leaves up to a sample between epochs that adjoin."""
    if not start.size:
        return np.empty((0, 2))
    apart = start[1:] - end[:-1] > (end[0] - start[0]) / 15
    return np.column_stack([start[np.r_[True, apart]], end[np.r_[apart, True]]])
