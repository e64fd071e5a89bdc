"""Every setting and result of the C interface is Python's, whatever the type, layout and cuts."""

from itertools import pairwise, product

import numpy as np
import pytest

import eegtime as et
from eegtime import _native
from tests.capi.library import CONSTANTS, RefusedError
from tests.support import DTYPES, LAYOUTS, assert_near

CHANNELS, SFREQ, SAMPLES = 5, 250, 6000
CUTS = list(pairwise([0, 0, 1, 3, 70, 71, 1500, 1777, 4000, SAMPLES]))
LONGEST = max(end - start for start, end in CUTS)
BAND = {"low": 2, "high": 40, "notches": [50, 0, 60], "order": 4}
IN_PYTHON = {"band": (2, 40), "notch": (50, 60)}


@pytest.fixture(params=product(DTYPES, LAYOUTS), ids="-".join)
def x(request, rng):
    dtype, layout = request.param
    t = np.arange(SAMPLES) / SFREQ
    rhythms = 200 * np.sin(2 * np.pi * 9.7 * t) + 300 * np.sin(2 * np.pi * 15 * t) * (t > 12)
    x = rng.normal(1000, 200, (CHANNELS, SAMPLES)) + rhythms
    x[2, 3000:3010] = np.nan if "float" in dtype else 30_000
    return LAYOUTS[layout](x.astype(dtype))


def planes(c, kernel, handle, x, count):
    """What a kernel with `count` results for each sample gives, shaped (count, *x.shape)."""
    parts, order = [], "F" if x.flags.f_contiguous else "C"
    for start, end in CUTS:
        out = [np.empty((CHANNELS, end - start), order=order) for _ in range(count)]
        room = c.capacity(kernel, handle, end - start)
        c.call(f"{kernel}_process", handle, c.block(x[:, start:end]), *out, room)
        parts.append(out)
    return np.concatenate(parts, axis=-1)


def records(c, kernel, struct, handle, x):
    room, blocks = c.capacity(kernel, handle, LONGEST), (c.block(x[:, a:b]) for a, b in CUTS)
    parts = [c.collect(f"{kernel}_process", struct, room, handle, block) for block in blocks]
    return np.concatenate(parts)


def used(c, kernel, handle, run):
    """What `run` gives on a handle that has been through it once, and reset."""
    run()
    c.call(f"{kernel}_reset", handle)
    return run()


def assert_fields(found, expected, names, times=()):
    assert found.size
    for name in names.split():
        assert_near(found[name], getattr(expected, name), name=name)
    for name in times:
        seconds = np.broadcast_to(getattr(expected, name), found.shape)
        assert_near(found[name] / SFREQ, seconds, name=name)


def test_filter(c, x):
    handle = c.new("filter", CHANNELS, SFREQ, band=BAND | {"order": 3})
    found = used(c, "filter", handle, lambda: planes(c, "filter", handle, x, 1))
    assert_near(found[0], et.FilterStream(CHANNELS, SFREQ, order=3, **IN_PYTHON).process(x))


@pytest.mark.parametrize("options", [{}, {"epoch": 0.7, "step": 0.013}, {"step": 1 / SFREQ}])
def test_hjorth(c, x, options):
    handle = c.new("hjorth", CHANNELS, SFREQ, **(options and options | {"band": BAND}))
    found = used(c, "hjorth", handle, lambda: records(c, "hjorth", "descriptors", handle, x))
    found = found.reshape(-1, CHANNELS).T
    expected = et.HjorthStream(CHANNELS, SFREQ, **(options and options | IN_PYTHON)).process(x)
    assert (np.arange(CHANNELS) == found["channel"].T).all()
    names = "activity mobility complexity frequency bandwidth"
    assert_fields(found, expected, names, ("start", "end"))


@pytest.mark.parametrize("options", [{}, {"half_window": 1}])
def test_waves(c, x, options):
    handle = c.new("waves", CHANNELS, SFREQ, **options)
    stream = et.WaveStream(CHANNELS, SFREQ, **options)
    first = used(c, "waves", handle, lambda: records(c, "waves", "wave", handle, x))
    last = c.collect("waves_flush", "wave", CHANNELS, handle)
    for found, expected in (first, stream.process(x)), (last, stream.flush()):
        found = np.sort(found, order=["confirmed", "channel"])
        assert_fields(found, expected, "channel amplitude sharpness", ("start", "peak", "end"))


def test_bursts(c, x):
    rule = {"low": 13, "high": 18, "lower_threshold": 1.5, "upper_threshold": 2, "shortest": 0.1}
    others = {"relative_power": 0.2, "baseline": 30}
    handle = c.new("bursts", CHANNELS, SFREQ, longest=2, **rule, **others)
    found = used(c, "bursts", handle, lambda: records(c, "bursts", "burst", handle, x))
    found = np.concatenate([found, c.collect("bursts_flush", "burst", CHANNELS, handle)])
    found = np.sort(found[found["status"] == CONSTANTS["BURST_FINISHED"]], order=["channel", "end"])
    expected = et.bursts(x, SFREQ, (13, 18), thresholds=(1.5, 2), duration=(0.1, 2), **others)
    assert_fields(found, expected, "channel amplitude frequency", ("start", "end", "detected"))


def test_patterns(c, x):
    steps = c.ffi.new("eegtime_pattern_step[2]")
    given = [{"relative_amplitude": [1.2, 9], "count": [1, 3]}, {"band": [1, 20], "gap": 0.1}]
    for index, changes in enumerate(given):
        c.call("pattern_step_defaults", steps + index, c.ffi.sizeof(steps[0]))
        for name, value in changes.items():
            setattr(steps[index], name, value)
    whole = {"duration": [0.1, 0.4], "polarity": CONSTANTS["PATTERN_BOTH"]}
    handle = c.new("patterns", CHANNELS, SFREQ, steps=steps, step_count=2, **whole)
    stream = et.PatternStream(CHANNELS, SFREQ, pattern=whole | {"waves": given, "polarity": "both"})
    found = used(c, "patterns", handle, lambda: records(c, "patterns", "match", handle, x))
    found = found[np.lexsort([found["channel"], found["confirmed"]])]
    assert_fields(found, stream.process(x), "channel count polarity start end amplitude")


def test_wavebands(c, x):
    def run():
        for start, end in CUTS:
            c.call("wavebands_process", handle, c.block(x[:, start:end]))
        c.call("wavebands_flush", handle)

    handle = c.new("wavebands", CHANNELS, SFREQ, half_window=3, bands=4)
    used(c, "wavebands", handle, run)
    c.call("wavebands_read", handle, found := c.records("waveband", (CHANNELS, 4)), found.size)
    expected = et.wavebands(x, SFREQ, half_window=3, n_bands=4)
    assert_near(found["count"], expected.count)
    assert_near(found["energy"] / found["samples"], expected.power)


TRACKING = {"frequency": 9, "bandwidth": 3, "frequency_range": (8, 9.6), "time_constant": 0.5}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [({}, {}), (TRACKING | {"form": CONSTANTS["FORM_LOW_PASS"]}, TRACKING | {"form": "low-pass"})],
)
def test_tracker(c, x, ours, theirs):
    handle = c.new("tracker", CHANNELS, SFREQ, **ours)
    found = used(c, "tracker", handle, lambda: planes(c, "tracker", handle, x, 3))
    track = et.RhythmTracker(CHANNELS, SFREQ, **theirs).process(x)
    assert_near(found, [track.amplitude, track.phase, track.frequency])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 3, "step": 0.25, "harmonics": 1, "false_alarm": 0.2},
        {"method": "discriminator", "baseline": 8},
        {"method": "discriminator", "thresholds": (0.1, 0.2), "bandwidth": 2},
    ],
)
def test_entrainment(c, x, options):
    method = CONSTANTS["METHOD_" + options.get("method", "coherence").upper()]
    handle = c.new("entrainment", CHANNELS, SFREQ, frequency=15, **options | {"method": method})
    found = used(
        c, "entrainment", handle, lambda: records(c, "entrainment", "entrainment_window", handle, x)
    )
    expected = et.EntrainmentStream(CHANNELS, SFREQ, frequency=15, **options).process(x)
    assert_fields(found, expected, "score fluctuation deviation entrained", ("start", "end"))
    assert 0 < expected.entrained.mean() < 1


@pytest.mark.parametrize("options", [{}, {"band": (7, 12), "lead": 0.03, "order": 20, "memory": 5}])
def test_phase(c, x, options):
    handle = c.new("phase", CHANNELS, SFREQ, **options)
    found = used(c, "phase", handle, lambda: planes(c, "phase", handle, x, 3))
    predictor = et.PhasePredictor(CHANNELS, SFREQ, **options)
    expected = predictor.process(x)
    assert_near(found, [expected.phase, expected.amplitude, expected.confidence])

    predictor.blank(0.05)
    c.call("phase_blank", handle, 0.05)
    out, last = np.empty((5, CHANNELS)), predictor.process(x[:, :99], last_only=True)
    c.call("phase_advance", handle, c.block(x[:, :99]))
    c.call("phase_latest", handle, *out[:3], CHANNELS)
    c.call("phase_time_to_phase", handle, 1.0, 0.02, out[3], CHANNELS)
    c.call("phase_frequency", handle, out[4], CHANNELS)
    assert_near(out[:3, :, np.newaxis], [last.phase, last.amplitude, last.confidence])
    assert_near(out[3:], [predictor.time_to_phase(1.0, latency=0.02), predictor.frequency])
    with pytest.raises(RefusedError, match="phase must be finite"):
        c.call("phase_time_to_phase", handle, np.nan, 0.02, out[3], CHANNELS)
    assert np.isnan(out[3]).all()  # A wait of 0 s would mean "fire now".


FLAWS = {"offset": 3.5, "gain_error": 0.01, "dither": True, "seed": 7, "oversample": 3}


@pytest.mark.parametrize(
    ("ours", "theirs"), [({}, {}), (FLAWS | {"truncate": 1}, FLAWS | {"rounding": "truncate"})]
)
def test_adc(c, x, ours, theirs):
    handle = c.new("adc", CHANNELS, bits=10, full_scale=1500, **ours)
    adc = et.hardware.Adc(bits=10, full_scale=1500, **theirs)
    stream = et.hardware.AdcStream(CHANNELS, SFREQ, adc=adc)
    clipped, count = np.empty(CHANNELS, np.uint64), c.ffi.new("size_t *")
    for start, end in CUTS * 2:
        if not end:
            c.call("adc_reset", handle)
            stream.reset()
        chunk, codes = x[:, start:end], np.empty(c.capacity("adc", handle, end - start), np.int32)
        c.call("adc_process", handle, c.block(chunk), codes, codes.size, count, clipped, CHANNELS)
        expected, order = stream.process(chunk), "F" if x.flags.f_contiguous else "C"
        assert codes[: count[0]].tolist() == expected.codes.ravel(order).tolist()
        assert clipped.tolist() == expected.clipped_by_channel.tolist()


@pytest.mark.parametrize("options", [{}, {"switches": 45, "pot_ua": 700, "load_ohm": 30_000}])
def test_stimulator(c, rng, options):
    handle, options = c.new("stimulator", 25_000, **options), dict(options)
    stimulator = et.hardware.Stimulator(switches=options.pop("switches", 63))
    code, (trigger, duration) = rng.integers(64, size=500), rng.random((2, 500)) < 0.1
    duration[-1] = True
    lines = code | trigger * CONSTANTS["LINE_TRIGGER"] | duration * CONSTANTS["LINE_DURATION"]
    current, log, count = np.empty(500), c.records("logged_pulse", 500), c.ffi.new("size_t *")
    arguments = handle, lines.astype(np.uint8), 500, current, log, 500, count
    used(c, "stimulator", handle, lambda: c.call("stimulator_process", *arguments))
    ended = count[0]
    c.call("stimulator_under_way", handle, log[ended:], count)
    expected = stimulator.run(code, trigger, 25_000, duration=duration, **options)
    assert_fields(log[: ended + count[0]], expected, "width_us peak_ua charge_pc code clipped")
    assert_near(log["start"][: ended + 1] / 25_000, expected.onset)
    assert current.tolist() == expected.current_ua.tolist()

    pulse = c.records("pulse", 1)
    c.call("stimulator_pulse", handle, 59, 250, pulse)
    expected = stimulator.pulse(59, width_us=250, **options)
    assert pulse[0].tolist() == tuple(getattr(expected, name) for name in pulse.dtype.names)


SWEEPS = {"tmin": -0.05, "tmax": 0.2, "max_delay": 0.1, "peak_to_peak": 1200, "weighted": True}
TESTS = {"alpha": 0.2, "min_amplitude": 900, "test_window": (0.02, 0.18), "gate": 2}
LIMITS = {"activity": (1e4, 7e4), "mobility": (70, 95), "complexity": (1.2, 1.9)}


def evoked_options(c, case):
    """The same settings for C and for Python."""
    chosen = c.ffi.new("size_t[]", [1, 2, 4])
    return {
        "defaults": ({}, {}),
        "learned": (
            SWEEPS | TESTS | {"band": BAND, "baseline": (-0.02, np.inf)},
            SWEEPS | TESTS | IN_PYTHON | {"baseline": (-0.02, None)},
        ),
        "no gate": (
            {"gate": 0, "subtract_baseline": 0, "max_sweeps": 5, "pooled": 0},
            {"gate": False, "baseline": None, "max_sweeps": 5, "pooled": False},
        ),
        "fixed": (
            {"monitors": chosen, "monitor_count": 2, "test_channels": chosen}
            | {"limits": c.ffi.new("eegtime_limits[]", [LIMITS] * 2), "limit_count": 2}
            | {"test_channel_count": 3},
            {"monitor": [1, 2], "test_channels": [1, 2, 4], "gate": LIMITS},
        ),
    }[case]


@pytest.mark.parametrize("case", ["defaults", "learned", "no gate", "fixed"])
def test_evoked(c, x, case):
    ours, theirs = evoked_options(c, case)
    handle = c.new("evoked", CHANNELS, SFREQ, **ours)
    stream, onsets = et.EvokedStream(CHANNELS, SFREQ, **theirs), np.arange(5, SAMPLES + 200, 73)
    c.collect("evoked_process", "sweep", 1, handle, c.block(x), np.array([500]), 1)
    c.call("evoked_reset", handle)
    found = []
    for start, end in CUTS:
        # Each event is announced 100 samples late, and 9 samples are lost after sample 1777.
        events, chunk = onsets[(onsets >= start - 100) & (onsets < end - 100)], x[:, start:end]
        events = np.append(events, onsets[-3:]) if end == SAMPLES else events
        room = c.capacity("evoked", handle, len(events))
        arguments = handle, c.block(chunk), events, len(events)
        found.append(c.collect("evoked_process", "sweep", room, *arguments))
        stream.process(chunk, events)
        c.call("evoked_skip", handle, 9 * (end == 1777))
        stream.skip(9 * (end == 1777))
    found.append(c.collect("evoked_finish", "sweep", c.capacity("evoked", handle, 0), handle))
    stream.finish()

    found, expected = np.concatenate(found), stream.result()
    assert found["onset"].tolist() == expected.sample.tolist()
    assert [_native.SWEEP_REASONS[code] for code in found["reason"]] == expected.reason.tolist()
    progress, quality = (
        c.ffi.new("eegtime_evoked_progress *"),
        c.records("evoked_channel", CHANNELS),
    )
    c.call("evoked_summary", handle, progress)
    c.call("evoked_quality", handle, quality, CHANNELS)
    average = np.empty((CHANNELS, progress.length))
    c.call("evoked_average", handle, average, average.size)
    assert_near(average, expected.average)
    assert_near([progress.p_value], [expected.p_value])
    assert progress.offset / SFREQ == expected.times[0]
    assert progress.verdict == CONSTANTS[f"VERDICT_{stream.verdict.upper()}"]
    assert (progress.accepted, progress.waiting) == (stream.n_accepted, 0)
    assert progress.rejected == sum(stream.rejected.values())
    assert progress.verdict_sweeps == expected.verdict_sweeps
    assert found["channel"].tolist() == expected.reason_channel.tolist()
    assert_near(quality["p_value"], expected.channel_p_values)
    for name in "ratio", "noise", "fsp":
        assert_near(quality[name], getattr(expected, name)[:, -1], name=name)
    c.call("evoked_roles", handle, roles := c.records("evoked_role", CHANNELS), CHANNELS)
    assert_near(roles["signal_to_noise"], expected.signal_to_noise)
    assert np.flatnonzero(roles["unwatched"]).tolist() == expected.unwatched


def test_quality(c, x):
    x = x * np.r_[0, np.ones(CHANNELS - 1)][:, np.newaxis]
    handle = c.new("quality", CHANNELS, SFREQ, epoch=0.5, flat=0.5)
    found = used(c, "quality", handle, lambda: records(c, "quality", "finding", handle, x))
    found = found.reshape(-1, CHANNELS).T
    expected = et.QualityStream(CHANNELS, SFREQ, epoch=0.5, flat=0.5).process(x)
    names = np.array(_native.QUALITY_REASONS)
    assert names[found["reason"]].tolist() == expected.reason.tolist()
    assert names[found["verdict"][:, -1]].tolist() == expected.channel_reason.tolist()
    assert_near(found["correlation"], expected.correlation)
    assert_near(found["start"][0] / SFREQ, expected.start)
    for key, code in CONSTANTS.items():
        if key.startswith("QUALITY_"):
            assert (names[code] or "good").startswith(key[8:].lower().replace("_", " "))


def test_the_reasons_have_the_kernels_numbers():
    ours = {name: code for name, code in CONSTANTS.items() if name.startswith("SWEEP_")}
    names = [(name or "accepted").upper().replace(" ", "_") for name in _native.SWEEP_REASONS]
    assert ours == {f"SWEEP_{name}": code for code, name in enumerate(names) if name != "EXCLUDED"}


def lagged(c, kernel, handle, x):
    """All that a kernel gives whose output trails its input."""
    order = "F" if x.flags.f_contiguous else "C"
    layout = CONSTANTS["INTERLEAVED" if order == "F" else "CHANNEL_MAJOR"]
    out = np.empty(c.capacity(kernel, handle, LONGEST))
    count = c.ffi.new("size_t *")

    def call(name, given):
        c.call(f"{kernel}_{name}", handle, given, out, len(out), count)
        return out[: CHANNELS * count[0]].reshape(CHANNELS, count[0], order=order).copy()

    parts = [call("process", c.block(x[:, start:end])) for start, end in CUTS]
    while (rest := call("drain", layout)).size:
        parts.append(rest)
    return np.hstack(parts)


def test_zero_phase(c, x):
    handle = c.new("zero_phase", CHANNELS, SFREQ, band=BAND)
    found = used(c, "zero_phase", handle, lambda: lagged(c, "zero_phase", handle, x))
    assert_near(found, et.Recording(x, SFREQ).filter(**IN_PYTHON).get_data())


@pytest.mark.parametrize("rate", [100, 333.33333])
def test_resampler(c, x, rate):
    handle = c.new("resampler", CHANNELS, SFREQ, new_sfreq=rate)
    found = used(c, "resampler", handle, lambda: lagged(c, "resampler", handle, x))
    assert_near(found, et.Recording(x, SFREQ).resample(rate).get_data())


def test_combiner(c, x):
    rec = et.Recording(x, SFREQ)
    average = planes(c, "combiner", c.new("combiner", CHANNELS), x, 1)[0]
    assert_near(average, rec.rereference().get_data())
    rows = [(row, row, 2) for row in range(CHANNELS)] + [(0, CHANNELS, -2)]
    arrays = {
        "terms": c.ffi.new("eegtime_term[]", rows),
        "reference": c.ffi.new("size_t[]", [1, 3]),
    }
    handle = c.new("combiner", CHANNELS, term_count=len(rows), reference_count=2, **arrays)
    expected = 2 * rec.get_data()
    expected[0] -= expected[[1, 3]].mean(axis=0)
    assert_near(planes(c, "combiner", handle, x, 1)[0], expected)
