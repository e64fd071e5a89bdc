"""How soon an evoked response is called present, and how often one that is not there."""

import numpy as np
import pytest

import eegtime as et
from benches.timing import report
from tests import evoked_support as protocol
from tests.evoked_support import HUMS, auditory, filtered, resting, sweeps_to_present
from tests.flicker_support import RESTING


def medians(people, rng, orders=40, **options):
    """With both tests, and with that of single channels alone."""
    return [
        np.median(
            [sweeps_to_present(each, rng, pooled=pooled, **options) for each in people * orders]
        )
        for pooled in (True, False)
    ]


def cut(recording, events):
    x = filtered(recording.get_data(), 256)
    return np.array([x[:, at - 128 : at + 384] for at in events if 128 <= at <= x.shape[1] - 384])


def test_pictures(data, rng):
    people = protocol.pictures(data)
    with np.load(data / "erp" / "uci_pictures.npz") as file:
        names = [name.upper() for name in file["ch_names"]]
    few = [names.index(name) for name in ("FZ", "CZ", "P3", "PZ", "P4", "PO7", "PO8", "OZ")]
    for channels, rows, target in ((61, slice(None), 14), (8, few, 18)):
        both, single = medians([each[:, rows] for each in people], rng)
        work = f"Sweeps to present, pictures, {len(people)} people, {channels} channels"
        report(work, f"{both:g}", "single channels", f"{single:g}", f"{target}", both <= target)


def test_tones(data, rng):
    runs = [auditory(data, run) for run in (1, 2, 3, 4)]
    both, single = medians([cut(run, run.events.sample) for run in runs], rng, 200, band=None)
    work, met = "Sweeps to present, tones, two Muse channels", both <= 1.1 * single
    report(work, f"{both:g}", "single channels", f"{single:g}", "a tenth more", met)


@pytest.mark.parametrize("jitter", [True, False])
def test_sham(data, rng, jitter):
    found = []
    for name in RESTING:
        x = filtered(resting(data, name, None), 160)
        for _ in range(400):
            events = protocol.spaced(rng, x.shape[1], 160, jitter=jitter)
            found.append(et.evoked(x, 160, events=events, band=None).verdict == "present")
    rate, worst = np.mean(found), np.reshape(found, (-1, 400)).mean(axis=1).max()
    work = f"False present, 64 resting channels, {'jittered' if jitter else 'periodic'} triggers"
    report(work, f"{rate:.1%}; worst file {worst:.1%}", target="at most 5%", met=rate <= 0.05)


@pytest.mark.parametrize("case", HUMS)
def test_hum(rng, case):
    lines = (50, 60, 100, 120, 150, 180, 49.98, 50.001, 60.05)
    found = [[protocol.hum_is_present(rng, case, line) for _ in range(200)] for line in lines]
    verdict, fixed = np.mean(found, axis=1).T
    shown = f"present {verdict.mean():.1%}, at most {verdict.max():.1%}; p {fixed.mean():.1%}"
    report(f"Hum called a response, {case}", shown, target="at most 7%", met=verdict.max() <= 0.07)
