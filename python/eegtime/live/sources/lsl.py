"""Lab Streaming Layer as a source."""

import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import Any

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.text import counted
from eegtime.data.channels import classified, lsl_track, unique_names
from eegtime.data.events import label_text
from eegtime.live.clock import Clock
from eegtime.live.source import Chunk, log, nothing
from eegtime.live.sources.inlet import Delivery, Ended, Inlet, import_pylsl
from eegtime.live.sources.sender import SenderClock
from eegtime.live.sources.stamps import Break

# What arrived more than this many seconds before the first read is stale, and is left out.
_FRESH = 0.25


def _described(info: Any, key: str) -> list[str]:
    values = []
    node = info.desc().child("channels").child("channel")
    while not node.empty():
        values.append(node.child_value(key).strip())
        node = node.next_sibling("channel")
    return values if len(values) == info.channel_count() else [""] * info.channel_count()


class Lsl:
    """A live source for a Lab Streaming Layer stream and any marker streams, in µV.

    Lost samples are found from the timestamps, which may be on LSL's clock, the Unix clock or any
    other, and may jump. If the stream dies and one of the same name and shape comes back, reading
    goes on after a gap.

    Parameters
    ----------
    name
        The stream's name. By default, the one stream of type EEG.
    markers
        The name of a stream of text or numeric markers, or several.
    timeout
        Seconds to look for each stream.
    patience
        Seconds to wait for a stream that has died or gone silent, before `read` raises
        ConnectionError.
    sfreq
        Samples per second, for a stream that states no rate, or a wrong one.

    Examples
    --------
    >>> with et.live.Acquisition(et.live.Lsl("MyAmp"), duration=10) as run:  # doctest: +SKIP
    ...     chunks = list(run)
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        markers: str | Sequence[str] = (),
        timeout: float = 5.0,
        patience: float = 60.0,
        sfreq: float | None = None,
    ) -> None:
        timeout = checks.positive("timeout", timeout)
        self._patience = checks.positive("patience", patience)
        sfreq = None if sfreq is None else checks.positive("sfreq", sfreq)
        self._lsl = import_pylsl()
        with ExitStack() as stack:
            self._marker_inlets = []
            for one in [markers] if isinstance(markers, str) else markers:
                self._marker_inlets.append(Inlet(one, timeout, is_signal=False))
                stack.callback(self._marker_inlets[-1].close)
            self._inlet = Inlet(name, timeout, is_signal=True)
            stack.callback(self._inlet.close)
            self._describe(self._inlet.info, sfreq)
            self._closing = stack.pop_all()
        self._most = max(1024, min(round(self.sfreq), (1 << 20) // len(self.ch_names)))
        self._chunks = deque[Chunk]()
        self._heard = math.nan
        # The samples so far with the lost ones, and their times by the local LSL clock.
        self._position = 0
        self._clock = Clock(self.sfreq)
        self._sender = SenderClock(self._name, self._warn_once)
        self._recent: deque[tuple[Samples, Floats]] = deque(maxlen=16)
        self._said: set[str] = set()

    def read(self, timeout: float) -> Chunk:
        """The samples that have come, or none after `timeout` seconds."""
        if math.isnan(self._heard):
            self._inlet.forget(self._lsl.local_clock() - _FRESH)
            self._heard = time.monotonic()
        if not self._chunks:
            taken = self._inlet.take(timeout, self._most)
            if isinstance(taken, Ended):
                return self._interruption(taken)
            if taken:
                self._heard = time.monotonic()
                self._split(taken)
            elif time.monotonic() - self._heard > self._patience:
                raise ConnectionError(f"{self._name} sent nothing for {self._patience:g} s")
        chunk = self._chunks.popleft() if self._chunks else nothing(self)
        start = self._position + chunk.lost
        self._position = start + chunk.data.shape[1]
        if not self._clock.has_started:
            return chunk
        markers = [(round(self._clock.sample_at(at)) - start, text) for at, text in self._markers()]
        return Chunk(chunk.data, chunk.lost, [*chunk.markers, *markers], chunk.time)

    def close(self) -> None:
        """Disconnect."""
        self._closing.close()

    def _describe(self, info: Any, sfreq: float | None) -> None:
        self._name = f"LSL stream {info.name()!r}"
        self.sfreq = sfreq or float(info.nominal_srate())
        is_text = info.channel_format() == self._lsl.cf_string
        if is_text or (not self.sfreq > 0 and "marker" in info.type().casefold()):
            raise ValueError(f"{self._name} holds markers, not a sampled signal")
        if not self.sfreq > 0:
            raise ValueError(f"{self._name} states no rate: give --sfreq, or sfreq= in Python")
        self.ch_names = unique_names(_described(info, "label"), self._name)
        described = zip(
            self.ch_names, *(_described(info, key) for key in ("unit", "type")), strict=True
        )
        tracks = classified([lsl_track(row, self.sfreq, *own) for row, own in enumerate(described)])
        self.kinds = [track.channel.kind for track in tracks]
        # A trigger's codes are no voltages, whatever unit they come with.
        self.units = [track.channel.unit * (track.channel.kind != "stim") for track in tracks]
        gains = [1.0 if track.channel.kind == "stim" else track.gain for track in tracks]
        self._gains = None if set(gains) == {1.0} else np.array(gains)

    def _interruption(self, end: Ended) -> Chunk:
        unread = f", with {counted(end.unread, 'sample')} that liblsl would not give up"
        log.warning(
            "%s was lost%s; waiting for it to come back", self._name, unread * bool(end.unread)
        )
        self._sender = SenderClock(self._name, self._warn_once)
        self._recent.clear()
        return nothing(self, interrupted=True)

    def _split(self, deliveries: list[Delivery]) -> None:
        """Make chunks of some deliveries, each without a gap."""
        last = deliveries[-1]
        frames = last.frames
        stamps = last.stamps
        if len(deliveries) > 1:
            frames = np.concatenate([each.frames for each in deliveries])
            stamps = np.concatenate([each.stamps for each in deliveries])
        frames, stamps = self._without_repeats(frames, stamps)
        if not len(stamps):
            return
        is_back = not self._sender.has_started and self._clock.has_started
        times, breaks = self._sender.place(stamps, last, self._clock.period)
        if is_back:
            log.warning("%s is back", self._name)
            lost = max(round(self._clock.sample_at(times[0])) - self._position, 1)
            breaks.insert(0, Break(0, lost))
            self._clock = Clock(self.sfreq)
        starts = {0: Break(0, 0)} | {each.at: each for each in breaks}
        position = self._position
        for first, stop in pairwise([*starts, len(times)]):
            _, lost, earlier = starts[first]
            position += lost + stop - first
            self._clock.add(position - 1, float(times[stop - 1]))
            age = self._lsl.local_clock() - min(times[stop - 1], last.arrived)
            data = frames[first:stop] if self._gains is None else frames[first:stop] * self._gains
            markers = [(-lost - earlier, "boundary")] * bool(earlier)
            self._chunks.append(Chunk(data.T, lost, markers, time.perf_counter() - float(age)))

    def _without_repeats(self, frames: Samples, stamps: Floats) -> tuple[Samples, Floats]:
        """A repeat has the stamp and the values of a recent sample, and follows a later stamp."""
        latest = self._recent[-1][1][-1] if self._recent else -np.inf
        is_back = stamps < np.fmax.accumulate(np.r_[latest, stamps])[:-1]
        if is_back.any() and self._sender.is_exact:
            seen = set()
            kept = []
            for own, times in [*self._recent, (frames, stamps)]:
                for index, key in enumerate(zip(times.tolist(), map(bytes, own), strict=True)):
                    kept += [index] * (own is frames and key not in seen)
                    seen.add(key)
            if repeats := len(stamps) - len(kept):
                log.warning("%s repeated %s, left out", self._name, counted(repeats, "sample"))
            frames = frames[kept]
            stamps = stamps[kept]
        if len(stamps):
            self._recent.append((frames, stamps))
        return frames, stamps

    def _markers(self) -> list[tuple[float, str]]:
        """Those that have come, with their times by the local clock."""
        markers = []
        for inlet in self._marker_inlets:
            name = f"LSL marker stream {inlet.info.name()!r}"
            if isinstance(taken := inlet.take(0.0, 1024), Ended):
                unread = f", with {counted(taken.unread, 'marker')} unread" * bool(taken.unread)
                log.warning("%s was lost%s", name, unread)
                continue
            for each in taken:
                for row, stamp in zip(each.frames, each.stamps.tolist(), strict=True):
                    parts = (x.decode(errors="replace") if isinstance(x, bytes) else x for x in row)
                    markers.append(
                        (
                            self._sender.of_marker(stamp, each, name),
                            "/".join(map(label_text, parts)),
                        )
                    )
        return markers

    def _warn_once(self, text: str) -> None:
        if (topic := text.partition(":")[0]) not in self._said:
            self._said.add(topic)
            log.warning("%s", text)
