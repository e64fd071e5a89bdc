"""Signal quality, for finite data whose epochs are a whole number of samples."""

import numpy as np
from scipy import signal

SLOPE, JUMP, SWING, AMPLITUDE, BAND, HUM, MOBILITY = range(7)
# The limits that were tuned on recordings.
TUNED = {"far": 4.0, "sudden": 4.5, "apart": 0.85}


def measures(x, sfreq, epoch):
    """The sizes, the share that is clipped and the waves, each shaped (epochs, channels, ...)."""
    length, x = round(epoch * sfreq), x - x[:, :1].astype(float)
    y, stride = x, -(-length // 128)
    for mains in (each for each in (50, 60) if each < 0.49 * sfreq):
        y = signal.lfilter(*signal.iirnotch(mains, 30, sfreq), y)
    band = signal.lfilter(*signal.butter(1, min(1, sfreq / 20), "highpass", fs=sfreq), y)
    band = signal.lfilter(*signal.butter(2, min(40, 0.4 * sfreq), fs=sfreq), band)
    raw, y, band, steps, hum = (
        each[:, : x.shape[1] // length * length].reshape(len(x), -1, length).swapaxes(0, 1)
        for each in (x, y, band, np.diff(y, prepend=0), x - y)
    )
    waves, width = band[..., ::stride], max(int(0.15 * sfreq / stride + 0.5), 1)
    smooth = np.lib.stride_tricks.sliding_window_view(waves, width, axis=-1).mean(axis=-1)
    sizes = [np.sqrt(np.mean(steps**2, -1)), abs(steps).max(-1), np.ptp(smooth, -1)]
    sizes += [y.std(-1) * (np.ptp(raw, -1) > 0), band.std(-1), np.sqrt(np.mean(hum**2, -1))]
    ends = (raw == raw.max(-1, keepdims=True)).sum(-1) + (raw == raw.min(-1, keepdims=True)).sum(-1)
    waves = waves - waves.mean(axis=-1, keepdims=True)
    waves /= np.maximum(np.linalg.norm(waves, axis=-1, keepdims=True), 1e-300)
    return np.stack(sizes, axis=-1), (ends - 2) / length, waves


def median(values):
    """The upper one, of those that are not NaN."""
    values = np.sort(values[~np.isnan(values)])
    return values[len(values) // 2] if len(values) else np.nan


class Past:
    def __init__(self):
        self.logs = []

    def deviations(self, logs):
        seen = len(self.logs)
        if seen >= 2 and (seen < 16 or seen % 8 == 0):
            past = np.sort(self.logs[-32:], axis=0)
            self.low = past[len(past) // 4]
            self.spread = np.clip(1.482602218505602 * (past[len(past) // 2] - self.low), 0.15, 0.25)
        self.logs.append(logs)
        return (logs - self.low) / self.spread if seen >= 2 else np.zeros(3)


class Neighbours:
    def __init__(self):
        self.each, self.next = {}, 0

    def best(self, alike, usable):
        best, searches = np.full(len(alike), np.nan), 0
        for row in np.roll(np.arange(len(alike)), -self.next):
            best[row] = np.fmax.reduce(alike[row, self.each.get(row, [])], initial=np.nan)
            known = row in self.each
            if usable[row] and (not known or (searches < 16 and not best[row] >= 0.6)):
                if known:
                    searches, self.next = searches + 1, row + 1
                self.each[row] = np.argsort(-alike[row], kind="stable")[: min(4, usable.sum() - 1)]
                closest = np.fmax.reduce(alike[row])
                best[row] = closest if np.isnan(best[row]) or closest > 0.8 else best[row]
        return best


def reason(logs, others, z, away, along, hums, clipped, is_unlike, tuned):
    above, far, apart = logs - others, tuned["far"], tuned["apart"]
    company, sudden = len(others) >= 2, along > tuned["sudden"]
    gross = (z > far) & (away > 1.8) & ~sudden.any()

    def alone(at, by):
        return (abs(above[:, at]) > by).all()

    def stands_out(at):
        return (z[at] > far and not gain and alone(at, 0.5)) or (sudden[at] and alone(at, 0.4))

    gain = company and abs(z[BAND]) > 1.5 and (above[:, BAND] * np.sign(z[BAND]) > apart).all()
    large = gain or (abs(z[BAND]) > far and alone(BAND, 0.5)) or gross[BAND]
    fast = stands_out(SLOPE) or (z[MOBILITY] > far and z[SLOPE] > 1 and alone(SLOPE, 0.35))
    fast |= gross[SLOPE] and z[MOBILITY] > 2
    slow = max(z[AMPLITUDE], -z[MOBILITY]) > far
    slow |= z[AMPLITUDE] > 2 and company and alone(AMPLITUDE, apart)
    slow = (slow and alone(AMPLITUDE, 0.5)) or gross[AMPLITUDE]
    rules = {
        "clipped": clipped > 0.05,
        "mains": hums,
        "low amplitude": large and z[BAND] < 0,
        "noisy": fast and logs[JUMP] - logs[SLOPE] <= 2.2,
        "pops": stands_out(JUMP),
        "drift": logs[AMPLITUDE] - logs[BAND] > 0.7 and slow,
        "high amplitude": large,
        "unlike its neighbours": is_unlike,
        "artefact": sudden.any(),
    }
    return next((name for name, holds in rules.items() if holds), "")


def findings(x, sfreq, epoch=2.0, tuned=TUNED):
    """The reasons, amplitudes and correlations, each shaped (channels, epochs)."""
    pasts, neighbours, found = [Past() for _ in x], Neighbours(), []
    for sizes, clipped, waves in zip(*measures(x, sfreq, epoch), strict=True):
        amplitude = sizes[:, AMPLITUDE]
        usable = amplitude > 0.03 * median(amplitude[amplitude > 0])
        logs = np.log(np.maximum(sizes, 1e-6 * amplitude[:, np.newaxis] + 1e-300))
        logs, many = np.c_[logs, logs[:, SLOPE] - logs[:, AMPLITUDE]], usable.sum() >= 8
        away = logs - [median(each) for each in logs[usable].T]
        spreads = [1.482602218505602 * median(each) for each in abs(away[usable].T)]
        z = away / np.fmax(spreads, [0.15] * 5 + [0.25, 0.1]) * many
        pairs = np.outer(usable, usable) & ~np.eye(len(x), dtype=bool)
        alike = np.where(pairs, abs(waves @ waves.T), np.nan)
        best, reasons = neighbours.best(alike, usable), np.full(len(x), "flat", object)
        unlike = many & (best < min(0.4, median(best) - 0.3))
        for row in np.flatnonzero(usable):
            others = logs[[each for each in neighbours.each[row] if alike[row, each] > 0.6]]
            along, hum = pasts[row].deviations(logs[row, :3]), logs[row, HUM] - logs[row, AMPLITUDE]
            hums = hum > (1.8 if len(pasts[row].logs) > 1 else 0.5)
            if many:
                hums &= logs[row, HUM] - np.sort(logs[usable, HUM])[usable.sum() // 10] > 1.8
                hums |= hum > 0 and z[row, HUM] > tuned["far"]
            known = z[row], away[row], along, hums, clipped[row], unlike[row]
            reasons[row] = reason(logs[row], others, *known, tuned)
        found.append((reasons, amplitude, best))
    return [np.transpose(each) for each in zip(*found, strict=True)]


def verdicts(reasons):
    """Whether each channel is bad."""
    counts = (reasons != "").sum(axis=0)
    more = max(np.ceil(len(reasons) / 4), 2)
    outage = max(counts.min() + more, len(reasons) - len(reasons) // 10)
    calm = reasons[:, counts < min(outage, more - median(-1.0 * counts[counts < outage]))]
    return np.mean((calm != "") & (calm != "artefact"), axis=1) > 0.2
