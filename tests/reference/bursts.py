"""Bursts, step by step, with SciPy's filters. It takes signals that are finite and never flat."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from tests.reference import filter as filters

FIELDS = ("channel", "start", "end", "detected", "amplitude", "frequency")


def bursts(x, sfreq, band=(11, 16), thresholds=(3, 5), duration=(None, None), live=False):
    """The fields of a result. If `live`, of what a stream has given before it is flushed."""
    rule = sfreq, band, thresholds, duration
    rows = [
        (over, channel, *burst)
        for channel, row in enumerate(np.atleast_2d(x))
        for over, *burst in _channel(row, *rule)
    ]
    rows = sorted(row for row in rows if row[0] < np.inf) if live else rows
    return dict(zip(FIELDS, np.reshape(rows, (-1, 7)).T[1:], strict=True))


def _channel(x, sfreq, band, thresholds, duration):
    low, high = band
    scale = np.sqrt(11 * 16 / (low * high))
    step = max(round(0.02 * scale * sfreq), 1)
    rate = sfreq / step
    window = round(0.3 * scale * rate)
    lag = 0.4 / (high - low)
    broad = low * 4.5 / 11, min(high * 30 / 16, 0.45 * sfreq)
    y, z = (filters.causal([x], sfreq, edges, order=2)[0] for edges in (band, broad))

    def windowed(values):
        steps = np.square(values[: len(x) // step * step]).reshape(-1, step).sum(axis=1)
        return sliding_window_view(np.pad(steps, (window - 1, 0)), window).sum(axis=1)

    power, slopes, wide = map(windowed, (y, np.diff(y, prepend=0), z))
    # At 50 Hz a step is one sample, and the filter's first is zero.
    settled = window + int(np.ceil(lag * rate - 1e-9)) - 1 + (step == 1)
    logs = np.log(power[settled:])
    fading = [1], [1, -np.exp(-1 / (120 * rate))]
    mean = signal.lfilter(*fading, logs) / signal.lfilter(*fading, np.ones(len(logs)))
    ratio = np.zeros(len(power))
    warm = round(scale * rate)
    ratio[settled + warm :] = np.exp(logs[warm:] - mean[warm - 1 : -1])
    least = max(int(np.ceil((duration[0] or 0.55 * scale) * rate - 1e-9)), 1)
    most = (duration[1] or 3 * max(scale, 1)) * rate + 1e-9
    for above, run in itertools.groupby(range(len(ratio)), lambda at: ratio[at] > thresholds[0]):
        run = np.array(list(run))
        rival = np.maximum(wide[run], np.maximum.accumulate(wide[run]) / 2)
        strong = np.flatnonzero((ratio[run] > thresholds[1]) & (power[run] > 0.7 * rival))
        if above and least <= len(run) <= most and strong.size:
            angle = 2 * np.arcsin(min(np.sqrt(slopes[run].sum() / power[run].sum()) / 2, 1))
            gain = abs(signal.sosfreqz(filters.sections(sfreq, band, order=2), [angle])[1][0])
            delay = window / rate / 2 + lag
            yield (
                run[-1] if run[-1] + 1 < len(ratio) else np.inf,
                (run[0] + 1) / rate - delay,
                (run[-1] + 2) / rate - delay,
                (run[max(strong[0], least - 1)] + 1) / rate,
                np.sqrt(8 * power[run].max() / (window * step)) / max(gain, 0.5**0.5),
                angle * sfreq / (2 * np.pi),
            )
