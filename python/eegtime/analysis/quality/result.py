"""What is found of each channel, and of each of its epochs."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.analysis.quality import export
from eegtime.base.arrays import Flags, Floats, medians
from eegtime.base.result import Result, labels
from eegtime.base.tables import Columns, Text
from eegtime.base.text import counted, listing
from eegtime.data.channels import Track
from eegtime.io.output import replacing
from eegtime.recording.export import import_mne

REASONS = [*_native.QUALITY_REASONS, "marked"]
MISSING, FLAT, ARTEFACT, MARKED = map(REASONS.index, ("missing", "flat", "artefact", "marked"))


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


def bids_channels(result: Quality, tracks: Sequence[Track] | None = None) -> bytes:
    names = labels(result)[0]
    channels = result._tracks if tracks is None else export.described(tracks)
    reasons = dict(zip(names, np.ravel(result.channel_reason), strict=True))
    return export.bids(channels or [(name, "EEG", "n/a", False) for name in names], reasons)


def assemble(
    entries: Floats,
    limits: tuple[Floats, Floats],
    shape: tuple[int, ...],
    verdicts: tuple[list[int], list[float]] | None = None,
    **known: Any,
) -> Quality:
    """From findings shaped (channels, epochs, 4). Without `verdicts`, it judges by those epochs."""
    codes = np.nan_to_num(entries[..., 0], nan=MISSING).astype(np.uint8)
    own, widespread = _native.quality_verdicts(codes)
    reasons, shares = map(np.array, verdicts or own)
    names = known.get("ch_names") or list(map(str, range(len(codes))))
    reasons[(reasons == 0) & np.isin(names, known.get("bads", []))] = MARKED
    usable = ((codes != MISSING) & (codes != FLAT)).sum(axis=0)
    return Quality(
        **known | {"bads": np.compress(reasons > 0, names).tolist()},
        bad_channel=(reasons > 0).reshape(shape),
        channel_reason=np.array(REASONS, object)[reasons].reshape(shape),
        bad_share=shares.reshape(shape),
        bad=(codes > 0).reshape(*shape, codes.shape[1]),
        amplitude=entries[..., 1].reshape(*shape, codes.shape[1]),
        correlation=entries[..., 2].reshape(*shape, codes.shape[1]),
        hum=entries[..., 3].reshape(*shape, codes.shape[1]),
        start=limits[0],
        end=limits[1],
        spans=_joined(*np.compress(widespread, limits, axis=1)),
        across_channels=bool(
            (usable.max() if usable.size else len(codes)) >= _native.FEWEST_CHANNELS
        ),
        _codes=codes.reshape(*shape, codes.shape[1]),
    )


def _joined(start: Floats, end: Floats) -> Floats:
    """Rounding leaves up to a sample between epochs that adjoin."""
    if not start.size:
        return np.empty((0, 2))
    apart = start[1:] - end[:-1] > (end[0] - start[0]) / 15
    return np.column_stack([start[np.r_[True, apart]], end[np.r_[apart, True]]])
