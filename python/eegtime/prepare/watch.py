"""The warning that something other than EEG enters a reference."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.base.caller import warn
from eegtime.base.text import listing
from eegtime.data.contents import Contents
from eegtime.data.kinds import guess_kinds
from eegtime.data.shapes import oddities
from eegtime.data.source import ArraySource

# The fewest and the most samples by which a channel is judged.
_FEWEST = 32
_MOST = 2048


class Watch:
    """It judges the channels once: now if they are in memory, and else as they are first read."""

    def __init__(self, reference: Contents) -> None:
        self._names = reference.names
        self._is_done = False
        guesses = guess_kinds(self._names, ["uV"] * len(self._names))
        self._warn(
            [
                f"{guess} by its name"
                * (track.channel.kind == "eeg" != guess and not track.vouched)
                for track, guess in zip(reference.tracks, guesses, strict=True)
            ]
        )
        # A filter would hide a counter, so after one the channels are judged as they were read.
        self._original: Contents | None = None
        origins = [track.origin for track in reference.tracks if track.origin]
        pairs = zip(reference.tracks, origins, strict=False)
        tracks = [
            track._replace(source=source, row=row, channel=replace(track.channel, sfreq=rate))
            for track, (source, row, rate) in pairs
        ]
        original = reference.with_tracks(tracks)
        if len(origins) == len(self._names) and len(original.rates) == 1:
            if isinstance(tracks[0].source, ArraySource):
                self._glimpse(original)
            elif tracks[0].source is not reference.tracks[0].source:
                self._original = original

    def see(self, block: Samples, rows: Sequence[int]) -> None:
        """`rows` are the reference's channels in the block."""
        if (original := self._original) is not None:
            self._original = None
            self._glimpse(original)
        if self._is_done or block.shape[1] < _FEWEST:
            return
        looks = oddities(block[:, -_MOST:][list(rows)].astype(np.float64))
        if not all(looks):  # Or the amplifier is not running, which says nothing of a channel.
            self._is_done = True
            self._warn(looks)

    def _glimpse(self, original: Contents) -> None:
        signal = original.signal()
        segment = max(signal.segments, key=lambda segment: segment.length)
        start = segment.start + max(segment.length - _MOST, 0) // 2
        self.see(signal.read(start, min(start + _MOST, segment.stop)), range(signal.n_channels))

    def _warn(self, looks: Sequence[str]) -> None:
        if odd := [
            f"{name} ({look})" for name, look in zip(self._names, looks, strict=True) if look
        ]:
            warn(
                f"the reference includes what does not look like EEG: {listing(odd, 6)}. To leave "
                "a channel out, give --bads NAME or --kinds NAME=misc, or use mark in Python",
            )
