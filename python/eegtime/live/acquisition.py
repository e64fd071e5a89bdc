"""The acquisition loop."""

import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import numeric
from eegtime.io.brainvision.writer import BrainVisionWriter
from eegtime.live.background import Background
from eegtime.live.dispatch import Dispatcher, Trigger
from eegtime.live.outputs import shutdown
from eegtime.live.outputs.output import Output
from eegtime.live.source import Chunk, Source, log, units_of

_POLL = 0.05


def trigger_label(name: str, level: float | None) -> str:
    return name if level is None else f"{name} {level:g}"


class Acquisition:
    """Chunks from a source, with triggers to outputs and a recording on the side.

    Use it in a ``with`` block, and iterate over it. After a chunk with `lost` samples, `reset` your
    streams so that no epoch spans the gap. Leaving the block, for any reason, disarms the outputs,
    completes the recording and closes the source.

    Parameters
    ----------
    source
        By default a `SimulatedSubject`.
    outputs
        Where `trigger` sends. Arm them yourself. Nothing here ever arms them again.
    record
        A new ``.vhdr`` file for every sample, marker and trigger. Samples are stored as float32,
        and chunks then come as float32 too, so that a replay gives the same results.
    duration
        Seconds of samples after which it ends.
    stale
        Seconds. The outputs are disarmed when the newest sample is older than this, whether the
        source has stopped or the loop has fallen behind.

    Attributes
    ----------
    position, lost, gaps
        The samples so far with the lost ones; the lost ones; and the gaps that they fell in.
    backlog
        The age in seconds of the latest chunk's last sample, when the chunk was handed over.

    Examples
    --------
    >>> from eegtime.live import SimulatedSubject
    >>> with Acquisition(SimulatedSubject(2, 250, realtime=False), duration=2) as run:
    ...     run.trigger("tone", at=100, level=60)
    ...     [marker for chunk in run for marker in chunk.markers], run.position
    ([(100, 'tone 60')], 500)
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        outputs: Sequence[Output] = (),
        record: str | os.PathLike[str] | None = None,
        duration: float | None = None,
        stale: float = 1.0,
    ) -> None:
        from eegtime.live.sources.simulated import SimulatedSubject

        self.source = SimulatedSubject() if source is None else source
        self.outputs = list(outputs)
        self._sfreq = checks.positive("the source's sfreq", self.source.sfreq)
        self._realtime = bool(getattr(self.source, "realtime", True))
        if self.outputs and not self._realtime:
            raise ValueError("outputs need a source that runs in real time")
        self._stale = checks.positive("stale", stale)
        self._record = record
        seconds = math.inf if duration is None else checks.positive("duration", duration)
        self._end = seconds if duration is None else round(seconds * self._sfreq)
        self.position = 0
        self.lost = 0
        self.gaps = 0
        self.backlog = 0.0
        self._markers: list[tuple[int, str]] = []  # Triggers whose samples have not come.
        self._newest = math.nan
        self._unreported = 0
        self._stack: ExitStack | None = None
        self._dispatcher: Dispatcher | None = None
        self._recorder: tuple[Background, BrainVisionWriter] | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self.source.close)
            stack.callback(self._disarm, "the run has ended")
            shutdown.guard(self, self._disarm)
            stack.callback(shutdown.release, self)
            if self._record is not None:
                writer = BrainVisionWriter(
                    Path(self._record), self.source.ch_names, units_of(self.source), self._sfreq
                )
                stack.callback(writer.close)
                self._recorder = Background(f"writing {self._record}"), writer
                stack.callback(self._recorder[0].close)
                stack.callback(self._record_the_rest)
            if self.outputs:
                self._dispatcher = Dispatcher(self.outputs, self._stale)
                stack.callback(self._dispatcher.close)
            self._stack = stack.pop_all()
            self._newest = time.perf_counter()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._disarm("the run has ended" if kind is None else f"of {kind.__name__}")
        stack = self._stack
        self._stack = None
        if stack is not None:
            stack.close()

    def __iter__(self) -> Iterator[Chunk]:
        if self._stack is None:
            raise ValueError("an Acquisition must be used in a with block")
        while self.position < self._end and (chunk := self.source.read(_POLL)) is not None:
            if chunk.interrupted and self._dispatcher is not None:
                self._dispatcher.disarm("the stream was lost")
            if (taken := self._take(chunk)) is not None:
                yield taken
            elif self._realtime and self._is_overdue():
                return

    def trigger(
        self,
        name: str = "trigger",
        *,
        at: int | None = None,
        code: int = 1,
        level: float | None = None,
    ) -> None:
        """Send to every output when sample `at` is due, or at once. It does not wait.

        Outputs take the `code` or the `level`, as in `Output.send`. The trigger comes back as a
        marker such as ``"tone 60"``, at the sample when it was really sent plus the outputs'
        latency, or as ``"refused tone 60"``. With no outputs it is only the marker, at `at`.
        """
        level = None if level is None else checks.number("level", level)
        trigger = Trigger(str(name), checks.integer("code", code, 1, 255), level)
        sample = self.position if at is None else checks.integer("at", at, 0, 2**53)
        if not self.outputs:
            self._mark(sample, trigger, True)
        elif self._dispatcher is None:
            raise ValueError("an Acquisition must be used in a with block")
        else:
            self._dispatcher.schedule(0 if at is None else time_of(self, sample), trigger)

    def _is_overdue(self) -> bool:
        """Whether the duration has run out while the source is silent."""
        left = (self._end - self.position) / self._sfreq
        return time.perf_counter() > self._newest + left + 2 * self._stale

    def _disarm(self, reason: str) -> None:
        for output in self.outputs:
            output.disarm(reason)

    def _take(self, chunk: Chunk) -> Chunk | None:
        """Place a chunk on the run's count of samples, and record it."""
        data = numeric("a chunk's data", chunk.data)
        names = self.source.ch_names
        if data.ndim != 2 or len(data) != len(names):
            raise ValueError(f"a chunk must be shaped ({len(names)}, samples), got {data.shape}")
        self._unreported += chunk.lost
        start = self.position + self._unreported
        self._markers += [(start + int(at), str(label)) for at, label in chunk.markers]
        self._collect_triggers()
        if not data.shape[1]:
            return None
        lost = self._unreported
        self._unreported = 0
        now = time.perf_counter()
        if lost:
            self.lost = self.lost + lost
            self.gaps = self.gaps + 1
            log.warning("%d samples were lost at %.3f s", lost, self.position / self._sfreq)
        self._newest = now if chunk.time is None else chunk.time
        if start + data.shape[1] > self._end:
            data = data[:, : max(int(self._end) - start, 0)]
        self.position = start + data.shape[1]
        self.backlog = max(now - self._newest, 0.0)
        if self._dispatcher is not None:
            self._dispatcher.newest = self._newest
        markers = sorted(one for one in self._markers if one[0] < self.position)
        self._markers = [one for one in self._markers if one[0] >= self.position]
        if self._recorder is not None:
            data = data.astype(np.float32)
            (background, writer) = self._recorder
            background.put(partial(writer.write, start, data.copy("K"), markers), data.nbytes)
        return Chunk(data, lost, markers, self._newest, start=start)

    def _collect_triggers(self) -> None:
        if self._dispatcher is None:
            return
        while self._dispatcher.done:
            when, trigger, sent = self._dispatcher.done.popleft()
            sample = self.position - 1 + round((when - self._newest) * self._sfreq)
            self._mark(max(sample, 0), trigger, sent)
        if (error := self._dispatcher.error) is not None:
            self._dispatcher.error = None
            raise error

    def _mark(self, sample: int, trigger: Trigger, sent: bool) -> None:
        label = trigger_label(trigger.name, trigger.level)
        if sent and (stimulate := getattr(self.source, "_stimulate", None)) is not None:
            sample = stimulate(trigger.name, sample, trigger.level)
        self._markers.append((sample, label if sent else f"refused {label}"))

    def _record_the_rest(self) -> None:
        """A trigger that went out after the last sample is recorded at that sample."""
        self._collect_triggers()
        if self.outputs and self._markers and self._recorder is not None:
            (background, writer) = self._recorder
            last = self.position - 1
            markers = [(min(sample, last), label) for sample, label in self._markers]
            background.put(partial(writer.write, self.position, np.empty((1, 0)), markers), 0)


def time_of(run: Acquisition, sample: int) -> float:
    """When a sample was taken, or will be, by ``time.perf_counter``."""
    return run._newest + (sample - run.position + 1) / run._sfreq
