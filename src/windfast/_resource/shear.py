"""How fast the wind grows with height."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from .._base.arguments import positive_number
from .._base.arrays import is_lazy
from .._base.errors import FitError, warn
from .._base.types import Array, Records, Value
from .._engine.directions import check_sectors
from .._engine.labels import blockwise
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._engine.status import invalid_message
from .._inputs.arguments import read_number
from .._inputs.containers import LabelledArray
from .._inputs.prepare import Speeds, series_of
from .._inputs.series import Series, tally_alone
from .._inputs.wind import Wind, describe


def shear_exponent(
    winds: Mapping[Any, Speeds],
    *,
    min_speed: float = 0.0,
    by: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    direction: Any = None,
    sectors: int | None = None,
    direction_offset: float | None = None,
    weights: Any = None,
    missing_values: Any = None,
    n_threads: int | None = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    nan_policy: NanPolicy | str = "omit",
) -> Value:
    """Return the exponent of the power law: the slope of ln(mean speed) on ln(height).

    The means are over the steps at which every height has a speed above `min_speed`.

    Parameters
    ----------
    winds : dict
        It maps each of two or more heights, in metres, to the wind there. A wind is
        anything that `fit` takes, except a `FrequencyTable` or a `Summary`. If the
        winds have labels, those pair their steps. Units that they state are converted.
    min_speed : float, default 0
        Steps are left out unless the speed at every height is above this. For masts it
        is often set to 3. [m/s, or the unit of speeds that state none]
    by : labels, str, or a list of these, optional
        Split the steps into groups, such as by "month", and give an exponent for each.
        See `fit`. Here it may also be "sector", which becomes the first axis of the
        result.
    axis : int or None, default 0
        The axis along which each series runs. None pools all values.
    dim : str or list of str, optional
        For a DataArray, the name of the dimension along which each series runs.
    direction : array_like, optional
        For ``by="sector"``, where the wind comes from at each step. The default is the
        direction of the highest wind that has one. [degrees clockwise from north]
    sectors : int, default 12
        For ``by="sector"``, how many equal sectors the compass is cut into.
    direction_offset : float, default 0
        For ``by="sector"``, the centre of the first sector.
        [degrees clockwise from north]
    weights : array_like or "balanced", optional
        How much each speed counts. "balanced" makes an uneven record stand for a whole
        year. See `fit`.
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        Steps with a calm at any height are left out, unless this is "include". See `fit`.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. [unit of the highest wind]
    resolution : float, optional
        As for `fit`, so that both take the keywords of `diagnose`. It is checked, but
        rounding does not bias a mean, so it changes nothing. [same unit as speed]
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether a value that is missing at any height is left out, is an error, or makes
        the result NaN.

    Returns
    -------
    float, ndarray or DataArray
        The exponent, to pass as the ``shear`` of `Distribution.at_height`. It is NaN
        for a series of a batch that has no such steps. [unitless]

    Raises
    ------
    FitError
        If a single series has no such steps, or has negative or infinite speeds.

    Examples
    --------
    >>> low = wf.Weibull(k=2, c=6).rvs(1000, random_state=0)
    >>> round(wf.shear_exponent({40: low, 80: 1.1 * low}), 4)
    0.1375
    """
    floor = read_number("min_speed", min_speed, "m/s")
    floor = positive_number("min_speed", floor, or_zero=True)
    options = check_options(calms, calm_threshold, missing_values, nan_policy, resolution)
    by, is_by_sector = _without_sector(by)
    if not is_by_sector and not all(
        x is None for x in (direction, sectors, direction_offset)
    ):
        raise ValueError("direction, sectors and direction_offset need by='sector'")
    heights, described = _by_height(winds, by, options.missing_values)
    top = described[0]
    speeds = [_beside(top, wind) for wind in described]
    if options.calm_threshold and options.calms != "include":
        # The slack takes in a float32 that was written as the threshold.
        floor = max(floor, options.calm_threshold * top.size * (1 + 1e-7))
    is_shared = reduce(np.logical_and, (x > floor for x in speeds))

    base = top.with_speeds(speeds[0], height=None)
    if is_by_sector:
        compass = check_sectors(12 if sectors is None else sectors, direction_offset or 0)
        if direction is None:
            own = (x for x in described if x.has_direction)
            direction = _direction_beside(top, next(own, top))
        base = base.by_sector(direction, compass)
    series = series_of(base, axis, dim, by, n_threads)
    # A negative speed stays, so that it is refused.
    shared = [np.where(is_shared | (x < 0), x, np.nan) for x in speeds]
    found = _tally_each(series, shared, weights, Options())
    if nan_policy != "omit":
        found = _apply_nan_policy(series, speeds, weights, nan_policy, found)
    batch = series.batch
    if is_by_sector:
        found = [np.moveaxis(x[..., :-1], -1, 0) for x in found]
        batch = batch.with_sectors(compass.centres)
    if not is_lazy(found[0]):
        _report(found, floor)
    return batch.apply(partial(_slope, heights), *found, name="shear")


def _tally_each(
    series: Series, speeds: list[Any], weights: Any, options: Options
) -> list[Records]:
    """Count and sum other speeds, which have their gaps in common, as the same series."""
    wind = replace(series.wind, arrays=series.wind.arrays._replace(values=speeds[0]))
    series = series._replace(wind=wind).weighted(weights, options)
    variants = [series.wind.arrays._replace(values=values) for values in speeds]
    return [tally for (tally,) in series.run_each(variants, options, tally_alone)]


def _apply_nan_policy(
    series: Series, speeds: list[Any], weights: Any, nan_policy: str, found: list[Records]
) -> list[Records]:
    """Refuse a gap at any height, or spoil the tallies of the series that have one."""
    has_gap = reduce(np.logical_or, map(np.isnan, speeds))
    weights = None if isinstance(weights, str) else weights
    options = Options(nan_policy=nan_policy)
    (gaps,) = _tally_each(series, [np.where(has_gap, np.nan, 1.0)], weights, options)
    return [blockwise(_spoil_where_missing, tally, gaps) for tally in found]


def _spoil_where_missing(tally: Records, gaps: Records) -> Records:
    spoilt = tally.copy()
    spoilt["mean"][gaps["missing"] > 0] = np.nan
    return spoilt


def _without_sector(by: Any) -> tuple[Any, bool]:
    keys = by if isinstance(by, (list, tuple)) and len(by) <= 8 else [by]
    rest = [key for key in keys if not (isinstance(key, str) and key == "sector")]
    return (by, False) if len(rest) == len(keys) else (rest or None, True)


def _by_height(
    winds: Mapping[Any, Speeds], by: Any, codes: tuple[float, ...]
) -> tuple[Array, list[Wind]]:
    """Return the heights and the winds, from the top down."""
    if not isinstance(winds, Mapping):
        raise TypeError("winds must be a dict from each height in metres to its wind")
    found = {}
    for given, speed in winds.items():
        height = positive_number("each height", read_number("each height", given, "m"))
        found[height] = describe(speed, None, by).with_codes(codes)
    if len(found) < 2:
        raise ValueError("a shear needs the wind at two heights or more")
    for height, wind in found.items():
        if isinstance(wind.height, float) and abs(wind.height / height - 1) > 0.01:
            warn(
                f"the wind that was given for {height:g} m states a height of "
                f"{wind.height:g} m; check the keys of winds"
            )
    heights = sorted(found, reverse=True)
    return np.array(heights), [found[height] for height in heights]


def _beside(top: Wind, wind: Wind) -> Any:
    """Return the speeds in m/s, at the steps and in the cells of the highest wind."""
    speeds = wind.speeds() if wind.size == 1 else wind.speeds() * wind.size
    return top.beside("a lower wind", LabelledArray(speeds, wind.labels), may_lack=True)


def _direction_beside(top: Wind, wind: Wind) -> Any:
    own = LabelledArray(wind.directions(), wind.labels)
    return LabelledArray(top.beside("direction", own, may_lack=True))


def _slope(heights: Array, *found: Records) -> Array:
    x = np.log(heights) - np.log(heights).mean()
    is_sound = np.all([(own["rows"] > 0) & (own["invalid"] == 0) for own in found], axis=0)
    y = np.stack([np.log(own["mean"] / found[0]["mean"]) for own in found], axis=-1)
    return np.where(is_sound, y @ x / (x @ x), np.nan)


def _report(found: list[Records], floor: float) -> None:
    spoilt = next((own for own in found if own["invalid"].any()), None)
    is_empty = found[0]["rows"] == 0
    if spoilt is not None:
        cause = invalid_message(spoilt)
    elif is_empty.any():
        cause = (
            f"no step has a speed above {floor:g} at every height; check that the winds "
            "overlap in time, or lower min_speed"
        )
    else:
        return
    if not is_empty.ndim:
        raise FitError(cause)
    warn(f"some series have no shear and are NaN: {cause}")
