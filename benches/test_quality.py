import mne
import numpy as np
import pytest
from pyprep import NoisyChannels

import eegtime as et
from benches.timing import report
from tests import quality_support as protocol
from tests.quality_support import RESTING, SFREQ
from tests.reference import quality as twin

# The shipped limits, and each of them moved either way.
CANDIDATES = [twin.TUNED] + [
    twin.TUNED | {name: value * factor}
    for name, value in twin.TUNED.items()
    for factor in (0.8, 1.25)
]


def figures(scores):
    """The channels flagged beforehand, the share of faults found, and F1 of two kinds."""
    before, faults, counts = zip(*scores, strict=True)
    hit, missed, false = sum(counts).T
    found = np.mean([found for each in faults for _, found in each])
    return sum(before), found, *(2 * hit / (2 * hit + missed + false))


def show(work, scores):
    before, found, f1, strict = figures(scores)
    report(f"{work}: injected faults found", f"{found:.1%}", target="93%", met=found >= 0.93)
    report(f"{work}: flagged before", f"{before} of 384", target="at most 40", met=before <= 40)
    other = "if real artefacts count as false", f"{strict:.2f}"
    report(f"{work}: F1 of bad epochs", f"{f1:.2f}", *other, "0.75", f1 >= 0.75)


def test_defaults(data):
    show("Quality, the defaults", [protocol.score(data, name, 40) for name in RESTING])


def test_people_left_out(data):
    """Each person is scored with the candidate that does best on the other two."""

    def judge(tuned):
        return lambda x: (
            reasons := twin.findings(x, SFREQ, tuned=tuned)[0],
            twin.verdicts(reasons),
        )

    def merit(scores):
        before, found, f1, _ = figures(scores)
        return found + f1 - before / (64 * len(scores))

    scores = [
        [protocol.score(data, name, 8, judge(each)) for name in RESTING] for each in CANDIDATES
    ]
    left_out = []
    for first in range(0, len(RESTING), 2):
        best = max(scores, key=lambda each: merit(each[:first] + each[first + 2 :]))
        left_out += best[first : first + 2]
    show("Quality, three people, each left out", left_out)


@pytest.mark.kernels
def test_against_pyprep(race, data):
    x, names = protocol.resting(data, "S001R01")
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(names, SFREQ, "eeg"), verbose="error")

    def peer():
        with mne.use_log_level("error"):
            NoisyChannels(raw, random_state=0).find_all_bads(ransac=False)

    race.ours("`quality`, 64 x 9,600", lambda: et.quality(raw, threads=1))
    race.faster_than("pyprep without RANSAC", peer, 10)
