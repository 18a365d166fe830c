"""The same work done without windfast, as well as we know how."""

import math

import numpy as np
from scipy import stats


def numpy_newton(speed, sign=1):
    """Weibull (or inverse) k and c: one logarithm, then one exp and three sums a step.

    It works in place, sums through BLAS, checks nothing, and stops as soon as quadratic
    convergence guarantees ten digits, without a pass to confirm them.
    """
    y = np.log(speed)
    centre = y.mean()
    y -= centre
    k = sign * 1.28255 / math.sqrt(y @ y / y.size)
    e = np.empty_like(y)
    while True:
        np.exp(np.multiply(y, k, out=e), out=e)
        total, first = e.sum(), e @ y
        e *= y
        mean = first / total
        variance = e @ y / total - mean * mean
        step = (1 / k - mean) / (variance + 1 / (k * k))
        k = k + step if (k + step) * sign > 0 else k / 2
        if abs(step) < 1e-5 * abs(k):
            log_mean = math.log(total / y.size) + step * (mean + step * variance / 2)
            return abs(k), math.exp(centre + log_mean / k)


def scipy_fit(speed, sign=1):
    k, _, c = (stats.weibull_min if sign > 0 else stats.invweibull).fit(speed, floc=0)
    return k, c
