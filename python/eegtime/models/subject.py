"""A simulated subject, generated as it is needed, who sees flashes and hears tones."""

import bisect
import heapq
import itertools

import numpy as np
from scipy import signal

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.models.alpha import Rhythm
from eegtime.models.noise import blink_shape
from eegtime.models.responses import AUDITORY_PEAKS, response, response_length
from eegtime.models.setup import bounded, generator

# Each site and its place from the back of the head (0) to the front (1).
_SITES = {
    **{"Cz": 0.5, "Oz": 0.0, "Fz": 0.75, "Pz": 0.25, "O1": 0.03, "O2": 0.03, "Fp1": 1.0},
    **{"Fp2": 1.0, "C3": 0.5, "C4": 0.5, "P3": 0.25, "P4": 0.25, "F3": 0.75, "F4": 0.75},
    **{"T7": 0.5, "T8": 0.5, "P7": 0.2, "P8": 0.2, "F7": 0.8, "F8": 0.8},
}
_ALPHA, _FLASH, _TONE, _BLINK = range(4)
_BACKGROUND_UV = 6.0
_BLINK_INTERVAL = 12.0
_BLINK_WIDTH = 0.4
# The N1 at the vertex, in µV: at the threshold, and its growth for each decibel up to 80 above.
_TONE_UV = 7.0
_TONE_UV_PER_DB = 0.1
_TONE_RANGE_DB = 80.0


class Subject:
    """Endless EEG in µV, which does not depend on how it is cut into chunks.

    It is the sum of a 1/f background; one source of 10.3 Hz alpha, strongest at the back, that
    flashes within 1.9 Hz of it entrain; a damped response to each flash, which a train at any
    rate turns into a steady one; a blink about every 12 s; and an auditory response to each tone
    at or above `hearing_threshold_db`, whose N1 is 5 µV or more on every channel.

    Attributes
    ----------
    ch_names
        Cz, Oz, Fz, Pz and further sites of the 10-20 system; from the 21st on, E21, E22, ...

    Examples
    --------
    >>> subject = Subject(2, 250, seed=0)
    >>> subject.tone(100, 60.0)
    >>> subject.ch_names, subject.generate(250).shape
    (['Cz', 'Oz'], (2, 250))
    """

    def __init__(
        self, n_channels: int, sfreq: float, *, seed: int | None, hearing_threshold_db: float = 30.0
    ) -> None:
        count = checks.integer("n_channels", n_channels, 1, 1 << 16)
        self._sfreq = checks.number("sfreq", sfreq)
        if not 50 <= self._sfreq <= 100_000:
            raise ValueError(f"sfreq must be from 50 to 100000 Hz for a subject, got {sfreq}")
        self._threshold = checks.number("hearing_threshold_db", hearing_threshold_db)
        extra = (f"E{number}" for number in range(len(_SITES) + 1, count + 1))
        self.ch_names = [*_SITES, *extra][:count]
        self._weights = _weights(np.resize(list(_SITES.values()), count))
        self._background = _Background(count, self._sfreq, generator("background", seed))
        self._rhythm = Rhythm(1, self._sfreq, 10.3, 2.0, 12.0, generator("alpha", seed))
        self._shapes = _shapes(self._sfreq)
        self._blink_rng = generator("blinks", seed)
        self._position = 0
        self._next_blink = self._blink_wait()
        self._flashes: list[float] = []
        # The responses that have not ended, as a heap of first sample, source and size.
        self._responses: list[tuple[int, int, float]] = []

    def flash(self, sample: int) -> None:
        """Show a flash at this sample, counted from the first, which must be yet to come."""
        sample = self._upcoming(sample)
        bisect.insort(self._flashes, sample / self._sfreq)
        heapq.heappush(self._responses, (sample, _FLASH, 1.0))

    def tone(self, sample: int, level_db: float) -> None:
        """Play a tone at this sample, which must be yet to come."""
        sample = self._upcoming(sample)
        if (above := checks.number("level_db", level_db) - self._threshold) >= 0:
            size = _TONE_UV + _TONE_UV_PER_DB * min(above, _TONE_RANGE_DB)
            heapq.heappush(self._responses, (sample, _TONE, size))

    def generate(self, n_samples: int) -> Floats:
        """The next samples, shaped (channels, n_samples)."""
        count = checks.integer("n_samples", n_samples, 0)
        bounded("n_channels × n_samples", count * len(self.ch_names))
        if not count:
            return np.empty((len(self.ch_names), 0))
        first = self._position
        stop = self._position + count
        sources = self._transients(first, stop)
        times = np.arange(first, stop) / self._sfreq
        past = bisect.bisect_right(self._flashes, times[-1])
        sources[_ALPHA] = np.cos(self._rhythm.advance(times, np.array(self._flashes[:past]))[0][0])
        del self._flashes[: max(past - 2, 0)]
        self._position = stop
        return self._weights @ sources + self._background.generate(count)

    def _upcoming(self, sample: int) -> int:
        return checks.integer("sample", sample, self._position, 2**53)

    def _blink_wait(self) -> int:
        return round((1 + self._blink_rng.exponential(_BLINK_INTERVAL - 1)) * self._sfreq)

    def _transients(self, first: int, stop: int) -> Floats:
        """Each source's responses from sample `first` to `stop`."""
        while self._next_blink < stop:
            size = self._blink_rng.lognormal(0, 0.2)
            heapq.heappush(self._responses, (self._next_blink, _BLINK, size))
            self._next_blink += self._blink_wait()
        sources = np.zeros((self._weights.shape[1], stop - first))
        unfinished = []
        while self._responses and self._responses[0][0] < stop:
            start, source, size = entry = heapq.heappop(self._responses)
            part = self._shapes[source][max(first - start, 0) : stop - start]
            sources[source, max(start - first, 0) :][: len(part)] += size * part
            if start + len(self._shapes[source]) > stop:
                unfinished.append(entry)
        for entry in unfinished:
            heapq.heappush(self._responses, entry)
        return sources


def _weights(front: Floats) -> Floats:
    """Each source's gain at each site, shaped (channels, sources)."""
    visual = 0.25 + 0.75 * (1 - front) ** 2
    auditory = 1 - 0.25 * np.abs(2 * front - 1)
    return np.column_stack([16 * visual, 20 * visual, auditory, 2 + 120 * front**4])


def _shapes(sfreq: float) -> dict[int, Floats]:
    """The response of each transient source, from its stimulus on."""
    peaks = np.array(AUDITORY_PEAKS)
    ringing = np.maximum(np.arange(0, 0.3, 1 / sfreq) - 0.05, 0)
    return {
        _FLASH: np.exp(-40 * ringing) * np.sin(2 * np.pi * 16 * ringing),
        _TONE: response(np.arange(0, response_length(peaks), 1 / sfreq), peaks),
        _BLINK: blink_shape(np.arange(0, 1, 1 / (sfreq * _BLINK_WIDTH))),
    }


class _Background:
    """1/f noise above 0.5 Hz, from a filter whose real poles and zeros alternate."""

    def __init__(self, n_channels: int, sfreq: float, rng: np.random.Generator) -> None:
        corners = itertools.takewhile(lambda f: f < sfreq, (0.5 * 4**k for k in itertools.count()))
        poles = np.exp(-2 * np.pi * np.array(list(corners)) / sfreq)
        # Each zero lies an octave above its pole. The pair at 0 and 0.5 Hz is the high-pass.
        self._sections = signal.zpk2sos([1, *poles**2], [poles[0], *poles], 1)
        ringing = signal.sosfilt(self._sections, signal.unit_impulse(round(4 * sfreq)))
        self._spread = _BACKGROUND_UV / np.linalg.norm(ringing)
        self._rng = rng
        self._state = np.zeros((len(self._sections), n_channels, 2))

    def generate(self, count: int) -> Floats:
        white = self._rng.normal(0, self._spread, (count, self._state.shape[1])).T
        noise: Floats
        noise, self._state = signal.sosfilt(self._sections, white, zi=self._state)
        return noise
