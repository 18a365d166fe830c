"""Temperature, pressure and the density of air, with a guard on their units."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import check_choice
from .._base.arrays import unwrap
from .._base.types import Array, Value
from .._base.units import PRESSURE_UNITS, TEMPERATURE_UNITS
from .._inputs.arguments import without_pint
from .._inputs.containers import unwrapped
from .._inputs.labels import aligned

_GAS_CONSTANT = 287.05  # of dry air [J/(kg K)]

#: Those of surface weather, with room to spare.
_RANGES = {"temperature": (175.0, 340.0), "pressure": (30e3, 115e3)}


def to_kelvin(temperature: ArrayLike, unit: str) -> Array:
    """Convert air temperatures, and refuse any that cannot be in the stated unit."""
    return _to_si("temperature", temperature, unit, TEMPERATURE_UNITS)


def from_kelvin(kelvin: Array, unit: str) -> Array:
    """Undo `to_kelvin`."""
    factor, offset = TEMPERATURE_UNITS[unit]
    return (kelvin - offset) / factor


def _to_si(
    name: str, given: ArrayLike, unit: str, units: dict[str, tuple[float, float]]
) -> Array:
    check_choice(f"{name}_unit", unit, units)
    given = without_pint(given, {"C": "degC", "F": "degF"}.get(unit, unit))
    values, (low, high) = np.asarray(unwrapped(name, given).decoded()), _RANGES[name]

    def convert(unit: str) -> tuple[Array, Array]:
        converted = values * units[unit][0] + units[unit][1]
        return converted, (converted < low) | (converted > high)

    converted, bad = convert(unit)
    if bad.any():
        likely = [
            f"{name}_unit={other!r}" for other in units if not convert(other)[1].any()
        ]
        cure = f"pass {' or '.join(likely)}" if likely else "replace logger codes with NaN"
        raise ValueError(
            f"{name} has {np.count_nonzero(bad):,} of {values.size:,} values that cannot "
            f"be air {name} in {unit}, such as {values[bad].flat[0]:g}; {cure}"
        )
    return converted


def air_density(
    temperature: ArrayLike,
    pressure: ArrayLike | None = None,
    *,
    temperature_unit: str = "K",
    pressure_unit: str = "Pa",
) -> Value:
    """Return the density of dry air, ``pressure / (287.05 * temperature)``.

    Parameters
    ----------
    temperature : float or array_like
        The temperature of the air. [`temperature_unit`]
    pressure : float or array_like, optional
        The pressure at the site, not reduced to sea level. The default is one standard
        atmosphere, 101,325 Pa. [`pressure_unit`]
    temperature_unit : {"K", "C", "F"}, default "K"
        The unit of the temperatures: kelvins, or degrees Celsius or Fahrenheit. A
        temperature that cannot be in this unit is refused.
    pressure_unit : {"Pa", "hPa", "kPa", "atm"}, default "Pa"
        The unit of the pressures. One hPa is one millibar.

    Returns
    -------
    float or ndarray
        The density, or NaN where either input is missing. [kg/m^3]

    Raises
    ------
    ValueError
        If a value is outside 175 to 340 K or 30 to 115 kPa, and so in another unit.

    Notes
    -----
    This is the ideal gas law, and 287.05 J/(kg K) is the gas constant of dry air. The
    tests check it against the 1.225 kg/m^3 of the standard atmosphere.

    Examples
    --------
    >>> round(wf.air_density(288.15), 3)
    1.225
    >>> density = wf.air_density(30, 900, temperature_unit="C", pressure_unit="hPa")
    >>> round(density, 3)
    1.034
    """
    kelvin = to_kelvin(temperature, temperature_unit)
    pascals: Any = 101325.0
    if pressure is not None:
        pascals = _to_si("pressure", pressure, pressure_unit, PRESSURE_UNITS)
        own, labels = (unwrapped("air", x).labels for x in (pressure, temperature))
        if own.indexes and labels.indexes and pascals.ndim <= kelvin.ndim:
            pascals = aligned("pressure", pascals, own, kelvin.shape, labels, is_map=True)
    return unwrap(pascals / (_GAS_CONSTANT * kelvin))
