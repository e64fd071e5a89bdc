"""The recording of a run, written in the background."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from eegtime.base.arrays import Samples
from eegtime.data.channels import Track
from eegtime.io.brainvision.writer import BrainVisionWriter
from eegtime.live.background import Background


class Recorder:
    def __init__(self, path: str | os.PathLike[str], tracks: Sequence[Track]) -> None:
        self._writer = BrainVisionWriter(Path(path), tracks)
        self._background = Background(f"writing {path}")

    def write(self, start: int, data: Samples, markers: Sequence[tuple[int, str]]) -> None:
        self._background.put(
            partial(self._writer.write, start, data.copy("K"), markers), data.nbytes
        )

    def write_last(self, position: int, markers: Sequence[tuple[int, str]]) -> None:
        """Markers that came after the last chunk."""
        if markers:
            self.write(position, np.empty((1, 0)), markers)

    def close(self) -> None:
        try:
            self._background.close()
        finally:
            self._writer.close()
