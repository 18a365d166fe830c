"""The likeliest mixtures of two Weibulls, by SciPy from many starts."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special


class Maxima(NamedTuple):
    """Log-likelihoods: of one Weibull, and the best inside the limits, and anywhere."""

    single: float
    inside: float
    anywhere: float


def _part(y, log_k, log_c, is_density):
    """Return the density or the survival function at ln v, and its two derivatives."""
    k = np.exp(log_k)
    z = np.clip(k * (y - log_c), -600, 50)
    e = np.exp(z)
    if is_density:
        f = k * np.exp(z - e - y)
        return np.array([f, f * (1 + z * (1 - e)), f * k * (e - 1)])
    f = np.exp(-e)
    return np.array([f, -f * e * z, f * e * k])


def _cost(x, low, high, counts):
    """Minus the log-likelihood of (ln k1, ln c1, ln k2, ln c2, logit), and its gradient."""
    one, two = (
        _part(low, *own, True)
        if high is None
        else _part(low, *own, False) - _part(high, *own, False)
        for own in (x[:2], x[2:4])
    )
    w = special.expit(x[4])
    chance = np.maximum(w * one[0] + (1 - w) * two[0], 1e-200)
    slopes = [*w * one[1:], *(1 - w) * two[1:], w * (1 - w) * (one[0] - two[0])]
    return -counts @ np.log(chance), -np.array(slopes) @ (counts / chance)


def maxima(speed, weights=None, resolution=None, calm_threshold=None, starts=40):
    """Search within the documented limits. Calms are censored if there is a threshold."""
    weights = np.ones(len(speed)) if weights is None else weights
    limit, is_wind = calm_threshold or 0, speed > (calm_threshold or 0)
    values, index = np.unique(speed[is_wind], return_inverse=True)
    counts = np.bincount(index, weights[is_wind])
    y, shares = np.log(values), np.cumsum(counts) / counts.sum()
    data = y, None, counts
    if resolution:
        low, high = np.maximum(values - resolution / 2, limit), values + resolution / 2
        data = np.log(low), np.log(high), counts
    if limit:
        calms = weights[~is_wind].sum()
        data = np.r_[data[0], -700], np.r_[data[1], np.log(limit)], np.r_[counts, calms]

    def climb(cost, start, bounds):
        options = {"ftol": 1e-12, "maxiter": 300}
        return optimize.minimize(cost, start, jac=True, bounds=bounds, options=options)

    def of_one(x):
        value, slopes = _cost([*x, *x, 0], *data)
        return value, 2 * slopes[:2]

    scales = max(y[0] - 3, np.log(limit or 1e-9)), y[-1] + 3
    single = climb(of_one, [0.5, y @ counts / counts.sum()], [(-2, 5), (y[0] - 3, y[-1])])
    log_k = single.x[0]
    shapes = min(np.log(0.8), log_k - 0.3), max(np.log(30), log_k + np.log(2))
    odds = np.log(np.clip(max(is_wind.sum(), counts.sum()) / 10, 2, 200) - 1)
    bounds = np.array([shapes, scales, shapes, scales, (-odds, odds)])

    def is_on_a_step(log_k, log_c):
        """Whether a part is as narrow as it may be, and mostly on one repeated value."""
        near = counts[np.abs(np.exp(log_k) * (y - log_c) + 0.5) < 1.5]
        is_tied = near.max(initial=0) >= near.sum() / 2
        return not resolution and log_k > shapes[1] - 1e-3 and is_tied

    rng, inside, anywhere = np.random.default_rng(0), -single.fun, -single.fun
    for share in (1 - np.cos(np.pi * (np.arange(starts) + 0.5) / starts)) / 2:
        part = rng.uniform(0.3, 3), y[np.searchsorted(shares, share)]
        start = np.clip([*part, *single.x, rng.uniform(-odds, 0.5)], *bounds.T)
        found = climb(lambda x: _cost(x, *data), start, bounds)
        if not any(is_on_a_step(*found.x[i : i + 2]) for i in (0, 2)):
            anywhere = max(anywhere, -found.fun)
        if np.abs(found.x[:, None] - bounds).min() > 1e-3:
            inside = max(inside, -found.fun)
    return Maxima(-single.fun, inside, anywhere)
