"""The estimators that give a k and a c without a likelihood search.

Each takes a sample and the options, and returns an `Estimate` for every series at once.
They run with NumPy's warnings off: a series with nothing to fit just yields NaN.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.types import Array, Records, Value
from .._engine.blocks import Block
from .._engine.histogram import Histogram, histogram_of
from .._engine.options import Options
from .._engine.reductions import ForSomeSeries, Splits, WeibullFits
from .._engine.rounding import intervals_of, on_lattice, steps_of
from .._engine.sample import Sample
from .._engine.tally import Moments, moments_of, zeros_included


class Estimate(NamedTuple):
    """Shape and scale, and the Newton-Raphson steps that it took to find them."""

    k: Value
    c: Value
    iterations: Value = 0


def empirical(sample: Sample, options: Options) -> Estimate:
    """Justus's rule for k, from the coefficient of variation."""
    observed = _observed(sample, options)
    return _matching_mean(observed, observed.variation**-1.086)


def moments(sample: Sample, options: Options) -> Estimate:
    """The power law that approximates `moments_exact`."""
    observed = _observed(sample, options)
    return _matching_mean(observed, (0.9874 / observed.variation) ** 1.0983)


def moments_exact(sample: Sample, options: Options) -> Estimate:
    """Match the mean and the standard deviation."""
    observed = _observed(sample, options)
    return _matching_mean(observed, *shape_from_moment(2, np.log1p(observed.variation**2)))


def energy_pattern(sample: Sample, options: Options) -> Estimate:
    """The rule that approximates `power_density`."""
    observed = _observed(sample, options)
    return _matching_mean(observed, 1 + 3.69 / observed.energy_pattern**2)


def lysen(sample: Sample, options: Options) -> Estimate:
    """Justus's k, with Lysen's approximation of the gamma function for c."""
    observed = _observed(sample, options)
    k = observed.variation**-1.086
    return Estimate(k, observed.mean * (0.568 + 0.433 / k) ** (-1 / k))


def power_density(sample: Sample, options: Options) -> Estimate:
    """Match the mean and the mean cube."""
    observed = _observed(sample, options)
    return _matching_mean(observed, *shape_from_moment(3, np.log(observed.energy_pattern)))


def wasp(sample: Sample, options: Options) -> Estimate:
    """Match the mean cube, and the share of speeds above the mean."""
    from scipy.special import gammaln

    observed = _observed(sample, options)
    target = np.log(observed.energy_pattern)
    slope = np.euler_gamma + np.log(-np.log(_share_above(sample, options, observed.mean)))

    def mismatch(x: Array) -> tuple[Array, Array]:
        value, rise = _log_gamma_curve(x)
        return value - slope * x - target, rise - slope

    # The root for the curve's parabola, moved out to where the mismatch surely rises.
    start = (slope + np.sqrt(slope**2 + 2 * _ZETA_2 * target)) / _ZETA_2
    x, iterations = _convex_root(mismatch, start + np.expm1(np.maximum(slope, 0)))
    c = observed.mean * np.exp((target - gammaln(1 + x)) / 3)
    return Estimate(3 / x, c, iterations)


def least_squares(sample: Sample, options: Options) -> Estimate:
    """Fit a line to the Weibull plot of the cumulative shares at the upper bin edges."""
    bins = _binned(sample, options)
    share = bins.accumulate(bins.counts / bins.total(bins.counts)[bins.series])
    # The share is 0 before the first bin that is in use, and 1 only at the last bin.
    used = np.cumsum(bins.counts > 0)
    started = used > (used - (bins.counts > 0))[bins.offsets[bins.series]]
    inside = started & ~np.roll(bins.is_first, -1)
    if options.resolution:  # strays below a threshold would be the line's longest lever
        is_bulk = share >= 0.002
        first = bins.total(share * (is_bulk & (bins.is_first | ~np.roll(is_bulk, 1))))
        inside &= is_bulk | (100 * share > first[bins.series])
    x, y = np.log(bins.upper), np.log(-np.log1p(-share))

    def mean(values: Array) -> Array:
        result: Array = bins.total(np.where(inside, values, 0)) / bins.total(inside)
        return result

    x_mean, y_mean = mean(x), mean(y)
    dx = x - x_mean[bins.series]
    k = mean(dx * (y - y_mean[bins.series])) / mean(dx * dx)
    k[bins.total(bins.counts > 0) < 3] = np.nan  # the line would be level
    return Estimate(k, np.exp(x_mean - y_mean / k))


def modified_mle(sample: Sample, options: Options) -> Estimate:
    """Maximise the likelihood of the bin centres, weighted by their counts."""
    bins = _binned(sample, options)
    centres = bins.upper - bins.steps(bins.upper) / 2
    centres = np.where(np.isfinite(centres), centres, sample.tally["greatest"][bins.series])
    table = Block(centres, None, bins.counts, offsets=bins.offsets)
    fits = table.reduce_runs(WeibullFits(1))
    return Estimate(fits["k"], fits["c"], fits["iterations"])


def rayleigh_mle(sample: Sample, options: Options) -> Estimate:
    """Match the mean square, which maximises the Rayleigh likelihood."""
    observed = _observed(sample, options)
    return Estimate(2.0, observed.mean * np.sqrt(1 + observed.variation**2))


def rayleigh_moments(sample: Sample, options: Options) -> Estimate:
    """Match the mean."""
    return Estimate(2.0, _observed(sample, options).mean * 2 / np.sqrt(np.pi))


def _observed(sample: Sample, options: Options) -> Moments:
    return moments_of(sample.tally, with_calms=options.calms == "include")


def _binned(sample: Sample, options: Options) -> Histogram:
    assert options.bin_width is not None
    bins = histogram_of(sample, options.bin_width, options)
    return bins.with_calms(zeros_included(sample.tally, options))


def _matching_mean(observed: Moments, k: Array, iterations: Value = 0) -> Estimate:
    return Estimate(k, observed.mean / _core.gamma(1 + 1 / k), iterations)


def _share_above(sample: Sample, options: Options, mean: Array) -> Array:
    """Return the share of speeds above the mean, interpolated if they are binned.

    A value that occurs more than once is taken to be spread evenly over its bin.
    """
    split = _without_strays(sample, sample.reduce(Splits(mean)).copy())
    zeros = zeros_included(sample.tally, options)
    lower, upper = split["lower"], split["upper"]
    at_lower, at_upper = (
        np.where(lower > 0, split["lower_weight"], zeros),
        split["upper_weight"],
    )
    half = (upper - lower) / 2
    (a, b), (c, d) = (
        (np.maximum(lower - half, 0), lower + half),
        (upper - half, upper + half),
    )
    if step := options.resolution:
        phase = steps_of(sample, options).phase
        lower, upper = on_lattice(lower, phase, step), on_lattice(upper, phase, step)
    if options.has_intervals:
        (a, b), (c, d) = intervals_of(lower, options), intervals_of(upper, options)
    gained, lost = (b - mean) / (b - a), (mean - c) / (d - c)
    change = at_lower * gained.clip(0, 1) - at_upper * lost.clip(0, 1)
    binned = (at_lower != 1) | (at_upper != 1) | options.has_intervals
    share: Array = (split["weight_above"] + binned * change) / (
        sample.tally["weight"] + zeros
    )
    return share


def _without_strays(sample: Sample, split: Records) -> Records:
    """Look past a rare neighbour of the mean, in a series that keeps to a few values."""
    common = np.maximum(sample.tally["weight"] / 200, 10)
    for _ in range(4):
        below, above = split["lower_weight"], split["upper_weight"]
        is_low = (above >= np.maximum(common, 10 * below)) & (split["lower"] > 0)
        is_high = (below >= np.maximum(common, 10 * above)) & (split["upper"] < np.inf)
        if not (is_low | is_high).any():
            break
        pivots = np.where(is_low, np.nextafter(split["lower"], 0), split["upper"])
        beyond = sample.reduce(ForSomeSeries(Splits(pivots), is_low | is_high))
        for side, is_stray in (("lower", is_low), ("upper", is_high)):
            has_next = is_stray & (beyond[side] < np.inf)
            for name in (side, f"{side}_weight"):
                split[name][has_next] = beyond[name][has_next]
    return split


_ZETA_2 = np.pi**2 / 6


def _log_gamma_curve(x: Array) -> tuple[Array, Array]:
    """Return ``ln G(1 + x)`` less its tangent at zero, and the slope of that."""
    from scipy.special import digamma, gammaln

    value = gammaln(1 + x) + np.euler_gamma * x
    series = x * x * (_ZETA_2 / 2 - x * (0.40068563438653143 - x * np.pi**4 / 360))
    return np.where(x < 3e-4, series, value), digamma(1 + x) + np.euler_gamma


def shape_from_moment(r: int, target: Array) -> tuple[Array, Array]:
    """Solve ``ln G(1 + r / k) - r ln G(1 + 1 / k) = target`` for k."""

    def mismatch(x: Array) -> tuple[Array, Array]:
        (outer, outer_rise), (inner, inner_rise) = map(_log_gamma_curve, (r * x, x))
        return outer - r * inner - target, r * (outer_rise - inner_rise)

    x, iterations = _convex_root(mismatch, np.sqrt(2 * target / (_ZETA_2 * r * (r - 1))))
    return 1 / x, iterations


def _convex_root(
    function: Callable[[Array], tuple[Array, Array]], x: Array
) -> tuple[Array, Array]:
    """Newton-Raphson, which converges on a convex function from wherever it rises."""
    iterations, active = np.zeros(x.shape), np.ones(x.shape, bool)
    while active.any() and iterations.max() < 100:
        value, slope = function(x)
        step = np.where(active, value / slope, 0)
        x, iterations = x - step, iterations + active
        active = np.abs(step) > 1e-8 * x
    return np.where(active, np.nan, x), iterations
