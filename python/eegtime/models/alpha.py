"""Alpha whose phase diffuses, and that flashes align."""

import numpy as np
from numpy.typing import ArrayLike

from eegtime import _native
from eegtime.base.arrays import Flags, Floats
from eegtime.models.setup import Channels, Setup, not_negative
from eegtime.models.simulation import Simulation
from eegtime.models.trains import Stimuli, onsets

# A flash that follows another within this many alpha cycles continues its train.
_TRAIN_CYCLES = 1.5


def alpha(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 20.0,
    frequency: float = 10.0,
    diffusion: float = 2.0,
    stimuli: Stimuli | None = None,
    coupling: float = 12.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate an alpha rhythm whose phase wanders, independently on each channel.

    dθ = (2π·frequency + coupling·on·sin(ψ − θ))·dt + √diffusion·dW

    Each flash starts one cycle of the reference phase ψ, during which `on` is 1. The cycle is as
    long as the interval since the last flash or, if that is over 1.5 alpha cycles, as one alpha
    cycle. A periodic train therefore locks the rhythm within ±coupling/2π hertz of its frequency.

    Parameters
    ----------
    duration, sfreq, channels, seed
        As in `background`.
    amplitude, frequency
        The peak, in µV, and the free rhythm's frequency, in hertz.
    diffusion
        Lai's phase uncertainty b, in rad²/s: the variance that a free phase gains each second.
    stimuli
        The flashes. Each is an event labelled ``stimulus``.
    coupling
        How fast flashes pull the phase, per second.

    Returns
    -------
    Simulation
        Its truth holds ``phase`` (radians, 0 at the positive peak), ``stimulated`` (`on` at each
        sample) and the flashes' ``times``.

    References
    ----------
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> sim = alpha(4, 250, frequency=10.3, diffusion=0, stimuli=np.arange(40) / 10, seed=0)
    >>> round(float(sim.truth["alpha"]["phase"][0, 975]), 2)  # asin(2π·0.3/12) at a flash
    0.16
    """
    setup = Setup("alpha", duration, sfreq, channels, seed)
    flashes = onsets(stimuli, setup.duration, seed)
    rhythm = Rhythm(
        setup.n_channels,
        setup.sfreq,
        setup.frequency("frequency", frequency),
        not_negative("diffusion", diffusion),
        not_negative("coupling", coupling),
        setup.rng,
    )
    scale = setup.each("amplitude", amplitude)
    phase, stimulated = rhythm.advance(setup.times(), flashes)
    events = setup.events(flashes)
    rows = {"phase": phase}
    return setup.result(np.cos(phase) * scale, events, rows, stimulated=stimulated, times=flashes)


class Rhythm:
    """The phases of `alpha`, continued from call to call."""

    def __init__(
        self,
        n_channels: int,
        sfreq: float,
        frequency: float,
        diffusion: float,
        coupling: float,
        rng: np.random.Generator,
    ) -> None:
        self._cycle = 1 / frequency
        self._step = 2 * np.pi * frequency / sfreq
        self._rng = rng
        self._spread = np.sqrt(diffusion / sfreq)
        # A pull above 1 would carry the phase past its target within one sample.
        self._pull = min(coupling / sfreq, 1.0)
        self._phase = rng.uniform(-np.pi, np.pi, n_channels)

    def advance(self, times: Floats, flashes: Floats) -> tuple[Floats, Flags]:
        """The phase at the next samples, and whether a flash is acting on each.

        `flashes` are in order, and include the last two before these samples.
        """
        steps = self._rng.normal(self._step, self._spread, (len(times), len(self._phase))).T
        cycles = self._cycles(times, flashes)
        acting = cycles < 1 + 1e-9
        reference = np.where(acting, 2 * np.pi * cycles, 0.0)
        pull = np.where(acting, self._pull, 0.0)
        return _native.diffuse_phase(self._phase, steps, pull, reference), acting

    def _cycles(self, times: Floats, flashes: Floats) -> Floats:
        """The reference cycles since the last flash; infinite before the first."""
        flashes = np.concatenate(([-np.inf], flashes))
        last = np.searchsorted(flashes, times, side="right") - 1
        with np.errstate(invalid="ignore"):
            interval = flashes[last] - flashes[last - 1]
        in_train = (interval > 0) & (interval <= _TRAIN_CYCLES * self._cycle)
        cycles: Floats = (times - flashes[last]) / np.where(in_train, interval, self._cycle)
        return cycles
