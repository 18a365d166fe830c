"""The result of a fit. What prints or labels it is imported only when it is asked for."""

import typing
from dataclasses import dataclass
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING, Any, Generic, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import is_lazy
from .._base.text import Tabular
from .._base.types import Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution
from .._inputs.arguments import read_air_density
from .._inputs.pairing import batch_of, pair_with_series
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

    Get one from `fit`, and print it for a summary. It keeps no data. For one series the
    fields are scalars, and for a batch they are arrays with the shape of the batch.

    Attributes
    ----------
    model : str
        The name of the distribution, such as "weibull".
    method : str
        The name of the method that fitted it, such as "mle".
    distribution : Distribution
        The fitted distribution, with its share of calms. It gives the density, the
        quantiles and the power.
    k : float
        The shape, or NaN for a model that has no parameter of this name. [unitless]
    c : float
        The scale, or NaN for a model that has no parameter of this name.
        [same unit as speed]
    parameters : dict
        The arguments of the distribution, by name.
    stderr : dict
        The standard error of each parameter, by name and in that parameter's unit.
    loglik : float
        The log-likelihood of the speeds above calm. With a resolution or censored
        calms, it is that of their intervals. Higher is better.
    aic, bic : float
        Akaike's and the Bayesian information criterion, which charge the likelihood for
        each parameter. Lower is better. Weights that sum to one hold no count, and give
        NaN.
    stderr_k, stderr_c : float
        The standard errors of k and c, from the Hessian of a likelihood fit. They are
        NaN for other methods. They assume independent values, and so are far too small
        for hourly wind: see `confidence_interval`.
    covariance : ndarray
        The covariance matrix of (k, c), under the same assumption. For a mixture, a
        gamma or a lognormal it is that of the `parameters`.
    n, n_calm, n_missing : int
        How many values were above calm, calm, and missing or invalid. They add up to
        the size of the input, or to its total weight.
    observed_mean, observed_std : float
        The mean and the standard deviation of the record itself, calms included.
        [same unit as speed]
    groups : ndarray or None
        The label of each group, as a tuple if there are several keys. Without groups,
        it holds the names of a DataFrame's columns.
    height : float or None
        The height of the wind, if the data state one. Several levels or columns give an
        array. [m]
    ok : bool
        Whether the series was fitted. If not, its parameters are NaN.
    status : str
        ``"ok"``, or why the series has NaN: ``"no_data"``, ``"too_few"``,
        ``"constant"``, ``"invalid_values"``, ``"not_converged"``, ``"no_solution"``,
        ``"too_many_bins"``, ``"outside_support"``, ``"boundary"``, or ``"missing_values"``
        under ``nan_policy="propagate"``. A mixture that came to one Weibull is ``ok``, and
        has the status ``"collapsed"``. One that stopped at a limit of its parameters is
        ``ok`` too, and has the status ``"at_limit"``.
    iterations : int
        How many Newton-Raphson steps were taken. It is 0 for a method that has a closed
        form.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> result = wf.fit(speed)
    >>> result.model, result.method, result.status
    ('weibull', 'mle', 'ok')
    >>> round(result.k, 2), round(result.stderr_k, 2)
    (1.99, 0.02)
    >>> round(result.distribution.power_density())
    280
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
        from .distributions import DistributionArray

        return cast(Wind, DistributionArray.of(self._estimates).public())

    def observed_power_density(
        self, air_density: ArrayLike = STANDARD_AIR_DENSITY
    ) -> Value:
        """Return the power density of the record itself, not that of the fit.

        Parameters
        ----------
        air_density : float or array_like, default 1.225
            The density of the air. The default is that at sea level and 15 degrees
            Celsius. If it has labels, they pair it with the series. [kg/m^3]

        Returns
        -------
        float, ndarray or DataArray
            Half the air density times the mean cubed speed, calms included. Speeds that
            state no unit are taken to be in m/s. [W/m^2]

        Examples
        --------
        >>> round(wf.fit([0, 4, 8]).observed_power_density(1.25), 1)
        120.0
        """
        fit, density = self._estimates, read_air_density(air_density)
        if density.is_one_number:
            return fit.field("mean_cube") * float(density.values) / 2
        batch, shape = fit.batch, fit.records.shape
        if batch.is_unlabelled and shape in ((), density.values.shape):
            batch, shape = batch_of(density), density.values.shape
        pairing = pair_with_series(batch, shape, [density], "any")
        cube = pairing.spread(fit.unlabelled().field("mean_cube"))
        return pairing.batch.wrap(cube * pairing.arrays[0] / 2, "observed_power_density")

    def to_dict(self) -> dict[str, Any]:
        """Return the main fields as plain numbers, strings and lists.

        Returns
        -------
        dict
            The fields by name. ``mean`` and ``std`` are those of the record itself, and
            the power densities are in W/m^2, for air of 1.225 kg/m^3.

        Examples
        --------
        >>> fields = wf.fit([3, 5, 7]).to_dict()
        >>> fields["n"], round(fields["mean"], 1), fields["status"]
        (3, 5.0, 'ok')
        """
        from .result_formats import to_dict

        return to_dict(self._estimates)

    def to_frame(self) -> Any:
        """Return the main fields as a table. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            It has a row for each series, and the fields of `to_dict` as columns.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> frame = wf.fit(record["speed"], by="season").to_frame()
        >>> frame[["k", "c", "n"]].round(2)
                   k     c     n
        season
        DJF     2.26  4.20  1960
        MAM     2.46  3.94  2055
        JJA     2.58  3.42  1938
        SON     2.37  4.14  1757
        """
        from .result_formats import to_frame

        return to_frame(self._estimates)

    def to_dataset(self, *, air_density: Any = STANDARD_AIR_DENSITY) -> Any:
        """Return an xarray Dataset with units and status flags, ready for netCDF.

        Speeds are in the unit that the wind stated, or else in m/s. The height and the
        place are coordinates, if they are known.

        Parameters
        ----------
        air_density : float or DataArray, default 1.225
            The density of the air, for the power densities. It may be a map. [kg/m^3]

        Returns
        -------
        xarray.Dataset
            It has a variable for each main field, over the dimensions of the batch.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> dataset = wf.fit(record["speed"], by="month").to_dataset()
        >>> dataset["c"].dims, dataset["c"].attrs["units"]
        (('month',), 'm s-1')
        """
        from .result_formats import to_dataset

        return to_dataset(self._estimates, air_density)

    def compute(self) -> "FitResult[Wind]":
        """Carry out a lazy fit, so that reading each field does not do it again.

        A fit is lazy if its speeds are a `Grid`, or are backed by Dask.

        Returns
        -------
        FitResult
            The same fit, with its fields in memory.

        Examples
        --------
        >>> import dask.array as da
        >>> speeds = wf.Weibull(k=2, c=[5, 9]).rvs((10_000, 2), random_state=0)
        >>> wf.fit(da.from_array(speeds)).compute().c.round(1)
        array([5., 9.])
        """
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


class HoldsFit:
    """A result that stands for its fit wherever one is taken, as a `Candidate` does."""

    fit: FitResult


def fit_in(value: Any) -> Any:
    """Return the fit that an argument holds, or else the argument itself."""
    return value.fit if isinstance(value, HoldsFit) else value


def estimates_of(result: FitResult[Any]) -> Estimates:
    """Return what a public result wraps."""
    return result._estimates  # noqa: SLF001
