"""Tones through a sound card."""

from typing import Any

import numpy as np

from eegtime.base import checks
from eegtime.base.arrays import Samples
from eegtime.base.lazy import optional
from eegtime.live.outputs.output import Output

_RAMP = 0.005
_SILENCE = np.empty(0, np.float32)


class Tones(Output):
    """Tone bursts with 5 ms raised-cosine ramps, at a level in dB.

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
    """

    _unit = "dB"

    def __init__(
        self,
        device: str | int | None = None,
        *,
        frequency: float = 1000.0,
        duration: float = 0.05,
        full_scale_db: float = 0.0,
        sfreq: float = 48_000,
    ) -> None:
        super().__init__("the sound card")
        self._full_scale = checks.number("full_scale_db", full_scale_db)
        self._shape = _burst(frequency, duration, sfreq)
        self._playing = _SILENCE
        try:
            sound: Any = optional("sounddevice", extra="audio", purpose="Playing tones")
        except OSError as error:
            raise OSError(f"playing tones needs the PortAudio library: {error}") from None
        try:
            self._stream = sound.OutputStream(
                sfreq, 128, device, 1, "float32", "low", callback=self._fill
            )
            self._stream.start()
        except (sound.PortAudioError, ValueError) as error:
            name = "by default" if device is None else repr(device)
            raise OSError(f"the sound device {name} cannot be opened: {error}") from None
        self.latency = float(self._stream.latency)

    def _objection(self, value: float) -> str:
        if value > self._full_scale:
            return f"full scale is {self._full_scale:g} dB, so it would clip"
        if not self._stream.active:
            return "the sound card has stopped"
        return "the last tone is still playing" if len(self._playing) else ""

    def _emit(self, value: float) -> None:
        self._playing = self._shape * np.float32(10 ** ((value - self._full_scale) / 20))

    def _fill(self, out: Samples, count: int, *_: object) -> None:
        playing = self._playing
        out.fill(0)
        if len(playing):
            self._playing = playing[count:] if self.armed else _SILENCE
            out[: len(playing), 0] = playing[:count] * self.armed

    def _drop(self) -> None:
        self._playing = _SILENCE

    def _release(self) -> None:
        self._stream.close()


def _burst(frequency: float, duration: float, sfreq: float) -> Samples:
    sfreq = checks.positive("sfreq", sfreq)
    if not checks.positive("frequency", frequency) < sfreq / 2:
        raise ValueError(f"frequency must be under {sfreq / 2:g} Hz, got {frequency}")
    if not 2 * _RAMP <= checks.number("duration", duration) <= 10:
        raise ValueError(f"duration must be from {2 * _RAMP} to 10 s, got {duration}")
    times = np.arange(round(duration * sfreq)) / sfreq
    ramp = np.sin(np.pi / 2 * np.minimum(np.minimum(times, times[::-1]) / _RAMP, 1)) ** 2
    return np.asarray(ramp * np.sin(2 * np.pi * frequency * times), np.float32)
