"""Rule 8: with causal settings, a file, a stream and a replay agree, across gaps too."""

import io
import logging

import numpy as np
import pandas as pd
import pytest

import eegtime as et
from eegtime import live
from eegtime.recording.recording import contents_of
from tests.contract.test_batch import METHODS
from tests.live.rig import Scripted
from tests.sources import recording
from tests.support import assert_near

SFREQ = 250
NAMES = [*(f"E{row}" for row in range(9)), "VEOG", "Trigger"]
# The samples lost before each stretch, and those in it. One is shorter than any filter or epoch.
STRETCHES = [(0, 4003), (3, 2), (1, 5250), (777, 6001)]

CAUSAL = {
    "hjorth": (et.hjorth, {"epoch": 2, "step": 0.7, "band": (1, 30)}),
    "moments": (et.spectral_moments, {"epoch": 2}),
    "spectra": (et.spectra, {"step": 3}),
    "waves": (et.waves, {"band": (1, 30)}),
    "wavebands": (et.wavebands, {}),
    "pattern": (et.find_pattern, {"pattern": "alpha_burst", "causal": True}),
    "bursts": (et.bursts, {"band": (8, 13), "thresholds": (2, 3)}),
    "track": (et.track, {"components": True}),
    "rhythm": (et.rhythm_profile, {"window": 4, "step": 3}),
    "alpha": (et.alpha_frequency, {}),
    "coherence": (et.entrainment, {"frequency": [10, 13], "window": 2}),
    "discriminator": (et.entrainment, {"frequency": 10, "method": "discriminator", "baseline": 18}),
    "quality": (et.quality, {}),
    "evoked": (et.evoked, {"causal": True, "weighted": True}),
}
STEPS = {
    "as it is": et.Pipeline(),
    "prepared": et.Pipeline()
    .mark(bads="E2")
    .rereference()
    .filter((1, 40), 50, causal=True)
    .resample(100),
    "summed": et.Pipeline().resample(400).combine({"A": {"E0": 1, "E1": -0.5}, "B": {"E3": 2}}),
}


def samples():
    """The stretches end to end: noise, bursts of alpha, and a trigger about once a second."""
    rng = np.random.default_rng(8)
    time = np.arange(sum(length for _, length in STRETCHES)) / SFREQ
    alpha = np.sin(2 * np.pi * 10 * time + rng.uniform(0, 7, (len(NAMES), 1))) * (time % 5 < 1.5)
    x = (90 * alpha + rng.normal(20, 20, alpha.shape)).astype(np.float32)
    x[-1] = 0
    for first in range(300, len(time) - 300, 263):
        first += rng.integers(20)
        x[-1, first : first + 10] = 1
    return x


def as_file(x):
    ends = np.cumsum([lost + length for lost, length in STRETCHES])
    stretches = [
        ((end - n) / SFREQ, n / SFREQ) for end, (_, n) in zip(ends, STRETCHES, strict=True)
    ]
    data = recording(x, SFREQ, names=NAMES, stretches=stretches)
    return data.mark(kinds={"Trigger": "misc"}).mark(kinds={"Trigger": "stim"})  # For its events.


def chunks(x, rng):
    """Each with the samples lost before it. Some are empty, and some interleaved."""
    firsts = np.cumsum([length for _, length in STRETCHES])[:-1]
    for (lost, length), part in zip(STRETCHES, np.split(x, firsts, axis=1), strict=True):
        for index, chunk in enumerate(np.split(part, np.sort(rng.integers(0, length, 40)), axis=1)):
            yield (np.asfortranarray(chunk) if index % 3 else chunk), lost * (index == 0)


def streamed(pipeline, x, rng):
    stream = pipeline.stream(NAMES, SFREQ)
    return [*(stream.process(chunk, lost) for chunk, lost in chunks(x, rng)), stream.finish()]


def table(results):
    if isinstance(results[0], tuple):
        return pd.DataFrame(np.concatenate(results, axis=-1).reshape(3, -1).T)
    frames = [result.to_dataframe() for result in results]
    assert len({tuple(frame) for frame in frames}) == 1
    return in_order(pd.concat([frame for frame in frames if len(frame)]))


def in_order(frame):
    """A stream judges a channel by its latest epochs, and a file by all."""
    keys = [name for name in ("channel", "start_s", "time_s", "frequency_hz") if name in frame]
    return frame.drop(columns="bad_channel", errors="ignore").sort_values(keys, ignore_index=True)


def assert_same_table(actual, expected):
    assert (list(actual), len(actual)) == (list(expected), len(expected))
    assert len(expected)
    for name in expected:
        if expected[name].dtype.kind == "f":
            assert_near(actual[name].to_numpy(), expected[name].to_numpy(), 1e-9, name=name)
        else:
            assert actual[name].tolist() == expected[name].tolist(), name


def test_every_function_runs_on_a_stream_or_says_why_not():
    others = {method.function for method in METHODS.values()} - {f for f, _ in CAUSAL.values()}
    assert others == {et.phase_diffusion, et.phase_errors}
    for function in others:
        with pytest.raises(
            ValueError, match=f"{function.__name__} cannot run on a stream: .*, so "
        ):
            et.Pipeline().add(function).stream(NAMES, SFREQ)


@pytest.mark.parametrize("steps", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize(("function", "options"), CAUSAL.values(), ids=CAUSAL)
def test_a_stream_gives_what_a_file_gives(function, options, steps, rng):
    x = samples()
    pipeline = steps.add(function, "it", **options)
    expected = pipeline.run(as_file(x))["it"]
    results = [given["it"] for given in streamed(pipeline, x, rng) if "it" in given]
    assert_same_table(table(results), table([expected]))
    if function is et.entrainment:
        assert_near(np.concatenate([each.episodes for each in results]), expected.episodes, 1e-9)


@pytest.mark.parametrize(
    "steps", [*STEPS.values(), et.Pipeline().resample(33.3).resample(60).pick()]
)
def test_a_stream_gives_the_samples_and_times_of_the_prepared_file(steps, rng):
    x = samples()
    stream = steps.stream(NAMES, SFREQ)
    given = [(stream.process(*chunk)["samples"], stream.times) for chunk in chunks(x, rng)]
    given.append((stream.finish()["samples"], stream.times))
    values, times = (np.concatenate(parts, axis=-1) for parts in zip(*given, strict=True))
    prepared = steps.prepare(as_file(x))
    assert (stream.ch_names, stream.sfreq) == (prepared.ch_names, prepared.sfreq)
    signal = contents_of(prepared).signal()
    expected = [signal.read(each.start, each.stop) for each in signal.segments]
    assert_near(values, np.hstack(expected), 1e-9)
    assert_near(times, et.track(prepared).times, 1e-12)


@pytest.mark.parametrize("flags", ["", "--reference average --notch 50 --resample 100"])
@pytest.mark.parametrize(
    "command",
    [
        "profile --epoch 2",
        "bursts --band 8,13 --thresholds 2,3",
        "quality",
        "entrainment --frequency 10",
    ],
)
def test_a_replay_gives_what_its_file_gives(run, tmp_path, caplog, rng, command, flags):
    caplog.set_level(logging.ERROR)
    source = Scripted(*(live.Chunk(*each) for each in chunks(samples(), rng)))
    source.ch_names, source.sfreq, source.realtime, source.units = (
        NAMES,
        SFREQ,
        False,
        ["uV"] * len(NAMES),
    )
    with live.Acquisition(source, record=(path := tmp_path / "r.vhdr")) as acquisition:
        list(acquisition)
    name, *options = command.split()
    flags = flags.split() if name == "profile" else flags.replace("--notch 50", "").split()
    options += [*flags, "--channels", "eeg"]
    tables = [run(name, path, *options), run("live", name, "--source", path, "--fast", *options)]
    assert [status for status, *_ in tables] == [0, 0]
    file, replay = (
        in_order(pd.read_csv(io.StringIO(out), keep_default_na=False, na_values=["nan"]))
        for _, out, _ in tables
    )
    assert_same_table(replay, file)
