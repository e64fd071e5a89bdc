"""Finding lost, repeated and reordered samples from a board's counter.

Each board counts in its own way. The rules are those of BrainFlow's drivers.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eegtime.base.arrays import Floats, Integers

# The samples that are remembered, to know a repeat or a straggler by.
_REMEMBERED = 512
# Seconds by which a loss may exceed the pause in the data, which comes in bursts.
_BURST = 2.0
# A rule is given up if it fits none of the first so many packets.
_PATIENCE = 6


class Rule:
    """A count that goes up by `step` with each packet of `size` samples, and wraps at `wrap`."""

    # A count that is held as float32 is exact below this.
    exact_below = 2**24

    def __init__(self, wrap: int, *, size: int = 1, step: int = 1) -> None:
        self._wrap = wrap
        self._size = size
        self._step = step

    @property
    def cycle(self) -> int:
        """The samples from one count until it comes again."""
        return self._wrap // self._step * self._size

    def learn(self, counts: Integers) -> None:
        """Take note of counts in a row, for a rule that depends on the firmware or the mode."""

    def starts(self, counts: Integers) -> Integers:
        """The place in the cycle of each packet's first sample."""
        return counts % self._wrap // self._step * self._size

    def sizes(self, counts: Integers) -> Integers:
        return np.full(len(counts), self._size)


class Ganglion(Rule):
    """A packet has two samples. Firmware 3 counts 0-99, or 100-199 without the accelerometer.
    Firmware 2 counts 1-100 or 101-200, after a packet 0 of one sample."""

    def __init__(self) -> None:
        super().__init__(100, size=2)
        self._has_zero = False

    @property
    def cycle(self) -> int:
        return 200 + self._has_zero

    def learn(self, counts: Integers) -> None:
        before = counts[:-1]
        after = counts[1:]
        is_old = ((before == 100) & (after == 0)) | ((before == 0) & (after == 101))
        self._has_zero |= bool(is_old.any() or (counts == 200).any())

    def starts(self, counts: Integers) -> Integers:
        if not self._has_zero:
            return super().starts(counts)
        return np.where(counts == 0, 0, (counts - 1) % 100 * 2 + 1)

    def sizes(self, counts: Integers) -> Integers:
        return np.where((counts == 0) & self._has_zero, 1, 2)


class Athena(Rule):
    """The low byte counts blocks of two samples, or of four in the modes with four channels."""

    exact_below = 2**32

    def __init__(self) -> None:
        super().__init__(256, size=2)
        self._is_known = False

    def learn(self, counts: Integers) -> None:
        if not self._is_known:
            edges = np.flatnonzero(np.diff(counts, prepend=-1, append=-1))
            self._size = 4 if np.diff(edges).max() > 2 else 2
            self._is_known = len(edges) > 4


def rule_of(board: str) -> Rule | None:
    """By the name in ``BoardIds``, in lower case and without ``_board``. None if it is unknown."""
    if board in ("synthetic", "cyton", "cyton_wifi", "cyton_daisy_wifi"):
        return Rule(256)
    if board == "cyton_daisy":  # It joins two packets, and keeps the count of one.
        return Rule(256, step=2)
    if board in ("ganglion", "ganglion_native"):
        return Ganglion()
    if board == "muse_s_athena":
        return Athena()
    if board.removesuffix("_bled") in ("muse_s", "muse_2", "muse_2016"):
        return Rule(65_536, size=12)
    return Rule(2**32) if board == "unicorn" or board.startswith("ant_neuro_ee") else None


class Counted(NamedTuple):
    # The delivery's samples that are new, in their true order, and those lost ahead of each.
    order: Integers
    lost: Integers
    # Samples that had come before; that were put back in order; and that came too late for that.
    repeated: int = 0
    reordered: int = 0
    too_late: int = 0
    # Whether the count has just leapt by more than the time that passed, or broken its rule.
    leapt: bool = False
    gave_up: bool = False


class CountedGaps:
    """Gives each sample its index in the board's series. Without a rule it claims no losses."""

    def __init__(self, sfreq: float, rule: Rule | None) -> None:
        self._sfreq = sfreq
        self._rule = rule
        # The latest counts as they came, how long the last has been repeated, and its stamp.
        self._counts: Integers = np.empty(0, np.int64)
        self._run = 0
        self._stamp = np.nan
        # The index that should come next; and the count before it, with its place in its packet.
        self._next = 0
        self._newest = np.zeros(1, np.int64)
        self._within = 0
        # The latest samples' indices, and a checksum of each.
        self._indices: Integers = np.empty(0, np.int64)
        self._sums: Floats = np.empty(0)
        # Samples that came under the count before theirs, as a Daisy's do when half is lost.
        self._surplus = 0
        self._stragglers = 0
        self._misfits = 0
        self._has_fitted = False

    def add(
        self, counter: Floats, stamps: Floats, data: Floats, *, overflowed: bool = False
    ) -> Counted:
        """Take a delivery, shaped (channels, samples). `overflowed` says that some went before."""
        rule = self._rule
        as_it_is = Counted(np.arange(len(counter)), np.zeros(len(counter), np.int64))
        if rule is None or not (np.abs(counter) < rule.exact_below).all():
            self._rule = None
            return as_it_is._replace(gave_up=rule is not None)
        counts = counter.astype(np.int64)
        within = self._places_in_packets(rule, counts)
        places = _mended(rule.starts(counts) + within, rule.cycle)
        pauses = np.nan_to_num(np.diff(stamps, prepend=self._stamp)) * self._sfreq
        self._stamp = stamps[-1]
        sums = (np.arange(1, len(data) + 1)[:, np.newaxis] * np.nan_to_num(data)).cumsum(axis=0)[-1]
        expected = self._next
        known = self._indices
        indices = np.empty(len(counts), np.int64)
        leapt = False
        edges = np.flatnonzero(np.diff(places) % rule.cycle != 1) + 1
        for first, stop in pairwise([0, *edges.tolist(), len(counts)]):
            may_wrap = overflowed and not first
            # A pause that the samples after it make up was a stall.
            pause = min(pauses[first], pauses[first:stop].sum() - (stop - first - 1))
            index = self._index(rule, int(places[first]), pause, sums[first], may_wrap)
            is_normal = index == self._next > 0 and not self._surplus
            self._has_fitted |= not within[first + (not is_normal) : stop].all()
            self._misfits += not is_normal
            if not self._has_fitted and self._misfits > _PATIENCE:
                self._rule = None
                return as_it_is._replace(gave_up=True)
            leapt |= index is None
            indices[first:stop] = np.arange(stop - first) + (self._next if index is None else index)
            self._indices = np.r_[self._indices, indices[first:stop]][-_REMEMBERED:]
            self._sums = np.r_[self._sums, sums[first:stop]][-_REMEMBERED:]
            if indices[stop - 1] >= self._next:
                self._next = int(indices[stop - 1]) + 1
                self._newest = counts[stop - 1 : stop]
                self._within = int(within[stop - 1])
        return _in_order(indices, expected, known)._replace(leapt=leapt)

    def _places_in_packets(self, rule: Rule, counts: Integers) -> Integers:
        history = np.r_[self._counts, counts]
        rule.learn(history)
        at = np.arange(len(counts))
        is_first = np.diff(history, prepend=history[0] - 1)[-len(counts) :] != 0
        runs = at - np.maximum.accumulate(np.where(is_first, at, -self._run))
        self._run = int(runs[-1]) + 1
        self._counts = history[-32:]
        return np.asarray(runs % rule.sizes(counts))

    def _index(
        self, rule: Rule, place: int, pause: float, sum: float, may_wrap: bool
    ) -> int | None:
        """For the first of some samples in a row. None if its count cannot be right."""
        size = int(rule.sizes(self._newest)[0])
        ahead = (place - int(rule.starts(self._newest)[0]) - self._within - 1) % rule.cycle
        behind = rule.cycle - ahead
        surplus = self._surplus
        self._surplus = 0
        self._stragglers *= bool(ahead)
        if not self._next or max(self._next, ahead) < size:  # It may begin within a packet.
            return self._next
        earlier = self._sums[self._indices == self._next - behind] if ahead else ()
        if pause < 0.75 * ahead and sum in earlier and np.ptp(self._sums):
            return self._next - behind
        if behind <= min(rule.cycle // 2, _REMEMBERED) and pause < 0.75 * ahead:
            if not len(earlier) or sum in earlier:
                # Too many stragglers in a row show that the count before them was wrong.
                self._stragglers += 1
                return self._next - behind if self._stragglers <= 8 else None
            if behind <= size:
                self._surplus = behind
                return self._next
        # The counter cannot show whole cycles. Where something was lost, the clock can.
        cycles = max(int((pause - 1 - ahead) / rule.cycle + 0.25), 0) if ahead or may_wrap else 0
        if ahead > max(pause, 0) + _BURST * self._sfreq:
            return None
        return self._next + max(ahead + cycles * rule.cycle - surplus, 0)


def _mended(places: Integers, cycle: int) -> Integers:
    """One wrong count between two that agree is a damaged byte."""
    is_spanned = (places[2:] - places[:-2]) % cycle == 2
    places[1:-1] = np.where(is_spanned, (places[:-2] + 1) % cycle, places[1:-1])
    return places


def _in_order(indices: Integers, expected: int, known: Integers) -> Counted:
    """`expected` is the first index that has not been passed on, and `known` have been seen."""
    distinct, firsts = np.unique(indices, return_index=True)
    is_new = distinct >= expected
    order = firsts[is_new]
    lost = np.diff(distinct[is_new], prepend=expected - 1) - 1
    too_late = 0 if is_new.all() else int(np.isin(distinct[~is_new], known, invert=True).sum())
    reordered = int((order > np.minimum.accumulate(order[::-1])[::-1]).sum())
    return Counted(order, lost, len(indices) - len(order) - too_late, reordered, too_late)
