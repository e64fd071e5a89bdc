"""The two detectors' settings, and their run over a whole record."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np

from eegtime import _native
from eegtime.analysis.entrainment.result import Entrainment, EpisodeLog
from eegtime.base import checks
from eegtime.base.arrays import Flags, Floats, Samples
from eegtime.base.settings import Help, Settings
from eegtime.base.workers import Workers, runs
from eegtime.data.channels import good_eeg
from eegtime.data.signal import Signal
from eegtime.engine.epochs import all_starts, check_epochs
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.plan import (
    ChannelGroup,
    Kernel,
    Plan,
    Pool,
)
from eegtime.engine.run import run

Kind: TypeAlias = Literal["coherence", "discriminator"]
Frequency: TypeAlias = float | Sequence[float]
Thresholds: TypeAlias = tuple[float, float]

# Each method's step in seconds, and the options that belong to it.
_STEPS = {"coherence": 0.5, "discriminator": 0.1}
_OPTIONS = {
    "coherence": ("harmonics", "false_alarm"),
    "discriminator": ("bandwidth", "thresholds", "baseline"),
}
# A window's evidence takes 12 kB for each harmonic and group, so a block holds only so many.
_WINDOWS_AT_ONCE = 64


def one_trial(data: Input) -> Input:
    if len(data.shape) > 1:
        raise ValueError(
            f"data must be shaped (channels, samples), got {len(data.shape) + 1} axes: pass one "
            "trial at a time"
        )
    return data


class DetectorSettings(Settings):
    """What a recording and a stream share."""

    frequency: Annotated[
        Frequency, Help("HZ[,HZ]", "The flicker's frequency, or several to choose among.")
    ]
    window: Annotated[float, Help("S", "Seconds in each window.")] = 4.0
    step: Annotated[
        float | None, Help("S", "Seconds between windows: 0.5, or 0.1 for the discriminator.")
    ] = None
    method: Annotated[Kind, Help("NAME", "The detector: coherence or discriminator.")] = "coherence"
    harmonics: Annotated[
        int | None, Help("N", "For coherence, the number of harmonics to test; by default 2.")
    ] = None
    false_alarm: Annotated[
        float | None,
        Help("P", "For coherence, the false-alarm rate of each window; by default 0.005."),
    ] = None
    bandwidth: Annotated[
        float | None, Help("HZ", "For the discriminator, the width of its band; by default 1.5 Hz.")
    ] = None
    thresholds: Annotated[
        Thresholds | None,
        Help(
            "LOW,HIGH",
            "For the discriminator, the thresholds on the fluctuation of frequency, in Hz.",
        ),
    ] = None
    baseline: Annotated[
        float | Data | None,
        Help(
            "S",
            "For the discriminator, learn the thresholds from this many seconds at the start, "
            "which have no stimulus.",
        ),
    ] = None

    def check(self) -> None:
        checks.choice("method", self.method, _STEPS)
        for name in sum(_OPTIONS.values(), ()):
            if getattr(self, name) is not None and name not in _OPTIONS[self.method]:
                raise ValueError(f"{name} does not apply to method={self.method!r}")
        if self.thresholds is not None and self.baseline is not None:
            raise ValueError("thresholds and baseline both set the thresholds: give one of them")
        if not 0 < len(each := self.frequencies) == len(set(each)):
            raise ValueError(f"frequency must be a number, or a list of different ones, got {each}")
        check_epochs(checks.positive("window", self.window), self.step)
        optional: dict[str, Callable[[str, object], object]] = {
            "harmonics": checks.integer,
            "false_alarm": checks.number,
            "bandwidth": checks.positive,
            "thresholds": checks.pair,
        }
        for name, check in optional.items():
            if (value := getattr(self, name)) is not None:
                check(name, value)
        if isinstance(self.baseline, Real | str):
            checks.positive("baseline", self.baseline)

    @property
    def is_list(self) -> bool:
        return isinstance(self.frequency, tuple) or getattr(self.frequency, "ndim", 0) > 0

    @property
    def frequencies(self) -> list[float]:
        each: Any = self.frequency if self.is_list else [self.frequency]
        return [checks.positive("frequency", one) for one in each]

    @property
    def learns_from_all(self) -> bool:
        """Whether the thresholds can come only from the whole record."""
        return self.method == "discriminator" and self.thresholds is self.baseline is None

    def detectors(self, channels: int, sfreq: float) -> list["Detector"]:
        """One for each frequency."""
        return [Detector(self, frequency, channels, sfreq) for frequency in self.frequencies]


class Detector:
    """For one frequency. A baseline of data gives `thresholds`; one of seconds is kept as such."""

    def __init__(
        self, given: DetectorSettings, frequency: float, channels: int, sfreq: float
    ) -> None:
        self.method = given.method
        self.sfreq = sfreq
        self.frequency = frequency
        self.window = float(given.window)
        self.step = float(given.step or _STEPS[given.method])
        self._harmonics = given.harmonics or 2
        self._rate = 0.005 if given.false_alarm is None else given.false_alarm
        self._bandwidth = given.bandwidth or 1.5
        pair = given.thresholds
        self.thresholds = None if pair is None else checks.pair("thresholds", pair)
        self.baseline = float(given.baseline) if isinstance(given.baseline, Real) else None
        self._lags = self.kernel(1).lags
        self.epochs = _native.Epochs(sfreq, self.window, self.step)
        if given.baseline is not None and self.baseline is None:
            rest = one_trial(as_input(given.baseline, sfreq, choose=good_eeg))
            self.thresholds = self._learnt(rest, channels)

    def kernel(self, channels: int, baseline: float | None = None) -> _native.Entrainment:
        layout = channels, self.sfreq, self.frequency, (self.window, self.step)
        if self.method == "coherence":
            return _native.Entrainment.coherence(*layout, self._harmonics, self._rate)
        return _native.Entrainment.discriminator(
            *layout, self._bandwidth, self.thresholds, baseline
        )

    def new_log(self, origin: float = 0.0) -> EpisodeLog:
        # The discriminator's switch has already waited out whatever is brief.
        brief = 3 / 8 * self.window if self.method == "coherence" else 0.0
        return EpisodeLog(self._lags, brief, origin)

    def result(self, start: Floats, rows: Floats, thresholds: Thresholds | None) -> Entrainment:
        found = np.ascontiguousarray(rows).view(_native.VERDICT)[:, 0]
        return Entrainment(
            start=start,
            end=start + self.epochs.length / self.sfreq,
            score=found["score"],
            entrained=found["entrained"] > 0,
            episodes=np.empty((0, 2)),
            fluctuation=found["fluctuation"],
            deviation=found["deviation"],
            thresholds=thresholds,
            frequency=self.frequency,
            method=self.method,
        )

    def _learnt(self, rest: Input, channels: int) -> Thresholds:
        if (found := rest.signal.n_channels) != channels:
            raise ValueError(f"baseline must have the data's {channels} channels, got {found}")
        learnt = _native.baseline_thresholds(run(Verdicts(rest, self), 1).fluctuation)
        if learnt is None:
            raise ValueError(f"baseline must hold {self.window:g} s that are not flat or NaN")
        return learnt


class Thresholding:
    """The discriminator's decisions, where its thresholds are learnt from the first windows."""

    def __init__(self, detector: Detector, thresholds: Thresholds | None = None) -> None:
        self.thresholds = thresholds
        self._step = detector.step
        seconds = detector.baseline or 0
        self.owed = detector.epochs.completed(min(round(seconds * detector.sfreq), 2**53))
        self._resting: list[float] = []
        self._switch: _native.EntrainmentSwitch | None = None

    def gap(self) -> None:
        self._switch = None

    def states(self, fluctuation: Floats, deviation: Floats) -> Flags:
        """Whether each of the next windows is entrained. No window of the baseline is."""
        if self.owed:
            resting = np.flatnonzero(fluctuation > 0)[: self.owed]
            self._resting += fluctuation[resting].tolist()
            self.owed -= len(resting)
            fluctuation = fluctuation.copy()
            fluctuation[resting] = np.nan
            if not self.owed:
                self.thresholds = _native.baseline_thresholds(np.array(self._resting))
        if self.thresholds is None:
            return np.zeros(len(fluctuation), bool)
        self._switch = self._switch or _native.EntrainmentSwitch(self.thresholds, self._step)
        return self._switch.states(fluctuation, deviation)


class Verdicts(Plan[Entrainment]):
    """Every window's verdict. Coherence adds up its evidence over groups of the channels."""

    fields = len(_native.VERDICT.descr)
    pooled = True
    footprint = 2

    def __init__(self, data: Input, detector: Detector) -> None:
        super().__init__(data)
        signal = data.signal
        self._detector = detector
        self._judge = detector.kernel(1)
        self._shared = detector.method == "coherence"
        self._starts = [all_starts(detector.epochs, part.length) for part in signal.segments]
        self.counts = list(map(len, self._starts))
        self.width = 64 if self._shared else signal.n_channels
        if self._shared:
            self.stored = bool(np.isfinite(signal.gains).all())  # It scales each channel itself.
            self.longest = math.ceil(_WINDOWS_AT_ONCE * min(detector.step * signal.sfreq, 1 << 20))

    def open(self, group: ChannelGroup) -> Kernel:
        kernel = self._detector.kernel(len(group.rows))
        return Kernel(kernel.measure if self._shared else kernel.process)

    def pool(self, signal: Signal) -> Pool:
        return self._pooled

    def _pooled(self, parts: list[Samples], workers: Workers) -> list[Samples]:
        if self._shared:
            windows = runs(len(parts[0]), 1)
            judged = workers.map(
                lambda at: self._judge.judge(np.sum([part[at] for part in parts], axis=0)), windows
            )
            parts = [np.concatenate([np.empty((0, self.fields)), *judged])]
        return [parts[0][np.newaxis]]

    def result(self, data: Input, entries: Floats) -> Entrainment:
        signal = data.signal
        parts = zip(signal.segments, self._starts, strict=True)
        start = np.concatenate([part.onset + starts / signal.sfreq for part, starts in parts])
        return self._detector.result(start, entries[0], self._judge.thresholds)
