"""MNE's average, for one that keeps its EOG, ECG and EMG. Importing this needs MNE."""

from typing import Any

from mne import EvokedArray


class Evoked(EvokedArray):  # type: ignore[misc]
    def plot_joint(
        self, times: Any = "peaks", title: Any = "", picks: Any = "data", **more: Any
    ) -> Any:
        """As MNE's, whose default of all channels fails if any is not a data channel."""
        return super().plot_joint(times, title, picks, **more)
