"""Long recordings of 256 channels at 500 Hz, made by repeating a minute of simulated EEG."""

import edfio
import numpy as np
from scipy import signal

CHANNELS = 256
SFREQ = 500
NAMES = [f"E{index}" for index in range(CHANNELS)]
_STEP = 0.1  # µV


def _minute():
    """Digital values: a 1/f-like background, alpha, and spindle-like bursts."""
    rng = np.random.default_rng(0)
    time = np.arange(60 * SFREQ) / SFREQ
    x = signal.lfilter([1], [1, -0.95], rng.normal(0, 6, (CHANNELS, len(time))))
    x += 10 * np.sin(2 * np.pi * 10 * time + rng.uniform(0, 7, (CHANNELS, 1)))
    x += 40 * np.sin(2 * np.pi * 13 * time) * (time % 15 < 1)
    return np.rint(x / _STEP).astype(np.int16)


def write_edf(path, minutes, channels=CHANNELS):
    """EDF or BDF, by the path's ending, in records of a second."""
    bdf = path.suffix == ".bdf"
    make, whole = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    top = 2**23 if bdf else 2**15
    ranges = {"physical_range": (-3276.8, 3276.7), "digital_range": (-top, top - 1)}
    signals = [
        make(row * _STEP, SFREQ, label=name, physical_dimension="uV", **ranges)
        for name, row in zip(NAMES[:channels], _minute(), strict=False)
    ]
    raw = whole(signals, data_record_duration=1).to_bytes()
    size = 256 * (channels + 1)
    with path.open("wb") as file:
        file.write(raw[:236] + f"{60 * minutes:<8}".encode() + raw[244:size])
        file.writelines([raw[size:]] * minutes)
    return path


def write_brainvision(path, minutes):
    with path.with_suffix(".eeg").open("wb") as file:
        file.writelines([_minute().T.tobytes()] * minutes)
    channels = "".join(f"Ch{at}={name},,{_STEP},uV\n" for at, name in enumerate(NAMES, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={CHANNELS}\nSamplingInterval={1_000_000 // SFREQ}\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    return path


def write_events(path, minutes):
    """A stimulus each second."""
    onsets = np.arange(1, 60 * minutes - 1)
    path.write_text("onset\tduration\ttrial_type\n" + "".join(f"{at}\t0\ttone\n" for at in onsets))
    return path
