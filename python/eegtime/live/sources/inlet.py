"""One Lab Streaming Layer stream, pulled by a thread so that each delivery's time is known.

Once liblsl takes a stream for lost, it refuses to give the samples that it still holds. It never
does while it may recover the stream, so recovery is on, and a second thread finds out whether the
sender has gone. Its dejittering is off, since that would hide a gap.
"""

import contextlib
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from eegtime.base.arrays import Floats, Samples
from eegtime.base.lazy import optional
from eegtime.base.text import listing

# Seconds that liblsl keeps before it drops the oldest, which then shows as a gap.
BUFFER = 30
# Seconds to go on listening, after a first answer, for a second stream of the same name.
_SETTLE = 0.6
# Seconds between looks at a silent sender, and until one that does not answer is forgotten.
_QUIET = 0.05
_FORGET = 2.0
_PULL = 0.05
# The values that may wait here. Any more wait in liblsl.
_MOST_WAITING = 1 << 24


def import_pylsl() -> Any:
    return optional("pylsl", extra="lsl", purpose="Lab Streaming Layer")


class Delivery(NamedTuple):
    """Frames shaped (samples, channels), with their stamps as they were sent."""

    frames: Samples
    stamps: Floats
    # When they arrived by the local LSL clock, and what takes the sender's LSL clock to that.
    arrived: float
    correction: float


class Ended(NamedTuple):
    """The stream was lost here, along with this many samples that had arrived."""

    unread: int


class Inlet:
    """If the stream dies and one of the same name and shape comes back, it goes on with that."""

    def __init__(self, name: str | None, timeout: float, *, is_signal: bool) -> None:
        self._lsl = import_pylsl()
        self._resolver = self._lsl.ContinuousResolver(forget_after=_FORGET)
        self._name = name
        self._is_signal = is_signal
        self._queue: deque[Delivery | Ended] = deque()
        self._waiting = 0
        self._news = threading.Condition()
        self._is_closed = threading.Event()
        self._is_gone = False
        self._pauses = deque([_QUIET], maxlen=8)
        self._lost_at = 0.0
        self._inlet: Any = None
        found = self._find(timeout)
        self._name = found.name()
        self._threads = [
            threading.Thread(target=job, daemon=True) for job in (self._pull, self._watch)
        ]
        for thread in self._threads:
            thread.start()

    def take(self, timeout: float, most: int) -> list[Delivery] | Ended:
        """The deliveries that have come, up to about `most` samples, or else the stream's end."""
        with self._news:
            if not self._queue and timeout:
                self._news.wait(timeout)
            if self._queue and isinstance(end := self._queue[0], Ended):
                self._queue.popleft()
                return end
            taken = []
            while most > 0 and self._queue and isinstance(first := self._queue[0], Delivery):
                taken.append(first)
                most -= len(first.stamps)
                self._waiting -= first.frames.size
                self._queue.popleft()
            return taken

    def forget(self, before: float) -> None:
        """Drop what arrived before a time, unless nothing has come since."""
        with self._news:
            if self._queue and isinstance(last := self._queue[-1], Delivery):
                while isinstance(first := self._queue[0], Delivery) and (
                    first.arrived < before <= last.arrived
                ):
                    self._waiting -= first.frames.size
                    self._queue.popleft()

    def close(self) -> None:
        self._is_closed.set()
        self._threads[0].join()

    def _find(self, timeout: float) -> Any:
        deadline = time.monotonic() + timeout
        what = "of type EEG" if self._name is None else repr(self._name)
        while not self._candidates() and time.monotonic() < deadline:
            time.sleep(0.02)
        time.sleep(_SETTLE if self._candidates() else 0)
        if len(found := self._candidates()) > 1:
            which = listing([f"{one.name()!r} on {one.hostname()}" for one in found])
            raise ValueError(
                f"{len(found)} LSL streams are {what}, so it is unclear which: {which}"
            )
        if not found or not self._connect(found[0], timeout):
            others = listing([f"{one.name()!r} ({one.type()})" for one in self._resolver.results()])
            raise ConnectionError(
                f"no LSL stream {what} answered within {timeout:g} s; "
                + (f"there are {others}" if others else "none was found at all")
            )
        return found[0]

    def _candidates(self) -> list[Any]:
        return [
            one
            for one in self._resolver.results()
            if (one.type().casefold() == "eeg" if self._name is None else one.name() == self._name)
        ]

    def _connect(self, found: Any, timeout: float) -> bool:
        # liblsl can recover only a stream that has a source id.
        inlet = self._lsl.StreamInlet(found, max_buflen=BUFFER, recover=bool(found.source_id()))
        try:
            self.info = inlet.info(timeout)
            self._correction = inlet.time_correction(timeout)
            inlet.open_stream(timeout)
        except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
            return False
        self._found = found
        self._heard = time.monotonic()
        self._is_gone = False
        self._inlet = inlet
        return True

    def _pull(self) -> None:
        most = max(min(4096, (1 << 18) // self.info.channel_count()), 2) if self._is_signal else 64
        while not self._is_closed.is_set():
            if self._inlet is None or self._waiting > _MOST_WAITING:
                self._is_closed.wait(_PULL)
                continue
            was_gone = self._is_gone
            try:
                if not self._pull_once(0.0 if was_gone else _PULL, most) and was_gone:
                    self._end(0)
            except self._lsl.util.LostError:  # liblsl marks the end with one empty sample.
                self._end(max(self._inlet.samples_available() - 1, 0))
        if self._inlet is not None:
            self._inlet.close_stream()

    def _pull_once(self, timeout: float, most: int) -> bool:
        frames, stamps = self._inlet.pull_chunk(timeout, most, min_samples=1, as_numpy=True)
        if not len(stamps):
            return False
        arrived = self._lsl.local_clock()
        self._pauses.append(min(time.monotonic() - self._heard, 0.5))
        self._heard = time.monotonic()
        with contextlib.suppress(self._lsl.util.TimeoutError, self._lsl.util.LostError):
            self._correction = self._inlet.time_correction(0.0)
        # They may be views of room for `most` samples.
        self._put(Delivery(frames.copy(), stamps.copy(), arrived, self._correction))
        return True

    def _put(self, item: Delivery | Ended) -> None:
        with self._news:
            self._queue.append(item)
            self._waiting += item.frames.size if isinstance(item, Delivery) else 0
            self._news.notify()

    def _end(self, unread: int) -> None:
        inlet = self._inlet
        self._put(Ended(unread))
        self._lost_at = time.monotonic()
        self._inlet = None
        inlet.close_stream()

    def _watch(self) -> None:
        """A second inlet, which may not recover, is lost as soon as the sender has gone."""
        sentinel = None
        while not self._is_closed.wait(_QUIET):
            silence = time.monotonic() - self._heard
            if self._inlet is None:
                self._reconnect()
            elif self._is_gone or (
                self._is_signal and silence < 1.5 * max(*self._pauses, 2 * _QUIET)
            ):
                sentinel = None  # It would double the traffic.
            else:
                uids = [one.uid() for one in self._candidates()]
                try:
                    sentinel = sentinel or self._lsl.StreamInlet(self._found, 1, recover=False)
                    sentinel.pull_chunk(0.0, 64, as_numpy=True)
                    # A machine that is switched off closes no connection.
                    self._is_gone = (
                        silence > _FORGET and bool(uids) and self._found.uid() not in uids
                    )
                except self._lsl.util.LostError:
                    self._is_gone = True
                sentinel = None if self._is_gone else sentinel

    def _reconnect(self) -> None:
        """The stream that was lost is still listed for a while."""
        dead = self._found.uid() if time.monotonic() - self._lost_at < _FORGET + 0.5 else None
        found = [one for one in self._candidates() if one.uid() != dead]
        if len(found := [one for one in found if _shape(one) == _shape(self.info)]) == 1:
            self._connect(found[0], 1.0)


def _shape(info: Any) -> tuple[int, float, int]:
    return info.channel_count(), info.nominal_srate(), info.channel_format()
