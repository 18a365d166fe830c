"""The door for every argument but the wind: heights, shears, densities and the like.

Each comes in any container. It goes on as one plain array in the unit that windfast
works in, with its labels beside it. `pairing` then matches it with the series of a call.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.arguments import USUAL_HEIGHT
from .._base.arrays import as_floats, is_instance, is_lazy, is_named
from .._base.errors import warn
from .._base.types import Array
from .._base.units import degrees, kilograms_per_cubic_metre, metres, metres_per_second
from .containers import LabelledArray, unwrapped
from .labels import NO_LABELS, Labels

#: Refuses values that an argument of the given name cannot have.
Check = Callable[[str, Array], None]

#: For each unit of an argument, what gives the size of another unit of its kind.
_SIZES: dict[str, Callable[[str], float | None]] = {
    "m": metres,
    "m/s": metres_per_second,
    "kg/m^3": kilograms_per_cubic_metre,
    "degree": degrees,
}
#: The default exponent of the power law of height, which suits open land.
USUAL_SHEAR = 1 / 7


class Argument(NamedTuple):
    """An argument with nothing left of the container that it came in."""

    name: str  #: what messages call it
    values: Any  #: a NumPy or Dask array; one number has no dimensions
    labels: Labels = NO_LABELS
    #: Whether it may have a first axis of sectors even where no label says so.
    may_be_by_sector: bool = False

    @property
    def is_one_number(self) -> bool:
        """Whether it is the same for every series, and is in memory."""
        return isinstance(self.values, (np.ndarray, np.generic)) and not self.values.ndim


_NO_LIMIT = Argument("max_speed", np.array(np.inf))


def read_argument(
    name: str, given: Any, unit: str | None = None, check: Check | None = None
) -> Argument:
    """Take the numbers out of any container, as float64 with NaN for what is missing.

    If the container states a unit of the same kind as `unit`, they are converted. A lazy
    array stays lazy, and is checked a chunk at a time as it is read.
    """
    values: Any
    if isinstance(given, float) or type(given) is int:
        values, labels = np.array(given, np.float64), NO_LABELS
    elif type(given) in (np.ndarray, list):
        values, labels = as_floats(name, given), NO_LABELS
    else:
        array = open_in_unit(name, given, unit)
        values, labels = array.values, array.labels if array.values.ndim else NO_LABELS
    if check is None:
        return Argument(name, values, labels)
    if type(values) is np.ndarray:
        check(name, values)
    else:
        meta = np.empty((0,) * values.ndim)
        values = values.map_blocks(partial(_check_chunk, check, name), meta=meta)
    return Argument(name, values, labels)


def open_in_unit(name: str, given: Any, unit: str | None) -> LabelledArray:
    """Open a container, decode its numbers, and convert them to `unit` if need be."""
    if unit is None:
        array = unwrapped(name, given)
        return array._replace(values=array.decoded(), packings=())
    magnitude = without_pint(given, unit)
    array = unwrapped(name, magnitude)
    size = None
    if array.unit and magnitude is given:
        size = _SIZES[unit](array.unit) if unit in _SIZES else None
        if size is None:  # xarray hands on the attributes of what a quantity is made from
            array = array.without_valid_range()
    values = array.decoded()
    if size not in (None, 1):
        values = values * size
    values = values if is_lazy(values) else np.asarray(values)
    return array._replace(values=values, packings=(), unit=unit)


def without_pint(given: Any, unit: str, factor: float = 1.0) -> Any:
    """Convert a quantity of Pint to `unit`, times a factor. It stays in any DataArray."""
    if is_instance(given, "pint", "Quantity"):
        return given.m_as(unit) * factor
    if is_named(given) and is_instance(given.data, "pint", "Quantity"):
        return given.copy(data=given.data.m_as(unit) * factor)
    return given


def read_number(name: str, given: Any, unit: str) -> Any:
    """Convert an argument that must be one number. Anything else is returned as it is."""
    if isinstance(given, (int, float, str)) or given is None or np.ndim(given):
        return given
    return float(read_argument(name, given, unit).values)


def _check_chunk(check: Check, name: str, chunk: Array) -> Array:
    check(name, np.asarray(chunk))
    return chunk


def check_positive(name: str, values: Array, *, or_infinite: bool = False) -> None:
    """Refuse what is not positive. In an array, NaN marks a cell that has no value."""
    if values.ndim == 0:
        if 0 < (number := float(values)) < np.inf or (or_infinite and number > 0):
            return
        raise ValueError(f"{name} must be positive and finite, not {number:g}")
    is_bad = values <= 0
    if not or_infinite:
        is_bad |= np.isinf(values)
    if is_bad.any():
        raise ValueError(f"{name} must be positive and finite, not {values[is_bad][0]:g}")


def is_any(is_bad: Any, values: Array) -> bool:
    """Tell whether any of some values is bad. One number is also bad if it is NaN."""
    if values.ndim == 0:
        return bool(is_bad) or math.isnan(values)
    return bool(is_bad.any())


def _check_air_density(name: str, density: Array) -> None:
    check_positive(name, density)
    if (density > 10).any():
        raise ValueError(f"{name} must be in kg/m^3, about 1.2, not {np.nanmax(density):g}")


def _check_shear(name: str, exponent: Array) -> None:
    if is_any(np.abs(exponent) > 1, exponent):
        raise ValueError(f"{name} must be the exponent of the power law, such as 0.14")


def read_air_density(given: Any, name: str = "air_density") -> Argument:
    """Read a density of air, and refuse one that is plainly in another unit. [kg/m^3]"""
    if type(given) is float and 0 < given <= 10:  # what a loop passes, with no detour
        return Argument(name, np.array(given))
    return read_argument(name, given, "kg/m^3", _check_air_density)


def read_height(name: str, given: Any) -> Argument:
    """Read a height above the ground. [m]"""
    return read_argument(name, given, "m", check_positive)


def read_speed_limit(given: Any) -> Argument:
    """Read ``max_speed``, for which None means no limit. [m/s]"""
    if given is None:
        return _NO_LIMIT
    return read_argument(
        "max_speed", given, "m/s", partial(check_positive, or_infinite=True)
    )


class HeightChange(NamedTuple):
    """The arguments of the power law, which moves a wind to another height."""

    height: Argument
    from_height: Argument
    shear: Argument


def read_height_change(
    height: Any, from_height: Any, shear: Any, known_height: Any, name: str = "height"
) -> HeightChange:
    """Read the arguments of ``at_height``, for a wind that states `known_height` or None.

    `name` is what the caller's own users call `height`.
    """
    wanted = read_height(name, height)
    exponent = read_argument("shear", shear, "dimensionless", _check_shear)
    if from_height is USUAL_HEIGHT and known_height is not None:
        from_height = known_height
    elif from_height is USUAL_HEIGHT:
        warn_of_usual_height("from_height")
    start = read_height("from_height", from_height)
    return HeightChange(wanted, start, exponent._replace(may_be_by_sector=True))


def warn_of_usual_height(keyword: str) -> None:
    """Say that a wind of unknown height is taken to be at 10 m, and how to state it."""
    warn(
        f"the height of this wind is not known, and was taken for {USUAL_HEIGHT:g} m, "
        f"which may put a yield off by half; pass {keyword}= with its height in metres"
    )
