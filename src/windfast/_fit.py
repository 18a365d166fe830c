"""The main entry point."""

from typing import Any

from ._data import prepare
from ._models import find_model
from ._options import check_options
from ._outcome import estimate, report_failures
from ._result import FitResult


def fit(
    speed: Any,
    distribution: str = "weibull",
    *,
    method: str = "mle",
    weights: Any = None,
    axis: int | None = 0,
    calms: str = "separate",
    calm_threshold: float = 0.0,
    missing_values: Any = None,
    nan_policy: str = "omit",
    n_threads: int | None = None,
) -> FitResult:
    """Fit a distribution to wind speeds.

    Parameters
    ----------
    speed : array_like
        Speeds, in any unit. float32 and float64 arrays are read in place, whatever
        their strides. NaN, masked entries and nulls are missing.
    distribution : {"weibull", "inverse_weibull"}
    method : {"mle"}
    weights : array_like, optional
        How often each speed occurred, as in a frequency table.
    axis : int or None, default 0
        The axis along which each series runs. None pools all values.
    calms : {"separate"}
        Fit the speeds above calm, and keep the calm share as a mass at zero.
    calm_threshold : float, default 0
        A speed up to this is calm. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that mean missing.
    nan_policy : {"omit", "raise", "propagate"}
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        The default is ``WINDFAST_NUM_THREADS``, then ``OMP_NUM_THREADS``, then the CPUs
        that the process may use. The result is the same to the bit for any number.

    Returns
    -------
    FitResult

    Raises
    ------
    FitError
        If a single series has negative or infinite values, or nothing to fit.

    Examples
    --------
    >>> result = wf.fit([0, 3.1, 5.4, 7.2, 4.4, 9.8, None, 6.1])
    >>> round(result.k, 3), round(result.c, 3), result.n, result.n_calm, result.n_missing
    (3.05, 6.728, 6, 1, 1)
    """
    model = find_model(distribution, method)
    options = check_options(
        calms=calms,
        calm_threshold=calm_threshold,
        missing_values=missing_values,
        nan_policy=nan_policy,
    )
    data = prepare(speed, options, weights=weights, axis=axis, n_threads=n_threads)
    tally, fits = data.run(lambda sample, _: [estimate(model, sample, options)])
    report_failures(fits, tally, options)
    return FitResult(model.name, model.method, fits, tally, options)
