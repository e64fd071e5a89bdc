"""Both entrainment detectors, by NumPy's SVD and SciPy's distributions."""

import numpy as np
from scipy import linalg, signal, stats

from tests.reference.filter import causal, sections
from tests.reference.tracking import deviation


def window_ends(samples, sfreq, window, step):
    ends = np.rint(np.arange(samples) * step * sfreq).astype(int) + round(window * sfreq)
    return ends[ends <= samples]


# The constants that were tuned on recordings.
TUNED = {"seen": 0.7, "stands_out": 1.75, "level": 2.0, "hump": 45.0}


def power(bins):
    return np.sum(abs(bins) ** 2, axis=0)


class Background:
    """Of one line in one group of channels. Bins are shaped (channels, bins), the line midmost."""

    def __init__(self, channels, reach, window, tuned):
        self.reach, self.window, self.tuned = reach, window, tuned
        self.sides = np.r_[:reach, reach + 1 : 2 * reach + 1]
        self.noise, self.response = np.zeros((2, channels, channels))
        self.weight = self.response_weight = self.level = self.examples = 0
        self.filter, self.past, self.known = None, [], []
        self.passed = np.array([0.2, 0.1])

    def normalised(self, bins):
        weights = np.where(abs(np.arange(bins.shape[1]) - self.reach) > 2, 1, 1e-3)
        return bins / np.sqrt(abs(bins) ** 2 @ weights / (2 * self.reach - 4))[:, np.newaxis]

    def learn(self, bins):
        size, reach, self.known = len(bins), self.reach, self.past[-5:]
        white, usual = self.normalised(bins), size
        slow, fast = np.exp(-self.window / np.array([100, 30]))
        if self.weight:
            noise, eye, self.examples = (
                self.noise / self.weight,
                np.eye(size),
                self.weight * 2 * reach,
            )
            ridge = (0.003 + 0.02 * size / (2 * self.examples)) * np.diag(np.diag(noise))
            whitener = np.linalg.inv(np.linalg.cholesky(noise + ridge))
            seen = self.tuned["seen"] * whitener @ self.response @ whitener.T
            weights = eye - np.linalg.inv(1.1 * eye + seen / (self.response_weight + 2))
            self.filter, self.level = np.linalg.cholesky(weights).T @ whitener, np.trace(weights)
            white, usual = whitener @ bins, np.trace(whitener @ noise @ whitener.T)
            passed = power(self.filter @ bins)[self.sides].mean() / self.level
            self.passed += np.array([min(passed, 4), 1]) * self.weight**3
        sides, line = bins[:, self.sides], bins[:, reach]
        powers = power(white)[self.sides]
        calm = min(2 * usual / np.median(powers), 1)
        shares = np.minimum(np.median(powers) / powers, 1) * calm / (2 * reach)
        self.noise = fast * self.noise + (sides * shares @ sides.conj().T).real
        self.weight = fast * self.weight + 1
        ratio = power(white)[reach] / powers.mean()
        weight = max(ratio - self.tuned["stands_out"], 0) / max(ratio, 1) ** 1.5
        self.response = slow * self.response + weight * calm * np.outer(line, line.conj()).real
        self.response_weight = slow * self.response_weight + weight
        self.past.append(bins)


def surprise(groups, parts, tuned):
    """−ln p of the line as it is, and of what a hump leaves of it."""
    first, pairs = groups[0], list(zip(groups, parts, strict=True))
    white = np.vstack([g.normalised(x) if g.filter is None else g.filter @ x for g, x in pairs])
    line, sides, count = white[:, first.reach], white[:, first.sides], 2 * first.reach
    ridge = power(sides).mean() / len(white) * (0.02 * count + min(first.examples, 100))
    inverse = np.linalg.inv(np.eye(count) + sides.conj().T @ sides / ridge)
    along, diagonal = sides.conj().T @ line, np.diag(inverse).real
    own = (power(line) - (along.conj() @ inverse @ along).real / ridge) / ridge
    usual, apart = np.mean(1 / diagonal - 1), ~np.eye(count, dtype=bool)
    residual = abs(inverse[apart]) / (np.outer(diagonal, diagonal) - abs(inverse) ** 2)[apart]
    freedom = np.clip(usual**2 / np.mean(residual**2), 1, 4 * len(white))
    expected = sum(g.level * g.passed[0] / g.passed[1] for g in groups) / power(sides).mean() or 1
    level = usual * np.exp(np.clip(np.log(expected) / 2, *[-0.5, 0.5] / np.sqrt(freedom)))

    def hump(bins):
        shares, away = (
            abs(line.conj() @ bins / power(line)) ** 2,
            abs(np.arange(count + 1) - count // 2),
        )
        near = shares[(away > 0) & (away <= 2)].mean()
        return near - tuned["level"] * shares[away > 2].mean(), near

    excess, near = hump(white)
    if first.known:
        past = zip(*([group.filter @ x for x in group.known] for group in groups), strict=True)
        excess = 0.25 * excess + 0.75 * np.mean([hump(np.vstack(each))[0] for each in past])
    narrow = max(own * (1 - min(tuned["hump"] * max(excess, 0), 28 * near)), min(own, usual))
    return -stats.f.logsf(np.array([own, narrow]) / level, 2 * freedom, 2 * freedom * count)


def combined(surprises):
    """The tail of a weighted sum of exponentials, by the matrix exponential of their chain."""
    weights = 0.7 ** np.arange(len(surprises))
    chain, total = np.diag(-1 / weights) + np.diag(1 / weights[:-1], 1), weights @ surprises
    return (total - np.log(linalg.expm((chain + np.eye(len(chain))) * total)[0].sum())) / np.log(10)


def coherence(x, sfreq, frequency, window, step, harmonics=2, *, ends=None, tuned=TUNED):
    """For harmonics clear of mains hum, of 0 Hz and of the Nyquist frequency."""
    reach = int(min(np.clip(round(6 * window), 6, 12), 0.75 * frequency * window))
    top = harmonics * frequency + reach / window
    band = 0.7 * (frequency - reach / window), 1.25 * top
    stride = max(int(sfreq / max(250, 6 * top)), 1)
    y, rate = causal(x, sfreq, band)[:, stride - 1 :: stride], sfreq / stride
    samples, found = round(window * sfreq), []
    length, cuts = samples // stride, range(64, len(x), 64)
    ends = window_ends(x.shape[1], sfreq, window, step) if ends is None else ends
    for multiple in range(1, harmonics + 1):
        hertz = multiple * frequency + np.arange(-reach, reach + 1) * rate / length
        waves = np.exp(-2j * np.pi * np.outer((np.arange(length) - (length - 1) / 2) / rate, hertz))
        waves /= abs(signal.sosfreqz(sections(sfreq, band), hertz, fs=sfreq)[1])
        groups = [Background(len(part), reach, window, tuned) for part in np.split(x, cuts)]

        def parts(end, waves=waves):
            return np.split(y[:, end // stride - length : end // stride] @ waves, cuts)

        found.append([])
        for end in ends:
            while (stop := samples * (len(groups[0].past) + 1)) <= end:
                for group, bins in zip(groups, parts(stop), strict=True):
                    group.learn(bins)
            found[-1].append(surprise(groups, parts(end), tuned))
    whole, narrow = np.apply_along_axis(combined, 0, found).T
    threshold = -np.log10(0.005)
    bent = threshold * (1 - 0.2 / (1 + np.maximum(whole - 0.8 * threshold, 0)))
    return np.maximum(narrow, np.minimum(whole, bent))


def fluctuation(x, sfreq, frequency, window, step):
    """The median over channels of ρ, and of the mean deviation, for each window."""
    d, rows = deviation(x, sfreq, frequency), []
    due = np.rint(np.arange(1, x.shape[1]) * sfreq / 10).astype(int)
    for end in window_ends(x.shape[1], sfreq, window, step):
        readings = d[:, due[due <= end][-round(10 * window) :] - 1]
        mean = np.nanmean(readings, axis=1, keepdims=True)
        rows.append([np.median(np.nanmean(abs(readings - mean), axis=1)), np.median(mean)])
    return np.transpose(rows)


def switch(rho, mean, thresholds, step):
    on, off = (rho < thresholds[0]) & (abs(mean) < 0.05), (rho > thresholds[1]) | (abs(mean) > 0.1)
    needed, states = round(2 / step), [False]
    for stop in range(1, len(rho) + 1):
        moving = (off if states[-1] else on)[max(stop - needed, 0) : stop]
        states.append(states[-1] != (moving.sum() == needed))
    return np.array(states[1:])
