"""The yield of a turbine."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import positive_number, real_number
from .._base.arrays import as_floats, is_named, unwrap
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution, check_air_density, mean_of_curve, scaled
from .._engine.options import check_options
from .._engine.reductions import CurveSums
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._fitting.labelled import distributions_of
from .._fitting.result import FitResult
from .._inputs.components import speeds_of
from .._inputs.prepare import Speeds, prepare
from .power import judged, size_of_speeds
from .rose import SectorFits, mean_over_sectors, moved

_RECORD = np.dtype([(name, np.float64) for name in ("status", "iterations", "mean")])


def annual_energy(
    distribution: Distribution | FitResult | SectorFits | Speeds,
    curve_speed: ArrayLike,
    curve_power: ArrayLike,
    hours: float = 8760,
    *,
    air_density: Any = None,
    curve_density: float = STANDARD_AIR_DENSITY,
    **keywords: Any,
) -> Value:
    """Return the energy that a turbine gives in a year, before losses.

    The power curve is straight between its points and zero outside them. It is integrated
    exactly over a distribution, and averaged over a record.

    Parameters
    ----------
    distribution : distribution, FitResult, SectorFits, or the speeds themselves
        Of the wind at the hub: see ``at_height``. A batch gives an array, and sectors are
        summed.
    curve_speed : array_like
        From cut-in to cut-out, in order. It is in the unit of the wind, or in m/s for a
        DataArray that states its ``units``.
    curve_power : array_like
        It may be negative, for what the turbine draws at rest. [kW, say]
    hours : float, default 8760
    air_density : float or array_like, optional
        At the hub: one value, a map, or one for each speed. Speeds are multiplied by
        ``(air_density / curve_density)**(1/3)``, which suits a pitch-regulated turbine.
    curve_density : float, default 1.225
        For which the curve was made. [kg/m^3]
    **keywords
        For speeds: ``weights``, ``axis``, ``dim``, ``by``, ``missing_values``,
        ``nan_policy`` and ``n_threads``, as in `fit`.

    Returns
    -------
    float or ndarray
        [kWh for a curve in kW]

    Examples
    --------
    >>> round(wf.annual_energy(wf.Weibull(k=2, c=8), [3, 12, 25], [0, 100, 100]))
    387764
    >>> wf.annual_energy([0, 7.5, 15, 30, None], [3, 12, 25], [0, 100, 100])
    328500.0
    """
    period = positive_number("hours", hours)
    speed, power = check_curve(curve_speed, curve_power)
    factor = density_factor(air_density, curve_density)
    return _over(distribution, speed, power * period, factor, keywords, "annual_energy")


def capacity_factor(
    distribution: Distribution | FitResult | SectorFits | Speeds,
    curve_speed: ArrayLike,
    curve_power: ArrayLike,
    rated_power: float | None = None,
    *,
    air_density: Any = None,
    curve_density: float = STANDARD_AIR_DENSITY,
    **keywords: Any,
) -> Value:
    """Return mean power over rated power, which is by default the curve's highest.

    The other arguments are those of `annual_energy`.
    """
    speed, power = check_curve(curve_speed, curve_power)
    rated = (
        power.max() if rated_power is None else positive_number("rated_power", rated_power)
    )
    factor = density_factor(air_density, curve_density)
    return _over(distribution, speed, power / rated, factor, keywords, "capacity_factor")


def density_factor(air_density: Any, curve_density: float) -> Value:
    """Return what the speeds are multiplied by, for a curve that was made in other air."""
    if air_density is None:
        return 1.0
    density = unwrap(check_air_density(air_density))
    standard = float(check_air_density(real_number("curve_density", curve_density)))
    return ((air_density if is_named(air_density) else density) / standard) ** (1 / 3)


def _over(
    wind: Any,
    speed: Array,
    power: Array,
    factor: Value,
    keywords: dict[str, Any],
    name: str,
) -> Value:
    if not np.ndim(factor):  # it is cheaper to move the curve
        speed, factor = speed / float(factor), None
    wind = wind.distribution if isinstance(wind, FitResult) else wind
    if not isinstance(wind, (Distribution, SectorFits)):
        return _of_record(
            wind if factor is None else _times(wind, factor), speed, power, name, **keywords
        )
    if keywords:
        raise ValueError(
            f"{next(iter(keywords))} applies to speeds; pass it to the fit instead"
        )
    curve = partial(mean_of_curve, speed, power)
    if isinstance(wind, SectorFits):
        return mean_over_sectors(
            wind if factor is None else moved(wind, None, factor), curve, name
        )
    winds = distributions_of(wind)
    if factor is not None and winds.batch.dims is None:
        return curve(scaled(winds.plain(), factor))
    return (winds if factor is None else winds.moved(None, factor)).apply(curve, name)


def _times(speed: Any, factor: Any) -> Any:
    """Multiply a record by a factor for each of its speeds or cells."""
    speed = speeds_of(speed)
    if is_named(speed):
        return (speed * factor).assign_attrs(speed.attrs)
    return (speed if hasattr(speed, "ndim") else as_floats("speed", speed)) * np.asarray(
        factor
    )


def _of_record(
    speed: Any,
    at: Array,
    power: Array,
    name: str,
    *,
    missing_values: Any = None,
    nan_policy: str = "omit",
    **cuts: Any,
) -> Value:
    options = check_options(missing_values=missing_values, nan_policy=nan_policy)
    data, at = prepare(speed, options, **cuts), at / size_of_speeds(speed)

    def job(sample: Sample) -> list[Records]:
        ends = at.copy()  # a float32 that was written as either end is on the curve
        ends[0], ends[-1] = at[0] / sample.as_stored(1.0), sample.as_stored(at[-1])
        total, tally = (
            sample.reduce(CurveSums(ends, np.ascontiguousarray(power))),
            sample.tally,
        )
        records, at_rest = np.zeros(len(tally), _RECORD), power[0] * (at[0] == 0)
        with np.errstate(all="ignore"):
            records["mean"] = (total + at_rest * tally["calm"]) / (
                tally["weight"] + tally["calm"]
            )
        return [judged(records, tally, options)]

    tally, records = data.run(job)
    report_failures(records, tally, options)
    return data.batch.apply(lambda own: own["mean"].copy(), records, name=name)


def check_curve(curve_speed: ArrayLike, curve_power: ArrayLike) -> tuple[Array, Array]:
    """Return a power curve as arrays."""
    speed, power = (
        as_floats("curve_speed", curve_speed),
        as_floats("curve_power", curve_power),
    )
    if speed.ndim != 1 or speed.shape != power.shape or len(speed) < 2:
        raise ValueError(
            "curve_speed and curve_power must be two lists of one length, with two points "
            f"or more, not of shapes {speed.shape} and {power.shape}"
        )
    if not (np.isfinite(speed).all() and np.isfinite(power).all() and power.max() > 0):
        raise ValueError(
            "a power curve must be finite, and somewhere positive; drop its gaps"
        )
    if speed[0] < 0 or (np.diff(speed) < 0).any() or speed[0] == speed[-1]:
        raise ValueError(
            "curve_speed must rise from zero or above; sort the curve by speed, and pass "
            "the speeds before the powers"
        )
    return speed, power
