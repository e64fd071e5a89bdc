"""Finding lost samples as they arrive, from timestamps or from a counter."""

import statistics
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Flags, Floats, Integers, Samples

# Seconds that samples after a jump in the stamps are held, to see whether the jump is made up.
HOLD = 0.3
# Until the jitter is known, a shorter jump, in seconds, is no gap.
_FIRST_GUESS = 0.05


class Run(NamedTuple):
    """Frames shaped (samples, channels) with no gap among them."""

    lost: int
    frames: Samples
    stamps: Floats


class StampedGaps:
    """A gap is a jump in the stamps, well above their jitter, that later stamps do not make up."""

    def __init__(self, sfreq: float) -> None:
        self._period = 1 / sfreq
        self._past: Floats = np.empty(0)  # The stamps of the latest samples passed on.
        self._held: list[tuple[Samples, Floats]] = []
        self._lost = 0
        # For the latest deliveries: how far the longest step overran, and the shortest fell short.
        self._overruns: deque[float] = deque(maxlen=64)
        self._shortfalls: deque[float] = deque(maxlen=64)

    def add(self, frames: Samples, stamps: Floats, *, flush: bool = False) -> Iterator[Run]:
        """Take a delivery, and give what is settled. `flush` settles all."""
        if len(stamps):
            last = self._held[-1][1][-1:] if self._held else self._past[-1:]
            steps = np.diff(np.concatenate([last, stamps])) - self._period
            self._overruns.append(steps.max(initial=0))
            self._shortfalls.append(-steps.min(initial=0))
            self._held.append((frames, stamps))
        if not self._held:
            return
        if len(self._held) > 1:
            frames, stamps = (np.concatenate(parts) for parts in zip(*self._held, strict=True))
        else:
            frames, stamps = self._held[0]
        self._held.clear()
        while (jump := self._first_jump(stamps)) is not None:
            at, seconds = jump
            if at:
                yield self._pass(frames[:at], stamps[:at])
            frames = frames[at:]
            stamps = stamps[at:]
            if stamps[-1] - stamps[0] < HOLD and not flush:
                self._held.append((frames, stamps))
                return
            self._lost = max(round(seconds / self._period), 1)
            self._past = np.empty(0)
        yield self._pass(frames, stamps)

    def _pass(self, frames: Samples, stamps: Floats) -> Run:
        self._past = np.concatenate([self._past, stamps])[-max(round(HOLD / self._period), 2) :]
        lost = self._lost
        self._lost = 0
        return Run(lost, frames, stamps)

    def _first_jump(self, stamps: Floats) -> tuple[int, float] | None:
        # Losses never shorten a step, and seldom lengthen most deliveries' longest.
        jitter = max(2 * max(self._shortfalls), 4 * statistics.median_low(self._overruns))
        if len(self._overruns) < 8:
            jitter = max(_FIRST_GUESS, 2 * max(self._shortfalls))
        least = max(jitter, 0.6 * self._period)
        known = len(self._past)
        late = np.concatenate([self._past, stamps])
        late -= self._period * np.arange(len(late))
        reach = round(HOLD / self._period) + 1
        for at in (np.flatnonzero(np.diff(late) > least) + 1).tolist():
            shift = float(late[at:].min() - late[max(at - reach, 0) : at].min())
            if at >= known and shift > least:
                return at - known, shift
        return None


class CountedGaps:
    """Losses and repeats by a packet counter that wraps. Its step, its cycle and the samples in a
    packet differ from board to board, and are learned, unless the `cycle` is known."""

    def __init__(self, sfreq: float, cycle: int | None) -> None:
        self._sfreq = sfreq
        self._cycle = cycle
        self._last: tuple[float, float, Floats] | None = None
        self._step = np.inf
        self._lowest = np.inf
        self._highest = -np.inf
        self._run = 0
        self._per_packet = 1

    def add(
        self, counter: Floats, stamps: Floats, data: Floats, *, overflowed: bool = False
    ) -> tuple[Flags, Integers]:
        """Which samples are new, and how many were lost ahead of each of those."""
        count, stamp, column = self._last or (np.nan, stamps[0], np.full(len(data), np.nan))
        self._last = counter[-1], stamps[-1], data[:, -1].copy()
        steps = np.diff(counter, prepend=count)
        pauses = np.diff(stamps, prepend=stamp)
        same = steps == 0
        if same.any():  # A packet of several samples repeats the count, but not the values.
            same &= (data == np.column_stack([column, data[:, :-1]])).all(axis=0)
        steps = steps[~same]
        pauses = pauses[~same]
        self._learn(counter, steps)
        if not np.isfinite(self._step):  # The board does not count, or has not yet.
            return ~same, np.zeros(len(steps), np.int64)
        cycle = self._cycle or self._highest - self._lowest + self._step
        packets = np.where(steps < 0, steps + cycle, steps) / self._step
        lost = np.maximum(np.rint(np.nan_to_num(packets)) - 1, 0) * self._per_packet
        # The counter cannot show whole cycles. Where something was lost, the clock can.
        doubtful = lost > 0
        doubtful[:1] |= overflowed
        per_cycle = cycle / self._step * self._per_packet
        cycles = np.maximum(np.rint((pauses * self._sfreq - 1 - lost) / per_cycle), 0)
        return ~same, (lost + np.where(doubtful, cycles * per_cycle, 0)).astype(np.int64)

    def _learn(self, counter: Floats, steps: Floats) -> None:
        self._step = min(self._step, steps[steps > 0].min(initial=np.inf))
        self._lowest = min(self._lowest, counter.min())
        self._highest = max(self._highest, counter.max())
        edges = np.concatenate([[-self._run], np.flatnonzero(steps != 0), [len(steps)]])
        runs = np.diff(edges)
        self._per_packet = max(self._per_packet, int(runs[:-1].max(initial=1)))
        self._run = int(runs[-1])
