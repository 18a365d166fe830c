"""The main entry point."""

from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

from .. import _core
from .._base.arguments import remembered
from .._base.types import Records
from .._distributions.base import Distribution
from .._distributions.max_entropy import MaxEntropy
from .._distributions.weibull import InverseWeibull, Rayleigh, Weibull
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._engine.tally import warn_of_logger_codes
from .._estimators.models import DistributionName, MethodName, Model, estimate, find_model
from .._inputs.prepare import Speeds, prepare, short_column
from .estimates import Estimates
from .result import FitResult

if TYPE_CHECKING:
    from .._distributions.gamma import Gamma, GeneralizedGamma
    from .._distributions.lognormal import LogNormal
    from .._distributions.mixture import WeibullMixture

_SIGNS = {"weibull": 1, "inverse_weibull": -1}


class FitKeywords(TypedDict, total=False):
    """The keywords of `fit`. A name may be any string, which is checked at run time."""

    method: MethodName | str
    weights: Any
    axis: int | None
    dim: Any
    by: Any
    calms: Calms | str
    calm_threshold: float
    resolution: float | None
    missing_values: Any
    nan_policy: NanPolicy | str
    n_threads: int | None
    min_count: int
    bin_width: float | None
    order: int | None
    support: Any


@overload
def fit(
    speed: Speeds, distribution: Literal["weibull"] = ..., **keywords: Unpack[FitKeywords]
) -> FitResult[Weibull]: ...


@overload
def fit(
    speed: Speeds, distribution: Literal["inverse_weibull"], **keywords: Unpack[FitKeywords]
) -> FitResult[InverseWeibull]: ...


@overload
def fit(
    speed: Speeds, distribution: Literal["rayleigh"], **keywords: Unpack[FitKeywords]
) -> FitResult[Rayleigh]: ...


@overload
def fit(
    speed: Speeds, distribution: Literal["max_entropy"], **keywords: Unpack[FitKeywords]
) -> FitResult[MaxEntropy]: ...


@overload
def fit(
    speed: Speeds, distribution: Literal["weibull_mixture"], **keywords: Unpack[FitKeywords]
) -> "FitResult[WeibullMixture]": ...


@overload
def fit(
    speed: Speeds,
    distribution: Literal["generalized_gamma"],
    **keywords: Unpack[FitKeywords],
) -> "FitResult[GeneralizedGamma]": ...


@overload
def fit(
    speed: Speeds, distribution: Literal["gamma"], **keywords: Unpack[FitKeywords]
) -> "FitResult[Gamma]": ...


@overload
def fit(
    speed: Speeds, distribution: Literal["lognormal"], **keywords: Unpack[FitKeywords]
) -> "FitResult[LogNormal]": ...


@overload
def fit(
    speed: Speeds, distribution: str, **keywords: Unpack[FitKeywords]
) -> FitResult[Distribution]: ...


def fit(
    speed: Speeds,
    distribution: DistributionName | str = "weibull",
    *,
    method: MethodName | str = "mle",
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
    min_count: int = 2,
    bin_width: float | None = None,
    order: int | None = None,
    support: Any = None,
) -> FitResult:
    """Fit a distribution to wind speeds.

    By default it fits a Weibull by maximum likelihood. One series gives one fit. A
    table, a grid or groups give a batch, with a fit for each series. `diagnose` finds
    the keywords that a real record needs.

    Parameters
    ----------
    speed : array_like, Components, Grid, Summary or FrequencyTable
        The wind speeds, in any array or table of NumPy, pandas, Polars, Arrow, xarray,
        Dask or Pint. The result keeps the unit and the height that they state. NaN,
        masked entries and nulls are missing. Arrays of float32 and float64 are read in
        place, whatever their strides. [any unit of speed]
    distribution : str, default "weibull"
        The model to fit: "weibull", "inverse_weibull", "rayleigh", "max_entropy",
        "weibull_mixture", "generalized_gamma", "gamma" or "lognormal".
    method : str, default "mle"
        How to estimate the parameters. Every model has "mle", which is maximum
        likelihood, and the Rayleigh also has "moments". The Weibull has these too, with
        the aliases that papers use:

        - "moments_exact" matches the mean and the standard deviation. "moments" (MOM),
          "empirical" (MSDM) and "lysen" are formulas that approximate it.
        - "power_density" (PDM) matches the mean and the mean cube. "energy_pattern"
          (EPFM) is a formula that approximates it.
        - "wasp" matches the mean cube and the share of speeds above the mean.
        - "l_moments" (LMM) matches the mean and the mean difference of two speeds.
        - "mle_corrected" takes out the bias that "mle" (MLM) has in k on few values.
        - "modified_mle" (MMLM) is "mle" on the centres of bins.
        - "least_squares" (LSRM) and "weighted_least_squares" (WLSM) fit a line to the
          Weibull probability plot of bins.
        - "histogram" has the least squared error on the histogram, and
          "equivalent_energy" (EEM) has the least while it keeps the mean cube.
    weights : array_like or "balanced", optional
        How often each speed occurred, as in a frequency table. "balanced" needs a time
        index. It weighs each value by the time that it covers, and each calendar month by
        its days, so that an uneven record stands for a whole year.
    axis : int or None, default 0
        The axis along which each series runs, which is usually time. None pools all
        values into one series.
    dim : str or list of str, optional
        For a DataArray, the name of the dimension along which each series runs. The
        fields of the result are then DataArrays, and lazy ones if Dask backs the
        speeds.
    by : labels, str, or a list of these, optional
        Fit each group of steps by itself. Give a label for each step, the name of a column
        or coordinate, or with a time index "month", "season", "year", "year-month" or
        "hour". The groups become the first axis of the result.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        What a calm stands for.

        - "separate" fits the speeds above calm, and keeps the calm share as a mass at
          zero. With a `resolution`, it works as "truncate" does.
        - "censor" takes each calm for a wind somewhere below `calm_threshold`. It suits
          likelihood fits and "histogram".
        - "truncate" fits the whole wind from the speeds above the threshold alone, and
          keeps as calm only the zeros that this wind does not explain.
        - "include" counts calms as the speeds they are, as most papers do. It suits
          methods that take no logarithm of a speed.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded, such as 1 for whole m/s. Each speed
        then stands for the interval about it, in likelihood fits, "wasp" and the binned
        methods. By default the speeds are exact. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        How many threads to use. The default is the environment variable
        ``WINDFAST_NUM_THREADS``, then ``OMP_NUM_THREADS``, then the number of CPUs that
        the process may use. The result is the same to the bit for any number.
    min_count : int, default 2
        The fewest speeds that a series needs. One with fewer is not fitted, and in a
        batch has the status "too_few".
    bin_width : float, default 1
        The width of the bins. It is only for the binned methods: "histogram",
        "equivalent_energy", "modified_mle" and the two of least squares.
        [same unit as speed]
    order : int, default 4
        How many moments to match, from 1 to 12. It is only for "max_entropy".
    support : float or (float, float), optional
        The highest speed that has any density, or the lowest and the highest. It is
        only for "max_entropy". The default is from zero to the largest speed.
        [same unit as speed]

    Returns
    -------
    FitResult
        The parameters, the fitted distribution, and the counts behind them.

    Raises
    ------
    FitError
        If a single series has negative or infinite values, or nothing to fit.

    Warns
    -----
    WindfastWarning
        Once, if any series of a batch could not be fitted. Its `status` says why.

    See Also
    --------
    compare : Fit several models, and rank them.

    fit_sectors : Fit the wind from each direction.

    confidence_interval : Find how uncertain a fit is.

    Notes
    -----
    The tests compare "mle" with a solution in mpmath, and its censored fits with SciPy.
    They compare every Weibull method with a plain implementation of its definition,
    which the manual gives. A reference that begins with "For" says where a method comes
    from, and was not itself checked against.

    References
    ----------
    - Ihaddadene, R., Ihaddadene, N., de Souza, A. and Beghidja, A. (2019). Inverse
      Weibull method application to wind speed modeling in Campo Grande-MS Brazil.
      doi:10.31875/2410-2199.2019.06.6. It fits the Weibull and its inverse by "mle".
    - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to find
      the appropriate site for best wind speed generation? Applications on data obtained
      from three different cities of Cameroon. The tests reproduce its Table 2 by
      "empirical", "moments" and "energy_pattern".
    - windkit 2.2.0. The tests reproduce its values by "wasp" and "power_density".
    - For "empirical": Justus, C. G., Hargraves, W. R., Mikhail, A. and Graber, D.
      (1978). Methods for estimating wind speed frequency distributions. Journal of
      Applied Meteorology 17(3), 350-353.
    - For "wasp": Troen, I. and Lundtang Petersen, E. (1989). European Wind Atlas. Risø
      National Laboratory.
    - For "energy_pattern": Akdag, S. A. and Dinler, A. (2009). A new method to estimate
      Weibull parameters for wind energy applications. Energy Conversion and Management
      50(7), 1761-1766.
    - For "modified_mle": Seguro, J. V. and Lambert, T. W. (2000). Modern estimation of
      the parameters of the Weibull wind speed distribution for wind energy analysis.
      Journal of Wind Engineering and Industrial Aerodynamics 85(1), 75-84.
    - For "l_moments": Hosking, J. R. M. (1990). L-moments: analysis and estimation of
      distributions using linear combinations of order statistics. Journal of the Royal
      Statistical Society B 52(1), 105-124.
    - For "mle_corrected": Ross, R. (1994). Formulas to describe the bias and standard
      deviation of the ML-estimated Weibull shape parameter. IEEE Transactions on
      Dielectrics and Electrical Insulation. doi:10.1109/94.300257.

    Examples
    --------
    >>> result = wf.fit([0, 3.1, 5.4, 7.2, 4.4, 9.8, None, 6.1])
    >>> round(result.k, 3), round(result.c, 3)
    (3.05, 6.728)
    >>> result.n, result.n_calm, result.n_missing
    (6, 1, 1)

    Each column of a matrix gets its own fit.

    >>> speeds = wf.Weibull(k=2, c=[5, 7, 9]).rvs((10_000, 3), random_state=0)
    >>> wf.fit(speeds).c.round(1)
    array([5.1, 7. , 8.9])
    """
    given = (calms, calm_threshold, missing_values, nan_policy, resolution, min_count)
    model, options, sign = _settled(distribution, method, *given, bin_width, order, support)
    if sign and (short := short_column(speed, options, weights, axis, dim, by, n_threads)):
        (column, batch), omit = short, nan_policy == "omit"
        if found := _core.fit_column(
            column, options.calm_threshold, sign, options.min_count, omit
        ):
            warn_of_logger_codes(found[1])
            return FitResult(Estimates(model.name, model.method, options, *found, batch))
    data = prepare(
        speed, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
    )
    options = data.options
    tally, fits = data.run(partial(_job, model, options))
    report_failures(fits, tally, options)
    return FitResult(Estimates(model.name, model.method, options, fits, tally, data.batch))


@remembered
def _settled(distribution: str, method: str, *keywords: Any) -> tuple[Model, Options, int]:
    """Check the keywords. The sign is 0 but for `fit_column`."""
    model = find_model(distribution, method)
    options = model.settle(check_options(*keywords))
    is_exact = model.method == "mle" and not options.has_intervals
    return model, options, _SIGNS.get(model.name, 0) * is_exact


def _job(model: Model, options: Options, sample: Sample) -> list[Records]:
    """Not a closure, so that a lazy result pickles."""
    return [estimate(model, sample, options)]
