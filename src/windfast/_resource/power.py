"""The power in a record of wind."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import remembered
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._engine.reductions import Splits
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._engine.tally import moments_of
from .._inputs.arguments import read_air_density, read_speed_limit
from .._inputs.prepare import Speeds, prepare, series_of
from .._inputs.wind import describe

_RECORD = np.dtype(
    [(name, np.float64) for name in ("status", "iterations", "cube", "weight")]
)


def power_density(
    speed: Speeds,
    air_density: ArrayLike = STANDARD_AIR_DENSITY,
    *,
    max_speed: float | None = None,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
) -> Value:
    """Return the observed power density: the mean of ``air_density * speed**3 / 2``.

    Calms count as time without power.

    Parameters
    ----------
    speed : array_like, Components, Grid, Summary or FrequencyTable
        The wind speeds, as one series or a batch. [m/s, or the unit that they state]
    air_density : float or array_like, default 1.225
        The density of the air: one value, or one for each speed, step, cell or group.
        If it has labels, they pair it with the speeds. A speed whose density is NaN is
        left out. [kg/m^3]
    max_speed : float, optional
        Speeds above this count as time without power. [m/s]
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
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        As for `fit`, so that both take the keywords of `diagnose`. It is checked, but
        changes nothing: every speed counts as it was written.
    calm_threshold : float, default 0
        Likewise checked, and without effect. [same unit as speed]
    resolution : float, optional
        Likewise checked, and without effect. [same unit as speed]

    Returns
    -------
    float, ndarray or DataArray
        The mean power through a square metre, for each series. [W/m^2]

    See Also
    --------
    Distribution.power_density : The same for a fitted distribution.

    Examples
    --------
    >>> wf.power_density([0, 4, 8, 30], air_density=1.25, max_speed=25)
    90.0
    """
    density, limit = read_air_density(air_density), read_speed_limit(max_speed)
    if not limit.is_one_number:
        raise TypeError("max_speed must be a number, which serves for every series")
    options = options_for_a_mean(
        calms, calm_threshold, missing_values, nan_policy, resolution
    )
    wind = describe(speed, axis, by).with_codes(options.missing_values)
    job = partial(_sum_cubes, options, wind.size, float(limit.values))
    if density.is_one_number:
        data = prepare(
            wind, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
        )
        tally, records = data.run(job)
        report_failures(records, tally, options)
        power = partial(_power, density.values)
        return data.batch.apply(power, records, name="power_density")

    # The density is one more weight of the cubes, and a speed without one has no weight.
    series = series_of(wind, axis, dim, by, n_threads)
    each = series.each_value(density)
    each = each[(None,) * (len(wind.shape) - each.ndim)]
    if isinstance(weights, str):  # so as to balance only the speeds that have a density
        speeds = np.where(np.isnan(each), np.nan, series.wind.speeds())
        series = series._replace(wind=series.wind.with_speeds(speeds))
    series = series._replace(wind=series.wind.as_lazy_as(each)).weighted(weights, options)
    own = series.wind.arrays.weights
    variants = []
    for factor in np.nan_to_num(each), 1.0 * ~np.isnan(each):
        weighted = factor if own is None else own * factor
        variants.append(series.wind.arrays._replace(weights=weighted))
    (tally, records), (_, plain) = series.run_each(variants, options, job)
    report_failures(records, tally, options)
    return series.batch.apply(_power_in_air, records, plain, name="power_density")


@remembered
def options_for_a_mean(*keywords: Any) -> Options:
    """Take what `check_options` does, and keep what bears on a mean of the record."""
    options = check_options(*keywords)
    return Options(missing_values=options.missing_values, nan_policy=options.nan_policy)


def _sum_cubes(
    options: Options, size: float, limit: float, sample: Sample
) -> list[Records]:
    """Find the mean cube of the speeds up to a limit in m/s. Their unit has that `size`."""
    tally = sample.tally
    records = np.zeros(len(tally), _RECORD)
    records["weight"] = tally["weight"] + tally["calm"]
    with np.errstate(all="ignore"):
        records["cube"] = moments_of(tally, with_calms=True).cube
        if limit < np.inf:
            split = sample.reduce(
                Splits(np.full(len(tally), sample.as_stored(limit / size)))
            )
            records["cube"] = split["cubes_below"] / records["weight"]
    records["cube"] *= size**3
    return [judged(records, tally, options)]


def _power(density: Array, records: Records) -> Value:
    return density / 2 * records["cube"]


def _power_in_air(heavy: Records, plain: Records) -> Value:
    return heavy["weight"] / plain["weight"] / 2 * heavy["cube"]


def judged(records: Records, tally: Records, options: Options) -> Records:
    """Give a status to means over time. A record that is all calm has one too."""
    counted = tally.copy()
    counted["rows"] += tally["calm"]
    _core.diagnose(records, counted, 0, False, options.nan_policy != "propagate")
    return records
