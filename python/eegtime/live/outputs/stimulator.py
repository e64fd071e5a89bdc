"""The constant-current stimulator as an output."""

import math
from collections import deque

from eegtime.base import checks
from eegtime.hardware import Pulse, Stimulator
from eegtime.live.outputs.output import Outcome
from eegtime.live.outputs.serial import PortOutput

_STEP_UA = 250
_CODES = 63
_TRIGGER_LINE = 1 << 6


class CurrentPulses(PortOutput):
    """An output of 100 µs pulses from the emulated stimulator, and optionally to a byte port.

    The level is the current in µA, which must be `pot_ua` plus a multiple of 250. Limits apply to
    the current and charge requested, since a real load is not known. On the port, bits 0 to 5 are
    the intensity lines and bit 6 the trigger: each pulse is the code, then the code with the
    trigger for as many bytes as last 100 µs, then 0.

    Parameters
    ----------
    port, baudrate
        A serial port that sets eight lines from each byte.
    stimulator, pot_ua, load_ohm
        As in `eegtime.hardware.Stimulator.pulse`.
    dtr, rts
        As in `SerialTrigger`.

    Attributes
    ----------
    pulses
        The latest 100,000 pulses, as the emulator delivered them.

    References
    ----------
    Emde, J. W. and Shipton, H. W. (1970). A digitally controlled constant current stimulator.

    Examples
    --------
    >>> with et.live.CurrentPulses() as output:
    ...     output.arm(max_rate=1, max_level=1000, max_charge_pc=100_000)
    ...     output.send(level=500)
    True
    >>> output.pulses[0].charge_pc
    50000
    """

    _unit = "µA"

    def __init__(
        self,
        port: str | None = None,
        *,
        baudrate: int = 115_200,
        stimulator: Stimulator | None = None,
        pot_ua: int = 0,
        load_ohm: int = 1000,
        dtr: bool = False,
        rts: bool = False,
    ) -> None:
        super().__init__("the stimulator")
        self._stimulator = stimulator or Stimulator()
        self._pot = pot_ua
        self._load = load_ohm
        self._width = self._pulse(0).width_us
        self.pulses: deque[Pulse] = deque(maxlen=100_000)
        self._max_charge = 0.0
        self._budget = 0.0
        self._code = 0
        self._frames = 0  # The bytes for which the trigger line is up.
        if port is not None:
            byte = self._open(port, baudrate, dtr, rts).byte_time
            self._frames = 1 + int(self._width * 1e-6 / byte)
            self._busy = (self._frames + 2) * byte

    def arm(
        self,
        *,
        max_rate: float,
        max_level: float | None = None,
        max_charge_pc: float | None = None,
        max_total_pc: float | None = None,
    ) -> None:
        """Allow `max_rate` pulses a second, of `max_level` µA and `max_charge_pc` each, and
        optionally `max_total_pc` in all from now on."""
        if max_charge_pc is None:
            raise ValueError("max_charge_pc must be given, for each pulse, to arm the stimulator")
        each = checks.positive("max_charge_pc", max_charge_pc)
        total = None if max_total_pc is None else checks.positive("max_total_pc", max_total_pc)
        with self._lock:
            super().arm(max_rate=max_rate, max_level=max_level)
            self._max_charge = each
            self._budget = total or float("inf")

    def _pulse(self, code: int) -> Pulse:
        return self._stimulator.pulse(code, pot_ua=self._pot, load_ohm=self._load)

    def _unfit(self, value: float) -> str:
        code = (value - self._pot) / _STEP_UA
        if not code.is_integer() or not 0 <= code <= _CODES:
            most = self._pot + _CODES * _STEP_UA
            return f"the current must be from {self._pot} to {most} µA, in steps of {_STEP_UA} µA"
        return ""

    def _objection(self, value: float) -> str:
        charge = self._charge(value)
        if charge > self._max_charge:
            return f"its charge is {charge:g} pC, and the limit is {self._max_charge:g}"
        if charge > self._budget:
            return f"its charge is {charge:g} pC, and {self._budget:g} is left of the total"
        return super()._objection(value)

    def _emit(self, value: float) -> None:
        self._code = code = int(value - self._pot) // _STEP_UA
        # The lines settle before the trigger, and outlast the pulse.
        if self._write_in_time(bytes([code, *[code | _TRIGGER_LINE] * self._frames, 0])):
            self._spend(value)

    def _spend(self, value: float) -> None:
        self._budget -= self._charge(value)

    def _charge(self, value: float) -> float:
        return self._max_charge if math.isnan(value) else abs(charge_of(self, value))

    def _settled(self, outcome: Outcome) -> None:
        if outcome == "sent":
            self.pulses.append(self._pulse(self._code))

    def _drop(self) -> None:
        super()._drop()
        self._write(b"\0")


def charge_of(output: CurrentPulses, level: float) -> float:
    """The picocoulombs in a pulse of `level` µA."""
    return level * output._width
