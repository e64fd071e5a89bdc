"""Causal phase on real alpha: ours with its defaults, against peers tuned on the same recordings.

Each peer gets its best settings for each truth and lead, a band centred on each person's alpha if
that helps, and each channel's bias removed in hindsight. The last also carries it to the lead.
"""

import itertools
from unittest import mock

import numpy as np
import pytest
from EEGPhasePy.estimators import ETP, PHASTIMATE
from meegkit.phase import ECHT
from scipy import signal

import eegtime as et
from benches.timing import report
from tests import phase_protocol as protocol
from tests.phase_protocol import RATE

CASES = list(itertools.product(["butterworth", "fir"], [0, 0.05]))
ALPHA = [10.0] * 3 + [11.25] * 3
# A band is a width and a centre; without a centre it lies about the person's own alpha.
BANDS = list(itertools.product([3, 2, 5, 8, 12, 16], [10.5, None]))


def edges(band, alpha):
    return np.array([-0.5, 0.5]) * band[0] + (band[1] or alpha)


def windows(row, instants, seconds):
    ends = np.rint(instants * RATE).astype(int) + 1
    cut = row[ends[:, np.newaxis] + np.arange(-round(seconds * RATE), 0)]
    return cut - cut.mean(axis=1, keepdims=True)


def echt(row, alpha, instants, band, seconds, order):
    transform = ECHT(*edges(band, alpha), RATE, filt_order=order)
    return np.angle(transform.fit_transform(windows(row, instants, seconds).T)[-1])


def band_pass(band, alpha, design):
    kind, size = design
    if kind == "fir":
        return signal.firwin(size, edges(band, alpha), pass_zero=False, fs=RATE)
    return np.array(signal.butter(size, edges(band, alpha), "bandpass", fs=RATE))


def phastimate(row, alpha, instants, band, seconds, design, edge, order):
    taps = band_pass(band, alpha, design)
    peer, phases = PHASTIMATE(taps, taps, RATE, round(seconds * 1000), edge, order), []

    def hilbert(x, plain=signal.hilbert):
        """`predict` says only yes or no, so the phase is read where it is computed."""
        analytic = plain(x)
        phases.append(np.angle(analytic[-int(edge / 1000 * RATE)]))
        return analytic

    with mock.patch.object(signal, "hilbert", hilbert):
        for window in windows(row, instants, seconds):
            peer.predict(window, 0)
    return phases


def etp(row, alpha, instants, band, seconds, design, edge):
    """Its `fit` needs three minutes. It learns a period and a bias, which are given here."""
    taps = band_pass(band, alpha, design)
    peer = ETP(taps, taps, RATE, round(seconds * 1000), edge)
    peer.period, peer.tadj = RATE / alpha, 0
    waits = np.array([peer.predict(window, 0) for window in windows(row, instants, seconds)])
    return -2 * np.pi * waits / peer.period


DESIGNS = [("iir", 1), ("iir", 2), ("fir", 11), ("fir", 21), ("fir", 31), ("fir", 45)]
PEERS = {
    "meegkit ECHT": (
        echt,
        [BANDS, [1, 0.05, 0.075, 0.1, 0.125, 0.2, 0.25, 0.3, 0.5, 2], [1, 2, 3]],
    ),
    "eegphasepy PHASTIMATE": (
        phastimate,
        [BANDS, [1, 2, 4], DESIGNS, [25, 15, 40, 65, 100], [4, 2, 3, 6, 8, 15, 30]],
    ),
    "eegphasepy ETP": (etp, [BANDS, [1, 2], DESIGNS[3:] + DESIGNS[:3], [15, 7, 25, 40, 65]]),
}


class Trial:
    """A peer's errors in each case, for any settings."""

    def __init__(self, x, method, every):
        self.x, self.method, self.every, self.known = x, method, every, {}
        self.truths = {
            (truth, lead): protocol.at(protocol.true_phase(x, RATE, truth), RATE, lead)[:, ::every]
            for truth, lead in CASES
        }

    def error(self, settings, case):
        if settings not in self.known:
            instants, rows = protocol.INSTANTS[:: self.every], zip(self.x, ALPHA, strict=True)
            self.known[settings] = np.array(
                [self.method(*row, instants, *settings) for row in rows]
            )
        error = np.exp(1j * (self.known[settings] - self.truths[case]))
        return protocol.mean_error(np.angle(error / error.mean(axis=1, keepdims=True)))

    def tune(self, choices, case):
        """Change one setting at a time until none helps."""
        best, last = tuple(values[0] for values in choices), None
        while best != last:
            last = best
            for index, values in enumerate(choices):
                near = [(*best[:index], value, *best[index + 1 :]) for value in values]
                best = min(near, key=lambda settings: self.error(settings, case))
        return best


@pytest.mark.filterwarnings("ignore:yule_walker:FutureWarning")
@pytest.mark.parametrize("peer", PEERS)
def test_accuracy(data, peer):
    x, (method, choices) = protocol.alpha(data), PEERS[peer]
    quick, full = Trial(x, method, 1 if method is echt else 5), Trial(x, method, 1)
    candidates = {quick.tune(choices, case) for case in CASES}
    for truth, lead in CASES:
        theirs, settings = min((full.error(each, (truth, lead)), str(each)) for each in candidates)
        ours = protocol.mean_error(protocol.errors(x, RATE, lead, truth))
        work = f"Mean phase error {lead * 1000:g} ms ahead, {truth} truth"
        report(work, f"{ours:.1f}°", f"{peer} {settings}", f"{theirs:.1f}°", "ahead", ours < theirs)


def test_held_out(data):
    def read(*names):
        files = (et.read(data / "alpha" / f"{name}.edf") for name in names)
        return np.vstack([file.pick(["O1", "Oz", "O2"]).get_data() for file in files])

    sets = {
        "Eyes closed, used in tuning": read("S001R02", "S002R02"),
        "Another person, eyes closed, no alpha": read("S005R02"),
        "That person, eyes open": read("S005R01"),
        "The first two people, eyes open": read("S001R01", "S002R01"),
        "White noise": np.random.default_rng(0).normal(size=(60, 60 * RATE)),
    }
    for name, x in sets.items():
        # Leads of whole samples, as the truth has: now, 31 ms and 50 ms.
        errors = [protocol.errors(x, RATE, samples / RATE) for samples in (0, 5, 8)]
        report(name, "", "", " | ".join(f"{protocol.mean_error(each):.0f}°" for each in errors))
