"""What the entrainment detectors return."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eegtime.analysis.entrainment.stimulus import Locking, covers
from eegtime.base.arrays import Flags, Floats
from eegtime.base.result import Result
from eegtime.base.tables import Columns


@dataclass(frozen=True, eq=False, kw_only=True)
class Entrainment(
    Result,
    title="entrainment in each window",
    units={"episodes": "s", "fluctuation": "Hz", "deviation": "Hz"},
):
    """The result of `entrainment`: a decision for each window, from all the channels together.

    For a list of frequencies, `score`, `entrained`, `fluctuation` and `deviation` are shaped
    (frequencies, windows), and `episodes` and `locking` are those of entrainment at any.

    Attributes
    ----------
    start, end
        Each window's limits, in seconds.
    score
        Higher is more entrained: −log₁₀ p for coherence, −ρ for the discriminator. It is NaN where
        every channel is flat or spoiled.
    entrained
        The verdict as the window ends.
    episodes
        When each episode began and ended, in seconds, shaped (episodes, 2). The detector's lag is
        taken off. For coherence, flags that last no more than 3/8 of a window are
        passed over. From a stream, those that the chunk has shown to be over.
    fluctuation, deviation
        The discriminator's ρ and its mean deviation from `frequency`, in hertz; NaN for coherence.
    thresholds
        The discriminator's (low, high) on ρ, or None if it has none. For coherence, both are the
        score above which a window is flagged.
    separation
        Where thresholds were to be learnt, the share of the variance of log ρ that two states
        explain. Below 0.72 there are no thresholds, and nothing is flagged.
    locking
        The delays, error ratio and cycle count, if a stimulus was given.
    frequency, method
        As they were given; a list of frequencies as an array.
    channel_snr
        Each channel's line over the spectrum beside it, in decibels: the median over the entrained
        windows, or over all if none is. None for a stream. For a list of frequencies, see `each`.
    each
        For a list of frequencies, the result of each alone.

    Examples
    --------
    >>> time = np.arange(30_000) / 250
    >>> on = time % 60 >= 30
    >>> x = np.random.default_rng(0).normal(size=(4, time.size))
    >>> x += on * np.sin(2 * np.pi * 15 * time)
    >>> found = et.entrainment(x, 250, frequency=15)
    >>> found.episodes.round(-1).tolist()
    [[30.0, 60.0], [90.0, 120.0]]
    """

    start: Floats
    end: Floats
    score: Floats
    entrained: Flags
    episodes: Floats
    fluctuation: Floats
    deviation: Floats
    thresholds: tuple[float, float] | None
    frequency: float | Floats
    method: str
    separation: float | None = None
    locking: Locking | None = None
    channel_snr: Floats | None = None
    each: dict[float, "Entrainment"] = field(default_factory=dict)

    @property
    def choice(self) -> Floats:
        """For each window, the entrained frequency with the highest score, in hertz; or NaN."""
        entrained = np.atleast_2d(self.entrained)
        best = np.where(entrained, np.nan_to_num(self.score, nan=-1e300), -np.inf).argmax(axis=0)
        return np.where(entrained.any(axis=0), np.atleast_1d(self.frequency)[best], np.nan)

    def _columns(self) -> Columns:
        columns: Columns = {
            "start_s": self.start,
            "end_s": self.end,
            "score": self.score,
            "entrained": self.entrained,
        }
        if self.method == "discriminator":
            columns |= {"fluctuation_hz": self.fluctuation, "deviation_hz": self.deviation}
        if self.locking is not None:
            periods = np.column_stack([self.locking.start, self.locking.end])
            columns["stimulus"] = covers(periods, self.end)
        if self.each:
            columns["frequency_hz"] = np.reshape(self.frequency, (-1, 1))
            columns["choice_hz"] = self.choice
        return columns


def together(results: Sequence[Entrainment], episodes: Floats) -> Entrainment:
    """The results at several frequencies, for the same windows."""
    names = ("score", "entrained", "fluctuation", "deviation", "frequency")
    stacked: dict[str, Any] = {
        name: np.array([getattr(it, name) for it in results]) for name in names
    }
    thresholds = {it.thresholds for it in results}
    return replace(
        results[0],
        **stacked,
        episodes=episodes,
        thresholds=thresholds.pop() if len(thresholds) == 1 else None,
        separation=None,
        channel_snr=None,
        each={float(it.frequency): it for it in results},
    )


class EpisodeLog:
    """Turns verdicts into episodes, however the verdicts are cut into pieces.

    An edge is dated to the end of the window that showed it, minus the detector's lag. Episodes
    that would then overlap are one. Flags that last no longer than `brief` seconds make none.
    """

    def __init__(self, lags: tuple[float, float], brief: float, origin: float) -> None:
        self._lags = lags
        self._brief = brief
        self._origin = origin
        self._entrained = False
        # The ends of the windows in which the current episode began and lapsed.
        self._began: float | None = None
        self._lapsed = 0.0

    def add(self, end: Floats, entrained: Flags) -> Floats:
        """The episodes that these further windows show to be over."""
        over: list[tuple[float, float]] = []
        for time in end[np.diff(entrained, prepend=self._entrained)].tolist():
            over += self._expire(time)
            self._entrained = not self._entrained
            if not self._entrained:
                self._lapsed = time
            elif self._began is None:
                self._began = time
        if len(end):
            over += self._expire(end[-1])
        return np.reshape(over, (-1, 2))

    def close(self, stop: float) -> Floats:
        """The episode, if any, that is still open when the data stops."""
        if self._began is None:
            return np.empty((0, 2))
        if not self._entrained:
            return np.reshape(self._expire(np.inf), (-1, 2))
        return np.array([[max(self._began - self._lags[0], self._origin), stop]])

    def _expire(self, time: float) -> list[tuple[float, float]]:
        """The current episode, if one that showed at `time` could no longer reach back to it."""
        ended = self._lapsed - self._lags[1]
        if self._entrained or self._began is None or time - self._lags[0] <= ended + 1e-9:
            return []
        began = self._began
        self._began = None
        if self._lapsed - began <= self._brief + 1e-9:
            return []
        return [(max(began - self._lags[0], self._origin), ended)]
