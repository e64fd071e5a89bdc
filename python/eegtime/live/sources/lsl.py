"""Lab Streaming Layer as a source."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.data.channels import microvolts_per, unique_names
from eegtime.data.events import label_text
from eegtime.live.source import Chunk, log, nothing
from eegtime.live.sources.stamps import HOLD, Run, StampedGaps

# Seconds that liblsl keeps before it drops the oldest, which then shows as a gap.
_BUFFER = 30
# Seconds to go on listening, after a first answer, for a second stream of the same name.
_SETTLE = 0.6


def import_pylsl() -> Any:
    return optional("pylsl", extra="lsl", purpose="Lab Streaming Layer")


class _Inlet:
    """One stream, with its stamps on this machine's clock. liblsl's own recovery and dejittering
    are off: both would hide a gap."""

    def __init__(self, name: str | None, timeout: float) -> None:
        self._lsl = import_pylsl()
        self._resolver = import_pylsl().ContinuousResolver(forget_after=2)
        self._inlet: Any = None
        self._name = name
        self._attempt: threading.Thread | None = None
        deadline = time.monotonic() + timeout
        what = "of type EEG" if name is None else repr(name)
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
        self._name = self.info.name()

    @property
    def connected(self) -> bool:
        return self._inlet is not None

    def reconnect(self) -> bool:
        """Connect if exactly one stream of this name and shape has come back."""
        found = [one for one in self._candidates() if _shape(one) == _shape(self.info)]
        return len(found) == 1 and self._connect(found[0], 1.0)

    def reconnect_in_background(self) -> None:
        """For a marker stream, whose loss must not hold up the samples."""

        def attempt() -> None:
            time.sleep(0.5)
            self.reconnect()

        if self._attempt is None or not self._attempt.is_alive():
            self._attempt = threading.Thread(target=attempt, daemon=True)
            self._attempt.start()

    def flush(self) -> None:
        if self._inlet is not None:
            self._inlet.flush()

    def pull(self, timeout: float, most: int) -> tuple[Samples, Floats]:
        """Frames and stamps, as soon as there are any. Losing the stream disconnects it."""
        try:
            frames, stamps = self._inlet.pull_chunk(timeout, most, min_samples=1, as_numpy=True)
            if len(stamps):
                with contextlib.suppress(self._lsl.util.TimeoutError):
                    self._correction = self._inlet.time_correction(0.0)
            return frames, stamps + self._correction
        except self._lsl.util.LostError:
            self.close()
            return np.empty((0, self.info.channel_count())), np.empty(0)

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
        self._inlet = None

    def _candidates(self) -> list[Any]:
        return [
            one
            for one in self._resolver.results()
            if (one.type().casefold() == "eeg" if self._name is None else one.name() == self._name)
        ]

    def _connect(self, found: Any, timeout: float) -> bool:
        inlet = self._lsl.StreamInlet(found, max_buflen=_BUFFER, recover=False)
        try:
            self.info = inlet.info(timeout)
            self._correction = inlet.time_correction(timeout)
            inlet.open_stream(timeout)
        except (self._lsl.util.TimeoutError, self._lsl.util.LostError):
            return False
        self._inlet = inlet
        return True


def _shape(info: Any) -> tuple[int, float, int]:
    return info.channel_count(), info.nominal_srate(), info.channel_format()


def _described(info: Any, key: str) -> list[str]:
    values = []
    node = info.desc().child("channels").child("channel")
    while not node.empty():
        values.append(node.child_value(key).strip())
        node = node.next_sibling("channel")
    return values if len(values) == info.channel_count() else [""] * info.channel_count()


class Lsl:
    """A Lab Streaming Layer stream, with any marker streams. Voltages come in µV.

    Lost samples are found from the timestamps. If the stream dies and one of the same name and
    shape comes back, reading goes on after a gap.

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
    """

    def __init__(
        self,
        name: str | None = None,
        *,
        markers: str | Sequence[str] = (),
        timeout: float = 5.0,
        patience: float = 60.0,
    ) -> None:
        timeout = checks.positive("timeout", timeout)
        self._patience = checks.positive("patience", patience)
        self._clock = import_pylsl()
        names = [markers] if isinstance(markers, str) else markers
        self._marker_inlets = [_Inlet(one, timeout) for one in names]
        self._inlet = _Inlet(name, timeout)
        info = self._inlet.info
        self._name = info.name()
        self.sfreq = float(info.nominal_srate())
        if not self.sfreq > 0 or info.channel_format() == self._clock.cf_string:
            self.close()
            raise ValueError(f"LSL stream {self._name!r} holds markers, not a sampled signal")
        self.ch_names = unique_names(_described(info, "label"), f"LSL stream {self._name!r}")
        scales = [microvolts_per(unit) for unit in _described(info, "unit")]
        self.units = [
            "uV" if s else u for s, u in zip(scales, _described(info, "unit"), strict=True)
        ]
        self._scale = None if set(scales) <= {None, 1.0} else np.array([s or 1.0 for s in scales])
        self._gaps = StampedGaps(self.sfreq)
        self._runs = deque[Run]()
        self._markers: list[tuple[float, str]] = []
        self._most = max(1024, min(round(self.sfreq), (1 << 20) // len(self.ch_names)))
        self._started = False
        self._heard = time.monotonic()
        # The last stamp passed on before the stream was lost.
        self._before: float | None = None
        self._latest: float | None = None

    def read(self, timeout: float) -> Chunk:
        """The samples that have come, or none after `timeout` seconds."""
        if not self._started:  # What has queued since the stream was opened is already stale.
            self._inlet.flush()
            self._started = True
            self._heard = time.monotonic()
        if not self._runs and not self._inlet.connected:
            self._retry(timeout)
        elif not self._runs and not self._fetch(timeout):
            log.warning("LSL stream %r was lost; waiting for it to come back", self._name)
            return nothing(self, interrupted=True)
        return self._chunk(self._runs.popleft()) if self._runs else nothing(self)

    def close(self) -> None:
        """Disconnect."""
        for inlet in (self._inlet, *self._marker_inlets):
            inlet.close()

    def _gone(self) -> ConnectionError:
        return ConnectionError(f"LSL stream {self._name!r} sent nothing for {self._patience:g} s")

    def _fetch(self, timeout: float) -> bool:
        """Pull, and say whether the stream is still there."""
        frames, stamps = self._inlet.pull(timeout, self._most)
        now = time.monotonic()
        alive = self._inlet.connected
        self._heard = now if len(stamps) else self._heard
        if now - self._heard > self._patience:
            raise self._gone()
        self._runs.extend(
            self._gaps.add(frames, stamps, flush=not alive or now - self._heard > HOLD)
        )
        return alive

    def _retry(self, timeout: float) -> None:
        if time.monotonic() - self._heard > self._patience:
            raise self._gone()
        time.sleep(timeout)
        if self._inlet.reconnect():
            log.warning("LSL stream %r is back", self._name)
            self._gaps = StampedGaps(self.sfreq)
            self._before = self._latest

    def _chunk(self, run: Run) -> Chunk:
        lost, frames, stamps = run
        if self._before is not None:
            lost = max(round((stamps[0] - self._before) * self.sfreq) - 1, 1)
            self._before = None
        self._latest = last = float(stamps[-1])
        self._pull_markers()
        due = [one for one in self._markers if one[0] <= last + 0.5 / self.sfreq]
        self._markers = [one for one in self._markers if one[0] > last + 0.5 / self.sfreq]
        markers = [(len(stamps) - 1 + round((at - last) * self.sfreq), text) for at, text in due]
        # Some senders stamp with a clock of their own, which says nothing of the samples' age.
        age = self._clock.local_clock() - last
        taken = time.perf_counter() - age if -1 < age < 10 * _BUFFER else None
        data = frames if self._scale is None else frames * self._scale
        return Chunk(data.T, lost, markers, taken)

    def _pull_markers(self) -> None:
        for inlet in self._marker_inlets:
            if not inlet.connected:
                inlet.reconnect_in_background()
                continue
            for row, stamp in zip(*inlet.pull(0.0, 256), strict=True):
                parts = (x.decode(errors="replace") if isinstance(x, bytes) else x for x in row)
                self._markers.append((float(stamp), "/".join(map(label_text, parts))))
            if not inlet.connected:
                log.warning("LSL marker stream %r was lost", inlet.info.name())
