"""Signals for the tests and benchmarks of evoked responses."""

import numpy as np

import eegtime as et
from tests.reference import evoked as twin

SFREQ = 250
EYES_OPEN = ("S001R01", "S002R01", "S005R01")


def response(times, peak=1.0):
    """A trough at 100 ms and a crest of this size at 200 ms."""
    return peak * (np.exp(-(((times - 0.2) / 0.05) ** 2)) - np.exp(-(((times - 0.1) / 0.03) ** 2)))


def with_response(x, sfreq, events, peak):
    offsets = np.arange(round(0.5 * sfreq))
    samples, sizes = np.add.outer(events, offsets), response(offsets / sfreq, peak)
    return x + np.bincount(samples.ravel(), np.tile(sizes, len(events)), x.shape[-1])


def session(rng, channels=2, sweeps=60, peak=0.0):
    """White noise of 10 units, with an event about every second."""
    events = SFREQ * np.arange(1, sweeps + 1) + rng.integers(0, 50, sweeps)
    x = rng.normal(0, 10, (channels, SFREQ * (sweeps + 2)))
    return with_response(x, SFREQ, events, peak), events


def auditory(data, run):
    return et.read(data / "auditory" / f"muse_oddball_run{run}.csv", channels=["TP9", "TP10"])


def filtered(x, sfreq):
    """The samples after the default filter, so that many draws need not repeat it."""
    return np.ascontiguousarray(twin.zero_phase(x, sfreq, (1, 30)))


def resting(data, name, channels=("Fz", "Cz")):
    """A minute at 160 Hz, without the zeros at its end."""
    return et.read(data / "alpha" / f"{name}.edf", channels=channels).get_data(0, 60)


def sham(rng, samples, sfreq, count=58):
    return np.sort(rng.integers(sfreq, samples - sfreq, count))


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def pictures(data):
    """Each person's epochs, with half a second mirrored at both ends to give them a baseline."""
    with np.load(data / "erp" / "uci_pictures.npz") as file:
        people = [file[key].astype(float) for key in file if key.startswith("person")]
    return [np.pad(epochs, ((0, 0), (0, 0), (128, 128)), "reflect") for epochs in people]


def sweeps_to_present(epochs, rng, **options):
    """For up to 100 of those epochs, in a random order."""
    order = rng.permutation(len(epochs))[:100]
    events = 128 + 512 * np.arange(len(order))
    result = et.evoked(np.hstack(epochs[order]), 256, events=events, threads=1, **options)
    return result.verdict_sweeps if result.verdict == "present" else np.inf


def spaced(rng, samples, sfreq, *, jitter):
    """Sham triggers 0.7 to 1.2 s apart."""
    intervals = rng.uniform(0.7, 1.2, 100 if jitter else 1) * np.ones(100)
    events = np.rint(sfreq * (intervals.cumsum() + rng.random())).astype(int)
    return events[events < samples - sfreq]


# The size of the hum in µV, on white noise of 20 µV at 1 kHz, and the settings.
HUMS = {
    "causal": (100, {"causal": True}),
    "wide": (20, {"band": (1, 100)}),
    "short": (1, {"band": (30, 300), "tmin": -0.01, "tmax": 0.05, "test_window": (0, 0.05)}),
}


def hum_is_present(rng, case, hertz, sweeps=298):
    """Whether the verdict and the p-value claim a response, with a trigger each second."""
    size, options = HUMS[case]
    time = np.arange(1000 * (sweeps + 2)) / 1000
    x = rng.normal(0, 20, time.size) + size * np.cos(2 * np.pi * (hertz * time + rng.random()))
    result = et.evoked(x, 1000, events=1000 * np.arange(1, sweeps + 1), threads=1, **options)
    return result.verdict == "present", result.p_value <= 0.05
