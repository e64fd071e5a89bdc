"""The simulated subject as a live source."""

from eegtime.base import checks
from eegtime.hardware import Adc, AdcStream
from eegtime.live.source import Chunk, Pace, nothing


class SimulatedSubject:
    """A live source of simulated EEG, which responds to the run's flashes and tones.

    It has a 1/f background, blinks, and alpha at 10.3 Hz that flashes entrain. A trigger named
    ``"flash"`` drives it, and one named ``"tone"`` evokes a response if its level is at least the
    threshold.

    Parameters
    ----------
    n_channels, sfreq
        The number of channels, and samples per second.
    threshold_db
        The hearing threshold.
    adc
        The ADC, in µV. By default 16 bits over ±3,200 µV.
    realtime
        Whether to keep a real subject's pace, or go as fast as it is read.
    seed
        Of the simulation.

    Examples
    --------
    >>> subject = et.live.SimulatedSubject(4, 250, realtime=False)
    >>> with et.live.Acquisition(subject, duration=2) as run:
    ...     np.hstack([chunk.data for chunk in run]).shape
    (4, 500)
    """

    def __init__(
        self,
        n_channels: int = 8,
        sfreq: float = 500.0,
        *,
        threshold_db: float = 30.0,
        adc: Adc | None = None,
        realtime: bool = True,
        seed: int | None = 0,
    ) -> None:
        from eegtime.models.subject import Subject

        self._subject = Subject(n_channels, sfreq, seed=seed, hearing_threshold_db=threshold_db)
        self._adc = AdcStream(n_channels, sfreq, adc=adc or Adc(bits=16, full_scale=3200))
        if adc is not None and adc.oversample != 1:
            raise ValueError(f"adc must not oversample, got oversample={adc.oversample}")
        self.ch_names = self._subject.ch_names
        self.units = ["uV"] * n_channels
        self.sfreq = checks.positive("sfreq", sfreq)
        self.realtime = realtime
        self._pace = Pace(self.sfreq)
        self._position = 0
        self._length = max(round((0.01 if realtime else 0.05) * self.sfreq), 1)

    def read(self, timeout: float) -> Chunk:
        """The next chunk. The subject never ends."""
        stop = self._position + self._length
        taken = None
        if self.realtime and (taken := self._pace.wait_for(stop - 1, timeout)) is None:
            return nothing(self)
        self._position = stop
        return Chunk(self._adc.process(self._subject.generate(self._length)).values, time=taken)

    def close(self) -> None:
        """There is nothing to let go of."""

    def _stimulate(self, name: str, sample: int, level: float | None) -> int:
        """Present a stimulus, and return the sample at which it lands."""
        if name not in ("flash", "tone"):
            return sample
        sample = max(sample, self._position)
        if name == "flash":
            self._subject.flash(sample)
        elif level is not None:
            self._subject.tone(sample, level)
        return sample
