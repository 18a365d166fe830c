"""The result of a fit."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._display import describe
from ._distributions import STANDARD_AIR_DENSITY, Distribution, check_air_density, unwrap
from ._models import MODELS
from ._moments import Moments, moments_of
from ._options import Options, check_options
from ._status import STATUS_NAMES, Status
from ._types import Array, Records, Value


def _field(compute: Callable[["FitResult"], Any]) -> "cached_property[Value]":
    """Make a field that is worked out on first use, so that a fit pays for none."""

    @wraps(compute)
    def get(self: "FitResult") -> Value:
        return self._evaluate(compute)

    return cached_property(get)


def _counts(amounts: Array) -> Array:
    """Return integers, unless fractional weights made the amounts fractional."""
    whole = (amounts == np.rint(amounts)) & (amounts < 2**63)
    return amounts.astype(np.int64) if whole.all() else amounts


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A fitted distribution, with the counts and statistics behind it.

    It keeps no data. For one series the fields are scalars, and for a batch they are
    arrays with the shape of the batch.

    Attributes
    ----------
    model, method : str
        The name of the distribution, and of the method that fitted it.
    distribution
        The fitted distribution, with its share of calms.
    k, c : float
        Shape [unitless] and scale [same unit as speed]. NaN for maximum entropy.
    loglik, aic, bic : float
        Log-likelihood of the speeds above calm, and the information criteria.
    stderr_k, stderr_c, covariance
        From the Hessian of a likelihood fit, and NaN for other methods. They assume
        independent values, and so are far too small for hourly wind.
    n, n_calm, n_missing : int
        Values above calm, calm, and missing or invalid. They add up to the input, or
        to its total weight.
    observed_mean, observed_std : float
        Statistics of the record itself, calms included.
    ok : bool
    status : str
        ``"ok"``, or why the series has NaN: ``"no_data"``, ``"too_few"``,
        ``"constant"``, ``"invalid_values"``, ``"not_converged"``, ``"no_solution"``,
        ``"too_many_bins"``, ``"outside_support"``, or ``"missing_values"`` under
        ``nan_policy="propagate"``.
    iterations : int
        Newton-Raphson steps taken; 0 for a method with a closed form.
    """

    __module__ = "windfast"

    model: str
    method: str
    _fits: Records
    _tally: Records
    _options: Options

    @cached_property
    def distribution(self) -> Distribution:
        return MODELS[self.model][self.method].build(
            self._fits, self._calm_fraction, self._options
        )

    @_field
    def k(self) -> Value:
        return self._estimated("k")

    @_field
    def c(self) -> Value:
        return self._estimated("c")

    @_field
    def loglik(self) -> Value:
        return self._estimated("loglik")

    @_field
    def aic(self) -> Value:
        return 2 * self.distribution._n_fitted - 2 * self.loglik

    @_field
    def bic(self) -> Value:
        return self.distribution._n_fitted * np.log(self.n) - 2 * self.loglik

    @_field
    def stderr_k(self) -> Value:
        return (self._estimated("hess_kk") * (self._correlation**2 - 1)) ** -0.5

    @_field
    def stderr_c(self) -> Value:
        return (self._estimated("hess_cc") * (self._correlation**2 - 1)) ** -0.5 * self.c

    @_field
    def covariance(self) -> Value:
        k, c = np.asarray(self.stderr_k), np.asarray(self.stderr_c)
        both = self._correlation * k * c
        return np.stack([k * k, both, both, c * c], axis=-1).reshape(*k.shape, 2, 2)

    @_field
    def n(self) -> Value:
        return _counts(self._tally["weight"] - self._tally["calm_kept"])

    @_field
    def n_calm(self) -> Value:
        return _counts(self._tally["calm"])

    @_field
    def n_missing(self) -> Value:
        return _counts(self._tally["missing"] + self._tally["invalid"])

    @_field
    def observed_mean(self) -> Value:
        return self._observed().mean

    @_field
    def observed_std(self) -> Value:
        observed = self._observed()
        return observed.mean * observed.variation

    @_field
    def ok(self) -> Value:
        return self._fits["status"] == Status.OK

    @_field
    def status(self) -> Value:
        return STATUS_NAMES[self._fits["status"].astype(np.intp)]

    @_field
    def iterations(self) -> Value:
        return self._fits["iterations"].astype(np.int64)

    def observed_power_density(
        self, air_density: ArrayLike = STANDARD_AIR_DENSITY
    ) -> Value:
        """Return the power density of the record itself, calms included. [W/m^2]"""
        density = check_air_density(air_density)
        return self._mean_cube * unwrap(density / 2)

    @_field
    def _mean_cube(self) -> Value:
        return self._observed().cube

    @_field
    def _calm_fraction(self) -> Value:
        calm = self._tally["calm"]
        return calm / (self.n + calm) * (self._options.calms == "separate")

    @property
    def _correlation(self) -> Value:
        kk, kc, cc = map(self._estimated, ("hess_kk", "hess_kc", "hess_cc"))
        return kc / np.sqrt(-kk) / np.sqrt(-cc)

    def _estimated(self, name: str) -> Array:
        """Read a field of the estimates, or NaN if this model has no such field."""
        if name in (self._fits.dtype.names or ()):
            return self._fits[name]
        return np.full(self._fits.shape, np.nan)

    def _observed(self) -> Moments:
        status = self._fits["status"]
        spoilt = (status == Status.INVALID_VALUES) | (status == Status.MISSING_VALUES)
        moments = moments_of(self._tally, with_calms=True)
        return moments._replace(mean=np.where(spoilt, np.nan, moments.mean))

    def _evaluate(self, compute: Callable[["FitResult"], Any]) -> Value:
        with np.errstate(all="ignore"):
            return unwrap(np.array(compute(self), order="C"))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return describe(self)


def options_for(
    fit: FitResult | Distribution, calm_threshold: float | None, missing_values: Any
) -> Options:
    """Return the options that `fit` was made with, changed by those that are given."""
    if not isinstance(fit, (FitResult, Distribution)):
        raise TypeError(
            f"fit must be what wf.fit returned, or a distribution, not {type(fit).__name__}"
            "; it comes before speed"
        )
    options = fit._options if isinstance(fit, FitResult) else Options()
    given = check_options(
        calm_threshold=calm_threshold or 0.0, missing_values=missing_values
    )
    if calm_threshold is not None:
        options = options._replace(calm_threshold=given.calm_threshold)
    if missing_values is not None:
        options = options._replace(missing_values=given.missing_values)
    return options
