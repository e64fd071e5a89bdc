"""What a pipeline's stream takes and refuses. tests/contract holds it to the file's results."""

import numpy as np
import pytest

import eegtime as et
from tests.support import assert_near

NAMES = ["C3", "C4", "Cz"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda p: p.filter((1, 30)),
            r"filter\(band=\(1, 30\)\) cannot run on a stream.*causal=True",
        ),
        (lambda p: p.crop(1, 2), "crop.* cannot run on a stream.*lost="),
        (lambda p: p.during("N2"), "during.* cannot run on a stream"),
        (lambda p: p.mark(bads="auto"), "mark.* cannot run on a stream.*name the bad"),
        (lambda p: p.add(et.hjorth), "hjorth cannot run on a stream.*epoch"),
        (lambda p: p.add(et.evoked, "p300"), "p300 cannot run on a stream.*causal=True"),
        (lambda p: p.add(et.find_pattern, pattern="spindle"), "find_pattern.*causal=True"),
        (lambda p: p.add(et.entrainment, frequency=10, method="discriminator"), "thresholds"),
        (lambda p: p.pick("Oz"), "no channel matches 'Oz'"),
        (lambda p: p.add(et.hjorth, epoch=1, band=(1, 200)), "Nyquist"),
    ],
)
def test_what_cannot_run_is_refused_by_name_before_any_chunk(make, message):
    with pytest.raises(ValueError, match=message):
        make(et.Pipeline()).stream(NAMES, 250)


def test_a_wrong_chunk_is_refused_and_changes_nothing(rng):
    x = rng.normal(size=(3, 500))
    stream = et.Pipeline().add(et.hjorth, epoch=1).stream(NAMES, 250)
    with pytest.raises(ValueError, match=r"chunk must be shaped \(3 channels, samples\).*chunk.T"):
        stream.process(x.T, lost=5)
    with pytest.raises(ValueError, match="lost must be at least 0"):
        stream.process(x, lost=-1)
    result = stream.process(x)["hjorth"]
    assert (result.start.tolist(), result.ch_names, result.unit) == ([0, 1], NAMES, "uV")


def test_samples_come_only_after_a_last_step_and_are_the_callers_to_keep(rng):
    x = rng.integers(-99, 99, (3, 10), np.int16)
    ending = et.Pipeline().add(et.hjorth, epoch=1).pick("Cz").stream(NAMES, 250, unit="mV")
    given = ending.process(x)
    assert (list(given), given["samples"].tolist()) == (
        ["hjorth", "samples"],
        (1000.0 * x[2:]).tolist(),
    )
    plain = et.Pipeline().stream(NAMES, 250).process(x := x.astype(float))["samples"]
    assert not np.may_share_memory(plain, x)
    assert list(et.Pipeline().pick("Cz").add(et.waves).stream(NAMES, 250).process(x)) == ["waves"]


def test_after_finish_it_takes_more_only_once_it_is_reset(rng):
    x = rng.normal(size=(3, 1000))
    stream = et.Pipeline().filter(notch=50, causal=True).resample(100).stream(NAMES, 250)
    first = stream.process(x, lost=25)["samples"], stream.times[0]
    stream.finish()
    with pytest.raises(ValueError, match="has finished"):
        stream.process(x)
    stream.reset()
    assert_near(stream.process(x, lost=25)["samples"], first[0], 0)
    assert stream.times[0] == first[1] == 0.1


def test_events_may_come_with_the_chunks(rng):
    x = rng.normal(size=(3, 20_000))
    samples = np.arange(300, 19_000, 311)
    events = et.Events.from_onsets(samples / 250, 250, label=np.arange(len(samples)) % 2 + 1)
    pipeline = et.Pipeline().resample(125).add(et.evoked, causal=True, event_id=2)
    stream = pipeline.stream(NAMES, 250)
    rows = np.column_stack([samples, 0 * samples, events.label.astype(int)])
    for first in range(0, 20_000, 100):
        assert (
            stream.process(x[:, first : first + 100], events=rows[samples // 100 == first // 100])
            == {}
        )
    expected = pipeline.run(et.Recording(x, 250, ch_names=NAMES, events=events))["evoked"]
    assert_near(stream.finish()["evoked"].average, expected.average, 1e-9)


def test_an_analysis_with_no_result_does_not_cost_the_others_theirs(rng):
    stream = et.Pipeline().add(et.evoked, causal=True).add(et.wavebands).stream(NAMES, 250)
    stream.process(rng.normal(size=(3, 500)))
    with pytest.warns(UserWarning, match="evoked has no result"):
        assert list(stream.finish()) == ["wavebands"]


def test_a_mended_channel_turns_good_again(rng):
    x = rng.normal(0, 20, (12, 30_000))
    x[3, :10_000] = 0
    stream = et.Pipeline().add(et.quality).stream([f"E{row}" for row in range(12)], 250)
    bads = [stream.process(chunk)["quality"].bads for chunk in np.split(x, 600, axis=1)]
    assert (bads[190], bads[191], bads[-1]) == (["E3"], ["E3"], [])


@pytest.mark.parametrize("are_ahead", [False, True])
def test_gaps_shorter_than_a_resampled_sample_do_not_move_a_response(rng, are_ahead):
    onsets = np.arange(500, 59_000, 811)
    data = rng.normal(0, 0.01, (1, 60_000))
    for onset in onsets:
        data[0, onset + 100 : onset + 201] += 10 * np.hanning(101)
    pipeline = et.Pipeline().resample(100).add(et.evoked, causal=True, gate=False, band=None)
    stream = pipeline.stream(["Cz"], 1000)
    for at in range(0, 60_000, 50):
        lost = int(at % 5000 == 4950)
        due = (onsets < 60_000 * (not at)) if are_ahead else onsets // 50 == at // 50
        stream.process(data[:, at + lost : at + 50], lost, events=onsets[due])
    found = stream.finish()["evoked"]
    assert found.times[found.average[0].argmax()] == pytest.approx(0.15)
    assert np.abs(found.sample - onsets / 10).max() <= 0.5
    assert list(found.conditions) == ["all"]


@pytest.mark.parametrize(
    "first", [lambda p: p, lambda p: p.pick(["Cz", "DC1"]), lambda p: p.add(et.hjorth, epoch=1)]
)
def test_a_trigger_channel_may_be_marked_at_any_step(rng, first):
    names = [*NAMES, "DC1"]
    data = np.vstack([rng.normal(0, 10, (3, 7500)), np.arange(7500) % 251 // 247])
    pipeline = first(et.Pipeline()).mark(kinds={"DC1": "stim"}).pick("Cz").resample(125)
    pipeline = pipeline.add(et.evoked, causal=True, gate=False)
    stream = pipeline.stream(names, 250)
    stream.process(data)
    found = stream.finish()["evoked"]
    expected = pipeline.run(et.Recording(data, 250, ch_names=names))["evoked"]
    assert found.sample.tolist() == expected.sample.tolist()
    assert_near(found.average, expected.average, 1e-9)


def test_a_bad_span_is_not_passed_over_in_silence():
    stream = et.Pipeline().add(et.evoked, causal=True).stream(NAMES, 250)
    events = et.Events.from_onsets([1], 250, label=["BAD_blink"], duration=[2])
    with pytest.warns(UserWarning, match="does not reject the sweeps in 'BAD_blink'") as caught:
        stream.process(np.zeros((3, 10)), events=events)
    assert caught[0].filename == __file__
