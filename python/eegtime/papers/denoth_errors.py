"""Denoth's figures 6 and 7: what a converter and a tape recorder do to the complexity."""

from typing import Any

import numpy as np

import eegtime as et
from eegtime.base.arrays import Floats
from eegtime.papers.denoth import descriptors
from eegtime.papers.findings import Drawn, Finding, grade, panels, value

_SFREQ = 100
_SECONDS = 200
_AMPLITUDE = 0.31
_FREQUENCY = 2.7
# The paper omits the range. Ten bits over ±1.5 V give its 48 dB.
_FULL_SCALE = 1.5


def converter(seed: int) -> Drawn:
    """The paper omits the sine's size, so the limits are given at half and at full scale."""
    figure, axes = panels("Denoth, figure 6: error of a sine at half scale", 1, 2, figsize=(10, 4))
    limits = {}
    for bits, one in zip((10, 16), axes[0], strict=True):
        adc = et.hardware.Adc(bits=bits, full_scale=1)
        ratio = np.geomspace(3.1, 997, 60)
        budget = et.hardware.error_budget(adc, 1, amplitude=0.5, frequency=1 / ratio, samples=8192)
        emulated = budget.emulate(seed=seed)
        for colour, moment in enumerate(("m2", "m4")):
            style: dict[str, Any] = {"color": f"C{colour}", "markersize": 4}
            one.plot(ratio, 100 * getattr(budget, f"{moment}_error"), label=moment, **style)
            one.plot(ratio, 100 * getattr(emulated, f"{moment}_error"), ".", **style)
        one.axhspan(-10, 10, color="0.93")
        one.vlines([8, 55 if bits == 10 else 180], -50, 50, "0.3", "dashed", label="printed limits")
        one.set(title=f"{bits} bits: predicted (lines) and emulated (dots)", xscale="log")
        one.set(xlabel="Sampling rate / signal frequency", ylabel="Error (%)", ylim=(-50, 50))
        one.legend(loc="upper left", frameon=False)
        full = et.hardware.error_budget(adc, 1, amplitude=1)
        limits[bits] = 1 / budget.usable[1], 1 / budget.usable[0], 1 / full.usable[0]
    return figure, [
        value("Least Fs/F0 with m4 within 10%", "8", limits[10][0]),
        value("Most, 10 bits, half scale", "55", limits[10][1]),
        value("Most, 10 bits, full scale", "55", limits[10][2]),
        value("Most, 16 bits, half scale", "180", limits[16][1]),
        value("Most, 16 bits, full scale", "180", limits[16][2]),
        value("180/8", "20", 180 / 8, arithmetic=True),
    ]


def tape(seed: int) -> Drawn:
    """The moments are the paper's: sums of the power spectrum times 1, ω² and ω⁴."""
    times = np.arange(_SECONDS * _SFREQ) / _SFREQ
    sine = _AMPLITUDE * np.sin(2 * np.pi * _FREQUENCY * times)
    noise = et.models.tape_noise(_SECONDS, _SFREQ, amplitude=_FULL_SCALE, snr_db=50, seed=seed)
    adc = et.hardware.Adc(bits=10, full_scale=_FULL_SCALE)
    cases = {
        "Direct": (sine, (48, 29, 4), ("0.05", "2.74", "11.6")),
        "From tape": (sine + noise.get_data()[0], (37, 18, -5), ("0.05", "2.78", "32.2")),
    }
    figure, axes = panels("Denoth, figure 7: ADC and tape noise", 2, 3, sharey="col")
    findings = []
    for (name, (signal, decibels, printed)), row in zip(cases.items(), axes, strict=True):
        moments, ratios = _weighted_spectra(name, adc.convert(signal).values, row)
        findings += _findings(name, decibels, ratios, printed, moments)
    return figure, findings


def _findings(
    name: str, decibels: tuple[int, ...], ratios: Floats, printed: tuple[str, ...], moments: Floats
) -> list[Finding]:
    gap = np.abs(ratios - decibels).max()
    texts = ("/".join(f"{each:.0f}" for each in three) for three in (decibels, ratios))
    # The sine's own moments, each raised by the noise that the paper prints for it.
    true = _AMPLITUDE**2 / 2 * (2 * np.pi * _FREQUENCY) ** np.array([0, 2, 4])
    implied = descriptors(*true * (1 + 10 ** (-np.array(decibels) / 10)))
    labels = (f"{name}: {label}" for label in ("A, V²", "M, Hz", "C, rad/s"))
    return [
        Finding(
            f"{name}: S/N of m0, m2 and m4, dB", next(texts), next(texts), grade(gap < 0.5, gap < 2)
        ),
        *map(value, labels, printed, descriptors(*moments)),
        value(f"{name}: C from the printed S/N", printed[2], implied[2]),
    ]


def _weighted_spectra(name: str, signal: Floats, axes: Any) -> tuple[Floats, Floats]:
    """Draw the three spectra, and return their sums and their signal-to-noise ratios in dB."""
    frequency = np.fft.rfftfreq(len(signal), 1 / _SFREQ)[1:]
    power = 2 * np.abs(np.fft.rfft(signal)[1:] / len(signal)) ** 2
    spectra = power * (2 * np.pi * frequency) ** np.array([[0], [2], [4]])
    moments = spectra.sum(axis=1)
    line = spectra[:, power.argmax()]
    ratios = 10 * np.log10(line / (moments - line))
    for one, spectrum, weight, ratio in zip(
        axes, spectra, ("S", "ω²S", "ω⁴S"), ratios, strict=True
    ):
        bands = spectrum.reshape(100, -1).sum(axis=1)
        one.semilogy(frequency.reshape(100, -1).mean(axis=1), bands, drawstyle="steps-mid")
        one.set(title=f"{name}: S/N {ratio:.0f} dB", xlabel="Frequency (Hz)", ylabel=weight)
    return moments, ratios
