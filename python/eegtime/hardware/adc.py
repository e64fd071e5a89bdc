"""The analogue-to-digital converter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime import _native
from eegtime.analysis.stream import Stream
from eegtime.base import checks
from eegtime.base.arrays import Floats, Integers, Samples
from eegtime.base.result import Result
from eegtime.base.tables import Columns
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.plan import ChannelGroup, Kernel, Plan
from eegtime.engine.run import run

_MISSING = -(2**31)


@dataclass(frozen=True, eq=False)
class Conversion(Result, title="an ADC's codes", units={"step": "{}"}):
    """The result of `Adc.convert`: the codes that an ADC gave.

    Attributes
    ----------
    codes
        int32, shaped like the input. With oversampling, each is the sum of that many codes.
    step
        The input that one unit of `codes` stands for.
    clipped_by_channel
        The number of input samples that lay outside the range, shaped like the input without its
        time axis.

    Examples
    --------
    >>> result = et.hardware.Adc(bits=8, full_scale=128).convert([0.4, 10.6, 500.0])
    >>> result.codes.tolist(), int(result.clipped)
    ([0, 11, 127], 1)
    """

    codes: NDArray[np.int32]
    step: float
    clipped_by_channel: Integers

    @property
    def clipped(self) -> int:
        """The number of input samples that lay outside the range, on all channels."""
        return int(self.clipped_by_channel.sum())

    @property
    def values(self) -> Floats:
        """The codes in the input's unit. With oversampling, they are the averages."""
        return np.where(self.codes == _MISSING, np.nan, self.codes * self.step)

    def _channel_shape(self) -> tuple[int, ...]:
        return self.codes.shape[:-1]

    def _columns(self) -> Columns:
        codes = self.codes.reshape(self.clipped_by_channel.size, -1)
        values = self.values.reshape(codes.shape)
        return self._by_channel(
            1, {"sample": np.arange(codes.shape[1]), "code": codes, "value": values}
        )


class _Converting(Plan[NDArray[np.int32]]):
    """The dither depends on the number of channels, so one kernel takes them all."""

    dtype = np.int32
    footprint = 1

    def __init__(self, data: Input, kernel: _native.Adc, oversample: int) -> None:
        super().__init__(data)
        signal = data.signal
        if len(signal.segments) > 1 and oversample > 1:
            raise ValueError(f"oversample must be 1 for a recording with gaps, got {oversample}")
        self.counts = [segment.length // oversample for segment in signal.segments]
        self.width = signal.n_channels
        self.clipped = np.zeros(signal.n_channels, np.int64)
        self._kernel = kernel

    def open(self, group: ChannelGroup) -> Kernel:
        return Kernel(self._process)

    def _process(self, block: Samples) -> Samples:
        codes, clipped = self._kernel.process(block)
        self.clipped += clipped.view(np.int64)
        return codes[..., np.newaxis]


@dataclass(frozen=True, kw_only=True)
class Adc:
    """An emulated analogue-to-digital converter (ADC).

    With q = 2·full_scale/2^bits, the code is ⌊(x·(1 + gain_error) + offset)/q + dither + ½⌋, held
    to −2^(bits−1) … 2^(bits−1) − 1. A sample that is held counts as clipped.

    Parameters
    ----------
    bits
        From 4 to 24.
    full_scale
        The input spans ± this, in the data's unit.
    rounding
        ``"nearest"``, or ``"truncate"``, which leaves out the ½.
    offset, gain_error
        In the data's unit, and as a fraction: 0.01 reads 1% high.
    dither
        Add triangular noise of ±1 step. The error is then white whatever the signal, with three
        times the power.
    oversample
        Average this many codes into each output, which divides the rate by it.
    seed
        Of the dither.

    Examples
    --------
    >>> result = Adc(bits=4, full_scale=1).convert([0.0625, -0.0625, 0.95, -1, -1.07])
    >>> result.codes.tolist(), result.clipped
    ([1, 0, 7, -8, -8], 2)
    """

    bits: int
    full_scale: float
    rounding: str = "nearest"
    offset: float = 0.0
    gain_error: float = 0.0
    dither: bool = False
    oversample: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        self._kernel(1)

    @property
    def step(self) -> float:
        """q: the input from one code to the next."""
        return float(self.full_scale) / (1 << (int(self.bits) - 1))

    @property
    def noise(self) -> float:
        """The RMS error that rounding and dither add to an output, if that error is white."""
        return float(self.step / np.sqrt((4 if self.dither else 12) * int(self.oversample)))

    def convert(self, data: Data) -> Conversion:
        """Convert an array with time on its last axis, a `Recording` or an MNE object.

        Each call starts afresh, with the same dither: use `AdcStream` for chunks. Samples that
        do not fill the last average are left out. NaN has no code, and is refused.
        """
        source = as_input(data, None, need_rate=False)
        plan = _Converting(source, self._kernel(source.signal.n_channels), int(self.oversample))
        codes = run(plan, threads=1)[..., 0]
        if codes.min(initial=0) == _MISSING:
            row, index = np.argwhere(codes == _MISSING)[0]
            raise ValueError(
                "data must not hold NaN, for which an ADC has no code; got one in channel "
                f"{source.ch_names[row] if source.ch_names else row}, output sample {index}"
            )
        codes = codes.reshape(*source.shape, codes.shape[1])
        clipped = plan.clipped.reshape(source.shape)
        return Conversion(codes, self.step / int(self.oversample), clipped, **source.labels)

    def _kernel(self, channels: int) -> _native.Adc:
        checks.flag("dither", self.dither)
        bits = checks.integer("bits", self.bits, 4, 24)
        truncate = checks.choice("rounding", self.rounding, ("nearest", "truncate")) == "truncate"
        seed = checks.integer("seed", self.seed, 0, 2**64 - 1)
        return _native.Adc(
            channels,
            (bits, checks.positive("full_scale", self.full_scale), truncate),
            (checks.number("offset", self.offset), checks.number("gain_error", self.gain_error)),
            seed if self.dither else None,
            checks.integer("oversample", self.oversample),
        )


def checked(adc: object) -> Adc:
    """The `adc` argument."""
    if not isinstance(adc, Adc):
        raise TypeError(f"adc must be an Adc, got {adc!r}")
    return adc


class AdcStream(Stream):
    """`Adc.convert` on live data: the dither and the averages carry on from chunk to chunk.

    NaN does not stop the stream. It gives NaN in `values`, and −2³¹ in `codes`.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and the input's samples per second.
    adc
        The ADC.

    Examples
    --------
    >>> stream = AdcStream(1, 1000, adc=Adc(bits=8, full_scale=128, oversample=2))
    >>> [stream.process(chunk).values.tolist() for chunk in ([1, 2, 3], [6])]
    [[[1.5]], [[4.5]]]
    """

    _kernel: _native.Adc

    def __init__(self, n_channels: int, sfreq: float, *, adc: Adc) -> None:
        super().__init__(n_channels, sfreq)
        self._kernel = checked(adc)._kernel(self.n_channels)
        self._step = adc.step / int(adc.oversample)

    def process(self, chunk: ArrayLike) -> Conversion:
        """Convert the next samples. The result is shaped (channels, outputs)."""
        codes, clipped = self._kernel.process(self._chunk(chunk))
        return Conversion(codes, self._step, clipped.view(np.int64))
