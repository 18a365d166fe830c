"""The yield of a turbine."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import USUAL_HEIGHT, positive_number, real_number
from .._base.arrays import as_floats, is_named, unwrap
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import (
    Distribution,
    check_air_density,
    height_factor,
    starting_height,
)
from .._engine.labels import blockwise
from .._engine.options import check_options
from .._engine.reductions import CurveSums
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._fitting.labelled import distributions_of
from .._fitting.result import FitResult
from .._inputs.containers import in_unit
from .._inputs.prepare import Speeds, prepare, series_of
from .._inputs.series import Series
from .._inputs.wind import describe
from .curve import PowerCurve
from .power import judged
from .rose import SectorFits, mean_over_sectors

_OF_A_RECORD = ("weights", "axis", "dim", "by", "missing_values", "nan_policy", "n_threads")
_RECORD = np.dtype([(name, np.float64) for name in ("status", "iterations", "mean")])


def annual_energy(
    distribution: Distribution | FitResult | SectorFits | Speeds,
    curve_speed: ArrayLike,
    curve_power: ArrayLike,
    hours: float = 8760,
    *,
    air_density: Any = None,
    curve_density: float = STANDARD_AIR_DENSITY,
    hub_height: Any = None,
    from_height: Any = USUAL_HEIGHT,
    shear: Any = None,
    **keywords: Any,
) -> Value:
    """Return the energy that a turbine gives in a year, before losses.

    The power curve is straight between its points and zero outside them. It is integrated
    exactly over a distribution, and averaged over a record.

    Parameters
    ----------
    distribution : Distribution, FitResult, SectorFits or array_like
        The wind: a distribution, a fit, the result of `fit_sectors`, or the speeds
        themselves. A batch gives an array, and sectors are summed.
    curve_speed : array_like
        The speeds of the turbine's power curve, in order from cut-in to cut-out. See
        `read_power_curve`. [m/s, or the unit of a wind that states none]
    curve_power : array_like
        The power at each of those speeds. It may be negative, for what the turbine
        draws at rest. [kW, or any unit of power]
    hours : float, default 8760
        The length of the period. The default is a year. [h]
    air_density : float or array_like, optional
        The density of the air at the hub: one value, a map, or one for each speed. Up
        to the curve's highest power, speeds are multiplied by
        ``(air_density / curve_density)**(1/3)``, which suits a pitch-regulated turbine.
        The cut-out and any ramp in storms stay. By default the curve is used as it is.
        [kg/m^3]
    curve_density : float, default 1.225
        The density of the air for which the power curve was made. [kg/m^3]
    hub_height : float, optional
        The height to which the wind is first moved, by the power law of
        `Distribution.at_height`. By default it is not moved. [m]
    from_height : float or array_like, optional
        The present height of the wind. The default is the height that the wind states,
        or else 10. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`. See
        `shear_exponent`. [unitless]
    **keywords
        Only for speeds: ``weights``, ``axis``, ``dim``, ``by``, ``missing_values``,
        ``nan_policy`` and ``n_threads`` say how to weigh, split and read them. See
        `fit`.

    Returns
    -------
    float, ndarray or DataArray
        The energy of the period. [kWh, for a curve in kW]

    References
    ----------
    - PyWake. The tests compare the energy of sectors with what it finds for a single
      turbine.

    Examples
    --------
    This turbine starts at 3 m/s, and gives 100 kW from 12 to 25 m/s.

    >>> curve = [3, 12, 25], [0, 100, 100]
    >>> round(wf.annual_energy(wf.Weibull(k=2, c=8), *curve))
    387764
    >>> wf.annual_energy([0, 7.5, 15, 30, None], *curve)
    328500.0
    """
    period = positive_number("hours", hours)
    speed, power = check_curve(curve_speed, curve_power)
    site = Site.of(air_density, curve_density, hub_height, from_height, shear)
    return _over(distribution, speed, power * period, site, keywords, "annual_energy")


def capacity_factor(
    distribution: Distribution | FitResult | SectorFits | Speeds,
    curve_speed: ArrayLike,
    curve_power: ArrayLike,
    rated_power: float | None = None,
    *,
    air_density: Any = None,
    curve_density: float = STANDARD_AIR_DENSITY,
    hub_height: Any = None,
    from_height: Any = USUAL_HEIGHT,
    shear: Any = None,
    **keywords: Any,
) -> Value:
    """Return a turbine's mean power over its rated power, before losses.

    Parameters
    ----------
    distribution : Distribution, FitResult, SectorFits or array_like
        The wind: a distribution, a fit, the result of `fit_sectors`, or the speeds
        themselves. A batch gives an array, and sectors are summed.
    curve_speed : array_like
        The speeds of the turbine's power curve, in order from cut-in to cut-out. See
        `read_power_curve`. [m/s, or the unit of a wind that states none]
    curve_power : array_like
        The power at each of those speeds. It may be negative, for what the turbine
        draws at rest. [kW, or any unit of power]
    rated_power : float, optional
        The turbine's nominal power. The default is the highest of the curve.
        [same unit as curve_power]
    air_density : float or array_like, optional
        The density of the air at the hub, for which the curve is corrected as in
        `annual_energy`. By default the curve is used as it is. [kg/m^3]
    curve_density : float, default 1.225
        The density of the air for which the power curve was made. [kg/m^3]
    hub_height : float, optional
        The height to which the wind is first moved, by the power law of
        `Distribution.at_height`. By default it is not moved. [m]
    from_height : float or array_like, optional
        The present height of the wind. The default is the height that the wind states,
        or else 10. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`. See
        `shear_exponent`. [unitless]
    **keywords
        Only for speeds: ``weights``, ``axis``, ``dim``, ``by``, ``missing_values``,
        ``nan_policy`` and ``n_threads`` say how to weigh, split and read them. See
        `fit`.

    Returns
    -------
    float, ndarray or DataArray
        The capacity factor, as a fraction and not in percent. [unitless]

    Examples
    --------
    >>> curve = [3, 12, 25], [0, 100, 100]
    >>> round(wf.capacity_factor(wf.Weibull(k=2, c=8), *curve), 3)
    0.443
    """
    speed, power = check_curve(curve_speed, curve_power)
    rated = (
        power.max() if rated_power is None else positive_number("rated_power", rated_power)
    )
    site = Site.of(air_density, curve_density, hub_height, from_height, shear)
    return _over(distribution, speed, power / rated, site, keywords, "capacity_factor")


class Site(NamedTuple):
    """The air that a turbine stands in, and how far above the wind's own height."""

    density: Any  #: in whatever container it came, or None
    curve_density: float
    move: tuple[Any, Any, Any] | None  #: the arguments of ``at_height``

    @classmethod
    def of(
        cls, air_density: Any, curve_density: float, hub: Any, from_height: Any, shear: Any
    ) -> "Site":
        """Check the keywords of `annual_energy`."""
        if hub is None and (shear is not None or from_height is not USUAL_HEIGHT):
            raise ValueError("shear and from_height need a hub_height to move the wind to")
        if air_density is not None:
            check_air_density(air_density)
        move = in_unit(hub, "m"), from_height, 1 / 7 if shear is None else shear
        standard = float(check_air_density(real_number("curve_density", curve_density)))
        return cls(in_unit(air_density, "kg/m^3"), standard, None if hub is None else move)

    def at_hub(self, wind: Any) -> Any:
        """Move a distribution, or sectors."""
        return wind if self.move is None else wind.at_height(*self.move)

    def factors_for(self, series: Series) -> tuple[Value, Value]:
        """Return what each speed of a record is multiplied by, for height and for air."""

        def each(name: str, value: Any) -> Any:
            return series.each_value(name, value) if np.ndim(value) else value

        factor = density_factor(each("air_density", self.density), self.curve_density)
        if self.move is None:
            return 1.0, factor
        hub, start, shear = self.move
        start = starting_height(start, series.wind.height)
        given = each("hub_height", hub), each("from_height", start), each("shear", shear)
        return height_factor(*given), factor


def density_factor(air_density: Any, curve_density: float) -> Value:
    """Return what the speeds are multiplied by, for a curve that was made in other air."""
    if air_density is None:
        return 1.0
    if not is_named(air_density):
        air_density = unwrap(as_floats("air_density", air_density))
    return (air_density / curve_density) ** (1 / 3)


def _over(
    wind: Any, speed: Array, power: Array, site: Site, keywords: dict[str, Any], name: str
) -> Value:
    if unknown := [keyword for keyword in keywords if keyword not in _OF_A_RECORD]:
        raise TypeError(
            f"{name}() has no keyword {unknown[0]!r}; beyond those that it names, it takes "
            f"{', '.join(_OF_A_RECORD)}, with speeds"
        )
    wind = wind.distribution if isinstance(wind, FitResult) else wind
    if not isinstance(wind, (Distribution, SectorFits)):
        return _of_record(wind, speed, power, site, name, **keywords)
    if keywords:
        raise ValueError(
            f"{next(iter(keywords))} applies to speeds; pass it to the fit instead"
        )
    wind, factor = site.at_hub(wind), density_factor(site.density, site.curve_density)
    curve = PowerCurve(speed, power)
    if not np.ndim(factor):
        curve, factor = curve.in_air(float(factor)), None
    if isinstance(wind, SectorFits):
        return mean_over_sectors(wind, curve.mean, name, factor)
    winds = distributions_of(wind)
    if factor is None:
        return winds.apply(curve.mean, name)
    if winds.batch.dims is None:
        return curve.mean(winds.plain(), np.asarray(factor))
    return winds.apply_with(curve.mean, name, factor)


def _of_record(
    speed: Any,
    at: Array,
    power: Array,
    site: Site,
    name: str,
    *,
    missing_values: Any = None,
    nan_policy: str = "omit",
    weights: Any = None,
    **cuts: Any,
) -> Value:
    options = check_options(missing_values=missing_values, nan_policy=nan_policy)
    wind = describe(speed, cuts.get("axis", 0), cuts.get("by"))
    series = series_of(wind, **({} if wind.counted_in else cuts))
    curve, (lift, factor) = PowerCurve(at / wind.size, power), site.factors_for(series)
    if not np.ndim(factor):  # it is cheaper to move the curve
        curve = curve.in_air(float(factor))
    if np.ndim(lift) or np.ndim(factor):
        speeds = wind.speeds(options.missing_values) * lift
        if np.ndim(factor):
            speeds = blockwise(curve.places, *np.broadcast_arrays(speeds, speeds * factor))
            curve = curve.parted()
        wind, lift = wind.with_speeds(speeds), 1.0
        options = options._replace(missing_values=())
    at, power = curve.speed / float(lift), curve.power
    cuts = cuts | {"by": series.groups} if series.groups else cuts
    data = prepare(wind, options, weights=weights, **cuts)

    def job(sample: Sample) -> list[Records]:
        # A float32 that was written as either end is on the curve.
        ends = np.r_[at[0] / sample.as_stored(1.0), at, sample.as_stored(at[-1])]
        total = sample.reduce(CurveSums(ends, np.r_[power[0], power, power[-1]]))
        tally = sample.tally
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
        as_floats("curve_speed", in_unit(curve_speed, "m/s")),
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
