"""The result of a fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._display import describe
from ._distributions import STANDARD_AIR_DENSITY, Distribution, positive_array, unwrap
from ._options import Options
from ._types import Array, Value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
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
        Shape [unitless] and scale [same unit as speed].
    loglik, aic, bic : float
        Log-likelihood of the speeds above calm, and the information criteria.
    stderr_k, stderr_c, correlation, covariance
        From the Hessian of a likelihood fit, and NaN for other methods. They assume
        independent values, and so are far too small for hourly wind.
    n, n_calm, n_missing : int
        Values above calm, calm, and missing or invalid. They add up to the input, or
        to its total weight.
    observed_mean, observed_std, observed_mean_cube : float
        Statistics of the record itself, calms included.
    ok : bool
    status : str
        ``"ok"``, or why the series has NaN: ``"no_data"``, ``"too_few"``,
        ``"constant"``, ``"invalid_values"``, ``"not_converged"``, ``"no_solution"``, or
        ``"missing_values"`` under ``nan_policy="propagate"``.
    iterations : int
        Newton-Raphson steps taken; 0 for a method with a closed form.
    """

    __module__ = "windfast"

    model: str
    method: str
    distribution: Distribution
    loglik: Value
    stderr_k: Value
    stderr_c: Value
    correlation: Value
    n: Value
    n_calm: Value
    n_missing: Value
    observed_mean: Value
    observed_std: Value
    observed_mean_cube: Value
    status: Value
    iterations: Value
    _options: Options = field(default_factory=Options)

    @property
    def k(self) -> Value:
        return self._parameter("k")

    @property
    def c(self) -> Value:
        return self._parameter("c")

    @property
    def ok(self) -> Value:
        return self.status == "ok"

    @property
    def aic(self) -> Value:
        return 2 * self.distribution._n_fitted - 2 * self.loglik

    @property
    def bic(self) -> Value:
        with np.errstate(divide="ignore"):
            return unwrap(self.distribution._n_fitted * np.log(self.n) - 2 * self.loglik)

    @property
    def covariance(self) -> Array:
        k, c = np.asarray(self.stderr_k), np.asarray(self.stderr_c)
        both = self.correlation * k * c
        return np.stack([k * k, both, both, c * c], axis=-1).reshape(*k.shape, 2, 2)

    def observed_power_density(
        self, air_density: ArrayLike = STANDARD_AIR_DENSITY
    ) -> Value:
        """Return the power density of the record itself, calms included. [W/m^2]"""
        density = positive_array("air_density", air_density)
        return unwrap(density / 2 * self.observed_mean_cube)

    def _parameter(self, name: str) -> Any:
        return getattr(self.distribution, name, self.loglik * np.nan)

    def __repr__(self) -> str:
        return describe(self)
