"""How well a distribution matches a record."""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import positive_number
from .._base.text import Tabular, listing, summarise
from .._base.types import Array, Records, Value
from .._distributions.base import Distribution, moment_above, n_fitted, pick, unpacked
from .._engine.labels import Batch
from .._engine.options import Calms, NanPolicy, Options
from .._engine.sample import Sample
from .._engine.status import Status, report_failures
from .._engine.tally import moments_of
from .._estimators.histogram import Histogram, histogram_of
from .._estimators.rounding import steps_of
from .._inputs.prepare import Speeds
from .judging import AS_FITTED, distributions_to_judge, prepare_as_fitted
from .result import FitResult, HoldsFit


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(Tabular):
    """Measures of fit on a histogram, as scalars or with the shape of the batch.

    Get them from `goodness_of_fit`. Below, o is the observed share in a bin and p is
    the model's. Calms are in the first bin. No measure has a unit. `r2` and `coe` are 1
    for a perfect fit, and the errors are 0.

    There are no p-values: on a long, rounded, correlated record they reject the true
    model.

    Attributes
    ----------
    r2 : float
        The coefficient of determination (COD),
        ``1 - sum((o - p)**2) / sum((o - mean(o))**2)``.
    rmse : float
        The root mean square error, ``sqrt(mean((o - p)**2))``.
    mape : float
        The mean of ``abs(p - o) / o`` over the bins that are not empty, as a fraction.
    chi2 : float
        The squared error for each degree of freedom,
        ``sum((o - p)**2) / (n_bins - fitted parameters)``. It is not Pearson's
        statistic.
    coe : float
        The coefficient of efficiency, ``1 - sum((o - p)**2) / sum((p - mean(o))**2)``.
    ks : float
        The Kolmogorov-Smirnov distance: the largest gap between the two cdfs at the
        edges of the bins.
    mean_error, power_density_error : float
        The model's mean speed or power density over the observed one, less one. If
        calms are censored or truncated, both count the winds below the threshold as
        zero.
    n_bins : int
        How many bins there are.
    mae : float
        The mean absolute error, ``mean(abs(o - p))``.
    pearson_chi2 : float
        The count of values, or their total weight, times ``sum((o - p)**2 / p)``. No bins
        are merged, so one stray gust can rule it.

    Examples
    --------
    A wind that is too strong for the record:

    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> measures = wf.goodness_of_fit(wf.Weibull(k=2, c=8), speed)
    >>> round(measures.r2, 2), round(measures.mean_error, 2)
    (0.95, 0.14)
    """

    __module__ = "windfast"

    r2: Value
    rmse: Value
    mape: Value
    chi2: Value
    coe: Value
    ks: Value
    mean_error: Value
    power_density_error: Value
    n_bins: Value
    mae: Value = math.nan
    pearson_chi2: Value = math.nan

    def __setstate__(self, state: dict[str, Value]) -> None:
        unknown = state["r2"] * math.nan  # the first releases stored neither
        vars(self).update({"mae": unknown, "pearson_chi2": unknown} | state)

    def to_dict(self) -> dict[str, Any]:
        """Return the measures as plain numbers, or lists of them.

        Returns
        -------
        dict
            Each attribute, by its name.

        Examples
        --------
        >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
        >>> round(wf.goodness_of_fit(wf.fit(speed), speed).to_dict()["ks"], 3)
        0.004
        """
        return {name: np.asarray(getattr(self, name)).tolist() for name in MEASURES}

    def _laid_out(self) -> str:
        rows = [(name, summarise(getattr(self, name))) for name in MEASURES]
        return listing("Goodness of fit", rows)


MEASURES = [field.name for field in fields(GoodnessOfFit)]
_RECORD = np.dtype([(name, np.float64) for name in ("status", "iterations", *MEASURES)])


def goodness_of_fit(
    fit: FitResult | HoldsFit | Distribution,
    speed: Speeds,
    bin_width: float = 1.0,
    *,
    weights: Any = None,
    axis: Any = AS_FITTED,
    dim: Any = None,
    by: Any = None,
    calm_threshold: float | None = None,
    resolution: float | None = None,
    missing_values: Any = None,
    n_threads: int | None = None,
    calms: Calms | str | None = None,
    nan_policy: NanPolicy | str | None = None,
) -> GoodnessOfFit:
    """Measure how well a fit, or any distribution, matches wind speeds.

    By default the speeds are split and read as those of the fit were. A result keeps no
    data, so arrays of weights or labels must be given again.

    Parameters
    ----------
    fit : FitResult, Candidate or Distribution
        The result of `fit`, or a distribution of your own, to be judged.
    speed : array_like, Components, Grid, Summary or FrequencyTable
        The speeds that were fitted, or others to test the fit on. If they state another
        unit than the fit, they are converted to it first. Labels pair their series with
        those of the fit. [unit of the fit]
    bin_width : float, default 1
        The width of the bins, which start at zero and are closed on the left.
        [unit of the fit]
    weights : array_like or "balanced", optional
        How much each speed counts. "balanced" makes an uneven record stand for a whole
        year. See `fit`.
    axis : int or None, optional
        The axis along which each series runs. None pools all values.
    dim : str or list of str, optional
        For a DataArray, the name of the dimension along which each series runs.
    by : labels, str, or a list of these, optional
        Split the steps into groups, such as by "month", and give a result for each. See
        `fit`.
    calm_threshold : float, optional
        A speed up to and including this counts as calm. [unit of the fit]
    resolution : float, optional
        The step to which the speeds were rounded. See `fit`. [unit of the fit]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    calms : {"separate", "censor", "truncate", "include"}, optional
        What a calm stands for. See `fit`.
    nan_policy : {"omit", "raise", "propagate"}, optional
        Whether missing values are left out, are an error, or make the result NaN.

    Returns
    -------
    GoodnessOfFit
        The measures, such as ``r2`` and ``rmse``. Print it for a table.

    References
    ----------
    - Ihaddadene, R., Ihaddadene, N., de Souza, A. and Beghidja, A. (2019). Inverse
      Weibull method application to wind speed modeling in Campo Grande-MS Brazil.
      doi:10.31875/2410-2199.2019.06.6. It ranks models by ``mape``, ``rmse`` and
      ``r2``.
    - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to find
      the appropriate site for best wind speed generation? Applications on data obtained
      from three different cities of Cameroon. ``coe`` is as given there.
    - Zambak, M. F., Cahyadi, C. I., Helmi, J., Sofie, T. M. and Suwarno (2023).
      Evaluation and analysis of wind speed with the Weibull and Rayleigh distribution
      models for energy potential using three models. International Journal of Energy
      Economics and Policy 13(2), 427-432. doi:10.32479/ijeep.12775. ``chi2`` is as
      given there.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> measures = wf.goodness_of_fit(wf.fit(speed), speed)
    >>> round(measures.r2, 3), round(measures.rmse, 4)
    (0.998, 0.0019)
    """
    width = positive_number("bin_width", bin_width)
    winds = distributions_to_judge(fit)
    data = prepare_as_fitted(
        winds,
        speed,
        weights=weights,
        axis=axis,
        dim=dim,
        by=by,
        calm_threshold=calm_threshold,
        resolution=resolution,
        missing_values=missing_values,
        n_threads=n_threads,
        calms=calms,
        nan_policy=nan_policy,
    )
    options, like = data.options, winds.like

    def job(sample: Sample, own: Records) -> list[Records]:
        return [measure(unpacked(like, own), sample, options, width)]

    tally, records = data.run(job, winds.pair_with(data, "the fit"))
    report_failures(records, tally, options)
    return from_records(records, data.batch)


def _shares_of(wind: Distribution, bins: Histogram, factor: Array) -> tuple[Array, Array]:
    """Return the model's share below each upper edge, and in each bin.

    Its share above an edge is multiplied by the factor of that series.
    """
    each, factor = pick(wind, bins.series), factor[bins.series]
    is_whole = (factor == 1).all()
    cdf = each.cdf(bins.upper) if is_whole else 1 - factor * each.sf(bins.upper)
    shares = bins.steps(cdf)
    if (far := np.flatnonzero((cdf > 1 - 1e-5) & ~bins.is_first)).size:  # lost to rounding
        own = pick(each, far)
        shares[far] = factor[far] * (own.sf(bins.upper[far - 1]) - own.sf(bins.upper[far]))
    return cdf, np.maximum(shares, 0)


def _means_and_cubes(
    wind: Distribution, sample: Sample, options: Options
) -> tuple[tuple[Value, Value], tuple[Value, Value]]:
    """Return those of the model, as the instrument would write it, and of the record."""
    tally = sample.tally
    observed = moments_of(tally, with_calms=not options.has_limit)
    if not options.has_limit:
        return (wind.mean(), wind.moment(3)), (observed.mean, observed.cube)
    limit, seen = steps_of(sample, options).limit, tally["weight"]
    mean, cube = (moment_above(wind, r, limit) for r in (1, 3))
    if step := options.resolution:  # Sheppard's corrections, with a term for the limit
        edge = step * step / 12 * wind.pdf(limit)
        mean, cube = mean + edge, cube + step * step / 4 * mean + 3 * limit * limit * edge
    seen = seen / (seen + tally["calm"])
    return (mean, cube), (seen * observed.mean, seen * observed.cube)


def from_records(records: Records, batch: Batch) -> GoodnessOfFit:
    """Unpack what `measure` gave."""

    def read(name: str, block: Records) -> Array:
        values = block[name].copy()
        return np.nan_to_num(values).astype(np.int64) if name == "n_bins" else values

    return GoodnessOfFit(
        *(batch.apply(partial(read, name), records, name=name) for name in MEASURES)
    )


def measure(
    distribution: Distribution, sample: Sample, options: Options, width: float
) -> Records:
    """Judge each series of a sample by a distribution whose parameters run along them."""
    tally = sample.tally
    calms = tally["calm"] - tally["calm_kept"]
    bins = histogram_of(sample, width, options).with_calms(calms)
    records = np.zeros(len(tally), _RECORD)
    with np.errstate(all="ignore"):
        o = bins.counts / (tally["weight"] + calms)[bins.series]
        factor = np.ones(len(tally))
        if options.calms == "truncate":  # the zeros say nothing of the wind
            seen = tally["weight"] / (tally["weight"] + calms)
            factor = seen / distribution.sf(steps_of(sample, options).limit)
        cdf, p = _shares_of(distribution, bins, factor)
        n_bins = records["n_bins"] = np.diff(bins.offsets)
        level, misfit = 1 / n_bins[bins.series], bins.total((o - p) ** 2)
        spread, freedom = bins.total((o - level) ** 2), n_bins - n_fitted(distribution)

        records["r2"] = np.where(spread > 1e-30, 1 - misfit / spread, np.nan)
        records["rmse"] = np.sqrt(misfit / n_bins)
        relative = np.where(o > 0, np.abs(p - o) / o, 0)
        records["mape"] = bins.total(relative) / bins.total(o > 0)
        records["chi2"] = np.where(freedom > 0, misfit / freedom, np.nan)
        records["coe"] = 1 - misfit / bins.total((p - level) ** 2)
        records["mae"] = bins.total(np.abs(o - p)) / n_bins
        terms = np.where(o == p, 0, (o - p) ** 2 / p)
        records["pearson_chi2"] = (tally["weight"] + calms) * bins.total(terms)
        distance = np.append(np.abs(bins.accumulate(o) - cdf), 0)
        records["ks"] = np.maximum.reduceat(distance, bins.offsets[:-1])

        modelled, observed = _means_and_cubes(distribution, sample, options)
        records["mean_error"], records["power_density_error"] = (
            factor * own / right - 1 for own, right in zip(modelled, observed, strict=True)
        )
    records["status"][bins.too_wide] = Status.TOO_MANY_BINS
    _core.diagnose(records, tally, 1, False, options.nan_policy != "propagate")
    return records
