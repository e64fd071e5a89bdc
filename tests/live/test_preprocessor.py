import numpy as np
import pytest

from eegtime import live
from eegtime.data.channels import make_track
from eegtime.data.contents import Contents
from eegtime.engine.flow import Arriving
from eegtime.live.tasks.preprocessor import LivePreprocessor
from eegtime.prepare.steps import Resample


@pytest.mark.parametrize("size", [50, 5000])
def test_gaps_shorter_than_a_resampled_sample_leave_the_count_true(size):
    """Markers count in true samples, so a count that ran ahead would delay every response."""
    contents = Contents.of(Arriving(), [make_track(0, "Cz", 1000, "uV")], [(0.0, 0.0)], "live")
    feed = LivePreprocessor(contents, [Resample(sfreq=100)])
    data = np.zeros((1, 60_000))
    data[0, 57_450:57_551] = np.hanning(101)
    chunks = []
    for at in range(0, 60_000, size):
        lost = int(at > 0 and at % 5000 == 0)
        chunks += feed.process(live.Chunk(data[:, at + lost : at + size], lost, start=at + lost))
    chunks += feed.finish()
    tallest = max(chunks, key=lambda chunk: chunk.data.max(initial=0))
    assert tallest.start + tallest.data.argmax() == 5750
    assert [chunk.lost for chunk in chunks if chunk.lost] == [1] * 11
    assert sum(chunk.lost + chunk.data.shape[1] for chunk in chunks) == 6000
