"""The same work done without windfast, as well as we know how."""

import math

import numpy as np
from numpy.polynomial import legendre
from scipy import special, stats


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


def numpy_empirical(speed):
    mean = speed.mean()
    k = (math.sqrt(speed @ speed / speed.size - mean * mean) / mean) ** -1.086
    return k, mean / math.gamma(1 + 1 / k)


def numpy_moments(speed, order):
    power, moments = speed.copy(), [speed.mean()]
    for r in range(2, order + 1):
        moments.append(power @ speed / speed.size)
        if r < order:
            power *= speed
    return moments


NODES, WEIGHTS = legendre.leggauss(64)


def numpy_multipliers(moments, top):
    """The maximum-entropy density on [0, top], at the nodes, and its multipliers.

    It is Newton-Raphson with a line search in Legendre polynomials, from a normal
    density. The quadrature is made once, and never checked.
    """
    order = len(moments)
    scaled = np.array([1, *moments]) / top ** np.arange(order + 1)
    j, r = np.ogrid[1 : order + 1, : order + 1]
    target = ((-1.0) ** (j + r) * special.binom(j, r) * special.binom(j + r, r)) @ scaled
    basis = legendre.legvander(NODES, order)[:, 1:].T
    variance = (2 * target[1] + 1) / 3 - target[0] ** 2
    multipliers = np.zeros(order)
    multipliers[:2] = -target[0] / variance, 1 / (3 * variance)

    def dual(multipliers):
        mass = WEIGHTS * np.exp(-multipliers @ basis)
        total = mass.sum()
        return math.log(total) + multipliers @ target, mass / total

    value, mass = dual(multipliers)
    while True:
        means = basis @ mass
        mismatch = means - target
        if np.abs(mismatch).max() < 1e-11:
            return mass, multipliers
        step = np.linalg.solve((basis * mass) @ basis.T - np.outer(means, means), mismatch)
        while (trial := dual(multipliers + step))[0] > value + 1e-13:
            step /= 2
        multipliers, (value, mass) = multipliers + step, trial


def numpy_max_entropy(speed, order=4):
    return numpy_multipliers(numpy_moments(speed, order), speed.max())


def numpy_compare(speed):
    """The RMSE of the four models on 1 m/s bins. It leaves out the likelihoods."""
    share = np.bincount(speed.astype(np.intp)) / speed.size
    edges, top = np.arange(len(share) + 1.0), speed.max()
    (k, c), (inverse_k, inverse_c) = numpy_newton(speed), numpy_newton(speed, -1)
    mass, _ = numpy_max_entropy(speed)
    cdfs = [
        stats.weibull_min.cdf(edges, k, scale=c),
        stats.invweibull.cdf(edges, inverse_k, scale=inverse_c),
        stats.weibull_min.cdf(edges, 2, scale=math.sqrt(speed @ speed / speed.size)),
        np.interp(edges, top * WEIGHTS.cumsum() / 2, mass.cumsum(), left=0),
    ]
    return [math.sqrt(np.mean((np.diff(cdf) - share) ** 2)) for cdf in cdfs]


def scipy_grid(array):
    """What people do today."""
    import xarray as xr

    return xr.apply_ufunc(
        scipy_fit,
        xr.DataArray(array, dims=["cell", "time"]),
        input_core_dims=[["time"]],
        output_core_dims=[[], []],
        vectorize=True,
    )
