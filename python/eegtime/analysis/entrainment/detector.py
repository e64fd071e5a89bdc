"""The two detectors' settings, and their run over a whole record."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np

from eegtime import _native
from eegtime.analysis.entrainment.result import Entrainment, EpisodeLog
from eegtime.base import checks
from eegtime.base.arrays import Floats, Samples
from eegtime.base.workers import Workers, runs
from eegtime.data.channels import good_eeg
from eegtime.engine.epochs import all_starts
from eegtime.engine.input import Data, Input, as_input
from eegtime.engine.method import Kernel, Method, Share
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
# A window's evidence takes 12 kB for each harmonic and share, so a block holds only so many.
_WINDOWS_AT_ONCE = 64


def pooled_input(data: Data, sfreq: float | None) -> Input:
    source = as_input(data, sfreq, choose=good_eeg)
    if len(source.shape) > 1:
        raise ValueError(
            f"data must be shaped (channels, samples), got {len(source.shape) + 1} axes: pass one "
            "trial at a time"
        )
    return source


class Detector:
    """Checked settings. A baseline of data gives `thresholds`; one of seconds is kept as such."""

    def __init__(
        self,
        channels: int,
        sfreq: float,
        *,
        frequency: float,
        window: float,
        step: float | None,
        method: Kind,
        harmonics: int | None,
        false_alarm: float | None,
        bandwidth: float | None,
        thresholds: Thresholds | None,
        baseline: float | Data | None,
    ) -> None:
        self.method = checks.choice("method", method, _STEPS)
        given = (harmonics, false_alarm, bandwidth, thresholds, baseline)
        for name, value in zip(sum(_OPTIONS.values(), ()), given, strict=True):
            if value is not None and name not in _OPTIONS[method]:
                raise ValueError(f"{name} does not apply to method={method!r}")
        if thresholds is not None and baseline is not None:
            raise ValueError("thresholds and baseline both set the thresholds: give one of them")
        self.sfreq = sfreq
        self.frequency = checks.positive("frequency", frequency)
        self.window = checks.positive("window", window)
        self.step = _STEPS[method] if step is None else checks.positive("step", step)
        self._harmonics = 2 if harmonics is None else checks.integer("harmonics", harmonics)
        self._rate = 0.005 if false_alarm is None else checks.number("false_alarm", false_alarm)
        self._bandwidth = 1.5 if bandwidth is None else checks.positive("bandwidth", bandwidth)
        self.thresholds = None if thresholds is None else checks.pair("thresholds", thresholds)
        self.baseline = (
            checks.positive("baseline", baseline) if isinstance(baseline, Real) else None
        )
        self._lags = self.kernel(1).lags
        self.epochs = _native.Epochs(sfreq, self.window, self.step)
        if baseline is not None and self.baseline is None:
            self.thresholds = self._learnt(pooled_input(baseline, sfreq), channels)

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
        score, fluctuation, deviation, entrained = rows.T
        return Entrainment(
            start=start,
            end=start + self.epochs.length / self.sfreq,
            score=score,
            entrained=entrained > 0,
            episodes=np.empty((0, 2)),
            fluctuation=fluctuation,
            deviation=deviation,
            thresholds=thresholds,
            frequency=self.frequency,
            method=self.method,
        )

    def _learnt(self, rest: Input, channels: int) -> Thresholds:
        if (found := rest.signal.n_channels) != channels:
            raise ValueError(f"baseline must have the data's {channels} channels, got {found}")
        learnt = _native.baseline_thresholds(run(Scan(rest, self), 1).fluctuation)
        if learnt is None:
            raise ValueError(f"baseline must hold {self.window:g} s that are not flat or NaN")
        return learnt


def is_list(frequency: object) -> bool:
    return isinstance(frequency, list | tuple | range) or getattr(frequency, "ndim", 0) > 0


def detectors(channels: int, sfreq: float, frequency: Frequency, **settings: Any) -> list[Detector]:
    """One for each frequency."""
    each: list[Any] = list(frequency) if is_list(frequency) else [frequency]  # type: ignore[arg-type]
    found = [Detector(channels, sfreq, frequency=one, **settings) for one in each]
    if not 0 < len(found) == len({one.frequency for one in found}):
        raise ValueError(f"frequency must be a number, or a list of different ones, got {each}")
    return found


class Scan(Method[Entrainment]):
    """Every window's verdict. Coherence adds up its evidence over shares of the channels."""

    fields = 4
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

    def open(self, share: Share) -> Kernel:
        kernel = self._detector.kernel(len(share.rows))
        return Kernel(kernel.measure if self._shared else kernel.process)

    def pool(self, parts: list[Samples], workers: Workers) -> list[Samples]:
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
