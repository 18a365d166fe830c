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

    Parameters
    ----------
    speed : array_like, Components, Grid, Summary or FrequencyTable
        Speeds, in any unit, in any array or table of NumPy, pandas, Polars, Arrow, xarray,
        Dask or Pint. The result keeps the unit and the height that they state.
        float32 and float64 arrays are read in place, whatever
        their strides. NaN, masked entries and nulls are missing.
    distribution : str, default "weibull"
        Or "inverse_weibull", "rayleigh", "max_entropy", "weibull_mixture",
        "generalized_gamma", "gamma" or "lognormal".
    method : str, default "mle"
        Rayleigh also has "moments". Weibull also has "empirical", "moments",
        "moments_exact", "energy_pattern", "least_squares", "modified_mle", "lysen",
        "power_density", "wasp", "histogram", "equivalent_energy",
        "weighted_least_squares", "l_moments" and "mle_corrected". MLM, MSDM, MOM, EPFM,
        LSRM, MMLM, PDM, EEM, WLSM and LMM are aliases.
    weights : array_like or "balanced", optional
        How often each speed occurred, as in a frequency table. "balanced" needs a time
        index. It weighs each value by the time that it covers, and each calendar month by
        its days, so that an uneven record stands for a whole year.
    axis : int or None, default 0
        The axis along which each series runs. None pools all values.
    dim : str or list of str, optional
        The same by name, for a DataArray. The fields of the result are then DataArrays,
        and lazy ones if Dask backs the speeds.
    by : labels, str, or a list of these, optional
        Fit each group of steps by itself. Give a label for each step, the name of a column
        or coordinate, or with a time index "month", "season", "year", "year-month" or
        "hour". The groups become the first axis of the result.
    calms : {"separate", "censor", "truncate", "include"}
        "separate" fits the speeds above calm, and keeps the calm share as a mass at zero.
        "censor" takes a calm for a wind below `calm_threshold`, in likelihood fits and
        "histogram".
        "truncate" fits the same wind from the speeds above that alone, and keeps as calm
        only the zeros that it does not explain. With a `resolution`, so does "separate".
        "include" counts calms as the speeds they are, in methods that take no logarithm
        of a speed.
    calm_threshold : float, default 0
        A speed up to this is calm. [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded. Each then stands for the interval about
        it, in likelihood fits, "wasp" and the binned methods. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that mean missing.
    nan_policy : {"omit", "raise", "propagate"}
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        The default is ``WINDFAST_NUM_THREADS``, then ``OMP_NUM_THREADS``, then the CPUs
        that the process may use. The result is the same to the bit for any number.
    min_count : int, default 2
        A series with fewer speeds to fit is too few.
    bin_width : float, default 1
        For the binned methods only: "histogram", "equivalent_energy", "modified_mle" and
        the two of least squares. [same unit as speed]
    order : int, default 4
        For "max_entropy" only: how many moments to match, from 1 to 12.
    support : float or (float, float), optional
        For "max_entropy" only: the range of its density. The default is from zero to
        the largest speed.

    Returns
    -------
    FitResult

    Raises
    ------
    FitError
        If a single series has negative or infinite values, or nothing to fit.

    Warns
    -----
    WindfastWarning
        Once, if any series of a batch could not be fitted. Its `status` says why.

    Examples
    --------
    >>> result = wf.fit([0, 3.1, 5.4, 7.2, 4.4, 9.8, None, 6.1])
    >>> round(result.k, 3), round(result.c, 3), result.n, result.n_calm, result.n_missing
    (3.05, 6.728, 6, 1, 1)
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
