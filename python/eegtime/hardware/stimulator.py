"""The constant-current stimulator of Emde and Shipton (1970)."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Integers, numeric
from eegtime.base.result import Result
from eegtime.base.tables import Columns


@dataclass(frozen=True)
class Pulse:
    """The result of `Stimulator.pulse`: one rectangular pulse, in exact integers.

    Attributes
    ----------
    code
        The lines that were up and switched on.
    requested_ua, current_ua
        The current asked for and the current delivered, in µA.
    voltage_uv, charge_pc, width_us
        The voltage across the load in µV, the charge in pC and the length in µs.
    clipped
        Whether the 200 V compliance limit held the current back.

    Examples
    --------
    >>> pulse = et.hardware.Stimulator().pulse(4)
    >>> pulse.current_ua, pulse.width_us, pulse.charge_pc
    (1000, 100, 100000)
    """

    code: int
    requested_ua: int
    current_ua: int
    voltage_uv: int
    charge_pc: int
    clipped: bool
    width_us: int


@dataclass(frozen=True, eq=False)
class Stimulation(Result, title="a stimulator's output"):
    """The result of `Stimulator.run`: waveforms, and a log with an entry for each unbroken pulse.

    Attributes
    ----------
    current_ua, voltage_v
        The mean over each sample, so that they hold a pulse's whole charge at any rate.
    onset, width_us
        When each pulse began, in seconds, and how long it lasted.
    code, peak_ua
        Its highest code and current.
    charge_pc
        Its charge, summed in integers.
    clipped
        Whether the compliance limit held its current back at any time.
    sfreq
        The rate of the waveforms.

    Examples
    --------
    >>> et.hardware.Stimulator().run(4, [0, 1, 0, 0, 1, 0], 1000).onset.tolist()
    [0.001, 0.004]
    """

    current_ua: Floats
    voltage_v: Floats
    onset: Floats
    width_us: Floats
    code: Integers
    peak_ua: Integers
    charge_pc: Floats
    clipped: Flags
    sfreq: float

    def _columns(self) -> Columns:
        names = "width_us", "code", "peak_ua", "charge_pc", "clipped"
        return {"onset_s": self.onset} | {name: getattr(self, name) for name in names}


def _whole(name: str, value: object, low: int = 0, high: int = 2**63 - 1) -> int:
    """A whole number, which may be written as 1e4."""
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, got {value}")
        value = int(value)
    return checks.integer(name, value, low, high)


@dataclass(frozen=True, kw_only=True)
class Stimulator:
    """An emulated constant-current stimulator, whose intensity is set by six digital lines.

    Requested µA = 250·(code AND switches) + pot; delivered µA = min(requested, ⌊200 V/load⌋). A
    value out of range is refused. The limits are the circuit's, and say nothing about safety.

    Parameters
    ----------
    switches
        The manual switch of each line as a bit, from 0 to 63. All are on for automatic control.

    References
    ----------
    Emde, J. W. and Shipton, H. W. (1970). A digitally controlled constant current stimulator.

    Examples
    --------
    >>> pulse = Stimulator().pulse(63, pot_ua=10_000, load_ohm=10_000)
    >>> pulse.requested_ua, pulse.current_ua, pulse.charge_pc, pulse.clipped
    (25750, 20000, 2000000, True)
    """

    switches: int = 63

    def __post_init__(self) -> None:
        self._controls(0, 1)

    def pulse(self, code: int, pot_ua: int = 0, width_us: int = 100, load_ohm: int = 1000) -> Pulse:
        """One pulse.

        Parameters
        ----------
        code
            The six lines, from 0 to 63, in steps of 250 µA.
        pot_ua
            The potentiometer's added current: from 500 to 10,000, or 0 for off.
        width_us
            The one-shot's 100, or more under external control.
        load_ohm
            The resistance of the electrodes and the tissue.
        """
        controls = self._controls(pot_ua, load_ohm)
        width_us = _whole("width_us", width_us, 100)
        fields = _native.stimulator_pulse(controls, _whole("code", code, 0, 63), width_us)
        return Pulse(*fields, width_us)

    def run(
        self,
        control: ArrayLike,
        trigger: ArrayLike,
        sfreq: float,
        *,
        duration: ArrayLike = 0,
        pot_ua: int = 0,
        load_ohm: int = 1000,
    ) -> Stimulation:
        """Turn sampled lines into waveforms and a log.

        A rising edge of `trigger` fires the 100 µs one-shot, unless it is running. Current flows
        while it runs or `duration` is up, and follows `control` meanwhile. The lines are low
        before the first sample. A pulse that the last sample cuts is logged as far as it got.

        Parameters
        ----------
        control
            The code at each sample, or one code for all.
        trigger, duration
            The trigger and external duration lines: 0 or 1 at each sample, or one for all.
        sfreq
            Samples per second, a whole number.
        pot_ua, load_ohm
            As in `pulse`.

        Examples
        --------
        >>> result = Stimulator().run(4, [0, 1, 1, 0, 0], 20_000)
        >>> result.current_ua.tolist(), result.charge_pc.tolist()
        ([0.0, 1000.0, 1000.0, 0.0, 0.0], [100000.0])
        """
        stream = StimulatorStream(sfreq, stimulator=self, pot_ua=pot_ua, load_ohm=load_ohm)
        return stream._process(_packed(control, trigger, duration), last=True)

    def _controls(self, pot_ua: int, load_ohm: int) -> tuple[int, int, int]:
        switches = _whole("switches", self.switches, 0, 63)
        return switches, _whole("pot_ua", pot_ua), _whole("load_ohm", load_ohm, 1)


class StimulatorStream:
    """`Stimulator.run` on live lines. A pulse may span chunks, and is logged once it has ended.

    How the lines are cut into chunks does not change the output. A copy or pickle continues
    identically; a pickle opens only in the version that made it.

    Parameters
    ----------
    sfreq, pot_ua, load_ohm
        As in `Stimulator.run`.
    stimulator
        By default, one with every switch on.

    References
    ----------
    Emde, J. W. and Shipton, H. W. (1970). A digitally controlled constant current stimulator.

    Examples
    --------
    >>> stream = StimulatorStream(20_000)
    >>> [stream.process(4, trigger).charge_pc.tolist() for trigger in ([0, 1], [0, 0])]
    [[], [100000.0]]
    """

    def __init__(
        self,
        sfreq: float,
        *,
        stimulator: Stimulator | None = None,
        pot_ua: int = 0,
        load_ohm: int = 1000,
    ) -> None:
        if not isinstance(stimulator, Stimulator | None):
            raise TypeError(f"stimulator must be a Stimulator, got {stimulator!r}")
        controls = (stimulator or Stimulator())._controls(pot_ua, load_ohm)
        self._sfreq = checks.positive("sfreq", sfreq)
        self._load_ohm = controls[2]
        self._kernel = _native.Stimulator(controls, self._sfreq)

    def process(
        self, control: ArrayLike, trigger: ArrayLike, *, duration: ArrayLike = 0
    ) -> Stimulation:
        """Take the next samples of the lines; return their waveforms and the pulses that ended."""
        return self._process(_packed(control, trigger, duration), last=False)

    def reset(self) -> None:
        """Forget every sample, and the pulse under way."""
        self._kernel.reset()

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def _process(self, lines: NDArray[np.uint8], *, last: bool) -> Stimulation:
        current, log = self._kernel.process(lines, last)
        sample, width, code, peak, charge, clipped = log.reshape(-1, 6).T
        waveforms = current, current * self._load_ohm / 1e6
        levels = code.astype(np.int64), peak.astype(np.int64)
        return Stimulation(
            *waveforms, sample / self._sfreq, width, *levels, charge, clipped > 0, self._sfreq
        )


def _packed(control: ArrayLike, trigger: ArrayLike, duration: ArrayLike) -> NDArray[np.uint8]:
    """The eight lines as one byte a sample."""
    lines = (
        _line("control", control, 63),
        _line("trigger", trigger, 1),
        _line("duration", duration, 1),
    )
    shapes = [line.shape for line in lines]
    if len(set(shapes) - {()}) > 1 or max(map(len, shapes)) > 1:
        raise ValueError(
            "control, trigger and duration must each be one value or a vector, all of one length, "
            f"got shapes {shapes[0]}, {shapes[1]} and {shapes[2]}"
        )
    return np.ascontiguousarray(lines[0] | lines[1] << 6 | lines[2] << 7, np.uint8)


def _line(name: str, values: ArrayLike, high: int) -> NDArray[np.uint8]:
    array = numeric(name, values)
    right = (array >= 0) & (array <= high)
    if array.dtype.kind == "f":
        right &= array == np.floor(array)
    if not right.all():
        raise ValueError(f"{name} must hold whole numbers from 0 to {high}, got {array[~right][0]}")
    return array.astype(np.uint8)
