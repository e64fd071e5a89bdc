import numpy as np
import pytest
from scipy import signal

import eegtime as et
from benches.timing import report
from tests import flicker_support as protocol
from tests.flicker_support import FLICKERS, OCCIPITAL, PEOPLE, RESTING, area, trials
from tests.reference import entrainment as twin

WINDOWS = (1, 2, 4)
# The shipped constants, and each of them moved either way.
CANDIDATES = [twin.TUNED] + [
    twin.TUNED | {name: value * factor}
    for name, value in twin.TUNED.items()
    for factor in (0.7, 1.4)
]


def canonical(x, frequency):
    """The largest correlation between the channels and two harmonics."""
    phase = 2 * np.pi * frequency * np.arange(x.shape[1]) / 256
    waves = np.array([wave(harmonic * phase) for harmonic in (1, 2) for wave in (np.sin, np.cos)])
    ours, theirs = (np.linalg.qr(signal.detrend(each, type="constant").T)[0] for each in (x, waves))
    return np.linalg.norm(ours.T @ theirs, 2)


def filter_bank(x, ends, window):
    """Filter-bank canonical correlation (Chen et al. 2015), shaped (flickers, trials)."""
    scores = np.zeros((len(FLICKERS), len(ends)))
    for number, low in enumerate((11, 15, 24), 1):
        y = signal.sosfiltfilt(signal.butter(4, (low, 47), "bandpass", fs=256, output="sos"), x)
        for (row, trial), _ in np.ndenumerate(scores):
            part = y[:, ends[trial] - 256 * window : ends[trial]]
            rho = canonical(part, list(FLICKERS.values())[row])
            scores[row, trial] += (number**-1.25 + 0.25) * rho**2
    return scores


def by_twin(x, ends, shown, tuned):
    """The area and the share flagged, for each window."""
    found = []
    for window in WINDOWS:
        each = [
            twin.coherence(x, 256, f, window, 1, ends=ends, tuned=tuned) for f in FLICKERS.values()
        ]
        found.append([area(each, shown), np.mean(np.array(each)[shown] > -np.log10(0.005))])
    return found


def test_people_left_out(data):
    """Each person is scored with the candidate that has the best area on the other six."""
    people = [trials(data, person) for person in PEOPLE]
    found = np.array([[by_twin(*person, tuned) for tuned in CANDIDATES] for person in people])
    best = [
        np.delete(found, one, 0)[..., 0].mean(axis=(0, 2)).argmax() for one in range(len(found))
    ]
    left_out = found[np.arange(len(found)), best].mean(axis=0)
    for window, (ours, flagged) in zip(WINDOWS, left_out, strict=True):
        peer = np.mean([area(filter_bank(x, ends, window), shown) for x, ends, shown in people])
        work = f"Flicker, {window} s, {len(people)} people, each left out"
        report(f"{work}: area", f"{ours:.3f}", "filter bank", f"{peer:.3f}", "higher", ours > peer)
        target = ("at least 60%", flagged >= 0.6) if window == 4 else ()
        report(f"{work}: trials flagged", f"{flagged:.0%}", "", "", *target)


@pytest.mark.parametrize("window", WINDOWS)
def test_defaults(data, window):
    found = []
    for x, ends, shown in (trials(data, person) for person in PEOPLE):
        scores, flagged = protocol.detect(x, ends, window)
        alone = [protocol.detect(x[:, end - 256 * window : end], ends[:1], window) for end in ends]
        lone_scores, lone_flagged = map(np.hstack, zip(*alone, strict=True))
        right = np.mean((scores.argmax(axis=0) == shown.argmax(axis=0))[shown.any(axis=0)])
        found.append(
            [
                area(scores, shown),
                flagged[shown].mean(),
                flagged[:, ~shown.any(axis=0)].mean(),
                right,
            ]
        )
        found[-1] += [area(lone_scores, shown), lone_flagged[shown].mean()]
    shown = (
        "area {:.3f}, flagged {:.0%}, at rest {:.1%}, right of three {:.0%}; alone {:.3f}, {:.0%}"
    )
    report(f"Flicker, {window} s, the defaults", shown.format(*np.mean(found, axis=0)))


@pytest.mark.parametrize("size", [4, 8])
def test_channels(data, size):
    few, every = np.mean([protocol.flagged_with_line(data, name, size) for name in RESTING[::2]], 0)
    work = f"Windows flagged on 64 channels, a line of {size} µV"
    report(work, f"{every:.0%}", "eight occipital", f"{few:.0%}", "no fewer", every >= few)


@pytest.mark.parametrize("channels", [OCCIPITAL[:3], OCCIPITAL, None], ids=["3", "8", "64"])
def test_rest(data, channels):
    frequencies = [*np.arange(8, 13, 0.5), 13, 15, 17, 21]
    recordings = [et.read(data / "alpha" / f"{name}.edf", channels=channels) for name in RESTING]
    shares = np.array([et.entrainment(x, frequency=frequencies).entrained for x in recordings])
    shares = shares.mean(axis=-1)
    work = f"Resting windows flagged, {len(recordings[0].ch_names)} channels, 8 to 21 Hz"
    shown = f"{shares.mean():.1%}; worst file at 10 Hz {shares[:, 4].max():.1%}"
    shown += f"; {(shares > 0.05).sum()} of {shares.size} over 5%, at most {shares.max():.0%}"
    report(work, shown, target="at most 5%", met=shares.max() <= 0.05)
