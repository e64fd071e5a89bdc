"""The arguments that `evoked`, its stream and `Evoked.rejudge` share, checked."""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.base import checks
from eegtime.base.arrays import Floats, numeric
from eegtime.base.settings import Help, Settings
from eegtime.data.contents import Contents
from eegtime.data.events import EventId
from eegtime.data.picks import Picks, check_picks, find_channels, plain_name
from eegtime.prepare.filter import Notch, OwnBand, check_filter

Span: TypeAlias = Sequence[float | None] | None
Gate: TypeAlias = bool | float | Mapping[str, Sequence[ArrayLike | None]] | None

DESCRIPTORS = ("activity", "mobility", "complexity")
REASONS = np.array([*_native.SWEEP_REASONS, "bad span"], dtype=object)
# Kept sweeps store this number, so it stays when the kernel gains a reason.
BAD_SPAN = len(_native.SWEEP_REASONS)
EDGE, GAP, LATE, EXCLUDED = map(_native.SWEEP_REASONS.index, ("edge", "gap", "late", "excluded"))

# Robust standard deviations from the median to a learned limit.
_DEVIATIONS = 3.5


# A window designs the tests' weights when they are first needed, which is worth doing only once.
_native_window = lru_cache(maxsize=4)(_native.SweepWindow)


class Window:
    """The samples of a sweep, and those among them of the baseline and the test."""

    def __init__(
        self, sfreq: float, tmin: float, tmax: float, baseline: Span, test_window: Span
    ) -> None:
        self.sfreq = checks.positive("sfreq", sfreq)
        times = checks.number("tmin", tmin), checks.number("tmax", tmax)
        spans = _span("baseline", baseline), _span("test_window", test_window)
        self.arguments = (self.sfreq, *times, *spans)
        # Whether the tests, to be blind to mains hum, may read before a sweep.
        self._look_back = True
        self.offset, self.length, self.baseline, self.test, self.bins = self.native().describe()

    def native(self) -> _native.SweepWindow:
        return _native_window(*self.arguments, self._look_back)

    def alone(self) -> "Window":
        """For kept sweeps, which lack what came before them."""
        window = copy.copy(self)
        window._look_back = False
        return window

    @property
    def times(self) -> Floats:
        return np.arange(self.offset, self.offset + self.length) / self.sfreq

    def correct(self, sweeps: Floats) -> Floats:
        """Subtract the baseline in place."""
        if self.baseline is not None:
            with np.errstate(invalid="ignore"):
                sweeps -= sweeps[..., slice(*self.baseline)].mean(axis=-1, keepdims=True)
        return sweeps


def _span(name: str, span: Span) -> tuple[float | None, float | None] | None:
    if span is None:
        return None
    ends = list(span) if isinstance(span, Iterable) and not isinstance(span, str) else []
    if len(ends) != 2:
        raise TypeError(f"{name} must be a pair (start, end) in seconds, or None, got {span!r}")
    start, end = (None if time is None else checks.number(name, time) for time in ends)
    return start, end


class Channels(NamedTuple):
    """What is known of the channels. An array's have no names, units or types."""

    number: int
    names: list[str] | None = None
    units: list[str] | None = None
    kinds: Sequence[str] = ()
    bads: Sequence[int] = ()

    def find(self, picks: Picks | None, preferred: Sequence[str]) -> list[int]:
        """The indices of `picks`; by default of the preferred types, or failing those of all.

        A bad channel counts only if it is named.
        """
        found: Sequence[int] = range(self.number)
        named = []
        if picks is not None:
            names = self.names or list(map(str, found))
            found = find_channels(picks, names, self.kinds)
            named = find_channels(picks, names, self.kinds, named=True) if self.bads else []
        if not (usable := [row for row in found if row in named or row not in self.bads]):
            raise ValueError("every channel is marked bad: name those to monitor and to test")
        if picks is None and self.kinds:
            return [row for row in usable if self.kinds[row] in preferred] or usable
        return usable

    def near_eyes(self) -> list[int]:
        names = map(plain_name, self.names or ())
        frontal = {row for row, name in enumerate(names) if re.match(r"(fp|af)(\d|z)", name)}
        return sorted(frontal | {row for row, kind in enumerate(self.kinds) if kind == "eog"})

    def named(self, rows: Iterable[int]) -> list[str | int]:
        """Their names, or for an array their indices."""
        return [row if self.names is None else self.names[row] for row in rows]


def channels_of(contents: Contents) -> Channels:
    tracks = contents.tracks
    bads = [row for row, track in enumerate(tracks) if track.bad and not track.named]
    units = [track.channel.unit for track in tracks]
    return Channels(len(tracks), contents.names, units, contents.kinds, bads)


class SweepSettings(Settings):
    """What a recording and a stream share."""

    event_id: Annotated[
        EventId | None,
        Help("A,B", "The codes or labels of the events to average; by default all the stimuli."),
    ] = None
    tmin: Annotated[
        float, Help("S", "The start of each sweep (epoch), in seconds from its event.")
    ] = -0.1
    tmax: Annotated[float, Help("S", "The end of each sweep, in seconds from its event.")] = 0.55
    baseline: Annotated[
        Span,
        Help(
            "S,S",
            "The baseline period, in seconds. A time that is left out means that end of the "
            "sweep, and none turns the correction off.",
        ),
    ] = (None, 0)
    band: OwnBand = (1, 30)
    notch: Notch = None
    gate: Annotated[
        Gate,
        Help(
            "LIMITS",
            "Artefact rejection: off, the number of robust standard deviations for learned "
            "limits (on is 3.5), or fixed limits such as activity=:900,mobility=20:150.",
        ),
    ] = True
    monitor: Annotated[
        Picks | None,
        Help("A,B", "Look for artefacts on these channels; by default the good EEG and EOG."),
    ] = None
    peak_to_peak: Annotated[
        float | None, Help("UV", "Also reject sweeps whose peak-to-peak amplitude exceeds this.")
    ] = None
    weighted: Annotated[bool, Help(None, "Give noisy sweeps less weight in the average.")] = False
    keep_sweeps: bool = False
    test_window: Annotated[
        Span, Help("S,S", "The seconds in which to test for a response; by default 0.05 to --tmax.")
    ] = None
    test_channels: Picks | None = None
    alpha: Annotated[float, Help("P", "The sequential test's false-alarm rate.")] = 0.05
    min_amplitude: Annotated[
        float | None,
        Help(
            "UV",
            "The smallest peak that counts as a response. Without it, the verdict cannot be "
            "'absent'.",
        ),
    ] = None
    max_sweeps: Annotated[
        int | None, Help("N", "End the sequential test as inconclusive after this many sweeps.")
    ] = None
    pooled: bool = True

    def check(self) -> None:
        for name in ("tmin", "tmax", "alpha"):
            checks.number(name, getattr(self, name))
        for name in ("baseline", "test_window"):
            _span(name, getattr(self, name))
        checks.flag("keep_sweeps", self.keep_sweeps)
        check_filter(self.band, self.notch)
        for picks in (each for each in (self.monitor, self.test_channels) if each is not None):
            check_picks(picks)
        # Limits for each monitor, and the channels' names, wait for the channels.
        gate = None if isinstance(self.gate, Mapping) else self.gate
        replace(self.choices, gate=gate, monitor=None, test_channels=None).on(Channels(1))
        for name in self.gate if isinstance(self.gate, Mapping) else ():
            checks.choice("each key of gate", name, DESCRIPTORS)

    @property
    def choices(self) -> "Choices":
        return Choices(**{each.name: getattr(self, each.name) for each in fields(Choices)})

    def window(self, sfreq: float) -> Window:
        return Window(sfreq, self.tmin, self.tmax, self.baseline, self.test_window)


class Criteria(NamedTuple):
    """`Choices` as the native module takes them."""

    channels: int
    monitors: list[int]
    limits: float | list[Any] | None
    peak_to_peak: float | None
    weighted: bool
    tested: list[int]
    alpha: float
    min_amplitude: float | None
    max_sweeps: int | None
    pooled: bool
    eyes: list[int]


@dataclass(frozen=True)
class Choices:
    """How sweeps are judged, averaged and tested, as the caller gave it."""

    gate: Gate
    monitor: Picks | None
    peak_to_peak: float | None
    weighted: bool
    test_channels: Picks | None
    alpha: float
    min_amplitude: float | None
    max_sweeps: int | None
    pooled: bool = True

    def on(self, channels: Channels) -> Criteria:
        monitors = channels.find(self.monitor, ("eeg", "eog"))
        size = self.peak_to_peak
        floor = self.min_amplitude
        most = self.max_sweeps
        return Criteria(
            channels.number,
            monitors,
            _limits(self.gate, len(monitors)),
            None if size is None else checks.positive("peak_to_peak", size),
            checks.flag("weighted", self.weighted),
            channels.find(self.test_channels, ("eeg",)),
            checks.number("alpha", self.alpha),
            None if floor is None else checks.positive("min_amplitude", floor),
            None if most is None else checks.integer("max_sweeps", most),
            checks.flag("pooled", self.pooled),
            channels.near_eyes(),
        )


def _limits(gate: Gate, monitors: int) -> float | list[Any] | None:
    if gate is None or isinstance(gate, bool | np.bool_):
        return _DEVIATIONS if gate else None
    if not isinstance(gate, Mapping):
        if isinstance(gate, Iterable):
            raise TypeError(f"gate must be True, False, a number or a dict of limits, got {gate!r}")
        return checks.positive("gate", gate)
    bounds = np.tile([0, np.inf], (monitors, len(DESCRIPTORS), 1))
    for name, pair in gate.items():
        index = DESCRIPTORS.index(checks.choice("each key of gate", name, DESCRIPTORS))
        if not isinstance(pair, Iterable) or isinstance(pair, str) or len(pair) != 2:
            raise TypeError(f"gate[{name!r}] must be a pair (low, high), got {pair!r}")
        for side, limit in enumerate(pair):
            if limit is None:
                continue
            values = numeric(f"gate[{name!r}]", limit)
            if values.shape not in ((), (monitors,)):
                raise ValueError(
                    f"each limit of gate[{name!r}] must be a number, or one for each of the "
                    f"{monitors} monitors, got shape {values.shape}"
                )
            bounds[:, index, side] = values
    return list(bounds.tolist())


def named_limits(bounds: ArrayLike) -> dict[str, tuple[Floats, Floats]]:
    """Limits shaped (monitors, descriptors, 2), in the form that `gate` takes."""
    array = np.asarray(bounds, dtype=np.float64)
    return {name: (array[:, row, 0], array[:, row, 1]) for row, name in enumerate(DESCRIPTORS)}
