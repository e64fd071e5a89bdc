"""Recordings that behave as files do, and that tell what is read of them."""

import numpy as np

from eegtime.data.channels import make_track
from eegtime.data.contents import Contents
from eegtime.data.source import Source
from eegtime.recording.recording import from_contents


class Counted(Source):
    """The array repeats for as long as it is read. Each read is a copy, and its size is noted."""

    def __init__(self, array, counts):
        self.array = array
        self.counts = counts

    def read(self, rows, start, stop, workers):
        self.counts.append(len(rows) * (stop - start))
        return self.array.take(np.arange(start, stop), axis=1, mode="wrap")[list(rows)]


def recording(array, sfreq, *, names=None, stretches=None, events=None, counts=None, **scale):
    names = names or [f"E{row}" for row in range(len(array))]
    tracks = [make_track(row, name, sfreq, "uV", **scale) for row, name in enumerate(names)]
    source = Counted(array, [] if counts is None else counts)
    stretches = stretches or [(0, array.shape[1] / sfreq)]
    return from_contents(Contents.of(source, tracks, stretches, "test", events))
