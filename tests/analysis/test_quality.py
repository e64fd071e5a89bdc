import numpy as np
import pytest

import eegtime as et
from eegtime.analysis.quality.result import doubts
from tests import quality_support as protocol
from tests.quality_support import SFREQ, cap, spoil
from tests.reference import quality as twin
from tests.reference.lai import gapped
from tests.support import assert_near

REASONS = {
    "flat": {"flat"},
    "white noise": {"noisy"},
    "muscle": {"noisy"},
    "mains": {"mains"},
    "drift": {"drift"},
    "pops": {"pops"},
    "gain": {"low amplitude", "high amplitude"},
    "clipping": {"clipped"},
    "foreign": {"unlike its neighbours"},
    "intermittent": {"noisy"},
}


@pytest.mark.parametrize("kind", REASONS)
def test_each_fault_is_named_in_any_unit_and_no_other_channel_is(rng, kind):
    x = cap(rng)
    x[5] = spoil(rng, x[5], kind, cap(rng)[5])
    for scale, offset in ((1, 0), (1e-6, 0.03)):
        result = et.quality(x * scale + offset, SFREQ)
        assert result.bads == ["5"]
        assert result.channel_reason[5] in REASONS[kind]
        assert not len(result.spans)


def test_it_agrees_with_its_twin_and_its_stream_on_a_recording_with_faults(data, rng, level):
    x, other = (protocol.resting(data, name)[0] for name in ("S005R01", "S001R01"))
    x = protocol.with_faults(rng, x, other, np.arange(64))[0]
    x = np.hstack([x, x[:, ::-1]])
    result, (reasons, amplitude, correlation) = et.quality(x, SFREQ), twin.findings(x, SFREQ)
    assert result.reason.tolist() == reasons.tolist()
    assert result.bad_channel.tolist() == twin.verdicts(reasons).tolist()
    assert_near(result.amplitude, amplitude)
    assert_near(result.correlation, correlation)
    stream = et.QualityStream(64, SFREQ)
    parts = [stream.process(chunk).reason for chunk in np.array_split(x, 77, axis=1)]
    assert np.hstack(parts).tolist() == reasons.tolist()


def test_injected_faults_are_found_in_real_eeg_and_few_other_channels_are(data):
    before, faults, counts = zip(
        *(protocol.score(data, name, 4) for name in protocol.RESTING), strict=True
    )
    hit, missed, false = sum(counts)[0]
    assert sum(before) <= 40
    assert np.mean([found for each in faults for _, found in each]) >= 0.93
    assert 2 * hit / (2 * hit + missed + false) >= 0.75


def test_a_stretch_that_is_bad_on_many_channels_condemns_none(rng):
    x = cap(rng)
    x[:, 20 * SFREQ : 40 * SFREQ] = 0
    x[:, 50 * SFREQ] = np.nan
    x[3] = 0
    result = et.quality(x, SFREQ)
    assert result.bads == ["3"]
    assert result.spans.tolist() == [[20, 40], [50, 52]]
    assert (result.reason[0, 10], result.reason[0, 25], result.reason[0, 26]) == (
        "flat",
        "missing",
        "",
    )


def test_blinks_are_bad_epochs_of_good_channels(rng):
    x = cap(rng)
    for epoch in range(4, 30, 3):
        x[:3, 2 * SFREQ * epoch + 100 :][:, :64] += 200 * np.hanning(64)
    result = et.quality(x, SFREQ)
    assert set(result.reason[:3, 4::3].ravel()) == {"artefact"}
    assert result.bads == []


def test_few_channels_are_judged_across_time(rng):
    x = cap(rng)[0]
    x[41 * SFREQ] += 500
    result = et.quality(x, SFREQ)
    assert (result.bad.shape, result.reason[20], bool(result.bad_channel)) == ((30,), "pops", False)
    assert not result.across_channels
    assert "across time" in repr(result)
    assert len(result.to_dataframe()) == 30


@pytest.mark.parametrize(
    ("value", "reason"), [(7, "flat"), (np.nan, "missing"), (np.inf, "missing")]
)
def test_a_recording_without_any_signal_is_all_bad(value, reason):
    result = et.quality(np.full((9, 2000), value), 250)
    assert result.channel_reason.tolist() == [reason] * 9
    assert result.plot().axes


def test_microvolts_have_a_level_that_is_flat(rng):
    x = rng.normal(0, 0.2, (9, 2000))
    assert et.quality(et.Recording(x, 250, unit="uV")).bad_channel.all()
    assert not et.quality(x, 250).bad_channel.any()


def test_a_mended_channel_turns_good_in_a_stream(rng):
    x, stream = cap(rng), et.QualityStream(24, SFREQ)
    assert stream.process(x * (np.arange(24) != 2)[:, np.newaxis]).bads == ["2"]
    assert stream.process(x[:, :5]).bads == ["2"]
    assert stream.process(x[:, 5:]).bads == []


def test_no_span_crosses_a_gap(rng):
    x = cap(rng)
    x[:, 28 * SFREQ : 32 * SFREQ] = 0
    assert et.quality(gapped(x, SFREQ)).spans.tolist() == [[28, 30], [100, 102]]


def test_mne_gets_the_findings_and_keeps_its_own_marks(rng):
    mne = pytest.importorskip("mne")
    x = cap(rng)
    x[4], x[:, 10 * SFREQ : 12 * SFREQ] = 0, 0
    info = mne.create_info(24, SFREQ, ["eeg"] * 23 + ["ecg"])
    raw = mne.io.RawArray(x * 1e-6, info, first_samp=800, verbose="error")
    raw.info["bads"] = ["9", "23"]
    result = et.quality(raw)
    assert (result.bads, result.channel_reason[9], len(result.ch_names)) == (
        ["4", "9"],
        "marked",
        23,
    )
    assert result.mark_mne(raw).info["bads"] == ["9", "23", "4"]
    left = raw.get_data(reject_by_annotation="NaN", verbose="error")[0]
    assert np.flatnonzero(np.isnan(left))[[0, -1]].tolist() == [1600, 1919]
    assert result.to_annotations().onset.tolist() == [10]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((9, 100), {}, "epoch must not be longer than the data"),
        ((9, 1000), {"epoch": 0.02}, "epoch must hold at least 16 samples"),
        ((9, 1000), {"flat": -1}, "flat must be 0 or more"),
        ((2, 9, 1000), {}, r"shaped \(channels, samples\)"),
    ],
)
def test_bad_arguments(shape, options, message):
    with pytest.raises(ValueError, match=message):
        et.quality(np.ones(shape), 250, **options)


@pytest.mark.parametrize(("channels", "dead"), [(24, 8), (8, 2), (4, 2)])
def test_channels_that_die_together_for_good_are_bad(rng, channels, dead):
    x = cap(rng)[:channels]
    x[:dead, 4 * SFREQ :] = 0
    result = et.quality(x, SFREQ)
    assert (result.bads, len(result.spans)) == (list(map(str, range(dead))), 0)


def test_an_amplifier_that_is_off_for_most_of_the_time_condemns_no_channel(rng):
    x = cap(rng)
    x[:, 20 * SFREQ :] = 0
    result = et.quality(x, SFREQ)
    assert (result.bads, result.spans.tolist()) == ([], [[20, 60]])


@pytest.mark.parametrize(("channels", "humming"), [(4, 2), (4, 4), (24, 12), (24, 18)])
def test_heavy_hum_on_many_channels_is_named(rng, channels, humming):
    x = cap(rng)[:channels]
    x[:humming] += 1000 * np.sin(2 * np.pi * 50 * np.arange(x.shape[1]) / SFREQ)
    result = et.quality(x, SFREQ)
    assert result.channel_reason.tolist() == ["mains"] * humming + [""] * (channels - humming)


def test_what_most_channels_share_is_said(rng):
    x = cap(rng)
    assert doubts(et.quality(x, SFREQ)) == []
    hum = 1000 * np.sin(2 * np.pi * 60 * np.arange(x.shape[1]) / SFREQ)
    assert "heavy mains hum" in doubts(et.quality(x + hum, SFREQ))[0]
    assert "resemble no other" in doubts(et.quality(rng.normal(size=x.shape), SFREQ))[0]


@pytest.mark.parametrize("kind", ["noisy", "drift", "high amplitude"])
def test_channels_that_share_a_gross_fault_do_not_excuse_each_other(rng, kind):
    x = cap(rng)
    band = {"noisy": (20, 70), "drift": (0.05, 0.3)}.get(kind)
    x[5:8] = 20 * x[5:8] if band is None else x[5:8] + 1000 * protocol.noise(rng, x.shape[1], band)
    result = et.quality(x, SFREQ)
    assert (result.bads, set(result.channel_reason)) == (["5", "6", "7"], {"", kind})
