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
from eegtime.base.text import listing
from eegtime.data.events import label_text
from eegtime.live.source import Chunk, log, nothing
from eegtime.live.sources.stamps import CountedGaps

# Seconds that BrainFlow's ring keeps before it overwrites the oldest.
_BUFFER = 60
# Boards whose counter is one byte: the synthetic one and the Cytons.
_BYTE_COUNTERS = (-1, 0, 2, 5, 6)


class BrainFlow:
    """The EEG channels and the markers of any BrainFlow board, in µV.

    Lost and repeated samples are found from the board's counter.

    Parameters
    ----------
    board
        Its id, or its name in ``BoardIds``, such as ``"cyton"`` or ``"synthetic"``.
    patience
        Seconds without a sample after which `read` raises ConnectionError.
    **options
        Fields of ``BrainFlowInputParams``, such as ``serial_port="COM3"``.
    """

    def __init__(self, board: int | str, *, patience: float = 10.0, **options: str | int) -> None:
        self._api: Any = optional("brainflow", extra="brainflow", purpose="BrainFlow")
        self._patience = checks.positive("patience", patience)
        shim = self._api.BoardShim
        shim.disable_board_logger()
        self._board = None
        self._name = f"BrainFlow board {board!r}"
        try:
            self._board = shim(self._board_id(board), self._parameters(options))
            layout = self._board.get_board_id()  # A playback board has its master's.
            self._describe(shim.get_board_descr(layout))
            self._board.prepare_session()
            self._board.start_stream(self._ring)
        except self._api.BrainFlowError as error:
            self.close()
            raise ConnectionError(f"{self._name} cannot be opened: {error}") from None
        self._gaps = CountedGaps(self.sfreq, 256 if layout in _BYTE_COUNTERS else None)
        self._chunks = deque[Chunk]()
        self._heard = time.monotonic()

    def read(self, timeout: float) -> Chunk | None:
        """The samples that have come, or none after `timeout` seconds."""
        if self._board is None:
            return None
        deadline = time.monotonic() + timeout
        while not self._chunks:
            try:
                rows = self._board.get_board_data()
            except self._api.BrainFlowError as error:
                raise ConnectionError(f"{self._name} failed: {error}") from None
            if rows.shape[1]:
                self._heard = time.monotonic()
                self._split(rows)
            elif time.monotonic() - self._heard > self._patience:
                raise ConnectionError(f"{self._name} sent nothing for {self._patience:g} s")
            elif time.monotonic() > deadline:
                return nothing(self)
            else:
                time.sleep(0.001)  # BrainFlow has no call that waits.
        return self._chunks.popleft()

    def close(self) -> None:
        """Stop the board and release it."""
        board = self._board
        self._board = None
        with contextlib.suppress(self._api.BrainFlowError):
            if board is not None and board.is_prepared():
                board.release_session()

    def _board_id(self, board: int | str) -> int:
        if not isinstance(board, str) or board.lstrip("-").isdigit():
            return int(board)
        ids = {one.name.removesuffix("_BOARD").lower(): int(one) for one in self._api.BoardIds}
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

    def _describe(self, board: dict[str, Any]) -> None:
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

    def _split(self, rows: Floats) -> None:
        counter, stamps = (
            rows[self._layout[f"{key}_channel"]] for key in ("package_num", "timestamp")
        )
        full = rows.shape[1] >= self._ring - 1
        new, lost = self._gaps.add(counter, stamps, rows[self._rows], overflowed=full)
        if not new.all():
            log.warning("%s repeated %d samples, which were left out", self._name, (~new).sum())
        rows = rows[:, new]
        now = time.perf_counter()
        edges = sorted({0, *np.flatnonzero(lost).tolist(), len(lost)})
        for first, stop in pairwise(edges):
            codes = rows[self._layout["marker_channel"], first:stop]
            markers = [(int(at), label_text(codes[at])) for at in np.flatnonzero(codes)]
            taken = now - (len(lost) - stop) / self.sfreq
            self._chunks.append(
                Chunk(rows[self._rows, first:stop], int(lost[first]), markers, taken)
            )
