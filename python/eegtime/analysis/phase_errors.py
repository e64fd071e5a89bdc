"""How well the phase predictor would have done on a recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eegtime import _native
from eegtime.analysis.phase import PhasePredictor, rhythm_band
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Samples
from eegtime.base.result import Result
from eegtime.base.settings import Help
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input
from eegtime.engine.method import Method, runs
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
)
from eegtime.engine.windows import Listed, Windows

_Taps: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class PhaseErrors(Result, title="errors of the predicted phase", units={"error": "rad"}):
    """The result of `phase_errors`: the error of each prediction, shaped (..., instants).

    Attributes
    ----------
    error
        The predicted phase minus the true one, in radians from −π to π. It is NaN where either is
        unknown. An output timed by a prediction with a positive error comes early.
    amplitude, confidence
        As predicted.
    times
        When each prediction was made, in seconds.
    band, lead, min_confidence
        As given.

    Examples
    --------
    >>> x = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    >>> errors = et.phase_errors(x, 250, lead=0.03)
    >>> bool(np.nanmedian(abs(errors.error)) < 0.1)
    True
    """

    error: Floats
    amplitude: Floats
    confidence: Floats
    times: Floats
    band: tuple[float, float]
    lead: float
    min_confidence: float

    @property
    def mean_error(self) -> Floats:
        """Each channel's mean absolute error, in radians. Guessing gives π/2."""
        return _mean(np.abs(self.error), np.isfinite(self.error))

    @property
    def bias(self) -> Floats:
        """Each channel's circular mean error, in radians."""
        scored = np.isfinite(self.error)
        return np.arctan2(_mean(np.sin(self.error), scored), _mean(np.cos(self.error), scored))

    def _channel_shape(self) -> tuple[int, ...]:
        return self.error.shape[:-1]

    def _columns(self) -> Columns:
        scored = np.isfinite(self.error)
        gated = scored & (self.confidence >= self.min_confidence)
        table: Columns = {
            "lead_s": np.array(self.lead),
            "instants": np.ravel(scored.sum(axis=-1)),
            "mean_error_deg": np.degrees(self.mean_error).ravel(),
            "bias_deg": np.degrees(self.bias).ravel(),
            "min_confidence": np.array(self.min_confidence),
            "gated_share": _mean(gated.astype(np.float64), scored).ravel(),
            "gated_error_deg": np.degrees(_mean(np.abs(self.error), gated)).ravel(),
            "mean_amplitude": _mean(self.amplitude, scored).ravel(),
        }
        return self._by_channel(0, table)


class PhaseErrorMethod(Method[PhaseErrors]):
    band: Annotated[Sequence[float], Help("LOW,HIGH", "The rhythm's band, in Hz.")] = (8, 13)
    lead: Annotated[
        float,
        Help("S", "Predict this many seconds ahead, which should be the latency of your output."),
    ] = 0.0
    truth: Annotated[str, Help("NAME", "The filter for the true phase: butterworth or fir.")] = (
        "butterworth"
    )
    min_confidence: Annotated[
        float,
        Help(
            "C", "Also give the error of the predictions that reach this confidence, from 0 to 1."
        ),
    ] = 0.8
    step: float | None = None

    def check(self) -> None:
        rhythm_band(self.band)
        checks.number("lead", self.lead)
        checks.choice("truth", self.truth, ("butterworth", "fir"))
        if not 0 <= checks.number("min_confidence", self.min_confidence) <= 1:
            raise ValueError(f"min_confidence must be from 0 to 1, got {self.min_confidence}")
        if self.step is not None:
            checks.positive("step", self.step)

    def why_not_live(self) -> str:
        return "it scores by hindsight, so give the stream's samples to a PhasePredictor"

    def plan(self, data: Input) -> "_Scoring":
        return _Scoring(data, self)


class _Scoring(Plan[PhaseErrors]):
    """An entry is the error, the amplitude and the confidence at one instant."""

    fields = 3
    order = (2, 0, 1)
    width = 8

    def __init__(self, data: Input, method: PhaseErrorMethod) -> None:
        super().__init__(data)
        self._signal = signal = data.signal
        self._band = rhythm_band(method.band)
        self._lead = lead = float(method.lead)
        self._new = partial(PhasePredictor, sfreq=signal.sfreq, band=self._band, lead=lead)
        self._new(1)
        self._min_confidence = float(method.min_confidence)
        seconds = method.step or 1 / self._band[1]
        self._stride = max(round(min(seconds * signal.sfreq, 2**40)), 1)
        self._taps = true_filter(signal.sfreq, self._band, lead, method.truth)[::-1].copy()
        self._instants = [np.arange(0, part.length, self._stride) for part in signal.segments]
        self.counts = list(map(len, self._instants))
        self._scored = False

    def open(self, group: ChannelGroup) -> Kernel:
        channels = len(group.rows)
        predictor = self._new(channels)
        starts = self._instants[group.number] + round(self._lead * group.signal.sfreq)
        starts -= len(self._taps) // 2
        hindsight = Windows(Listed(starts[starts >= 0], len(self._taps)), self._true_phase)
        # Each waits here for the other. The true phase is unknown where its taps pass an end.
        predicted = np.empty((channels, 0, 3))
        true = np.full((channels, np.count_nonzero(starts < 0)), np.nan)
        seen = 0

        def process(block: Samples) -> Floats:
            nonlocal predicted, true, seen
            new = predictor.process(block)
            kept = slice(-seen % self._stride, None, self._stride)
            seen += block.shape[1]
            fields = [values[:, kept] for values in (new.phase, new.amplitude, new.confidence)]
            predicted = np.hstack([predicted, np.stack(fields, axis=-1)])
            if (known := hindsight.process(block)) is not None:
                true = np.hstack([true, known])
            count = min(predicted.shape[1], true.shape[1])
            ready, predicted = np.hsplit(predicted, [count])
            phase, true = np.hsplit(true, [count])
            return self._against(ready, phase)

        return Kernel(process, lambda: self._against(predicted, np.nan))

    def result(self, data: Input, entries: Floats) -> PhaseErrors:
        signal = self._signal
        low, high = self._band
        if not self._scored:
            need = 52 / (low + high) + self._lead + len(self._taps) / 2 / signal.sfreq
            raise ValueError(
                f"data must hold over {need:.1f} s without a gap or NaN, on a channel that is not "
                f"flat, to score the phase at {low:g}-{high:g} Hz; its longest segment "
                f"between gaps is {signal.longest / signal.sfreq:g} s"
            )
        error, amplitude, confidence = entries.transpose(2, 0, 1).reshape(3, *data.shape, -1)
        parts = zip(signal.segments, self._instants, strict=True)
        times = np.concatenate([part.onset + instants / signal.sfreq for part, instants in parts])
        settings = self._band, self._lead, self._min_confidence
        return PhaseErrors(error, amplitude, confidence, times, *settings, **data.labels)

    def _true_phase(self, block: Samples, starts: list[int], _: slice) -> Floats:
        analytic = _native.correlate(block, starts, self._taps)
        return np.where(np.isfinite(analytic), np.angle(analytic), np.nan)

    def _against(self, predicted: Floats, true: Floats | float) -> Floats:
        predicted[..., 0] = (predicted[..., 0] - true + np.pi) % (2 * np.pi) - np.pi
        if np.isfinite(predicted[..., 0]).any():
            self._scored = True
        return predicted


@runs(PhaseErrorMethod)
def phase_errors(
    data: Data,
    sfreq: float | None = None,
    *,
    band: Sequence[float] = PhaseErrorMethod.band,
    lead: float = PhaseErrorMethod.lead,
    truth: str = PhaseErrorMethod.truth,
    min_confidence: float = PhaseErrorMethod.min_confidence,
    step: float | None = None,
    threads: int | None = None,
) -> PhaseErrors:
    """Replay data through `PhasePredictor`, and score it against the phase known in hindsight.

    The predictor starts afresh after a gap. Instants within the true filter's reach (1 s for
    alpha) of an end, a gap or NaN are not scored.

    Parameters
    ----------
    data, sfreq
        An array and its samples per second, a `Recording` or an MNE object.
    band, lead
        As in `PhasePredictor`.
    truth
        The zero-phase band-pass whose analytic phase counts as true: ``"butterworth"``, four poles
        run both ways, or ``"fir"``, a Hamming-windowed sinc 5/(high − low) seconds long.
    min_confidence
        The table and the figure also give the errors of the predictions that are this confident.
    step
        Seconds between scored instants; by default one cycle of the band's upper edge.
    threads
        The most threads to use; by default one for each processor.

    Returns
    -------
    PhaseErrors
        The error in radians at each instant scored, with the predicted amplitude and confidence.

    Examples
    --------
    >>> x = np.cos(2 * np.pi * 11 * np.arange(2500) / 250)
    >>> bool(np.degrees(phase_errors(x, 250, lead=0.05).mean_error) < 1)
    True
    """
    return PhaseErrorMethod.among(locals()).run(data, sfreq, threads)


def _mean(values: Floats, where: Flags) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sum(values, axis=-1, where=where) / where.sum(axis=-1))


def true_filter(sfreq: float, band: tuple[float, float], lead: float, truth: str) -> _Taps:
    """Centred taps of the analytic band-pass, advanced by the part of a sample in `lead`."""
    from scipy import signal

    width = band[1] - band[0]
    reach = math.ceil(sfreq * max(5 / width, 2 / band[0]))
    frequencies = np.fft.rfftfreq(8 * reach, 1 / sfreq)
    if truth == "fir":
        sinc = signal.firwin(int(5 * sfreq / width) | 1, band, pass_zero=False, fs=sfreq)
        undelay = np.exp(2j * np.pi * frequencies * (len(sinc) // 2) / sfreq)
        gain = (np.fft.rfft(sinc, 8 * reach) * undelay).real
    else:
        sections = signal.butter(2, band, "bandpass", fs=sfreq, output="sos")
        gain = np.abs(signal.sosfreqz(sections, frequencies, fs=sfreq)[1]) ** 2
    shift = np.exp(2j * np.pi * frequencies * (lead - round(lead * sfreq) / sfreq))
    taps = np.roll(np.fft.ifft(2 * gain * shift, 8 * reach), reach)[: 2 * reach + 1]
    without_offset: _Taps = taps - taps.mean()
    return without_offset
