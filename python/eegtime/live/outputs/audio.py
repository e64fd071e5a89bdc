"""Tones through a sound card."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.lazy import optional
from eegtime.base.text import listing
from eegtime.live.outputs.output import Outcome, Output, Receipt

_RAMP = 0.005
_BLOCK = 128
# A tone must wait for the next buffer, so its deadline allows for one, of at most these seconds.
_LONGEST_BUFFER = 0.05
# Seconds without a call from the sound card after which it counts as dead.
_SILENT = 1.0


def import_sounddevice() -> Any:
    try:
        return optional("sounddevice", extra="audio", purpose="Playing tones")
    except OSError as error:
        raise OSError(f"playing tones needs the PortAudio library: {error}") from None


@dataclass
class _Tone:
    samples: Samples
    receipt: Receipt
    played: int = 0


class Tones(Output):
    """An output of tone bursts with 5 ms raised-cosine ramps, at a level in dB.

    A tone's onset comes from the sound card's clock, where the host gives one. A tone that an
    underflow breaks is logged as failed, and a stream that stops disarms the output.

    Parameters
    ----------
    device
        A name or index that sounddevice knows. By default the system's.
    frequency, duration
        Hertz and seconds.
    full_scale_db
        The level of a sine at full scale. With 0, levels are dB FS, and so negative. Give what a
        sound level meter reads to have dB SPL.
    sfreq
        The sound card's rate.
    host_api
        Part of the name of the host API to use, such as ``"WASAPI"`` or ``"JACK"``.

    Examples
    --------
    >>> with et.live.Tones() as speaker:  # doctest: +SKIP
    ...     speaker.arm(max_rate=1, max_level=-30)
    ...     speaker.send(level=-40)
    """

    _unit = "dB"
    _is_queued = True

    def __init__(
        self,
        device: str | int | None = None,
        *,
        frequency: float = 1000.0,
        duration: float = 0.05,
        full_scale_db: float = 0.0,
        sfreq: float = 48_000,
        host_api: str | None = None,
    ) -> None:
        super().__init__("the sound card")
        self._full_scale = checks.number("full_scale_db", full_scale_db)
        self._shape = _burst(frequency, duration, sfreq)
        self._busy = duration + 2 * _BLOCK / sfreq
        self._tone: _Tone | None = None
        self._buffer = _BLOCK / sfreq  # The longest recent time between calls.
        self._called = time.perf_counter()
        sound = import_sounddevice()
        try:
            chosen = device if host_api is None else _device_of(sound, str(host_api), device)
            self._stream = sound.OutputStream(
                sfreq, _BLOCK, chosen, 1, "float32", "low", callback=self._fill
            )
            self._stream.start()
        except (sound.PortAudioError, ValueError) as error:
            name = "by default" if device is None else repr(device)
            raise OSError(f"the sound device {name} cannot be opened: {error}") from None
        self._called = time.perf_counter()
        self.latency = self._reported = float(self._stream.latency)

    def _unfit(self, value: float) -> str:
        clips = value > self._full_scale
        return f"full scale is {self._full_scale:g} dB, so it would clip" if clips else ""

    def _objection(self, value: float) -> str:
        return "the last tone is still playing" if self._under_way else ""

    def _emit(self, value: float) -> None:
        samples = self._shape * np.float32(10 ** ((value - self._full_scale) / 20))
        if self._under_way:
            self._tone = _Tone(samples, self._under_way[0][1])

    def _check(self) -> None:
        if not self._stream.active or time.perf_counter() - self._called > _SILENT:
            raise OSError("its stream has stopped")

    def _fill(self, out: Samples, count: int, clock: Any, status: Any) -> None:
        """The sound card's thread must not wait, so this takes no lock."""
        now = time.perf_counter()
        slack = 1.5 * self._buffer
        self._buffer = max(min(now - self._called, _LONGEST_BUFFER), 0.99 * self._buffer)
        self._called = now
        out.fill(0)
        if (tone := self._tone) is None or self._disarmed:
            return
        if getattr(status, "output_underflow", False):  # It tells of the buffer before this one.
            self._end("failed", "the sound card ran out of samples (an underflow)")
        elif tone.played >= len(tone.samples):
            self._end("sent")
        elif not tone.played and now > tone.receipt.deadline + slack:
            self._end("late", "the sound card took it after its deadline")
        else:
            if not tone.played:
                tone.receipt.onset = now + self._ahead(clock) + self.latency - self._reported
                tone.receipt.has_begun = True
                self._last = now
            part = tone.samples[tone.played : tone.played + count]
            out[: len(part), 0] = part
            tone.played += count

    def _ahead(self, clock: Any) -> float:
        """Seconds until the buffer being filled is heard. Some hosts leave their times at 0."""
        current = getattr(clock, "currentTime", 0)
        ahead = getattr(clock, "outputBufferDacTime", 0) - current
        return float(ahead) if current and 0 < ahead < _SILENT else self._reported

    def _end(self, outcome: Outcome, reason: str = "") -> None:
        self._tone = None
        self._settle(outcome, reason)

    def _drop(self) -> None:
        tone = self._tone
        self._tone = None
        if tone is not None and tone.played:  # Some of it was heard.
            self._settle("sent")

    def _release(self) -> None:
        self._stream.close()


def _device_of(sound: Any, host_api: str, device: str | int | None) -> int:
    """The index of a host API's output device; by default of its own default."""
    hosts = sound.query_hostapis()
    found = [one for one in hosts if host_api.casefold() in one["name"].casefold()]
    found = [one for one in found if one["name"] == host_api] or found
    if len(found) != 1:
        names = listing([repr(one["name"]) for one in hosts])
        raise ValueError(f"host_api must match one of {names}, got {host_api!r}")
    host = found[0]
    known = {index: sound.query_devices(index) for index in host["devices"]}
    outputs = {index: one["name"] for index, one in known.items() if one["max_output_channels"]}
    wanted = host["default_output_device"] if device is None else device
    exact = [index for index, name in outputs.items() if wanted in (index, name)]
    part = wanted.casefold() if isinstance(wanted, str) else None
    matches = exact or [at for at, name in outputs.items() if part and part in name.casefold()]
    if len(matches) != 1:
        names = listing(list(map(repr, outputs.values()))) or "none"
        raise ValueError(f"it must be one of the outputs of {host['name']}, which are {names}")
    return int(matches[0])


def _burst(frequency: float, duration: float, sfreq: float) -> Samples:
    sfreq = checks.positive("sfreq", sfreq)
    if not checks.positive("frequency", frequency) < sfreq / 2:
        raise ValueError(f"frequency must be under {sfreq / 2:g} Hz, got {frequency}")
    if not 2 * _RAMP <= checks.number("duration", duration) <= 10:
        raise ValueError(f"duration must be from {2 * _RAMP} to 10 s, got {duration}")
    times = np.arange(round(duration * sfreq)) / sfreq
    ramp = np.sin(np.pi / 2 * np.minimum(np.minimum(times, times[::-1]) / _RAMP, 1)) ** 2
    return np.asarray(ramp * np.sin(2 * np.pi * frequency * times), np.float32)
