"""Lai's report of 1975: the entrainment detector (Lai and Lux), and the van der Pol model."""

import numpy as np

import eegtime as et
from eegtime.papers.findings import UNKNOWN, Drawn, Finding, claim, panels, value
from eegtime.plot.models import draw_locking

# A flash rate for each regime that the report names.
_RATES = {"harmonic": 10.3, "subharmonic": 19.95, "superharmonic": 5.0, "combined": 12.0}


def on_off(seed: int) -> Drawn:
    """Figure 13. The recordings are not available, so the subject is simulated."""
    duration = 21 * 60
    flashes = et.models.Train(10, start=60, on=60)
    rhythm = et.models.alpha(
        duration, 250, amplitude=2**0.5, frequency=10.3, stimuli=flashes, seed=seed
    )
    subject = rhythm + et.models.background(duration, 250, amplitude=1, seed=seed)
    on = rhythm.truth["alpha"]["stimulated"]
    found = et.entrainment(subject, frequency=10, window=5, method="discriminator", stimulus=on)
    assert found.locking is not None  # A stimulus was given.
    figure, axes = panels(
        "Lai, figure 13: on and off (simulated subject)", 2, 1, sharex=True, figsize=(11, 5)
    )
    fluctuation, states = axes[:, 0]
    fluctuation.plot(found.end / 60, found.fluctuation, linewidth=0.6)
    fluctuation.hlines(found.thresholds or (), 0, duration / 60, "0.3", "dashed", linewidth=0.8)
    fluctuation.set_ylabel("ρ and its thresholds (Hz)")
    states.plot(np.arange(0, len(on), 25) / 250 / 60, on[::25] + 1.5, color="0.2")
    states.plot(found.end / 60, found.entrained)
    states.set(xlabel="Time (min)", yticks=[0.5, 2], yticklabels=["Detector", "Stimulus"])
    cycles = f"{found.locking.detected_cycles} of {found.locking.stimulus_cycles}, simulated"
    error = f"{100 * found.locking.error_ratio:.1f}, simulated"
    return figure, [
        Finding("Error ratio, subjects B and H, %", "28.6 and 35.8", error, UNKNOWN),
        Finding("Cycles detected, subjects B and H", "57 of 57, 56 of 59", cycles, UNKNOWN),
        value("56 of 59, %", "94.7", 100 * 56 / 59, arithmetic=True),
    ]


def van_der_pol(_: int) -> Drawn:
    """The report names the regimes and gives no constants, so these are the model's defaults."""
    figure, axes = panels(
        "Nickolls, Lai and Anliker: the van der Pol regimes",
        3,
        2,
        figsize=(11, 8),
        height_ratios=(1, 1, 2),
    )
    findings = []
    for (name, rate), one in zip(_RATES.items(), axes[:2].flat, strict=True):
        model = et.models.van_der_pol(61.5, 500, amplitude=2, stimuli=et.models.Train(rate))
        truth = model.truth["van_der_pol"]
        regime = truth["regime"][0]
        frequency = truth["frequency"][0]
        flashes = truth["times"][truth["times"] >= 60] - 60
        one.plot(np.arange(750) / 500, model.get_data(60)[0], linewidth=0.9)
        one.plot(flashes, np.full(len(flashes), -3), "|", color="0.2")
        one.set(
            title=f"{regime}: {rate:g} Hz in, {frequency:.3f} Hz out", xlabel="Time (s)", ylabel="x"
        )
        ours = f"{regime}, {frequency:.3f} Hz"
        findings.append(claim(f"Regime (flashes at {rate:g} Hz)", name, ours, regime == name))
    regions, shifts = axes[2]
    draw_locking(
        regions,
        et.models.locking_map(np.arange(2, 31, 0.125), np.linspace(60, 1920, 32), duration=20),
    )
    for strength in (300, 1000):
        response = et.models.phase_response(strength)
        shifts.plot(response.phase, response.shift, label=f"strength {strength}")
    shifts.set(xlabel="Phase at one flash (rad)", ylabel="Advance (rad)")
    shifts.legend(frameon=False)
    return figure, findings
