"""The log-likelihood of given parameters."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import remembered
from .._base.types import Array, Records, Value
from .._distributions.base import Distribution, unit_of
from .._distributions.weibull import InverseWeibull, Rayleigh, Weibull
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._engine.tally import LEAST_CODE
from .._estimators.mle import likelihood_of_intervals
from .._inputs.prepare import Speeds, prepare, short_column
from .._inputs.wind import describe
from .distributions import distributions_of
from .result import FitResult, HoldsFit, fit_in

_SIGNS: dict[type, int] = {Weibull: 1, Rayleigh: 1, InverseWeibull: -1}


@dataclass(frozen=True, eq=False)
class LogLikelihood:
    """A log-likelihood and its derivatives in ``(k, c)``, from `loglikelihood`.

    Attributes
    ----------
    value : float
        The sum of the log density over the speeds above calm.
    gradient : ndarray of shape (..., 2)
        Its first derivatives, by k and then by c. They are zero at the likelihood fit.
    hessian : ndarray of shape (..., 2, 2)
        Its second derivatives, in the same order.

    Examples
    --------
    >>> found = wf.loglikelihood([3.0, 5.0, 8.0], wf.Weibull(k=2, c=7))
    >>> round(found.value, 3), found.gradient.round(3)
    (-6.809, array([ 0.603, -0.286]))
    """

    __module__ = "windfast"

    value: Value
    gradient: Array
    hessian: Array


def loglikelihood(
    speed: Speeds,
    distribution: Distribution | FitResult | HoldsFit,
    *,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    calm_threshold: float = 0.0,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
    calms: Calms | str = "separate",
    resolution: float | None = None,
) -> LogLikelihood:
    """Evaluate the log-likelihood of the speeds above calm, with its derivatives.

    This is what `fit` maximises under the same keywords. The distribution's own share of
    calms plays no part in it.

    Parameters
    ----------
    speed : array_like, Components, Grid or Summary
        The wind speeds, as one series or a batch. If they and the distribution both
        state a unit, they are converted. [unit of the distribution]
    distribution : Weibull, InverseWeibull, Rayleigh or FitResult
        The distribution whose k and c are judged, or a fit of one. For a batch of series
        they may be arrays, which are paired with the series by any labels.
    weights : array_like or "balanced", optional
        How much each speed counts. "balanced" makes an uneven record stand for a whole
        year. See `fit`.
    axis : int or None, default 0
        The axis along which each series runs. None pools all values.
    dim : str or list of str, optional
        For a DataArray, the name of the dimension along which each series runs.
    by : labels, str, or a list of these, optional
        Split the steps into groups, such as by "month", and give a result for each. See
        `fit`.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    calms : {"separate", "censor", "truncate"}, default "separate"
        What a calm stands for. See `fit`.
    resolution : float, optional
        The step to which the speeds were rounded. The likelihood is then that of the
        intervals about them. [same unit as speed]

    Returns
    -------
    LogLikelihood
        The value, with its gradient and Hessian in k and c.

    References
    ----------
    - mpmath. The tests compare the value and both derivatives with it.

    Examples
    --------
    >>> round(wf.loglikelihood([3.0, 5.0, 8.0], wf.Weibull(k=2, c=7)).value, 4)
    -6.8085
    """
    model: Any = distribution
    if type(model) not in _SIGNS:
        model = _take_model(model)
    options = _settled(calms, calm_threshold, missing_values, nan_policy, resolution)
    k, c, unit, sign = model.k, model.c, unit_of(model), _SIGNS[type(model)]
    short = short_column(speed, options, weights, axis, dim, by, n_threads)
    if (
        short
        and type(k) is type(c) is float
        and not options.has_intervals
        and (not unit or short[1].unit in (None, unit))
    ):
        found = _core.likelihood_of_column(
            short[0], options.calm_threshold, k, c, sign, nan_policy == "omit"
        )
        if found and found[3] < LEAST_CODE:  # the long way looks into a larger speed
            return LogLikelihood(*found[:3])
    wind = describe(speed, axis, by).with_codes(options.missing_values).in_unit(unit)
    data = prepare(
        wind, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
    )
    if data.options.edges:
        raise ValueError(
            "loglikelihood takes exact speeds, not a FrequencyTable; see its fit's loglik"
        )

    parameters = distributions_of(model).pair_with(data, "the distribution")
    tally, terms = data.run(partial(_job, data.options, sign), parameters)
    report_failures(terms, tally, options)
    return LogLikelihood(
        *(
            data.batch.apply(partial(_part, rank), terms, name=name)
            for rank, name in enumerate(("value", "gradient", "hessian"))
        )
    )


@remembered
def _settled(*keywords: Any) -> Options:
    """Check the keywords of `loglikelihood`, which are in the order of `check_options`."""
    options = check_options(*keywords)._replace(min_count=1)
    if options.calms == "include":
        raise ValueError(
            "calms='include' does not apply to a likelihood, in which a speed of zero has "
            "no logarithm; use 'censor' with a calm_threshold"
        )
    return options.as_judged()


def _take_model(given: Any) -> Any:
    """Return the distribution of a fit, and refuse one that has no k and c."""
    fit = fit_in(given)
    model = fit.distribution if isinstance(fit, FitResult) else fit
    if type(model) not in _SIGNS:
        raise TypeError(
            "distribution must have a k and a c, like wf.Weibull(k=2, c=7) or "
            f"fit.distribution, not be a {type(model).__name__}"
        )
    return model


def _job(options: Options, sign: int, sample: Sample, parameters: Records) -> list[Records]:
    """Evaluate the likelihood of each series at its own parameters."""
    c = parameters["c"]
    k = parameters["k"] if "k" in (parameters.dtype.names or ()) else Rayleigh.k
    if options.has_intervals:
        terms = likelihood_of_intervals(sample, options, k, c, sign)
    else:
        terms = sample.likelihood(k, c, sign)
    _core.diagnose(terms, sample.tally, 1, False, options.nan_policy != "propagate")
    return [terms]


def _part(rank: int, terms: Records) -> Array:
    """Return the value, the gradient or the Hessian, in k and c."""
    c = terms["c"]
    mixed = terms["hess_kc"] / c
    hessian = [[terms["hess_kk"], mixed], [mixed, terms["hess_cc"] / c / c]]
    parts = terms["loglik"], [terms["grad_k"], terms["grad_c"] / c], hessian
    return np.moveaxis(np.array(parts[rank]), range(rank), range(-rank, 0))
