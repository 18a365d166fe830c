"""Slow, plain answers that share no code with windfast."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize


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
