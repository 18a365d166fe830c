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
from .._engine.options import NanPolicy, check_options
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._engine.tally import LEAST_CODE
from .._inputs.prepare import Speeds, prepare, short_column
from .._inputs.wind import describe
from .labelled import LabelledDistribution, distributions_of

_checked = remembered(check_options)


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
    distribution: Distribution,
    *,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    calm_threshold: float = 0.0,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
) -> LogLikelihood:
    """Evaluate the log-likelihood of the speeds above calm, with its derivatives.

    This is what `fit` maximises for exact speeds, so the calm share plays no part in it.

    Parameters
    ----------
    speed : array_like, Components, Grid or Summary
        The wind speeds, as one series or a batch. If they and the distribution both
        state a unit, they are converted. [unit of the distribution]
    distribution : Weibull, InverseWeibull or Rayleigh
        The distribution whose k and c are judged. For a batch of series, they may be
        arrays with the shape of the batch.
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
    if type(distribution) is LabelledDistribution:  # type: ignore[comparison-overlap]
        distribution = distributions_of(distribution).plain()
    if not isinstance(distribution, (Weibull, InverseWeibull, Rayleigh)):
        raise TypeError(
            "distribution must have a k and a c, like wf.Weibull(k=2, c=7) or "
            f"fit.distribution, not be a {type(distribution).__name__}"
        )
    options = _checked("separate", calm_threshold, missing_values, nan_policy, None, 1)
    k, c, unit = distribution.k, distribution.c, unit_of(distribution)
    sign = -1 if type(distribution) is InverseWeibull else 1
    short = short_column(speed, options, weights, axis, dim, by, n_threads)
    if (
        short
        and type(k) is type(c) is float
        and (not unit or short[1].unit in (None, unit))
    ):
        found = _core.likelihood_of_column(
            short[0], options.calm_threshold, k, c, sign, nan_policy == "omit"
        )
        if found and found[3] < LEAST_CODE:  # the long way looks into a larger speed
            return LogLikelihood(*found[:3])
    wind = describe(speed, axis, by).in_unit(unit, options.missing_values)
    data = prepare(
        wind, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
    )
    if data.options.edges:
        raise ValueError(
            "loglikelihood takes exact speeds, not a FrequencyTable; see its fit's loglik"
        )

    def evaluate(sample: Sample, k: Array, c: Array) -> list[Records]:
        terms = sample.likelihood(k, c, sign)
        _core.diagnose(terms, sample.tally, 1, False, nan_policy != "propagate")
        return [terms]

    tally, terms = data.run(evaluate, k, c)
    report_failures(terms, tally, options)
    return LogLikelihood(
        *(
            data.batch.apply(partial(_part, rank), terms, name=name)
            for rank, name in enumerate(("value", "gradient", "hessian"))
        )
    )


def _part(rank: int, terms: Records) -> Array:
    """Return the value, the gradient or the Hessian, in k and c."""
    c = terms["c"]
    mixed = terms["hess_kc"] / c
    hessian = [[terms["hess_kk"], mixed], [mixed, terms["hess_cc"] / c / c]]
    parts = terms["loglik"], [terms["grad_k"], terms["grad_c"] / c], hessian
    return np.moveaxis(np.array(parts[rank]), range(rank), range(-rank, 0))
