"""How strong a flicker's line is on each channel alone, for a scalp map."""

import numpy as np

from eegtime import _native
from eegtime.analysis.spectra import hann
from eegtime.base.arrays import Flags, Floats, medians
from eegtime.engine.epochs import EpochPlan
from eegtime.engine.input import Input
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
)
from eegtime.engine.windows import Windows

# The bins beside the line, clear of the taper's main lobe.
_SIDES = (-4, -3, 3, 4)


class LineRatios(EpochPlan[Floats]):
    """The power in the bin nearest each frequency over that beside it, in adjacent windows."""

    stored = True
    footprint = 2

    def __init__(self, data: Input, frequencies: list[float], window: float) -> None:
        super().__init__(data, window, None)
        self._frequencies = np.array(frequencies)
        self.fields = len(frequencies)

    def measure(self, group: ChannelGroup, epochs: _native.Epochs) -> Kernel:
        length = epochs.length
        lines = np.rint(self._frequencies * length / group.signal.sfreq).astype(np.int64)
        bins = np.add.outer(lines, (0, *_SIDES)).clip(0, length // 2)
        plan = _native.Fourier(hann(length), bins.ravel().tolist(), linear=False)

        def ratios(block: Floats, starts: list[int], _: slice) -> Floats:
            power = plan.power(block, starts, length).reshape(len(block), len(starts), *bins.shape)
            with np.errstate(all="ignore"):
                return np.asarray(power[..., 0] / power[..., 1:].mean(axis=-1))

        return Kernel(Windows(epochs, ratios).process)

    def measured(self, data: Input, values: Floats, start: Floats, end: Floats) -> Floats:
        """Shaped (channels, windows, frequencies), also for one channel that came as a vector."""
        return values.reshape(-1, len(start), self.fields)

    def in_decibels(self, ratios: Floats, end: Floats, entrained: Flags) -> Floats:
        """The median over the windows that were entrained, or over all if none was."""
        chosen = entrained[end.searchsorted(self.limits[1] - 1e-9).clip(max=len(end) - 1)]
        with np.errstate(all="ignore"):
            return 10 * np.log10(medians(ratios[:, chosen] if chosen.any() else ratios))
