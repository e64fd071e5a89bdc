"""Writing a recording as EDF+."""

import warnings
from fractions import Fraction
from pathlib import Path

import edfio
import numpy as np

from eegtime.base.arrays import Floats
from eegtime.io.output import replacing
from eegtime.recording.recording import Recording, contents_of

# The widths of the header's fields for a number and for a channel's name.
_NUMBER_WIDTH = 8
_NAME_WIDTH = 16
_MOST_CHANNELS = 9998
# Every record carries a time stamp, so records shorter than a second are used only up to so many.
_MOST_SHORT_RECORDS = 100_000
_LONGEST_RECORD = 1000


def write_edf(recording: Recording, path: Path) -> None:
    """Write 16-bit samples scaled to each channel's range, and the events as annotations.

    EDF holds whole records. Where no record fits both the length and the rate, the last sample is
    repeated to fill one, under the annotation ``BAD_padding``.
    """
    data = recording.get_data()
    sfreq = recording.sfreq
    events = recording.events
    _check(recording.ch_names, data)
    onsets = events.onset - contents_of(recording).bounds.start  # A crop starts the file.
    annotations = list(map(edfio.EdfAnnotation, onsets, events.duration, events.label))
    record, seconds = _record(data.shape[1], sfreq)
    if padding := -data.shape[1] % record:
        warnings.warn(
            f"{path}: EDF holds whole records, so the last sample is repeated {padding} times",
            stacklevel=3,
        )
        annotations.append(edfio.EdfAnnotation(recording.duration, padding / sfreq, "BAD_padding"))
        data = np.pad(data, [(0, 0), (0, padding)], mode="edge")
    signals = [
        edfio.EdfSignal(
            row,
            sfreq,
            label=channel.name,
            physical_dimension=channel.unit,
            physical_range=_range(row),
        )
        for row, channel in zip(data, recording.channels, strict=True)
    ]
    with replacing(path) as file:
        edfio.Edf(signals, data_record_duration=seconds, annotations=annotations).write(file)


def _check(names: list[str], data: Floats) -> None:
    if len(names) > _MOST_CHANNELS:
        raise ValueError(f"EDF holds at most {_MOST_CHANNELS} channels, got {len(names)}")
    for name, row in zip(names, data, strict=True):
        if len(name) > _NAME_WIDTH or not (name.isascii() and name.isprintable()):
            raise ValueError(
                f"a channel's name in EDF must be at most {_NAME_WIDTH} ASCII characters, "
                f"got {name!r}"
            )
        if not (largest := max(row.max(), -row.min())) <= 9_999_999:
            raise ValueError(
                f"EDF holds finite values up to ±9999999, got {largest:g} on channel {name!r}"
            )


def _range(row: Floats) -> tuple[float, float]:
    """The row's limits, moved outwards to thousandths, which the header holds without exponent."""
    low = float(row.min())
    high = float(row.max())
    return (np.floor(low * 1000 - 0.5) / 1000, np.ceil(high * 1000 + 0.5) / 1000)


def _record(samples: int, sfreq: float) -> tuple[int, float]:
    """The samples and the seconds in a record: a second, or else the most that need no padding."""
    rate = Fraction(sfreq).limit_denominator(_LONGEST_RECORD)
    if abs(rate - sfreq) > 1e-12 * sfreq:
        raise ValueError(
            f"sfreq must give whole samples within {_LONGEST_RECORD} s for EDF, got {sfreq}"
        )
    for size in range(min(rate.numerator, samples), samples // _MOST_SHORT_RECORDS, -1):
        if samples % size == 0:
            text = f"{float(size / rate):.{_NUMBER_WIDTH}f}"[:_NUMBER_WIDTH]
            if Fraction(text) == size / rate >= Fraction(1, 1000):
                return size, float(text)
    return rate.numerator, rate.denominator
