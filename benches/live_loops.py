"""``python benches/live_loops.py NAME SFREQ`` prints the seconds that a 10 ms chunk takes.

It is a program of its own so that an earlier release can run it too.
"""

import sys
import time

import numpy as np

import eegtime as et

CHANNELS = 1024


def four_kernels(sfreq):
    band, hjorth = et.FilterStream(CHANNELS, sfreq, band=(1, 40)), et.HjorthStream(CHANNELS, sfreq)
    tracker, predictor = et.RhythmTracker(CHANNELS, sfreq), et.PhasePredictor(CHANNELS, sfreq)

    def process(chunk):
        filtered = band.process(chunk)
        return hjorth.process(filtered), tracker.process(filtered), predictor.process(chunk)

    return process


def waves(sfreq):
    return et.WaveStream(CHANNELS, sfreq).process


def main(name, sfreq):
    process = {"four_kernels": four_kernels, "waves": waves}[name](sfreq)
    frames = np.random.default_rng(0).standard_normal((25, sfreq // 100, CHANNELS), np.float32)
    times = []
    for _ in range(20):
        began = time.perf_counter()
        for chunk in frames:
            process(chunk.T)
        times.append(time.perf_counter() - began)
    print(min(times[12:]) / len(frames))  # The predictor is ready after 3 s.


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
