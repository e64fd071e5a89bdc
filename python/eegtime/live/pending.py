"""One trigger on its way through the outputs."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Self

from eegtime.live.clock import Clock
from eegtime.live.ledger import Delivery, Settled, Trigger
from eegtime.live.outputs.output import (
    Outcome,
    Output,
    Receipt,
    deliver,
    is_announcer,
    is_stimulus,
    name_of,
    poll,
    would_refuse,
)

# If no output sent a trigger, the first of these that any reports is its outcome.
_TELLING: tuple[Outcome, ...] = ("sent", "failed", "late", "refused", "cancelled")


class PendingTrigger:
    """Stimuli go first, trigger boxes once one has begun, and then published markers.

    So no box or marker claims a stimulus that was not given.
    """

    def __init__(self, trigger: Trigger, due: float, in_train: bool = False) -> None:
        self.in_train = in_train
        self._trigger = trigger
        self._due = due
        self._tried = time.perf_counter()
        self._receipts: list[tuple[Output, Receipt]] = []
        # The outputs that wait for those before them, in two ranks.
        self._waiting: list[list[Output]] = []
        self._error: Exception | None = None
        self._queued = math.inf

    @classmethod
    def cancelled(cls, trigger: Trigger, due: float, outputs: Sequence[Output]) -> Self:
        attempt = cls(trigger, due)
        for output in outputs:
            attempt._leave_out(output, "the run ended first", "cancelled")
        return attempt

    @classmethod
    def witnessed(cls, trigger: Trigger, output: Output, receipt: Receipt) -> Self:
        """For a call of an output's own `send`."""
        attempt = cls(trigger, time.perf_counter())
        attempt._receipts.append((output, receipt))
        return attempt

    def send(self, outputs: Sequence[Output], queued: int) -> None:
        self._queued = queued
        stimuli = [output for output in outputs if is_stimulus(output)]
        announcers = [output for output in outputs if is_announcer(output)]
        boxes = [output for output in outputs if output not in (*stimuli, *announcers)]
        first, *self._waiting = filter(None, [stimuli, boxes, announcers])
        # A stimulus that could not be published is not given.
        halt = next(
            (
                f"{name_of(output)} would refuse it: {reason}"
                for output in (announcers if self._waiting else ())
                if (reason := would_refuse(output, self._trigger.code, self._queued))
            ),
            "",
        )
        for index, output in enumerate(first):
            if halt:
                self._leave_out(output, halt)
            elif not self._deliver(output, Receipt(self._due + self._trigger.max_late)) and (
                self._error is not None or (stimuli and not index)
            ):
                halt = f"{name_of(output)} did not send it"

    def finish(self) -> bool:
        """Send to the outputs whose turn has come, and say whether all are done with it."""
        while self._waiting and self._is_decided(lambda receipt: receipt.has_begun):
            begun = [receipt.onset for _, receipt in self._telling() if receipt.has_begun]
            for output in self._waiting.pop(0):
                if not begun:
                    self._leave_out(output, "no stimulus went out")
                elif is_announcer(output):
                    self._deliver(output, Receipt(onset=max(begun)))
                else:  # It marks the stimulus, so its deadline runs from that.
                    self._deliver(output, Receipt(max(begun) + self._trigger.max_late))
        return not self._waiting and self._is_decided(lambda _: False)

    def _is_decided(self, is_enough: Callable[[Receipt], bool]) -> bool:
        for output, receipt in self._receipts:
            if receipt.outcome is None:
                poll(output)
        return all(one.outcome is not None or is_enough(one) for _, one in self._receipts)

    def loss(self) -> str:
        """Why some output has not sent it, if one is known not to have."""
        lost = (pair for pair in self._receipts if pair[1].outcome not in ("sent", None))
        return next((f"{name_of(output)}: {receipt.reason}" for output, receipt in lost), "")

    def take_error(self) -> Exception | None:
        error = self._error
        self._error = None
        return error

    def settled(self, clock: Clock) -> Settled:
        deliveries = [
            Delivery(
                name_of(output),
                receipt.outcome or "failed",
                receipt.reason,
                clock.sample_at(receipt.onset if receipt.outcome == "sent" else self._tried),
            )
            for output, receipt in self._receipts
        ]
        outcomes = {receipt.outcome for _, receipt in self._telling()}
        outcome = next((each for each in _TELLING if each in outcomes), _TELLING[1])
        sample = clock.sample_at(self._onset() if outcome == "sent" else self._tried)
        return Settled(self._trigger, clock.sample_at(self._due), outcome, sample, deliveries)

    def _telling(self) -> list[tuple[Output, Receipt]]:
        """The receipts that say whether the subject got it: a box cannot vouch for a tone."""
        return [pair for pair in self._receipts if is_stimulus(pair[0])] or self._receipts

    def _onset(self) -> float:
        onsets = (receipt.onset for _, receipt in self._telling() if receipt.outcome == "sent")
        return max(onsets, default=math.nan)

    def _deliver(self, output: Output, receipt: Receipt) -> bool:
        self._receipts.append((output, receipt))
        receipt.queued = self._queued
        try:
            is_sent = deliver(output, self._trigger.code, self._trigger.level, receipt)
        except Exception as error:
            self._error = error
            is_sent = False
        if receipt.outcome is None and (not is_sent or math.isnan(receipt.onset)):
            # It has a `send` of its own, or that raised before it reached the device.
            receipt.onset = time.perf_counter() + output.latency
            receipt.reason = "" if is_sent else str(self._error or "it was refused")
            receipt.outcome = "sent" if is_sent else "failed" if self._error else "refused"
            receipt.has_begun = is_sent
        return is_sent

    def _leave_out(self, output: Output, reason: str, outcome: Outcome = "refused") -> None:
        self._receipts.append((output, Receipt(outcome=outcome, reason=reason)))
