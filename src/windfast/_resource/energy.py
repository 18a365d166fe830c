"""The yield of a turbine."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import USUAL_HEIGHT, positive_number, real_number
from .._base.arrays import is_lazy
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution, evaluate, move_to_height, power_law
from .._engine.labels import elementwise
from .._engine.options import Options
from .._engine.reductions import CurveSums
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._fitting.result import FitResult, HoldsFit, fit_in
from .._inputs.arguments import (
    USUAL_SHEAR,
    Argument,
    HeightChange,
    read_air_density,
    read_argument,
    read_height_change,
    read_number,
)
from .._inputs.prepare import Speeds, prepare, series_of
from .._inputs.series import Series
from .._inputs.wind import describe
from .curve import PowerCurve
from .power import judged, options_for_a_mean
from .rose import SectorFits, mean_over_sectors, move_rose

_IN_THE_SAME_AIR = Argument("air_density", np.array(1.0))
_CUTS = ("axis", "dim", "by", "n_threads")
#: With their defaults, in the order of `check_options`.
_TREATMENT = {
    "calms": "separate",
    "calm_threshold": 0.0,
    "missing_values": None,
    "nan_policy": "omit",
    "resolution": None,
}
_OF_A_RECORD = ("weights", *_CUTS, *_TREATMENT)
_RECORD = np.dtype([(name, np.float64) for name in ("status", "iterations", "mean")])


def annual_energy(
    distribution: Distribution | FitResult | HoldsFit | SectorFits | Speeds,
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
        The density of the air at the hub: one value, or one for each series or speed.
        Up to the curve's highest power, speeds are multiplied by
        ``(air_density / curve_density)**(1/3)``, which suits a pitch-regulated turbine.
        The cut-out and any ramp in storms stay. By default the curve is used as it is.
        [kg/m^3]
    curve_density : float, default 1.225
        The density of the air for which the power curve was made. [kg/m^3]
    hub_height : float, optional
        The height to which the wind is first moved, by the power law of
        `Distribution.at_height`. By default it is not moved. [m]
    from_height : float or array_like, optional
        The present height of the wind. The default is the height that the wind states.
        Failing that it is 10, with a warning. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`. See
        `shear_exponent`. [unitless]
    **keywords
        Only for speeds: the keywords of `power_density` that say how to weigh, split and
        read them, such as ``weights``, ``by`` and those that `diagnose` proposes.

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
    return _mean_power(distribution, speed, power * period, site, keywords, "annual_energy")


def capacity_factor(
    distribution: Distribution | FitResult | HoldsFit | SectorFits | Speeds,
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
        The present height of the wind. The default is the height that the wind states.
        Failing that it is 10, with a warning. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`. See
        `shear_exponent`. [unitless]
    **keywords
        Only for speeds: the keywords of `power_density` that say how to weigh, split and
        read them, such as ``weights``, ``by`` and those that `diagnose` proposes.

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
    return _mean_power(
        distribution, speed, power / rated, site, keywords, "capacity_factor"
    )


class Site(NamedTuple):
    """The air that a turbine stands in, and how far above the wind's own height."""

    density: Argument | None
    curve_density: float
    move: tuple[Any, Any, Any] | None  #: the arguments of ``at_height``, as they were given

    @classmethod
    def of(
        cls, air_density: Any, curve_density: float, hub: Any, from_height: Any, shear: Any
    ) -> "Site":
        """Check the keywords of `annual_energy`."""
        if hub is None and (shear is not None or from_height is not USUAL_HEIGHT):
            raise ValueError("shear and from_height need a hub_height to move the wind to")
        density = None if air_density is None else read_air_density(air_density)
        move = hub, from_height, USUAL_SHEAR if shear is None else shear
        standard = read_one_density("curve_density", curve_density)
        return cls(density, standard, None if hub is None else move)

    def height_change(self, known_height: Any) -> HeightChange | None:
        """Read the way to the hub, for a wind that states `known_height` or None."""
        if self.move is None:
            return None
        return read_height_change(*self.move, known_height, "hub_height")

    def air_factor(self) -> Argument:
        """Return what the speeds are multiplied by, for a curve made in other air."""
        if self.density is None:
            return _IN_THE_SAME_AIR
        factor = (self.density.values / self.curve_density) ** (1 / 3)
        return self.density._replace(values=factor)


def read_one_density(name: str, given: Any) -> float:
    """Read a density of air that must be one number. [kg/m^3]"""
    return float(
        read_air_density(real_number(name, read_number(name, given, "kg/m^3")), name).values
    )


def move_to_hub(wind: Any, change: HeightChange | None) -> Any:
    """Move a distribution or a rose, if there is a hub to move it to."""
    if change is None:
        return wind
    move = move_rose if isinstance(wind, SectorFits) else move_to_height
    return move(wind, change)


def _mean_power(
    wind: Any, speed: Array, power: Array, site: Site, keywords: dict[str, Any], name: str
) -> Value:
    """Average a power curve over any wind. `name` is that of the caller and its result."""
    if unknown := [keyword for keyword in keywords if keyword not in _OF_A_RECORD]:
        raise TypeError(
            f"{name}() has no keyword {unknown[0]!r}; beyond those that it names, it takes "
            f"{', '.join(_OF_A_RECORD)}, with speeds"
        )
    wind = fit_in(wind)
    wind = wind.distribution if isinstance(wind, FitResult) else wind
    if not isinstance(wind, (Distribution, SectorFits)):
        return _mean_over_record(wind, PowerCurve(speed, power), site, name, keywords)
    if keywords:
        raise ValueError(
            f"{next(iter(keywords))} applies to speeds; pass it to the fit instead"
        )
    wind = move_to_hub(wind, site.height_change(wind.height))
    curve, factors = PowerCurve(speed, power), [site.air_factor()]
    if factors[0].is_one_number:  # it is cheaper to move the curve
        curve, factors = curve.in_air(float(factors[0].values)), []
    if isinstance(wind, SectorFits):
        return mean_over_sectors(wind, curve.mean, name, *factors)
    return evaluate(wind, curve.mean, name, *factors)


def _mean_over_record(
    speed: Any, curve: PowerCurve, site: Site, name: str, keywords: dict[str, Any]
) -> Value:
    cuts = {key: keywords[key] for key in _CUTS if key in keywords}
    options = options_for_a_mean(*(keywords.get(*x) for x in _TREATMENT.items()))
    wind = describe(speed, cuts.get("axis", 0), cuts.get("by"))
    wind = wind.with_codes(options.missing_values)
    series = series_of(wind, **({} if wind.counted_in else cuts))
    curve = PowerCurve(curve.speed / wind.size, curve.power)
    lift, factor = _lift_to_hub(series, site), series.each_value(site.air_factor())
    if _is_one_number(factor):  # it is cheaper to move the curve
        curve = curve.in_air(float(factor))
    if _is_one_number(lift) and _is_one_number(factor):
        curve = PowerCurve(curve.speed / float(lift), curve.power)
    else:
        speeds = wind.speeds() * lift
        if not _is_one_number(factor):
            speeds = elementwise(
                partial(_place_on_curve, curve), np.float64, speeds, factor
            )
            curve = curve.parted()
        wind, options = wind.with_speeds(speeds), options._replace(missing_values=())
    cuts = cuts | {"by": series.groups} if series.groups else cuts
    data = prepare(wind, options, weights=keywords.get("weights"), **cuts)
    tally, records = data.run(partial(_average_curve, curve, options))
    report_failures(records, tally, options)
    return data.batch.apply(lambda own: own["mean"].copy(), records, name=name)


def _lift_to_hub(series: Series, site: Site) -> Value:
    """Return what each speed of a record is multiplied by, on the way to the hub."""
    change = site.height_change(series.wind.height)
    return 1.0 if change is None else power_law(*map(series.each_value, change))


def _is_one_number(factor: Value) -> bool:
    return not (np.ndim(factor) or is_lazy(factor))


def _place_on_curve(curve: PowerCurve, speed: Array, factor: Array) -> Array:
    return curve.places(*np.broadcast_arrays(speed, speed * factor))


def _average_curve(curve: PowerCurve, options: Options, sample: Sample) -> list[Records]:
    """Find the mean power of each series."""
    at, power = curve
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


def check_curve(curve_speed: ArrayLike, curve_power: ArrayLike) -> tuple[Array, Array]:
    """Return a power curve as arrays."""
    speed = np.asarray(read_argument("curve_speed", curve_speed, "m/s").values)
    power = np.asarray(read_argument("curve_power", curve_power).values)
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
