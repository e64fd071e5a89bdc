"""The rules that every batch method keeps."""

import inspect
import pickle
import threading
import tracemalloc
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import NamedTuple

import numpy as np
import pytest

import eegtime as et
from eegtime.engine.progress import reporting
from tests.reference import prepare as twin
from tests.sources import recording
from tests.support import assert_near

SFREQ = 200
SECONDS = 40


class Method(NamedTuple):
    function: Callable
    options: dict
    # The result's field of times, if it has one that no gap may lie within.
    times: tuple[str, ...] = ()
    combines: bool = False
    reads: int = 1
    takes_gaps: bool = True

    def __call__(self, data, *sfreq, **more):
        if self.function is et.evoked and sfreq:
            more["events"] = np.arange(1, SECONDS - 1) * sfreq[0]
        return self.function(data, *sfreq, **self.options | more)


SPAN = ("start", "end")
METHODS = {
    "hjorth": Method(et.hjorth, {"epoch": 2, "step": 0.7, "band": (1, 40)}, SPAN),
    "moments": Method(et.spectral_moments, {"epoch": 2}),
    "crossings": Method(et.spectral_moments, {"epoch": 2, "method": "crossings"}, reads=2),
    "spectra": Method(et.spectra, {"step": 3}, SPAN),
    "waves": Method(et.waves, {"band": (1, 30)}, SPAN),
    "wavebands": Method(et.wavebands, {}),
    "pattern": Method(et.find_pattern, {"pattern": "alpha_burst"}, SPAN),
    "two-views": Method(et.find_pattern, {"pattern": "spike_and_wave"}),
    "bursts": Method(et.bursts, {"band": (8, 13), "thresholds": (2, 3)}, SPAN),
    "track": Method(et.track, {}, ("times", "times")),
    "rhythm": Method(et.rhythm_profile, {"window": 4, "step": 3}, SPAN),
    "diffusion": Method(et.phase_diffusion, {}, takes_gaps=False),
    "alpha": Method(et.alpha_frequency, {}, combines=True),
    "phase": Method(et.phase_errors, {"lead": 0.03}, ("times", "times")),
    "coherence": Method(et.entrainment, {"frequency": 10, "step": 2}, SPAN, combines=True),
    "discriminator": Method(
        et.entrainment, {"frequency": 10, "method": "discriminator"}, SPAN, combines=True
    ),
    "quality": Method(et.quality, {}, SPAN),
    "evoked": Method(et.evoked, {"weighted": True}, reads=2),
    "evoked-causal": Method(et.evoked, {"causal": True}),
    "before-after": Method(et.evoked, {"test": "before_after"}, reads=2),
}


def each(wanted=lambda method: True):
    chosen = {name: method for name, method in METHODS.items() if wanted(method)}
    return pytest.mark.parametrize("method", chosen.values(), ids=chosen)


def stored(channels):
    """Noise with bursts of alpha, as 16-bit integers."""
    rng = np.random.default_rng(channels)
    time = np.arange(SECONDS * SFREQ) / SFREQ
    alpha = np.sin(2 * np.pi * 10 * time + rng.uniform(0, 7, (channels, 1))) * (time % 5 < 1.5)
    return np.rint(900 * alpha + rng.normal(200, 200, alpha.shape)).astype(np.int16)


def file_like(x, seconds=SECONDS, **options):
    events = et.Events.from_onsets(np.arange(1, seconds - 1), SFREQ)
    options = {"stretches": [(0, seconds)], "gain": -0.1, "offset": 5.0} | options
    return recording(x, SFREQ, events=events, **options)


def numbers(result):
    if not is_dataclass(result):
        return {"values": np.array(result)}
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    values |= {"frequency": result.frequency} if isinstance(result, et.Track) else {}
    kept = (name for name in values if name[0] != "_" and not name.endswith("reason"))
    return {x: np.atleast_1d(values[x]) for x in kept if isinstance(values[x], np.ndarray | float)}


def assert_same(actual, expected, rtol=1e-9):
    actual = numbers(actual)
    assert actual
    for name, values in numbers(expected).items():
        assert_near(actual[name], values, rtol, name=name)


def test_every_public_batch_function_is_in_the_suite():
    public = (getattr(et, name) for name in et.__all__)
    batch = {
        x for x in public if inspect.isfunction(x) and "data" in inspect.signature(x).parameters
    }
    assert batch == {method.function for method in METHODS.values()}


@each()
def test_the_block_size_does_not_change_the_result(method, monkeypatch):
    data = file_like(stored(3))
    whole = method(data)
    monkeypatch.setattr("eegtime.data.signal._LONGEST", 131)
    monkeypatch.setattr("eegtime.engine.store.HELD_BYTES", 5000)
    monkeypatch.setattr("eegtime.engine.entries.PIECE_BYTES", 5000)
    assert_same(method(data), whole)


@each()
def test_threads_are_started_when_asked_for_and_change_nothing(method):
    data = file_like(stored(70))
    results = []
    for threads in (1, 3):
        seen = set()
        with reporting(lambda _, seen=seen: seen.update(threading.enumerate())):
            results.append(method(data, threads=threads))
        helpers = [thread for thread in seen if thread.name == "eegtime worker"]
        one_kernel = method.options.get("causal") or method.options.get("method") == "discriminator"
        assert bool(helpers) == (threads > 1) or one_kernel
        assert not any(thread.is_alive() for thread in helpers)
    assert_same(*results, rtol=0)


@each(lambda method: method.takes_gaps)
def test_nothing_spans_a_gap_and_times_stay_true(method):
    x = stored(3).astype(float)
    stretches = [(0, 17.5), (27.5, 22.5)]
    result = method(file_like(x, 50, stretches=stretches))
    x[:, round(17.5 * SFREQ) :] += 2**14  # A filter or a window across the gap would see a step.
    assert_same(method(file_like(x, 50, stretches=stretches)), result, 1e-6)
    if method.times:
        start, end = (getattr(result, name) for name in method.times)
        assert ((end <= 17.5) | (start >= 27.5)).all()
        assert 45 < end.max() <= 50


@each(lambda method: method.combines)
@pytest.mark.parametrize("name", ["Trigger", "ECG", "Bad"])
def test_only_good_eeg_enters_a_result_that_combines_channels(method, name, rng):
    noise = rng.normal(0, 20, (4, SECONDS * SFREQ))
    line = np.arange(SECONDS * SFREQ) % 20 < 10  # 10 Hz
    data = file_like(np.vstack([noise, 100 * line + noise[0, ::-1]]), names=[*"ABCD", name])
    data = data.mark(bads=["Bad"] * (name == "Bad"))
    result = method(data)
    assert_same(result, method(file_like(noise)), rtol=0)
    assert result.ch_names == [*"ABCD"]
    assert not getattr(result, "found", False)
    assert method(data.pick(name)).ch_names == [name]
    assert method(data.pick(["A", name])).ch_names == ["A", name][: 1 if name == "Trigger" else 2]


def test_a_bad_channel_is_averaged_but_neither_watched_nor_tested():
    x = stored(4).astype(float)
    x[3, ::150] += np.arange(54) ** 3
    result = et.evoked(file_like(x).mark(bads="E3"))
    alone = et.evoked(file_like(x[:3]))
    assert (result.p_value, result.accepted.tolist()) == (alone.p_value, alone.accepted.tolist())
    assert (len(result.average), np.isnan(result.channel_p_values[3])) == (4, True)


@each(lambda method: method.takes_gaps)
def test_memory_grows_by_little_more_than_the_result(method, monkeypatch):
    monkeypatch.setattr("eegtime.data.signal.BLOCK_BYTES", 1 << 16)
    monkeypatch.setattr("eegtime.engine.store.HELD_BYTES", 1 << 18)
    monkeypatch.setattr("eegtime.engine.entries.PIECE_BYTES", 1 << 16)
    x = stored(40)
    peaks = []
    sizes = []
    for seconds in (40, 80, 480):  # The first run loads what the method needs.
        data = file_like(x, seconds).rereference()
        tracemalloc.start()
        result = method(data, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        sizes.append(len(pickle.dumps(result)))
    # Waves are held twice while they are sorted, and so are the measures of sweeps. A pattern needs
    # all the waves of one channel.
    a_tenth_of_the_samples = len(x) * 400 * SFREQ * 8 / 10
    assert peaks[2] - peaks[1] < 3 * (sizes[2] - sizes[1]) + a_tenth_of_the_samples


@each()
def test_the_file_is_read_once_or_by_some_twice(method):
    counts = []
    x = stored(20)
    method(file_like(x, counts=counts).rereference().filter((1, 40)).resample(100), threads=2)
    assert sum(counts) == method.reads * x.size


@each()
def test_progress_rises_to_exactly_one(method, monkeypatch):
    monkeypatch.setattr("eegtime.data.signal._LONGEST", 1000)
    shares = []
    with reporting(shares.append):
        method(file_like(stored(3)).crop(2, 38))
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.2
    assert shares[-1] == 1
    assert np.diff(shares).max() < 0.2


@each()
def test_ctrl_c_ends_it_after_one_block_and_leaves_no_thread(method, monkeypatch):
    def interrupt(share):
        raise KeyboardInterrupt

    monkeypatch.setattr("eegtime.data.signal._LONGEST", 1000)
    counts = []
    before = threading.active_count()
    with reporting(interrupt), pytest.raises(KeyboardInterrupt):
        method(file_like(stored(20), counts=counts), threads=2)
    assert (len(counts), threading.active_count()) == (1, before)


@each()
def test_a_prepared_recording_gives_what_the_same_steps_give_on_the_array(method):
    data = file_like(stored(3))
    x = twin.rereference(data.get_data())
    x = twin.resample(twin.zero_phase(x, SFREQ, band=(1, 45), notch=50), SFREQ, 125)
    prepared = data.rereference().filter((1, 45), 50).resample(125)
    assert_same(method(prepared), method(x, 125), 1e-6)


@each(lambda method: method.function is not et.phase_diffusion)
def test_a_result_prints_as_a_few_lines(method):
    text = repr(result := method(file_like(stored(70))))
    assert text.startswith(f"<{type(result).__name__}: ")
    assert (len(text) < 500, text.count("\n") < 8) == (True, True)
    assert any(unit in text for unit in ("uV", "Hz", "(s)", "unit²"))


@pytest.mark.parametrize("event_id", [{"tone": 2}, {"2": 2}, 2, ["2"], {"2": 99}])
def test_event_id_means_the_same_to_every_function(event_id):
    events = et.Events.from_onsets(np.arange(2, 38), SFREQ, duration=0.5, label=[1] * 18 + [2] * 18)
    data = recording(stored(2), SFREQ, events=events)
    assert events.pick(event_id).onset.tolist() == list(range(20, 38))
    assert et.evoked(data, event_id=event_id).sample.tolist() == list(range(4000, 7600, 200))
    assert et.entrainment(data, frequency=10, event_id=event_id).locking.start.tolist() == [20]
    if event_id != {"2": 99}:  # A stream cannot know that no event will have the code.
        stream = et.EvokedStream(2, SFREQ, event_id=event_id)
        assert stream.process(data.get_data(), events).sample[0] == 4000
