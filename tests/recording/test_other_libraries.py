"""To and from MNE, pandas and SpikeInterface."""

import mne
import numpy as np
import pandas as pd
import pytest

import eegtime as et
from tests.support import assert_near

NAMES = ["Fp1.", "EEG Fp2-Ref", "C3", "CZ", "C4", "O1", "O2", "VEOG"]
EVENTS = et.Events.from_onsets(np.arange(1, 29), 100, label="go")


@pytest.fixture
def x(rng):
    return rng.normal(0, 20, (8, 3000))


@pytest.fixture(params=["names", "montage"])
def rec(request, x):
    if request.param == "names":
        return et.Recording(x, 100, ch_names=NAMES, events=EVENTS).mark(bads="C4")
    info = mne.create_info([*"ABCDE", "C4", "G", "VEOG"], 100, ["eeg"] * 7 + ["eog"])
    angles = np.arange(7)
    places = 0.07 * np.c_[np.cos(angles), np.sin(angles), 0.5 + angles / 9]
    montage = mne.channels.make_dig_montage(
        dict(zip(info.ch_names, places, strict=False)), coord_frame="head"
    )
    info["bads"] = ["C4"]
    return et.read(
        mne.io.RawArray(x * 1e-6, info.set_montage(montage), verbose="error"), events=EVENTS
    )


def assert_described(info, band):
    assert (info["bads"], info["highpass"], info["lowpass"]) == (["C4"], *band)
    assert info.get_channel_types() == ["eeg"] * 7 + ["eog"]
    assert np.isfinite([channel["loc"][:3] for channel in info["chs"][:7]]).all()


def test_a_recording_goes_to_mne_and_back(rec):
    prepared = rec.filter((0.5, 40)).resample(50).during([(2, 10), (15, 25)]).crop(2, 25)
    raw = prepared.to_mne()
    assert_described(raw.info, (0.5, 25))
    back = et.read(raw)
    np.testing.assert_allclose(back.get_data(), prepared.get_data())
    assert_near(back.events.pick("go").onset, prepared.events.onset - 2)
    rec.to_mne().compute_psd(verbose="error").plot_topomap({"alpha": (8, 12)}, show=False)


def test_an_average_is_ready_for_mnes_plots_and_grand_average(rec, tmp_path):
    result = et.evoked(rec.filter((2, None)), gate=False, keep_sweeps=True)
    result.save(tmp_path / "a.npz")
    averages = [result.to_mne(), et.Evoked.load(tmp_path / "a.npz").to_mne()]
    for average in averages:
        assert_described(average.info, (2, 30))
        assert (average.nave, average.comment) == (28, "go")
    assert_near(*(each.info["chs"][0]["loc"][:3] for each in averages), 1e-6)
    with mne.use_log_level("error"):
        averages[0].plot_topomap(0.1, show=False)
        averages[0].plot_joint(show=False)
        assert mne.grand_average(averages).nave == 2


def test_positions_in_a_brainvision_header_are_mnes(data):
    path = data / "formats" / "brainvision" / "bv_export_bv_txt_bin_multi.vhdr"
    with pytest.warns(UserWarning, match="no position is known for M1, M2"):
        exported = et.read(path).to_mne()
    ours, theirs = (
        np.array([channel["loc"][:3] for channel in raw.info["chs"][:20]])
        for raw in (exported, mne.io.read_raw(path, verbose="error"))
    )
    np.testing.assert_allclose(ours, theirs, atol=0.005)


def test_projectors_are_honoured_or_named(x):
    raw = mne.io.RawArray(x * 1e-6, mne.create_info(8, 100, "eeg"), verbose="error")
    raw.set_eeg_reference(projection=True, verbose="error")
    with pytest.warns(UserWarning, match="has not applied the projectors Average EEG"):
        et.hjorth(raw)
    assert_near(
        et.hjorth(raw.apply_proj(verbose="error")).activity, (x - x.mean(axis=0)).var(axis=1)
    )


def test_a_dataframe_has_a_column_a_channel(x):
    frame = pd.DataFrame(x.T, columns=NAMES)
    for result in (
        et.hjorth(frame),
        et.hjorth(frame, 100, axis=0),
        et.hjorth(et.Recording(frame, 100)),
    ):
        assert result.ch_names == NAMES
        assert_near(result.activity, x.var(axis=1))
    assert et.alpha_frequency(frame, 100).ch_names == NAMES[:7]
    with pytest.raises(TypeError, match="condition holds no numbers"):
        et.hjorth(frame.assign(condition="a"))


def test_an_array_that_looks_transposed_gets_a_warning(x):
    for call in (et.hjorth, et.Recording):
        with pytest.warns(UserWarning, match="3000 channels of 8 samples"):
            call(x.T, 100)
    assert et.hjorth(x.T, axis=0).activity.shape == (8,)


def test_a_spikeinterface_recording_is_read_lazily(x, monkeypatch):
    core = pytest.importorskip("spikeinterface.core")
    stored = np.rint(x).astype(np.int16)
    recording = core.NumpyRecording(
        np.split(stored.T, [2000]), 100, t_starts=[5, 45], channel_ids=NAMES
    )
    recording.set_channel_gains(0.5)
    recording.set_channel_offsets(3)
    with monkeypatch.context() as patch:
        patch.setattr(type(recording), "get_traces", None)
        rec = et.read(recording).filter((1, 30))
    assert (rec.ch_names, rec.segments.tolist()) == (NAMES, [[0, 20], [40, 50]])
    assert_near(et.read(recording).pick("O1").get_data(40, 41)[0], stored[5, 2000:2100] / 2 + 3)
    result = et.hjorth(recording, epoch=10)
    assert result.start.tolist() == [0, 10, 40]
    assert_near(result.activity, stored.reshape(8, 3, -1).var(axis=2) / 4)
    assert et.live.Replay(recording).ch_names == NAMES


def test_channels_that_would_spoil_a_scalp_map_are_named(x):
    with pytest.warns(UserWarning, match="no position is known for EXG1"):
        et.Recording(x, 100, ch_names=[*NAMES[:7], "EXG1"]).to_mne()
