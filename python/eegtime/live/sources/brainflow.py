"""BrainFlow's boards as a source."""

import contextlib
import difflib
import time
from collections import deque
from itertools import pairwise
from typing import Any

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.lazy import optional
from eegtime.base.text import counted, listing
from eegtime.data.channels import make_track
from eegtime.data.events import label_text
from eegtime.data.trigger_lines import TriggerLine
from eegtime.live.source import Chunk, log, nothing
from eegtime.live.sources.counters import Counted, CountedGaps, rule_of

# Seconds that BrainFlow's ring keeps before it overwrites the oldest.
_BUFFER = 60
_DISORDER = (
    "repeated {}, left out",
    "sent {} out of order, put back in order",
    "sent {} out of order and too late, left out and counted as lost",
)


def import_brainflow() -> Any:
    return optional("brainflow", extra="brainflow", purpose="BrainFlow")


def board_ids() -> dict[str, int]:
    """By the names that `BrainFlow` takes."""
    boards = import_brainflow().BoardIds
    return {one.name.removesuffix("_BOARD").lower(): int(one) for one in boards}


class BrainFlow:
    """A live source for the EEG channels and the markers of any BrainFlow board, in µV.

    Lost, repeated and reordered samples are found from the board's counter, where its rule is
    known. The codes on an ANT Neuro amplifier's trigger input come as markers.

    Parameters
    ----------
    board
        Its id, or its name in ``BoardIds``, such as ``"cyton"`` or ``"synthetic"``.
    patience
        Seconds without a sample after which `read` raises ConnectionError.
    **options
        Fields of ``BrainFlowInputParams``, such as ``serial_port="COM3"``.

    Examples
    --------
    >>> board = et.live.BrainFlow("synthetic")
    >>> board.sfreq
    250
    >>> board.close()
    """

    def __init__(self, board: int | str, *, patience: float = 10.0, **options: str | int) -> None:
        self._api = import_brainflow()
        self._patience = checks.positive("patience", patience)
        shim = self._api.BoardShim
        shim.disable_board_logger()
        self._board = None
        self._disorder = np.zeros(len(_DISORDER), np.int64)
        self._name = f"BrainFlow board {board!r}"
        try:
            self._board = shim(self._board_id(board), self._parameters(options))
            layout = self._board.get_board_id()  # A playback board has its master's.
            model = next((name for name, own in board_ids().items() if own == layout), "")
            self._describe(shim.get_board_descr(layout), model)
            self._board.prepare_session()
            self._board.start_stream(self._ring)
        except self._api.BrainFlowError as error:
            self.close()
            raise ConnectionError(f"{self._name} cannot be opened: {error}") from None
        self._gaps = CountedGaps(self.sfreq, rule_of(model))
        self._position = 0
        self._polled = time.perf_counter()
        self._chunks = deque[Chunk]()
        self._heard = time.monotonic()

    def read(self, timeout: float) -> Chunk | None:
        """The samples that have come, or none after `timeout` seconds."""
        if self._board is None:
            return None
        deadline = time.monotonic() + timeout
        while not self._chunks:
            since = self._polled
            self._polled = time.perf_counter()
            try:
                rows = self._board.get_board_data()
            except self._api.BrainFlowError as error:
                raise ConnectionError(f"{self._name} failed: {error}") from None
            if rows.shape[1]:
                self._heard = time.monotonic()
                self._split(rows, since)
            elif time.monotonic() - self._heard > self._patience:
                raise ConnectionError(f"{self._name} sent nothing for {self._patience:g} s")
            elif time.monotonic() > deadline:
                return nothing(self)
            else:
                time.sleep(0.001)  # BrainFlow has no call that waits.
        return self._chunks.popleft()

    def close(self) -> None:
        """Stop the board and release it."""
        self._report_disorder()
        board = self._board
        self._board = None
        with contextlib.suppress(self._api.BrainFlowError):
            if board is not None and board.is_prepared():
                board.release_session()

    def _board_id(self, board: int | str) -> int:
        if not isinstance(board, str) or board.lstrip("-").isdigit():
            return int(board)
        ids = board_ids()
        name = board.lower().replace("-", "_").removesuffix("_board")
        if name not in ids:
            near = difflib.get_close_matches(name, ids, 5, 0.3) or list(ids)
            raise ValueError(f"BrainFlow has no board {board!r}: the nearest are {listing(near)}")
        return ids[name]

    def _parameters(self, options: dict[str, str | int]) -> Any:
        parameters = self._api.BrainFlowInputParams()
        for key, value in options.items():
            checks.choice("a board's option", key, list(vars(parameters)))
            kind = self._board_id if key == "master_board" else type(getattr(parameters, key))
            setattr(parameters, key, kind(value))
        return parameters

    def _describe(self, board: dict[str, Any], model: str) -> None:
        if not board.get("eeg_channels"):
            raise ValueError(f"{self._name} has no EEG channels")
        self._rows = board["eeg_channels"]
        self._layout = board
        self.sfreq = board["sampling_rate"]
        self.ch_names = board.get("eeg_names", "").split(",")
        if len(self.ch_names) != len(self._rows) or not all(self.ch_names):
            self.ch_names = [f"EEG {number}" for number in range(1, len(self._rows) + 1)]
        self.units = ["uV"] * len(self._rows)
        self._ring = round(_BUFFER * self.sfreq)
        # ANT Neuro's driver passes on volts, and has the trigger input in its first other channel.
        is_ant = model.startswith("ant_neuro")
        self._gain = 1e6 if is_ant else 1.0
        trigger = make_track(0, "Trigger", self.sfreq, "", kind="stim")
        self._trigger = TriggerLine(trigger, None, log.warning) if is_ant else None

    def _split(self, rows: Floats, since: float) -> None:
        """Make chunks of the rows that have come `since` the poll before."""
        layout = self._layout
        stamps = rows[layout["timestamp_channel"]]
        counter = rows[layout.get("package_num_channel", 0)]
        full = rows.shape[1] >= self._ring - 1
        # Most drivers stamp a sample when it arrives. Any other stamp is still held to that span.
        now = time.perf_counter()
        taken = np.clip(np.nan_to_num(stamps - time.time() + now, nan=now), since, now)
        found = self._gaps.add(counter, taken, rows[self._rows], overflowed=full)
        self._report(found)
        codes = rows[layout["marker_channel"]]
        # A marker on a sample that is left out goes to the one before.
        places = np.full(rows.shape[1], -1)
        places[found.order] = np.arange(len(found.order))
        places = np.where(places < 0, np.maximum.accumulate(places), places)
        marked = [(int(places[at]), label_text(codes[at])) for at in np.flatnonzero(codes)]
        if early := [marker for marker in marked if marker[0] < 0]:
            self._chunks.append(Chunk(nothing(self).data, markers=early))
        edges = sorted({0, *np.flatnonzero(found.lost).tolist(), len(found.lost)})
        for first, stop in pairwise(edges):
            own = rows[:, found.order[first:stop]]
            lost = int(found.lost[first])
            start = self._position + lost
            self._position = start + stop - first
            markers = [(at - first, label) for at, label in marked if first <= at < stop]
            if self._trigger is not None:
                events = self._trigger.process(own[layout["other_channels"][0]], start)
                markers += [(at - start, label) for at, label in events]
            time_taken = float(taken[found.order[stop - 1]])
            self._chunks.append(Chunk(own[self._rows] * self._gain, lost, markers, time_taken))

    def _report(self, found: Counted) -> None:
        """A burst of disorder is one message, once it is over."""
        counts = found.repeated, found.reordered, found.too_late
        self._disorder += counts
        if not any(counts):
            self._report_disorder()
        if found.leapt:
            log.warning(
                "the counter of %s leapt, but no time passed: no loss is claimed", self._name
            )
        if found.gave_up:
            log.warning("the counter of %s cannot be followed: losses will go unseen", self._name)

    def _report_disorder(self) -> None:
        for count, text in zip(self._disorder.tolist(), _DISORDER, strict=True):
            if count:
                log.warning("%s %s", self._name, text.format(counted(count, "sample")))
        self._disorder[:] = 0
