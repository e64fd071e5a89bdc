"""Collura (1987), A model for transient brain processes underlying EEG power spectra."""

import numpy as np

import eegtime as et
from eegtime.papers.findings import Drawn, Finding, claim, panels, value

_SFREQ = 125
_SAMPLES = 128
_EPOCH = _SAMPLES / _SFREQ
_GATINGS = {
    "Single": (30,),
    "Pair": (30, 50),
    "Periodic": (15, 28, 41, 54, 67, 80),
    "Jittered": (18, 28, 48, 62, 69, 95),
}


def spectra(_: int) -> Drawn:
    """The composite wave and its spectrum, for each of the paper's gating functions."""
    figure, axes = panels("Collura: one wavelet under four gating functions", 4, 3, sharex="col")
    results = {}
    for (name, samples), (wave, gating, composite) in zip(_GATINGS.items(), axes, strict=True):
        times = np.divide(samples, _SFREQ)
        model = et.models.wavelets(_EPOCH, _SFREQ, stimuli=times, amplitude=1)
        results[name] = result = et.models.wavelet_spectrum(_EPOCH, _SFREQ, stimuli=times)
        wave.plot(np.arange(_SAMPLES) / _SFREQ, model.get_data()[0], linewidth=0.8)
        wave.plot(times, np.full(len(times), -1.3), "^", color="0.3")
        gating.plot(result.frequency, np.sqrt(result.gating))
        composite.plot(result.frequency, np.sqrt(result.predicted), label="|H|·|X|")
        composite.plot(result.frequency, np.sqrt(result.simulated), ".", label="simulated")
        wave.set_ylabel(name)
        gating.set(ylabel="Gating |X|", ylim=(0, 1.1 * len(times)))
        composite.set_ylabel("Composite |W|")
    axes[0, 2].legend(frameon=False)
    for one, label in zip(axes[-1], ("Time (s)", "Frequency (Hz)", "Frequency (Hz)"), strict=True):
        one.set_xlabel(label)
    return figure, _findings(results)


def _findings(results: dict[str, et.models.WaveletSpectrum]) -> list[Finding]:
    frequency = results["Single"].frequency
    wavelet = results["Single"].wavelet
    # As the formula reads in our copy, the 2π of the envelope stands outside the square.
    shape = et.models.wavelet(_SFREQ, width=0.254 * np.sqrt(2 * np.pi))
    literal = et.models.wavelet_spectrum(_EPOCH, _SFREQ, stimuli=0, shape=shape).wavelet
    broad, narrow = (np.mean(one > 0.02**2 * one.max()) for one in (wavelet, literal))
    errors = [
        np.abs(one.simulated**0.5 - one.predicted**0.5).max() / one.predicted.max() ** 0.5
        for one in results.values()
    ]
    gating = results["Periodic"].gating
    peaks = np.flatnonzero(
        (gating[1:-1] > gating[:-2]) & (gating[1:-1] > gating[2:]) & (gating[1:-1] > 18)
    )
    spacing = np.diff(frequency[peaks + 1]).mean()
    return [
        value("Epoch length, s", "1.016", 1 / frequency[1], arithmetic=True),
        value("Resolution, Hz", "0.984", frequency[1], arithmetic=True),
        value("Highest frequency, Hz", "62.992", frequency[-1], arithmetic=True),
        value("Wavelet's peak, Hz (formula)", "45", frequency[wavelet.argmax()]),
        value("Wavelet's peak, Hz (text)", "50", frequency[wavelet.argmax()], arithmetic=True),
        value("Share of the range above 2% of the peak, exp(−(2πu)²)", "0.5", broad),
        value("The same with exp(−2πu²)", "0.5", narrow),
        claim(
            "Spectrum of the sum and H·X", "agree", f"within {max(errors):.2%}", max(errors) < 0.01
        ),
        value("Spacing of the periodic peaks × the period", "1", spacing * 13 / _SFREQ, decimals=1),
    ]


def driving(seed: int) -> Drawn:
    """Jitter wears the peaks away, and a linear model resonates. The 10 Hz wavelet is ours."""
    figure, axes = panels("Collura: jitter, and driving without nonlinearity", 2, 1, figsize=(8, 6))
    jitter, resonance = axes[:, 0]
    for colour, spread in enumerate((0.0, 0.004, 0.03)):
        train = et.models.Train(_SFREQ / 13, jitter=spread, start=0.12, count=6)
        result = et.models.wavelet_spectrum(2 * _EPOCH, _SFREQ, stimuli=train, runs=500, seed=seed)
        label = f"jitter {1000 * spread:g} ms"
        jitter.plot(result.frequency, result.predicted**0.5, color=f"C{colour}", label=label)
        jitter.plot(result.frequency, result.simulated**0.5, ".", color=f"C{colour}", markersize=4)
    jitter.set(xlabel="Frequency (Hz)", ylabel="RMS of |W|", xlim=(25, 62.5))
    jitter.set_title("Predicted (lines) and simulated (dots)")
    jitter.legend(frameon=False)
    likeness = np.corrcoef(result.simulated, result.wavelet)[0, 1]
    shape = et.models.wavelet(250, frequency=10, latency=0.6, width=1.2)
    curve = et.models.resonance(np.arange(2, 16, 0.1), 250, shape=shape)
    resonance.plot(curve.rate, curve.predicted, curve.rate, curve.simulated, "C0.", markersize=4)
    resonance.set(xlabel="Stimulus rate (Hz)", ylabel="RMS under a 10 Hz wavelet")
    rises = np.diff(curve.simulated) > 0
    peaks = curve.rate[1:-1][rises[:-1] & ~rises[1:]][::-1][:3]
    found = ", ".join(f"{peak:.1f}" for peak in peaks)
    resonant = np.allclose(peaks * [1, 2, 3], 10, rtol=0.05)
    return figure, [
        claim(
            "Mean spectrum under heavy jitter",
            "like one wavelet's",
            f"r = {likeness:.3f}",
            likeness > 0.99,
        ),
        claim("Driving of a linear model", "resonates", f"peaks at {found} Hz", resonant),
    ]
