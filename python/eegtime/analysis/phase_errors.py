"""How well the phase predictor would have done on a recording."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from eegtime.analysis.phase import PhasePredictor, rhythm_band
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats
from eegtime.base.result import Columns, Result, Text
from eegtime.data.signal import Segment, Signal
from eegtime.engine.input import Data, as_input

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Taps: TypeAlias = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class PhaseErrors(Result):
    """Predictions against the phase known in hindsight, shaped (..., instants).

    Attributes
    ----------
    error
        The predicted phase less the true one, in radians from −π to π. It is NaN where either is
        unknown. An output timed by a prediction with a positive error comes early.
    amplitude, confidence
        As predicted.
    times
        When each prediction was made, in seconds.
    band, lead, min_confidence
        As given.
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

    def plot(self) -> "Figure":
        """The errors: their distribution, what a confidence gate gains, and their course."""
        from eegtime.plot import phase_errors

        return phase_errors(self)

    def _columns(self) -> Columns:
        names, units = self._row_labels(self.error.shape[:-1])
        scored, row = np.isfinite(self.error), np.arange(len(names))
        gated = scored & (self.confidence >= self.min_confidence)
        return {
            "channel": Text(names, row),
            "lead_s": np.array(self.lead),
            "instants": np.ravel(scored.sum(axis=-1)),
            "mean_error_deg": np.degrees(self.mean_error).ravel(),
            "bias_deg": np.degrees(self.bias).ravel(),
            "min_confidence": np.array(self.min_confidence),
            "gated_share": _mean(gated.astype(np.float64), scored).ravel(),
            "gated_error_deg": np.degrees(_mean(np.abs(self.error), gated)).ravel(),
            "mean_amplitude": _mean(self.amplitude, scored).ravel(),
            "unit": Text(units, row),
        }


def phase_errors(
    data: Data,
    sfreq: float | None = None,
    *,
    band: Sequence[float] = (8, 13),
    lead: float = 0.0,
    truth: str = "butterworth",
    min_confidence: float = 0.8,
    step: float | None = None,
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
        The gate whose effect the table and the figure show.
    step
        Seconds between scored instants; by default one cycle of the band's upper edge.

    Examples
    --------
    >>> x = np.cos(2 * np.pi * 11 * np.arange(2500) / 250)
    >>> bool(np.degrees(phase_errors(x, 250, lead=0.05).mean_error) < 1)
    True
    """
    source, edges = as_input(data, sfreq), rhythm_band(band)
    signal = source.signal
    predictor = PhasePredictor(signal.n_channels, signal.sfreq, band=edges, lead=lead)
    if not 0 <= checks.number("min_confidence", min_confidence) <= 1:
        raise ValueError(f"min_confidence must be from 0 to 1, got {min_confidence}")
    seconds = 1 / edges[1] if step is None else checks.positive("step", step)
    stride = max(round(min(seconds * signal.sfreq, 2**40)), 1)
    taps = _true_filter(signal.sfreq, edges, lead, truth)
    pieces = [np.empty((3, signal.n_channels, 0))]
    for part in signal.segments:
        pieces.extend(_replay(signal, part, predictor, taps, round(lead * signal.sfreq), stride))
    error, amplitude, confidence = np.concatenate(pieces, axis=-1)
    times = [at.onset + np.arange(0, at.length, stride) / signal.sfreq for at in signal.segments]
    if not np.isfinite(error).any():
        need = 26 / np.mean(edges) + lead + len(taps) / 2 / signal.sfreq
        raise ValueError(
            f"data must hold over {need:.1f} s without a gap or NaN, on a channel that is not "
            f"flat, to score the phase at {edges[0]:g}-{edges[1]:g} Hz; its longest stretch "
            f"between gaps is {max(part.length for part in signal.segments) / signal.sfreq:g} s"
        )
    shape = (*source.shape, -1)
    fields = error.reshape(shape), amplitude.reshape(shape), confidence.reshape(shape)
    return PhaseErrors(
        *fields,
        np.concatenate(times),
        edges,
        float(lead),
        float(min_confidence),
        ch_names=source.ch_names,
        ch_units=source.ch_units,
    )


def _mean(values: Floats, where: Flags) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sum(values, axis=-1, where=where) / where.sum(axis=-1))


def _true_filter(sfreq: float, band: tuple[float, float], lead: float, truth: str) -> _Taps:
    """Centred taps of the analytic band-pass, advanced by the part of a sample in `lead`."""
    from scipy import signal

    width = band[1] - band[0]
    reach = math.ceil(sfreq * max(5 / width, 2 / band[0]))
    frequencies = np.fft.rfftfreq(8 * reach, 1 / sfreq)
    if checks.choice("truth", truth, ("butterworth", "fir")) == "fir":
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


def _replay(
    signal: Signal, part: Segment, predictor: PhasePredictor, taps: _Taps, lead: int, stride: int
) -> Iterator[Floats]:
    """Error, amplitude and confidence at every `stride`-th sample, block by block."""
    predictor.reset()
    first = 0
    for block in signal.blocks(part, bounded=True):
        kept, result = slice(-first % stride, None, stride), predictor.process(block)
        instants = np.arange(first, first + block.shape[1])[kept]
        true = _true_phase(signal, part, taps, instants + lead)
        error = (result.phase[:, kept] - true + np.pi) % (2 * np.pi) - np.pi
        yield np.stack([error, result.amplitude[:, kept], result.confidence[:, kept]])
        first += block.shape[1]


def _true_phase(signal: Signal, part: Segment, taps: _Taps, instants: NDArray[np.intp]) -> Floats:
    """The phase at these samples of the segment; NaN where the taps reach past it, or meet NaN."""
    phase, reach = np.full((signal.n_channels, len(instants)), np.nan), len(taps) // 2
    inside = np.flatnonzero((instants >= reach) & (instants < part.length - reach))
    if not inside.size:
        return phase
    starts = instants[inside] - instants[inside[0]]
    first = part.start + int(instants[inside[0]]) - reach
    x = np.ascontiguousarray(signal.read(first, first + int(starts[-1]) + len(taps)), np.float64)
    weights = np.column_stack([taps.real, taps.imag])[::-1].copy()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # infinite samples
        for row, out in zip(x, phase, strict=True):
            windows = np.lib.stride_tricks.sliding_window_view(row, len(taps))
            for some in np.array_split(
                np.arange(len(starts)), len(starts) * len(taps) // 2**16 + 1
            ):
                real, imaginary = (windows[starts[some]] @ weights).T
                known = np.isfinite(real + imaginary)
                out[inside[some]] = np.where(known, np.arctan2(imaginary, real), np.nan)
    return phase
