import numpy as np
import pytest

import eegtime as et
from tests.reference import patterns as twin
from tests.sleep_support import with_spindles
from tests.support import assert_near

TALL = {"amplitude": [2.5, None]}
PATTERNS = {
    "run": [TALL | {"count": [2, None]}],
    "giving-back": [{"count": [1, 4], "duration": [None, 0.1]}, {"amplitude": [3.5, None]}],
    "gap": [{"contrast": [1.3, None]}, TALL | {"gap": 0.2, "count": [1, 2]}],
    "two-views": [TALL, {"band": [1, 6], "half_window_s": 0.08, "relative_amplitude": [1, None]}],
    "whole": {"waves": [TALL | {"count": [1, 9]}], "duration": [0.1, 0.3], "polarity": "negative"},
}


def streamed(x, sfreq, pattern):
    """The fields of all its matches, in order of channel and time."""
    stream = et.PatternStream(len(x), sfreq, pattern=pattern)
    parts = [*map(stream.process, np.array_split(x, 37, axis=1)), stream.flush()]
    names = (*twin.FIELDS, "polarity")
    fields = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    order = np.lexsort([fields["start"], fields["channel"]])
    return {name: values[order] for name, values in fields.items()}


@pytest.mark.parametrize("pattern", PATTERNS.values(), ids=PATTERNS)
def test_it_agrees_with_its_twin(pattern, rng):
    x = rng.normal(size=(2, 9000))
    x[1, 3000] = np.nan
    found = streamed(x, 100, pattern)
    assert len(found["start"]) > 50
    for name, values in twin.matches(x, 100, pattern).items():
        assert_near(found[name], values, name=name)


@pytest.mark.parametrize("polarity", ["positive", "both"])
@pytest.mark.parametrize("name", ["run", "giving-back", "gap"])
def test_without_a_filter_or_a_median_it_gives_the_offline_matches(name, polarity, rng):
    x = rng.normal(size=(3, 5000))
    pattern = {"waves": PATTERNS[name], "polarity": polarity}
    offline = et.find_pattern(x, 100, pattern=pattern)
    order = np.lexsort([offline.start, offline.channel])
    for field, values in streamed(x, 100, pattern).items():
        assert_near(values, getattr(offline, field)[order], name=field)


def test_the_spindle_preset_works_live():
    found = streamed(with_spindles(200, 60, [20, 40])[np.newaxis], 200, "spindle")
    np.testing.assert_allclose(found["start"], [20.2, 40.2], atol=0.25)


def test_a_band_past_the_nyquist_frequency_is_refused():
    with pytest.raises(ValueError, match="sfreq must be over 22 Hz"):
        et.PatternStream(1, 20, pattern="spindle")
