"""Evoked responses in plain NumPy and SciPy. Sweeps are shaped (events, channels, samples)."""

import numpy as np
from scipy import signal, stats

from tests.reference import filter as filters

PRIOR = np.array([0.5, 0.2, 0.2])


def zero_phase(x, sfreq, band):
    return signal.sosfiltfilt(filters.sections(sfreq, band), x, padtype=None)


def cut(x, sfreq, events, tmin=-0.1, tmax=0.55):
    """The sweeps less their mean up to time 0, and their times."""
    offsets = np.arange(round(tmin * sfreq), round(tmax * sfreq) + 1)
    sweeps = np.asarray(x, float)[:, np.add.outer(events, offsets)].transpose(1, 0, 2)
    return sweeps - sweeps[..., offsets <= 0].mean(axis=-1, keepdims=True), offsets / sfreq


def descriptors(sweeps, sfreq):
    v0, v1, v2 = (np.diff(sweeps, order).var(axis=-1) for order in range(3))
    return np.stack([v0, sfreq * np.sqrt(v1 / v0), np.sqrt(v0 * v2) / v1], axis=-1)


def centre_and_spread(values):
    return np.median(values, axis=0), stats.median_abs_deviation(values, scale="normal")


def limits(measures, deviations=3.5):
    """Low and high, shaped (channels, 3), from up to 256 sweeps with no dead channel."""
    logs, share = np.log(measures), 2 / (2 + len(measures))
    centre, spread = centre_and_spread(logs)
    spread = np.sqrt((1 - share) * spread**2 + share * PRIOR**2)
    middle, width = centre_and_spread((abs(logs - centre) / spread).max(axis=(1, 2)))
    reach = max(deviations, middle + (deviations - 0.5) * width)
    return np.exp(centre - reach * spread), np.exp(centre + reach * spread)


def passes(measures, low, high):
    return ((measures >= low) & (measures <= high)).all(axis=(-2, -1))


def last_lesson(seen):
    """The number of sweeps that the stream had seen when it last learned."""
    return max(n for n in range(1, seen + 1) if n % min(2 ** max(n.bit_length() - 4, 0), 16) == 0)


def causal_gate(measures):
    accepted = np.zeros(len(measures), bool)
    for index in range(4, len(measures)):
        accepted[index] = passes(measures[index], *limits(measures[: last_lesson(index)][-128:]))
    return accepted


def causal_typical(measures):
    counts = map(last_lesson, range(1, len(measures) + 1))
    return np.array([np.median(measures[:count][-128:, :, 0], axis=0) for count in counts])


def weights(sweeps, typical):
    """`typical` is each channel's activity, or that in force at each sweep."""
    found, typical = np.empty(sweeps.shape[:2]), np.broadcast_to(typical, sweeps.shape[:2])
    for index, sweep in enumerate(sweeps):
        so_far = mean(sweeps[:index], found[:index]) if index else 0
        found[index] = 2 * typical[index] / (typical[index] + (sweep - 0.75 * so_far).var(axis=-1))
    return found


def mean(sweeps, weights):
    return (sweeps * weights[..., None]).sum(axis=0) / weights.sum(axis=0)[:, None]


def running(sweeps, times, weights=None):
    """Ratio, noise and Fsp, each shaped (channels, sweeps)."""
    weights = np.ones(sweeps.shape[:2]) if weights is None else weights
    ratio, noise, fsp = np.full((3, *weights.shape), np.nan)
    tested = sweeps[..., times >= 0.05]
    points = tested[..., tested.shape[-1] // 2] - tested.mean(axis=-1)
    for n in range(1, len(sweeps) + 1):
        x, w = sweeps[:n], weights[:n]
        average, total = mean(x, w), w.sum(axis=0)
        ratio[n - 1] = np.ptp(average, axis=-1) * total / (w * np.ptp(x, axis=-1)).sum(axis=0)
        if n > 1:
            halves = mean(x[::2], w[::2]) - mean(x[1::2], w[1::2])
            scale = np.sqrt(w[::2].sum(axis=0) * w[1::2].sum(axis=0)) / total
            noise[n - 1] = scale * np.sqrt((halves**2).mean(axis=-1))
            errors = w * (points[:n] - (w * points[:n]).sum(axis=0) / total) / total
            fsp[n - 1] = average[:, times >= 0.05].var(axis=-1) / (errors**2).sum(axis=0)
            fsp[n - 1] *= (n - 1) / n
    return {"ratio": ratio.T, "noise": noise.T, "fsp": fsp.T}


def binned(sweeps, times):
    """Nine bins of each sweep less its fit by 50 and 60 Hz hum. For sweeps of 0.45 s or more."""
    count, sfreq = len(times), 1 / (times[1] - times[0])
    lines = {mains * h for mains in (50, 60) for h in range(1, 9) if mains * h <= sfreq / 2 + 1e-6}
    waves = [wave(2 * np.pi * line * times) for line in lines for wave in (np.sin, np.cos)]
    shapes = np.vander(np.linspace(-1, 1, count), 3).T
    hum = np.array([np.ones(count), *(wave * shape for wave in waves for shape in shapes)]).T
    hum[(times > 0) & (times < 0.05)] = 0
    clean = sweeps - sweeps @ (hum @ np.linalg.pinv(hum, 1e-7))
    tested = clean[..., times >= 0.05] - clean[..., times <= 0].mean(axis=-1, keepdims=True)
    edges = np.arange(10) * tested.shape[-1] // 9
    return np.add.reduceat(tested, edges[:-1], axis=-1) / np.diff(edges)


def t_squared(sweeps, times):
    bins = binned(sweeps, times).transpose(1, 0, 2)
    return np.array([len(b) * b.mean(0) @ np.linalg.solve(np.cov(b.T), b.mean(0)) for b in bins])


def wealth(bins):
    """The pooled test's after each sweep."""
    channels, stakes = bins.shape[1], 0.1 * 2.0 ** np.arange(6)
    groups = np.equal.outer(*[np.arange(channels) // 64] * 2)
    space, time, scaled, bets = np.zeros((channels, channels)), np.zeros((9, 9)), [], []
    in_space, in_time, refit, wealths, found = space, time, 0, np.ones(6), []
    for count, x in enumerate(bins):
        x = x / np.sqrt(np.mean((x**2).sum(axis=1) * count / np.diag(space))) if count else x
        if count > 2 and wealths.mean() >= 0.02:
            sweep, total = (in_space @ each @ in_time for each in (x, sum(scaled[:-2])))
            bets.append(np.sum(sweep * total) / np.linalg.norm(sweep) / np.linalg.norm(total))
            wealths *= 1 + np.tanh(stakes * (bets[-1] / np.sqrt(np.mean(np.square(bets))) - 0.1))
        found.append(wealths.mean())
        scaled.append(x)
        space, white = space + groups * (x @ x.T), in_space @ x
        time = time + (white.T @ white / np.sum(white**2) if count else 0)
        if count + 1 >= refit:
            refit = 1.25 * (count + 1)
            in_space = np.linalg.inv(np.linalg.cholesky(space + 0.3 * np.diag(np.diag(space))))
            in_time = np.linalg.inv(
                np.linalg.cholesky(9 * time / (np.trace(time) or 1) + np.eye(9))
            ).T
    return found


def p_values(sweeps, times):
    n = len(sweeps)
    return stats.f.sf(t_squared(sweeps, times) * (n - 9) / (9 * (n - 1)), 9, n - 9)


def likelihood_ratio(t_squared, size, n):
    """From the densities: with a random mean, the F statistic is (1 + nτ) times a central one."""
    f, scales = t_squared * (n - size) / (size * (n - 1)), 1 + n * np.array([0.3, 0.03, 0.003])
    null = stats.f(size, n - size)
    return np.exp(null.logpdf(f / scales) - np.log(scales) - null.logpdf(f)).mean()


def sequential(sweeps, times, min_amplitude=None, alpha=0.05, pooled=True):
    """The verdict and the sweeps that it took, of up to 128."""
    for n, together in enumerate(wealth(binned(sweeps, times)), 1):
        single = likelihood_ratio(t_squared(sweeps[:n], times).max(), 9, n) if n > 9 else 0
        single /= sweeps.shape[1]
        if ((single + together) / 2 if pooled else single) >= 1 / alpha:
            return "present", n
        if min_amplitude is not None and n > 9:
            tested = sweeps[:n, :, times >= 0.05]
            t = ((min_amplitude - abs(tested.mean(axis=0))) / stats.sem(tested)).min()
            if t > 0 and likelihood_ratio(t * t, 1, n) >= 20:
                return "absent", n
    return "inconclusive", len(sweeps)
