"""The likelihood fits that take a search."""

import numpy as np

from .. import _core
from .._base.types import Array, Records, Value
from .._distributions.base import Distribution, pick
from .._engine.blocks import Route
from .._engine.options import Options
from .._engine.reductions import ForSomeSeries, LegendreSums, TiltedSums, WeibullFits
from .._engine.sample import Sample
from .._engine.tally import zeros_included
from .rounding import steps_of


def weibull(sample: Sample, options: Options, sign: float) -> Records:
    """Fit each series. `sign` is 1 for the Weibull and -1 for its inverse.

    A short series is solved in cache. Any other is condensed in a single pass, and solved
    on what is left of it. Only where that is not exact enough are the data read again, by
    a Newton-Raphson search that then starts all but at the answer.
    """
    if options.has_intervals:
        return on_intervals(sample, options, sign)
    if sample.route is Route.DIRECT:
        fits: Records = sample.reduce(WeibullFits(sign))
        return fits
    if sign > 0 and sample.route is Route.POWER_SUMS:
        sums = sample.power_sums
        fits, errors = np.empty(len(sums), _core.FIT), np.empty(len(sums))
        tally = sample.tally
        sample.in_parallel(
            lambda i: _core.fit_power_sums(fits[i], errors[i], sums[i], tally[i])
        )
    else:
        points = sample.rough_points if sample.route is Route.POWER_SUMS else sample.points
        fits, tally = points.reduce(WeibullFits(sign)), sample.tally
        errors = points.error(sign * fits["k"])
    wanted = sample.needs_data(errors) & (tally["least"] < tally["greatest"])
    if wanted.any():
        searches = _core.start_searches(fits, tally, wanted, sign)
        while (wanted := ~np.isnan(searches["tilt"]["k"])).any():
            sums = sample.reduce(
                ForSomeSeries(TiltedSums(searches["tilt"].copy(), sign), wanted)
            )
            _core.advance_searches(searches, fits, sums, tally, sign)
    return fits


def on_intervals(
    sample: Sample, options: Options, sign: float, fixed_k: float = np.nan
) -> Records:
    """Fit speeds that are rounded, censored or truncated, on a point for each value."""
    points, (low, high, limits) = sample.points, intervals_above_limit(sample, options)
    fits, is_truncated = np.empty(len(limits), _core.FIT), options.calms == "truncate"

    def solve(i: slice) -> None:
        own = points.offsets[i.start : i.stop + 1]
        _core.fit_intervals(
            fits[i],
            points.tally[i],
            low,
            high,
            points.weights,
            own,
            limits[i],
            sign,
            fixed_k,
            is_truncated,
        )

    sample.in_parallel(solve)
    return with_limits(fits, limits) if options.has_limit else fits


def likelihood_of_intervals(
    sample: Sample, options: Options, k: Value, c: Value, sign: float
) -> Records:
    """Evaluate what `on_intervals` maximises at a given k and c, with its derivatives."""
    points, (low, high, limits) = sample.points, intervals_above_limit(sample, options)
    tilts, is_truncated = _core.tilts_at(k, c, len(limits)), options.calms == "truncate"
    spans = low, high, points.weights, points.offsets
    return _core.interval_likelihood(
        tilts, points.tally, *spans, limits, sign, is_truncated
    )


def with_limits(fits: Records, limits: Array) -> Records:
    """Add to each record the speed below which its wind was not seen."""
    table = np.column_stack(
        [fits.view(np.float64).reshape(len(fits), fits.itemsize // 8), limits]
    )
    return table.view([*fits.dtype.descr, ("limit", np.float64)]).reshape(len(fits))


def interval_loglik(wind: Distribution, sample: Sample, options: Options) -> Array:
    """Return the likelihood that `on_intervals` maximises, for any wind of each series."""
    options = options.as_judged()
    points, (low, high, limits) = sample.points, intervals_above_limit(sample, options)
    each, tally = pick(wind, points.series), sample.tally
    with np.errstate(all="ignore"):
        if options.resolution or options.edges:
            above, below = each.sf(low) - each.sf(high), each.cdf(high) - each.cdf(low)
            logs = np.log(np.maximum(above, below))
        else:
            logs = each.logpdf(low)
        total = np.bincount(points.series, points.weights * logs, len(limits))
        if options.calms != "censor":
            return np.asarray(total - tally["weight"] * np.log(wind.sf(limits)))
        calms = np.where(tally["calm"] > 0, tally["calm"] * np.log(wind.cdf(limits)), 0)
    return np.asarray(total + calms)


def intervals_above_limit(sample: Sample, options: Options) -> tuple[Array, Array, Array]:
    """Return the ends of each point's interval, and each series' limit if it has one."""
    steps = steps_of(sample, options)
    limits = steps.limit * options.has_limit
    own = limits[sample.points.series]
    return np.maximum(steps.low, own), np.maximum(steps.high, own), limits


def max_entropy(sample: Sample, options: Options) -> Records:
    """Match the first moments of each series, which maximises this family's likelihood."""
    assert options.order is not None
    tally, (low, high) = sample.tally, options.support or (0.0, np.nan)
    ends = tally.copy()  # a float32 that was written as an end of the support is on it
    ends["least"][(tally["least"] < low) & (sample.as_stored(tally["least"]) >= low)] = low
    ends["greatest"][
        (tally["greatest"] > high) & (tally["greatest"] <= sample.as_stored(high))
    ] = high
    fits = _core.start_entropy(ends, options.order, low, high, options.calms == "include")
    # The points will do if they are fine beside the spread, as well as beside the speeds.
    with np.errstate(all="ignore"):
        roughness = options.order * np.maximum(0.25 / np.sqrt(tally["m2"]), 1)
    sums = sample.reduce_smooth(LegendreSums(fits.copy()), roughness)
    zeros = zeros_included(tally, options)
    sample.in_parallel(lambda i: _core.solve_entropy(fits[i], sums[i], zeros[i]))
    return fits
