"""The result of a fit. What prints or labels it is imported only when it is asked for."""

import typing
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import is_lazy, is_named, unwrap
from .._base.text import Tabular
from .._base.types import Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution, check_air_density
from .._inputs.containers import in_unit
from .estimates import Estimates

if TYPE_CHECKING:  # a default needs Python 3.13
    from typing_extensions import TypeVar

    Wind = TypeVar("Wind", bound=Distribution, covariant=True, default=Distribution)
else:
    Wind = typing.TypeVar("Wind", bound=Distribution, covariant=True)


class _Field:
    """A property of the `Estimates`, worked out on first use: a fit pays for none."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, result: "FitResult[Any] | None", owner: type | None = None) -> Value:
        if result is None:
            return self
        value = vars(result)[self.name] = estimates_of(result).field(self.name)
        return value


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Tabular, Generic[Wind]):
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
        Shape [unitless] and scale [same unit as speed]. NaN for a model that has no
        parameter of that name.
    parameters, stderr : dict
        The arguments of the distribution by name, and their standard errors.
    loglik, aic, bic : float
        Log-likelihood of the speeds above calm, and the information criteria. With a
        resolution or censored calms, it is that of their intervals. Weights that sum to
        one hold no count, and give NaN for the criteria.
    stderr_k, stderr_c, covariance
        From the Hessian of a likelihood fit, and NaN for other methods. They assume
        independent values, and so are far too small for hourly wind: see
        `confidence_interval`. The covariance is of (k, c), or for a mixture, a gamma or a
        lognormal of its `parameters`.
    n, n_calm, n_missing : int
        Values above calm, calm, and missing or invalid. They add up to the input, or
        to its total weight.
    observed_mean, observed_std : float
        Statistics of the record itself, calms included.
    groups : ndarray or None
        The label of each group, as a tuple if there are several keys. Without groups, the
        columns of a DataFrame.
    height : float or None
        That of the wind, if the data say. Several levels or columns give an array. [m]
    ok : bool
    status : str
        ``"ok"``, or why the series has NaN: ``"no_data"``, ``"too_few"``,
        ``"constant"``, ``"invalid_values"``, ``"not_converged"``, ``"no_solution"``,
        ``"too_many_bins"``, ``"outside_support"``, ``"boundary"``, or ``"missing_values"``
        under ``nan_policy="propagate"``. A mixture that came to one Weibull is ``ok``, and
        has the status ``"collapsed"``. One that stopped at a limit of its parameters is
        ``ok`` too, and has the status ``"at_limit"``.
    iterations : int
        Newton-Raphson steps taken; 0 for a method with a closed form.
    """

    __module__ = "windfast"

    _estimates: Estimates

    k = _Field()
    c = _Field()
    loglik = _Field()
    aic = _Field()
    bic = _Field()
    stderr_k = _Field()
    stderr_c = _Field()
    covariance = _Field()
    n = _Field()
    n_calm = _Field()
    n_missing = _Field()
    observed_mean = _Field()
    observed_std = _Field()
    ok = _Field()
    status = _Field()
    iterations = _Field()

    @property
    def model(self) -> str:
        return self._estimates.model

    @property
    def method(self) -> str:
        return self._estimates.method

    @property
    def groups(self) -> Value:
        return self._estimates.groups

    @property
    def height(self) -> Value:
        return self._estimates.batch.height

    @property
    def parameters(self) -> dict[str, Value]:
        fit = self._estimates
        return {x: fit.evaluate(methodcaller("parameter", x), x) for x in fit.names}

    @property
    def stderr(self) -> dict[str, Value]:
        fit = self._estimates
        names = [name for name in fit.names if name in fit.scalar_names]
        return {x: fit.evaluate(methodcaller("stderr", x), f"stderr_{x}") for x in names}

    @cached_property
    def distribution(self) -> Wind:
        if self._estimates.is_plain:
            return cast(Wind, self._estimates.distribution)
        from .labelled import DistributionArray

        return cast(Wind, DistributionArray.of(self._estimates).public())

    def observed_power_density(
        self, air_density: ArrayLike = STANDARD_AIR_DENSITY
    ) -> Value:
        """Return the power density of the record itself, calms included. [W/m^2]"""
        density = unwrap(check_air_density(air_density))
        if is_named(air_density):
            density = in_unit(air_density, "kg/m^3")
        return self._estimates.field("mean_cube") * density / 2

    def to_dict(self) -> dict[str, Any]:
        """Return the main fields as plain numbers, strings and lists.

        ``mean`` and ``std`` are the observed ones, and power is at 1.225 kg/m^3.
        """
        from .result_formats import to_dict

        return to_dict(self._estimates)

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each series. See `to_dict`."""
        from .result_formats import to_frame

        return to_frame(self._estimates)

    def to_dataset(self, *, air_density: Any = STANDARD_AIR_DENSITY) -> Any:
        """Return an xarray Dataset with units and status flags, ready for netCDF.

        Speeds are in the unit that the wind stated, or else in m/s. The height and the
        place are coordinates, if they are known.

        Parameters
        ----------
        air_density : float or DataArray, default 1.225
            For the power densities. [kg/m^3]
        """
        from .result_formats import to_dataset

        return to_dataset(self._estimates, air_density)

    def compute(self) -> "FitResult[Wind]":
        """Carry out a lazy fit, so that reading each field does not do it again."""
        return FitResult(self._estimates.computed())

    def __getstate__(self) -> dict[str, Any]:
        return self._estimates.stored()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(_estimates=Estimates.restored(state))

    def _laid_out(self) -> str:
        from .result_text import describe

        records = self._estimates.records
        if is_lazy(records):
            return f"<lazy {self.model} fit by {self.method}, of shape {records.shape}>"
        with np.errstate(all="ignore"):
            return describe(self._estimates.plain())


def estimates_of(result: FitResult[Any]) -> Estimates:
    """Return what a public result wraps."""
    return result._estimates  # noqa: SLF001
