"""Denoth, Some general remarks on Hjorth's parameters used in EEG analysis: figures 1 to 5."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import eegtime as et
from eegtime.base.arrays import Floats
from eegtime.papers.findings import Drawn, Finding, claim, panels, value

# So fast that differences stand for the derivatives of the paper's continuous signals.
_SFREQ = 10_000
# Figures 1 to 3 hold amplitude and frequency within an epoch. In 1.6 s every sine has whole cycles.
_START = 1.6 * np.arange(1, 80)
_WITHIN = np.arange(round(1.6 * _SFREQ)) / _SFREQ
_SWEEP = 50 * _START / 128


def descriptors(m0: Any, m2: Any, m4: Any) -> tuple[Any, Any, Any]:
    """Denoth's A, M in hertz and C in rad/s."""
    return m0, np.sqrt(m2 / m0) / (2 * np.pi), np.sqrt(np.maximum(m4 / m2 - m2 / m0, 0))


def _sines(frequency: float | Floats) -> Floats:
    """A sine of power 1 in each epoch."""
    sines: Floats = np.sqrt(2) * np.sin(2 * np.pi * np.outer(frequency, _WITHIN))
    return sines


def _trend(title: str, epochs: Floats) -> tuple[Figure, Floats, Floats, Floats]:
    """Three epochs of the signal, above A, M and C over time."""
    measured = descriptors(*et.spectral_moments(epochs, _SFREQ, circular=True))
    figure, axes = panels(title, 2, 3)
    for one, index in zip(axes[0], (7, 31, 63), strict=True):
        one.plot(_WITHIN[:5000], epochs[index, :5000], linewidth=0.8)
        limit = 1.05 * np.abs(epochs).max()
        one.set(title=f"At {_START[index]:g} s", xlabel="Time (s)", ylim=(-limit, limit))
    for one, values, label in zip(axes[1], measured, ("A", "M (Hz)", "C (rad/s)"), strict=True):
        one.plot(_START, values, ".")
        top = 1.1 * max(values.max(), 1)
        one.set(xlabel="Time (s)", ylabel=label, ylim=(-0.05 * top, top))
    return figure, *measured


def falling_amplitude(_: int) -> Drawn:
    envelope = 1 - _START / 128
    title = "Denoth, figure 1: falling amplitude"
    figure, activity, mobility, complexity = _trend(title, envelope[:, np.newaxis] * _sines(10))
    power = np.polyfit(np.log(envelope), np.log(activity), 1)[0]
    return figure, [
        value("The power of 1 − t/128 that A follows", "2", power, decimals=2),
        value("M, Hz", "10", mobility.mean(), decimals=2),
        value("Largest C", "0", complexity.max(), decimals=2),
    ]


def rising_frequency(_: int) -> Drawn:
    title = "Denoth, figure 2: rising frequency"
    figure, activity, mobility, complexity = _trend(title, _sines(_SWEEP))
    spread = np.ptp(activity)
    largest = complexity.max()
    return figure, [
        claim(
            "A and C",
            "constant",
            f"{activity.mean():.3f} and {largest:.3f}",
            max(spread, largest) < 1e-3,
        ),
        value(
            "Rise of M over 128 s, Hz", "50", 128 * np.polyfit(_START, mobility, 1)[0], decimals=1
        ),
    ]


def two_sines(_: int) -> Drawn:
    title = "Denoth, figure 3: a 10 Hz sine and a rising one"
    figure, _activity, _mobility, complexity = _trend(title, _sines(10) + _sines(_SWEEP))
    return figure, [
        value("Second frequency at the least C, Hz", "10", _SWEEP[complexity.argmin()], decimals=1)
    ]


def second_order(seed: int) -> Drawn:
    """The paper gives no damping. These three are ours, at the 10 Hz of its first example."""
    times = np.arange(round(5.12 * _SFREQ)) / _SFREQ
    figure, axes = panels("Denoth, figure 4: second-order responses", 3, 3)
    measured = []
    for decay, (single, summed, power) in zip((2.5, 5, 10), axes.T, strict=True):
        response = np.exp(-decay * times) * np.sin(20 * np.pi * times)
        m0, m2, m4 = et.spectral_moments(response, _SFREQ)
        # A response's power is taken about zero, not about its mean over this epoch.
        _, mobility, complexity = descriptors(m0 + response.mean() ** 2, m2, m4)
        model = et.models.second_order(
            5.12, 500, amplitude=1, decay=decay, rate=500 / 5.12, seed=seed
        )
        single.plot(times[:_SFREQ], response[:_SFREQ])
        single.set(title=f"α = {decay:g}/s\nM = {mobility:.2f} Hz, C = {complexity:.1f} rad/s")
        summed.plot(times[::20], model.get_data()[0], linewidth=0.6)
        summed.set(title="About 500 at random times", xlabel="Time (s)")
        power.plot(np.arange(128) / 5.12, np.abs(np.fft.rfft(response)[:128] / _SFREQ) ** 2)
        power.set(title="Power of one response", xlabel="Frequency (Hz)")
        measured.append((mobility, complexity))
    mobility, complexity = np.transpose(measured)
    changes = mobility[-1] / mobility[0], complexity[-1] / complexity[0]
    ours = "M × {:.2f}, C × {:.2f}".format(*changes)
    return figure, [
        _order("M as damping rises, Hz", (10, 8.82, 7.6), mobility),
        _order("C as damping rises, rad/s", (42.3, 9.5, 11.3), complexity),
        claim("Damping affects", "C much more than M", ours, changes[1] > 2 * changes[0]),
    ]


def _order(quantity: str, printed: tuple[float, ...], ours: Floats) -> Finding:
    """Without the paper's damping, only the order of the values can be compared."""
    same = (np.argsort(printed) == np.argsort(ours)).all()
    return claim(quantity, ", ".join(map(str, printed)), ", ".join(f"{x:.2f}" for x in ours), same)


def equal_descriptors(_: int) -> Drawn:
    """The paper's spectra are not given, so three are solved for its A = 5, M = 12.6, C = 111."""
    spectra = {"A": (2, 10, 25), "B": (3, 18, 35), "C": (10, 30, 45)}
    moments = 5 * np.array([1, 12.6**2, 12.6**2 * (12.6**2 + (111 / (2 * np.pi)) ** 2)])
    times = np.arange(_SFREQ) / _SFREQ
    measured = []
    figure, axes = panels("Denoth, figure 5: unlike spectra, equal descriptors", 2, 3, sharey="row")
    for lines, (trace, spectrum) in zip(spectra.values(), axes.T, strict=True):
        powers = np.linalg.solve(np.vander(np.square(lines), increasing=True).T, moments)
        signal = np.sqrt(2 * powers) @ np.sin(2 * np.pi * np.outer(lines, times))
        measured.append(descriptors(*et.spectral_moments(signal, _SFREQ, circular=True)))
        trace.plot(times, signal, linewidth=0.8)
        trace.set(
            title="A = {:.2f}, M = {:.1f} Hz, C = {:.0f}".format(*measured[-1]), xlabel="Time (s)"
        )
        spectrum.stem(lines, powers, basefmt=" ")
        spectrum.set(xlabel="Frequency (Hz)", ylabel="Power", xlim=(0, 50))
    spread = (np.ptp(measured, axis=0) / np.mean(measured, axis=0)).max()
    ours = f"within {100 * spread:.3f}%, by construction"
    return figure, [claim("A, M and C of three unlike spectra", "equal", ours, spread < 0.01)]
