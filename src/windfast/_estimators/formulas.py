"""The estimators that give a k and a c without a likelihood search.

Each takes a sample and the options, and returns an `Estimate` for every series at once.
They run with NumPy's warnings off: a series with nothing to fit just yields NaN. The
solvers are in ``_kernels/solvers/moments.pxi`` and ``binned.pxi``.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.types import Array, Records, Value
from .._distributions import weibull_rules as rules
from .._engine.options import Options
from .._engine.reductions import ForSomeSeries, Splits
from .._engine.sample import Sample
from .._engine.tally import Moments, moments_of, zeros_included
from . import mle
from .histogram import Histogram, histogram_of
from .rounding import intervals_of, on_lattice, steps_of


class Estimate(NamedTuple):
    """Shape and scale, and the Newton-Raphson steps that it took to find them."""

    k: Value
    c: Value
    iterations: Value = 0


def from_moments(method: str, sample: Sample, options: Options) -> Estimate:
    """Apply one of the rules that need only the mean and one more moment."""
    observed = _observed(sample, options)
    ratio = observed.energy_pattern if method in rules.OF_THE_CUBE else observed.variation
    return Estimate(*rules.shape_and_scale(method, observed.mean, ratio))


def wasp(sample: Sample, options: Options) -> Estimate:
    """Match the mean cube, and the share of speeds above the mean."""
    mean, _, energy_pattern = _observed(sample, options)
    split, intervals = _without_strays(sample, sample.reduce(Splits(mean))), None
    if options.has_intervals:
        neighbours = [split["lower"], split["upper"]]
        if step := options.resolution:
            phase = steps_of(sample, options).phase
            neighbours = [on_lattice(x, phase, step) for x in neighbours]
        intervals = np.array([intervals_of(x, options) for x in neighbours])
    zeros = zeros_included(sample.tally, options)
    shares = _core.shares_above(split, sample.tally, zeros, intervals)
    return Estimate(*_core.match_cube_and_share(mean, energy_pattern, shares))


def l_moments(sample: Sample, options: Options) -> Estimate:
    """Match the mean, and the mean absolute difference of all pairs."""
    points, zeros = sample.points, zeros_included(sample.tally, options)
    parts = points.block.values, points.weights, points.offsets, points.tally
    return Estimate(*_core.match_l_moments(*parts, zeros))


def least_squares(sample: Sample, options: Options, is_weighted: bool = False) -> Estimate:
    """Fit a line to the Weibull plot of the cumulative shares at the upper bin edges."""
    bins, is_rounded = _binned(sample, options), bool(options.resolution)
    return Estimate(
        *_core.fit_lines(
            bins.counts, np.log(bins.upper), bins.offsets, is_weighted, is_rounded
        )
    )


def weighted_least_squares(sample: Sample, options: Options) -> Estimate:
    """The same, with little weight on the ends of the line, which are the least sure."""
    return least_squares(sample, options, is_weighted=True)


def histogram(sample: Sample, options: Options) -> Estimate:
    """Minimise the squared error of the shares in the bins."""
    is_truncated = options.calms == "truncate"
    limits = np.log(steps_of(sample, options).limit) if is_truncated else None
    return _least_error(sample, options, limits, None)


def equivalent_energy(sample: Sample, options: Options) -> Estimate:
    """Do so among the Weibulls that have the mean cube of the record."""
    mean, _, energy_pattern = _observed(sample, options)
    return _least_error(sample, options, None, 3 * np.log(mean) + np.log(energy_pattern))


def modified_mle(sample: Sample, options: Options) -> Estimate:
    """Maximise the likelihood of the bin centres, weighted by their counts."""
    bins = _binned(sample, options)
    fits = _core.fit_centres(bins.counts, bins.upper, bins.offsets, sample.tally)
    return Estimate(fits["k"], fits["c"], fits["iterations"])


def mle_corrected(sample: Sample, options: Options) -> Estimate:
    """Ross's correction of the likelihood fit, whose k is too large on few values."""
    fits = mle.weibull(sample, options, 1)
    _core.correct_shapes(k := fits["k"].copy(), sample.tally)
    return Estimate(k, fits["c"], fits["iterations"])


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
    bins, tally = histogram_of(sample, options.bin_width, options), sample.tally
    if options.calms in ("include", "censor"):
        return bins.with_calms(tally["calm"] - tally["calm_kept"])
    return bins


def _least_error(
    sample: Sample, options: Options, log_limits: Array | None, log_cubes: Array | None
) -> Estimate:
    bins = _binned(sample, options)
    return Estimate(
        *_core.fit_shares(
            bins.counts,
            np.log(bins.upper),
            bins.offsets,
            sample.tally,
            log_limits,
            log_cubes,
        )
    )


def _without_strays(sample: Sample, split: Records) -> Records:
    """Look past a rare neighbour of the mean, in a series that keeps to a few values."""
    for _ in range(4):
        if (pivots := _core.pivots_past_strays(split, sample.tally)) is None:
            break
        beyond = sample.reduce(ForSomeSeries(Splits(pivots), ~np.isnan(pivots)))
        split, is_low, is_high = (
            split.copy(),
            pivots < split["lower"],
            pivots > split["lower"],
        )
        for side, is_stray in (("lower", is_low), ("upper", is_high)):
            has_next = is_stray & (beyond[side] < np.inf)
            for name in (side, f"{side}_weight"):
                split[name][has_next] = beyond[name][has_next]
    return split


def __getattr__(name: str) -> object:
    """Find a rule by the name that a pickle of format 1 has for it."""
    if name not in rules.METHODS:
        raise AttributeError(name)
    return partial(from_moments, name)
