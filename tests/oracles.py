"""Slow, plain answers that share no code with windfast."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special

from windfast._estimators.models import MODELS


def exact_fit(speed, sign=1, weights=None):
    """The likelihood k and c in 40-digit arithmetic. Slow beyond 1,000 distinct values."""
    values, inverse = np.unique(np.asarray(speed, float), return_inverse=True)
    counts = np.bincount(inverse, weights).tolist()
    with mp.workdps(40):
        logs = [sign * mp.log(v) for v in values.tolist()]
        top, n = max(logs), mp.fsum(counts)
        y = [value - top for value in logs]
        mean = mp.fdot(counts, y) / n

        def tilt(k):
            return [w * mp.exp(k * value) for w, value in zip(counts, y, strict=True)]

        def score(k):
            e = tilt(k)
            return k * (mp.fdot(e, y) / mp.fsum(e) - mean) - 1

        start = careful_fit(values, sign, np.array(counts))[0]
        k = mp.findroot(score, (start, start * (1 + 1e-9)), tol=1e-40)
        return float(k), float(mp.exp(sign * (top + mp.log(mp.fsum(tilt(k)) / n) / k)))


def careful_fit(speed, sign=1, weights=None):
    """The same by bracketing, with pairwise sums. A test holds it to `exact_fit`."""
    y = sign * np.log(np.asarray(speed, float))
    top = y.max()
    y -= top
    mean = np.average(y, weights=weights)

    def tilt(k):
        return np.exp(k * y) if weights is None else weights * np.exp(k * y)

    def score(k):
        e = tilt(k)
        return (e * y).sum() / e.sum() - mean - 1 / k

    high = -1 / mean
    while score(high) < 0:
        high *= 2
    k = optimize.brentq(score, high / 2, high, xtol=1e-300, rtol=1e-14)
    n = y.size if weights is None else weights.sum()
    return k, math.exp(sign * (top + math.log(tilt(k).sum() / n) / k))


def exact_loglik(speed, k, c, sign=1):
    return mp.fsum(
        mp.log(k / c) + (sign * k - 1) * mp.log(v / c) - (v / c) ** (sign * k)
        for v in map(mp.mpf, speed)
    )


def close(value, rel):
    """`pytest.approx`, without the absolute tolerance that hides errors in small units."""

    return pytest.approx(value, rel=rel, abs=0, nan_ok=True)


def least_error(shares, upper, start, cube=None):
    """The k and c whose shares come nearest: a simplex, then the root of the slope."""

    def parameters(x):
        k = np.exp(x[0])
        return k, (cube / special.gamma(1 + 3 / k)) ** (1 / 3) if cube else np.exp(x[1])

    def error(x):
        k, c = parameters(x)
        return np.sum((np.diff(1 - np.exp(-((upper / c) ** k)), prepend=0) - shares) ** 2)

    def slope(x):  # a tiny imaginary step gives it exactly
        return [error(x + 1e-30j * step).imag * 1e30 for step in np.eye(len(x))]

    x = optimize.minimize(error, np.log(start[: 1 if cube else 2]), method="Nelder-Mead").x
    return parameters(optimize.root(slope, x, tol=1e-14).x)


def plain_fit(speed, method, width=1.0):
    """Each Weibull method from its definition, on speeds that are not rounded."""
    m, cv = speed.mean(), speed.std() / speed.mean()
    energy, gamma = np.mean((speed / m) ** 3), math.gamma
    counts = np.bincount((speed / width).astype(int))
    upper = width * np.arange(1, len(counts) + 1)

    def root(function):
        return optimize.brentq(function, 0.1, 500, xtol=1e-14)

    if method == "mle":
        return careful_fit(speed)
    if method == "modified_mle":
        return careful_fit((upper - width / 2)[counts > 0], weights=counts[counts > 0])
    if method == "mle_corrected":
        k, c = careful_fit(speed)
        return k * (len(speed) - 2) / (len(speed) - 0.68), c
    if method in ("least_squares", "weighted_least_squares"):
        share = counts.cumsum() / counts.sum()
        inside = (share > 0) & (share < 1)
        above = 1 - share[inside]
        scales = None if method == "least_squares" else -above * np.log(above)
        k, b = np.polyfit(np.log(upper[inside]), np.log(-np.log(above)), 1, w=scales)
        return k, math.exp(-b / k)
    if method in ("histogram", "equivalent_energy"):
        cube = m**3 * energy if method == "equivalent_energy" else None
        return least_error(counts / counts.sum(), upper, (cv**-1.086, m), cube)
    if method == "l_moments":
        n = len(speed)
        half = np.sort(speed) @ (2 * np.arange(n) - n + 1) / (n * (n - 1))
        k = -math.log(2) / math.log(1 - half / m)
        return k, m / gamma(1 + 1 / k)
    if method == "wasp":
        above = -math.log(np.mean(speed > m))
        k = root(lambda k: gamma(1 + 3 / k) / above ** (3 / k) - energy)
        return k, m * (energy / gamma(1 + 3 / k)) ** (1 / 3)
    if method == "lysen":
        k = cv**-1.086
        return k, m * (0.568 + 0.433 / k) ** (-1 / k)
    k = {
        "empirical": cv**-1.086,
        "moments": (0.9874 / cv) ** 1.0983,
        "energy_pattern": 1 + 3.69 / energy**2,
        "moments_exact": root(
            lambda k: gamma(1 + 2 / k) / gamma(1 + 1 / k) ** 2 - 1 - cv**2
        ),
        "power_density": root(lambda k: gamma(1 + 3 / k) / gamma(1 + 1 / k) ** 3 - energy),
    }[method]
    return k, m / gamma(1 + 1 / k)


def plain_goodness(speed, wind, n_fitted, width=1.0):
    speed = speed[~np.isnan(speed)]
    o = np.bincount((speed / width).astype(int)) / speed.size
    upper = width * np.arange(1, len(o) + 1)
    modelled, from_above = wind.cdf(upper), -np.diff(wind.sf(upper), prepend=1)
    p = np.where(modelled < 0.5, np.diff(modelled, prepend=0), from_above)
    misfit = ((o - p) ** 2).sum()
    return {
        "r2": 1 - misfit / ((o - o.mean()) ** 2).sum(),
        "rmse": math.sqrt(misfit / len(o)),
        "mape": np.mean(abs(p - o)[o > 0] / o[o > 0]),
        "chi2": misfit / (len(o) - n_fitted),
        "coe": 1 - misfit / ((p - o.mean()) ** 2).sum(),
        "ks": abs(o.cumsum() - modelled).max(),
        "mae": abs(o - p).mean(),
        "pearson_chi2": speed.size * ((o - p) ** 2 / p).sum(),
        "n_bins": len(o),
    }


#: Every distribution and method, so that a new one is tested from the day it is added.
EVERY_MODEL = [(name, method) for name in MODELS for method in MODELS[name]]
WEIBULL_METHODS = list(MODELS["weibull"])


def promised(method):
    """The relative error of a method. Narrow bins stand in for the L-moment's sort."""
    return 4e-6 if method == "l_moments" else 1e-10
