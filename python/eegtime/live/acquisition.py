"""The acquisition loop."""

import math
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Self

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import numeric
from eegtime.base.text import counted
from eegtime.data.contents import Contents
from eegtime.data.trigger_lines import trigger_lines
from eegtime.live.channels import describe
from eegtime.live.clock import Clock
from eegtime.live.dispatch import Dispatcher
from eegtime.live.ledger import MAX_LATE, Ledger, LedgerEntry, Train, Trigger, marker_of, moved
from eegtime.live.outputs import shutdown
from eegtime.live.outputs.output import Output, disarm
from eegtime.live.recorder import Recorder
from eegtime.live.rehearsal import Rehearsal
from eegtime.live.source import Chunk, Source, log
from eegtime.live.sources.simulated import SimulatedSubject

_POLL = 0.05
# The share by which the true rate may differ from the nominal one without a warning, and the
# seconds over which it must have been measured.
_RATE_TOLERANCE = 0.002
_RATE_SPAN = 2.5


class Acquisition:
    """A live run, which reads chunks from a source, sends triggers to outputs and can record.

    Use it in a ``with`` block, and iterate over it. After a chunk with `lost` samples, `reset` your
    streams so that no epoch spans the gap. Leaving the block, for any reason, disarms the outputs,
    completes the recording and closes the source. The codes on a trigger channel become markers.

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
    kinds, mask
        Channel types by name, as in `Recording.mark`; and the bits of a trigger channel that count.

    Attributes
    ----------
    position, lost, gaps
        The samples so far with the lost ones; the lost ones; and the gaps that they fell in.
    backlog
        The age in seconds of the latest chunk's last sample, when the chunk was handed over.
    markers_outside
        The source's markers that were left out, as they lay before the first sample or after the
        last.

    Examples
    --------
    >>> from eegtime.live import SimulatedSubject
    >>> with Acquisition(SimulatedSubject(2, 250, realtime=False), duration=2) as run:
    ...     run.trigger("tone", at=100, level=60)
    ...     [marker for chunk in run for marker in chunk.markers], run.position
    ([(100, 'tone 60')], 500)
    >>> [(entry.name, entry.outcome, entry.time) for entry in run.ledger]
    [('tone', 'sent', 0.4)]
    """

    def __init__(
        self,
        source: Source | None = None,
        *,
        outputs: Sequence[Output] = (),
        record: str | os.PathLike[str] | None = None,
        duration: float | None = None,
        stale: float = 1.0,
        kinds: Mapping[str, str] | None = None,
        mask: int | None = None,
    ) -> None:
        self.source = SimulatedSubject() if source is None else source
        self.outputs = list(outputs)
        self._sfreq = checks.positive("the source's sfreq", self.source.sfreq)
        self._realtime = bool(getattr(self.source, "realtime", True))
        if self.outputs and not self._realtime:
            raise ValueError(
                "outputs need a source that runs in real time (in a command, no --fast)"
            )
        self._stale = checks.positive("stale", stale)
        self._record = record
        seconds = math.inf if duration is None else checks.positive("duration", duration)
        self._end = seconds if duration is None else round(seconds * self._sfreq)
        self._contents = describe(self.source, kinds)
        mask = None if mask is None else checks.integer("mask", mask, 1, 2**32 - 1)
        is_decoded = getattr(self.source, "_decodes_triggers", False)
        if is_decoded and mask is not None:
            raise ValueError("a Replay has its recording's events, so give mask to eegtime.read")
        self._lines = {} if is_decoded else trigger_lines(self._contents, mask, log.warning)
        self.position = 0
        self.lost = 0
        self.gaps = 0
        self.backlog = 0.0
        self.markers_outside = 0
        self._clock = Clock(self._sfreq)
        self._ledger = Ledger(self._sfreq)
        self._first = math.inf  # The first sample that came.
        # The source's markers and the triggers', until their samples come.
        self._marked: list[tuple[int, str]] = []
        self._triggered: list[tuple[int, str]] = []
        self._newest = math.nan
        self._unreported = 0
        self._has_warned_of_rate = False
        self._stack: ExitStack | None = None
        self._recorder: Recorder | None = None
        self._dispatcher: Dispatcher | None = None
        self._rehearsal = None if self.outputs else Rehearsal(self._sfreq, self._present)

    @property
    def ledger(self) -> list[LedgerEntry]:
        """What became of each trigger at each output: the latest 100,000 entries."""
        return list(self._ledger.entries)

    @property
    def measured_sfreq(self) -> float:
        """The samples that come in a second of the local clock. NaN for the first second or so."""
        return self._clock.rate

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.callback(self.source.close)
            stack.callback(self._disarm, "the run has ended")
            shutdown.guard(self, self._disarm, is_run=True)
            stack.callback(shutdown.release, self)
            if self._record is not None:
                self._recorder = Recorder(self._record, self._contents.tracks)
                stack.callback(self._recorder.close)
            if self.outputs:
                self._dispatcher = Dispatcher(self.outputs, self._clock, self._stale)
            self._stack = stack.pop_all()
            self._newest = time.perf_counter()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        stack = self._stack
        self._stack = None
        if stack is None:
            return
        with stack:
            stack.callback(self._account_for_the_rest)
            reason = "the run has ended" if kind is None else f"of {kind.__name__}"
            self._sender.close(reason, at_once=kind is not None)
        if kind is None:
            self._raise_any_error()

    def __iter__(self) -> Iterator[Chunk]:
        if self._stack is None:
            raise ValueError("an Acquisition must be used in a with block")
        while self.position < self._end and (chunk := self.source.read(_POLL)) is not None:
            if chunk.interrupted:
                self._disarm("the stream was lost")
            taken = self._take(chunk)
            self._raise_any_error()
            if taken is not None:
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
        max_late: float = MAX_LATE,
    ) -> None:
        """Send to every output when sample `at` is due, or at once. It does not wait.

        Outputs take the `code` or the `level`, as in `Output.send`. If it cannot go out within
        `max_late` seconds of its time, it is dropped. It enters the `ledger`, and comes back as a
        marker such as ``"tone 60"``, at the sample when it really took effect, or as one that
        begins with ``"refused"``. With no outputs it is only the entry and the marker, at `at`.
        """
        trigger = Trigger(
            str(name),
            checks.integer("code", code, 1, 255),
            None if level is None else checks.number("level", level),
            checks.positive("max_late", max_late),
        )
        self._sender.schedule(trigger, None if at is None else checks.integer("at", at, 0, 2**53))

    @property
    def _sender(self) -> Dispatcher | Rehearsal:
        if (sender := self._dispatcher or self._rehearsal) is None:
            raise ValueError("an Acquisition must be used in a with block")
        return sender

    def _is_overdue(self) -> bool:
        """Whether the duration has run out while the source is silent."""
        left = (self._end - self.position) / self._sfreq
        return time.perf_counter() > self._newest + left + 2 * self._stale

    def _disarm(self, reason: str) -> None:
        if self._dispatcher is not None:
            self._dispatcher.disarm(reason)
        for output in self.outputs:
            disarm(output, reason)

    def _raise_any_error(self) -> None:
        if self._dispatcher is not None and (error := self._dispatcher.error) is not None:
            self._dispatcher.error = None
            self._disarm(f"an output failed: {error}")
            raise error

    def _take(self, chunk: Chunk) -> Chunk | None:
        """Place a chunk on the run's count of samples, and record it."""
        data = numeric("a chunk's data", chunk.data)
        names = self.source.ch_names
        if data.ndim != 2 or len(data) != len(names):
            raise ValueError(f"a chunk must be shaped ({len(names)}, samples), got {data.shape}")
        self._unreported += chunk.lost
        start = self.position + self._unreported
        self._marked += [(start + int(at), str(label)) for at, label in chunk.markers]
        if not data.shape[1]:
            self._collect_triggers()
            return None
        lost = self._unreported
        self._unreported = 0
        if lost:
            self.lost = self.lost + lost
            self.gaps = self.gaps + 1
            log.warning("%d samples were lost at %.3f s", lost, self.position / self._sfreq)
        self._keep_time(start + data.shape[1] - 1, chunk.time)
        if start + data.shape[1] > self._end:
            data = data[:, : max(int(self._end) - start, 0)]
        self._first = min(self._first, start)
        self.position = start + data.shape[1]
        self._sender.advance(self.position, self._newest)
        self._collect_triggers()
        for row, line in self._lines.items() if data.shape[1] else ():
            self._marked += line.process(data[row], start)
        markers = self._due_markers()
        if self._recorder is not None:
            data = data.astype(np.float32)
            self._recorder.write(start, data, markers)
        return Chunk(data, lost, markers, self._newest, start=start)

    def _keep_time(self, sample: int, taken: float | None) -> None:
        now = time.perf_counter()
        self._newest = now if taken is None or not taken < now else taken
        clock = self._clock
        if self._realtime:
            clock.add(sample, self._newest)
            self._newest = min(self._newest, clock.time_of(sample))
        self.backlog = now - self._newest
        is_off = abs(clock.rate - self._sfreq) > _RATE_TOLERANCE * self._sfreq + 5 * clock.error
        if is_off and clock.span > _RATE_SPAN and not self._has_warned_of_rate:
            self._has_warned_of_rate = True
            log.warning(
                "the true rate is %.5g Hz, not the nominal %g Hz, or samples are being lost "
                "unseen: frequencies and times in the results are out by %.2g%%",
                *(clock.rate, self._sfreq, abs(clock.rate / self._sfreq - 1) * 100),
            )

    def _present(self, trigger: Trigger, sample: float) -> float:
        stimulate = getattr(self.source, "_stimulate", None)
        landing = round(sample)
        lands = landing if stimulate is None else stimulate(trigger.name, landing, trigger.level)
        return sample + lands - landing

    def _collect_triggers(self) -> None:
        for settled in self._sender.settled():
            if self.outputs and settled.outcome == "sent" and settled.sample >= -0.5:
                settled = moved(settled, self._present(settled.trigger, settled.sample))
            self._triggered += filter(None, [marker_of(settled)])
            self._ledger.add(settled)

    def _due_markers(self) -> list[tuple[int, str]]:
        """Those whose samples have come."""
        if not self._marked and not self._triggered:
            return []
        inside = [one for one in self._marked if one[0] >= self._first]
        self.markers_outside += len(self._marked) - len(inside)
        due = sorted(one for one in [*inside, *self._triggered] if one[0] < self.position)
        self._marked = [one for one in inside if one[0] >= self.position]
        self._triggered = [one for one in self._triggered if one[0] >= self.position]
        return due

    def _account_for_the_rest(self) -> None:
        """A trigger that went out after the last sample is recorded at that sample."""
        try:
            self._collect_triggers()
        finally:
            markers = self._due_markers()
            markers += [(self.position - 1, label) for _, label in self._triggered]
            self.markers_outside += len(self._marked)
            self._marked = []
            self._triggered = []
            if self.markers_outside:
                count = counted(self.markers_outside, "marker")
                log.warning("left out %s from before the first sample or after the last", count)
            if self._recorder is not None and self.position:
                self._recorder.write_last(self.position, markers)


def schedule(run: Acquisition, what: Trigger | Train, sample: float) -> None:
    """As `Acquisition.trigger`, at a sample that need not be whole."""
    run._sender.schedule(what, sample)


def ledger_of(run: Acquisition) -> Ledger:
    return run._ledger


def contents_of_run(run: Acquisition) -> Contents:
    return run._contents


def age_of(run: Acquisition) -> float:
    """The seconds since the newest sample that the loop has reached was taken."""
    return time.perf_counter() - run._newest
