"""Causal prediction of a rhythm's phase."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.analysis.stream import Stream, check_out
from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.prepare.filter import Band, band_edges


def rhythm_band(band: Band) -> tuple[float, float]:
    """The checked edges of a band that must have both."""
    low, high = band_edges(band)
    if low is None or high is None:
        raise ValueError(f"band must have two edges above 0 Hz: give both its edges, not {band!r}")
    return low, high


@dataclass(frozen=True, eq=False)
class PhasePrediction(Result, title="the predicted phase after each sample"):
    """The result of `PhasePredictor`, for `lead` seconds after each sample: (channels, samples).

    Attributes
    ----------
    phase
        Radians from −π to π: 0 at the positive peak, π/2 on the way down.
    amplitude
        The expected envelope, in the samples' unit. It shrinks as the lead grows.
    confidence
        The expected cosine of the phase error: 1 is certain and 0 is a guess.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> prediction = et.PhasePredictor(1, 250).process(x)
    >>> bool(prediction.confidence[0, -1] > 0.9)
    True
    """

    phase: Floats
    amplitude: Floats
    confidence: Floats
    _first: int = field(repr=False)
    _sfreq: float = field(repr=False)

    @property
    def times(self) -> Floats:
        """The time of the sample that each prediction was made at, in seconds."""
        return np.arange(self._first, self._first + self.phase.shape[1]) / self._sfreq

    def _channel_shape(self) -> tuple[int, ...]:
        return self.phase.shape[:1]

    def _columns(self) -> Columns:
        table: Columns = {
            "time_s": self.times,
            "phase_rad": self.phase,
            "amplitude": self.amplitude,
            "confidence": self.confidence,
        }
        return self._by_channel(1, table, unit=False)


class PhasePredictor(Stream):
    """Predict the phase of a rhythm, now or a little ahead, from earlier samples only.

    It estimates the analytic signal after a zero-phase four-pole Butterworth band-pass. The
    samples that this needs from the future come from an autoregressive model of each channel,
    which is refitted every five cycles. Feed it unfiltered samples: it ignores an offset, and a
    causal filter in front would shift the phase.

    It needs no training run. All is NaN for the first 26 cycles (2.5 s for alpha), and for as long
    as the band-pass rings (0.5 s) after NaN or infinity. A flat channel has no phase.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    band
        The rhythm's (low, high) edges in hertz.
    lead
        Seconds from each sample to the instant predicted. It need not be whole samples.
    order
        The model's order, at its own rate: the input's, averaged down to about 24 times `high`.
        By default it spans two to three cycles.
    memory
        The time constant with which the model forgets, in seconds; by default 150 cycles.

    Examples
    --------
    >>> x = 20 * np.cos(2 * np.pi * 10 * np.arange(5001) / 1000)  # It ends on a peak.
    >>> predictor = PhasePredictor(1, 1000, lead=0.025)
    >>> float(predictor.process(x).phase[0, -1].round(1))  # A quarter of a cycle later.
    1.6
    >>> predictor.time_to_phase(np.pi, latency=0.025).round(3)  # To hit the next trough.
    array([0.025])
    """

    _kernel: _native.PhasePredictor

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        *,
        band: Sequence[float] = (8, 13),
        lead: float = 0.0,
        order: int | None = None,
        memory: float | None = None,
    ) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = _native.PhasePredictor(
            self.n_channels,
            self.sfreq,
            rhythm_band(band),
            checks.number("lead", lead),
            None if order is None else checks.integer("order", order),
            None if memory is None else checks.positive("memory", memory),
        )

    def process(
        self, chunk: ArrayLike, *, last_only: bool = False, out: Sequence[Floats] | None = None
    ) -> PhasePrediction:
        """Take the next samples; return the prediction for `lead` seconds after each.

        With `last_only`, return just that of the chunk's last sample, which at high rates saves
        much of the work. Otherwise `out` may give three contiguous float64 arrays, shaped
        (channels, samples), for the result's phase, amplitude and confidence.
        """
        samples = self._chunk(chunk)
        if out is None:
            kernel = self._kernel
            values = kernel.process_last(samples) if last_only else kernel.process(samples)
            phase, amplitude, confidence = values
        elif last_only:
            raise ValueError("out has a value for every sample, so it does not go with last_only")
        else:
            if (samples := check_out(samples, out, 3)).size:
                self._kernel.write(samples, list(out))
            phase, amplitude, confidence = out
        first = self._kernel.position - phase.shape[1]
        return PhasePrediction(phase, amplitude, confidence, first, self._sfreq)

    def blank(self, duration: float) -> None:
        """Declare the next `duration` seconds a stimulus artefact, on every channel.

        Call it just before you `process` the first sample that a pulse may have reached. Those
        samples must still be given, but the model's forecast stands in for their values.
        """
        self._kernel.blank(checks.number("duration", duration))

    def time_to_phase(self, phase: float = 0.0, *, latency: float = 0.0) -> Floats:
        """For each channel, the seconds from the newest sample until an output should be sent.

        An output sent then takes effect `latency` seconds later, when the rhythm next has `phase`
        radians. The wait is less than one cycle, and NaN where there is no phase. It is most
        accurate when it is short and `lead` equals `latency`.
        """
        return self._kernel.time_to_phase(
            checks.number("phase", phase), checks.number("latency", latency)
        )

    @property
    def frequency(self) -> Floats:
        """Each channel's mean frequency over about the last ten cycles, in hertz."""
        return self._kernel.frequency()
