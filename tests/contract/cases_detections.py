import numpy as np

import eegtime as et
from tests.contract.case import SFREQ, Case
from tests.reference import bursts, patterns

RULE = {"band": (8, 13), "thresholds": (2, 3), "duration": (0.2, None)}
PAIRS = {"band": [6, 30], "waves": [{"relative_amplitude": [1, None], "count": 2}]}


class Waxing(Case):
    """Its rhythm is four times as tall for half a second in every two."""

    def signal(self, channels, seed=0):
        x = super().signal(channels, seed)
        late = np.random.default_rng(seed).uniform(0, 0.3, (channels, 1))
        is_tall = (np.arange(self.samples) / SFREQ - late) % 2 > 1.5
        offset = x.mean(axis=1, keepdims=True)
        return np.rint(offset + (x - offset) * np.where(is_tall, 2, 0.5))


def case(name, make, fields, twin):
    return Waxing(
        name,
        make,
        lambda result: {name: getattr(result, name) for name in fields},
        twin,
        channel=lambda found, row: {x: found[x][found["channel"] == row] for x in fields[1:]},
    )


CASES = [
    case(
        "bursts",
        lambda channels: et.BurstStream(channels, SFREQ, **RULE),
        bursts.FIELDS,
        lambda x: bursts.bursts(x, SFREQ, **RULE, live=True),
    ),
    case(
        "patterns",
        lambda channels: et.PatternStream(channels, SFREQ, pattern=PAIRS),
        patterns.FIELDS,
        lambda x: patterns.matches(x, SFREQ, PAIRS, live=True),
    ),
]
