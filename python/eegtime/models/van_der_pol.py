"""The van der Pol oscillator as a model of driven alpha."""

import numpy as np
from numpy.typing import ArrayLike

from eegtime.base import checks
from eegtime.base.arrays import Floats
from eegtime.models.locking import locking_map
from eegtime.models.oscillators import FREE_AMPLITUDE, Oscillators
from eegtime.models.setup import Channels, Setup, finite, not_negative
from eegtime.models.simulation import Simulation
from eegtime.models.trains import Stimuli, Train, onsets


def van_der_pol(
    duration: float,
    sfreq: float,
    *,
    channels: Channels = 1,
    amplitude: ArrayLike = 20.0,
    frequency: ArrayLike = 10.0,
    damping: ArrayLike = 10.0,
    stimuli: Stimuli | None = None,
    strength: ArrayLike = 1000.0,
    width: float = 1e-5,
    drive: ArrayLike | None = None,
    diffusion: float = 0.0,
    seed: int | None = None,
) -> Simulation:
    """Simulate a van der Pol oscillator on each channel: ẍ − μ(1 − x²)ẋ + ω²x = ω²e(t).

    It starts at x = 2 and at rest. e(t) is the sum of the flashes, `drive` and noise.

    Parameters
    ----------
    duration, sfreq, channels, seed
        As in `background`.
    amplitude
        The peak of the free oscillation, in µV: the signal is amplitude·x/2.
    frequency, damping
        ω/2π in hertz, and μ per second. Each is one value, or one for each channel.
    stimuli
        The flashes. Each is an event labelled ``stimulus``.
    strength, width
        A flash's height, for all channels or for each, and its seconds. It acts at one instant,
        and adds ω²·strength·width to ẋ. Give a pulse that is not far shorter than a cycle as
        `drive`.
    drive
        Any other input, one value a sample, for all channels or in a row for each. The samples are
        joined by straight lines.
    diffusion
        White noise in e(t), given by how fast it makes the free phase diffuse, in rad²/s.

    Returns
    -------
    Simulation
        Its truth holds ``phase``, the angle of (x, −ẋ/ω), and the flashes' ``times``. For a
        periodic `Train` without `drive` it also holds each channel's ``regime`` and output
        ``frequency``, which are those of `locking_map`: the steady state without noise.

    References
    ----------
    Nickolls, Lai and Anliker (1974), in:
    Lai, D. C. (1975). Bioelectric signal analysis and measurement. NASA report CR-141168.

    Examples
    --------
    >>> van_der_pol(2, 250, stimuli=Train(5)).truth["van_der_pol"]["regime"].tolist()
    ['superharmonic']
    """
    setup = Setup("van_der_pol", duration, sfreq, channels, seed)
    natural = setup.each("frequency", frequency)
    mu = setup.each("damping", damping)
    height = setup.each("strength", strength)
    scale = setup.each("amplitude", amplitude)
    for extreme in (natural.min(), natural.max()):
        setup.frequency("frequency", float(extreme))
    checks.positive("damping", float(mu.min()))
    oscillators = Oscillators(natural, mu, height * checks.positive("width", width))
    flashes = onsets(stimuli, setup.duration, seed)
    force = _force(setup, drive, not_negative("diffusion", diffusion), natural)
    position, velocity = oscillators.trace(force, setup.sfreq, flashes)
    rows = {"phase": np.arctan2(velocity / (-2 * np.pi * natural), position)}
    if isinstance(stimuli, Train) and not (stimuli.jitter or stimuli.poisson) and drive is None:
        rows |= _steady_states(stimuli.rate, np.hstack([natural, mu, height]), width)
    signal = position * (scale / FREE_AMPLITUDE)
    return setup.result(signal, setup.events(flashes), rows, times=flashes)


def _force(setup: Setup, drive: ArrayLike | None, diffusion: float, natural: Floats) -> Floats:
    """e(t) at each sample, flashes aside."""
    force = np.zeros(setup.shape)
    if drive is not None:
        given = finite("drive", drive)
        if given.shape not in (setup.shape, setup.shape[1:], (1, setup.n_samples)):
            raise ValueError(
                f"drive must be shaped ({setup.n_samples},) or {setup.shape}, got {given.shape}"
            )
        force += given
    if diffusion:
        # White noise of density S diffuses the phase by ω²S/8. Joining its samples by straight
        # lines weakens it by sinc² at the oscillator's frequency.
        spread = np.sqrt(8 * diffusion * setup.sfreq) / (2 * np.pi * natural)
        force += setup.rng.normal(0, spread / np.sinc(natural / setup.sfreq) ** 2, setup.shape)
    return force


def _steady_states(rate: float, constants: Floats, width: float) -> dict[str, np.ndarray]:
    """The regime and the output frequency for each row of frequency, damping and strength."""
    distinct, row = np.unique(constants, axis=0, return_inverse=True)
    states = [
        locking_map(rate, strength, frequency=frequency, damping=damping, width=width)
        for frequency, damping, strength in distinct
    ]
    return {
        name: np.concatenate([getattr(state, name)[0] for state in states])[row.ravel()]
        for name in ("regime", "frequency")
    }
