"""Tell what each coordinate of a variable is, by the rules of CF, or else by name."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.types import Array
from ..._base.units import metres
from ..._inputs.attributes import (
    LEVEL_NAMES,
    TIME_NAMES,
    LevelKind,
    is_vertical,
    kind_of_levels,
)
from .calendar import has_time_units
from .variable import Contents, Variable

_PLACES = {
    "latitude": ("degrees?_?n(?:orth)?", "x?lat|latitude|xlat_m|nav_lat"),
    "longitude": ("degrees?_?e(?:ast)?", "x?long?|longitude|xlong_m|nav_lon"),
}
_CERTAIN = ("height", "pressure")


def coordinates_of(variable: Variable, contents: Contents) -> dict[str, Variable]:
    """Return the variables that say where and when the values of another are."""
    listed = (variable.text("coordinates"), variable.text("grid_mapping").replace(":", " "))
    names = [*variable.dims, *" ".join(listed).split()]
    names += str(contents.attrs.get("coordinates", "")).split()
    names += filter(_is_known_by_name, contents.variables)
    found = (contents.variables[name] for name in names if name in contents.variables)
    return {x.name: x for x in found if set(x.dims) <= set(variable.dims)}


@lru_cache(maxsize=4096)
def _is_known_by_name(name: str) -> bool:
    is_place = any(re.fullmatch(names, name, re.I) for _, names in _PLACES.values())
    return is_place or bool(TIME_NAMES.fullmatch(name))


def find_place(coords: Mapping[str, Variable], which: str) -> Variable | None:
    """Return the true "latitude" or "longitude", and never that of a rotated grid."""
    units, names = _PLACES[which]
    numeric = [x for x in coords.values() if x.is_numeric]
    by_cf = (
        x
        for x in numeric
        if x.text("standard_name") == which
        or (re.fullmatch(units, x.text("units"), re.I) and not x.text("standard_name"))
    )
    by_name = (
        x
        for x in numeric
        if re.fullmatch(names, x.name, re.I) and "grid" not in x.text("standard_name")
    )
    return next(by_cf, None) or next(by_name, None)


def time_coordinates(coords: Mapping[str, Variable]) -> list[Variable]:
    """Return the coordinates that may be the time, with the likeliest first."""

    def doubt(x: Variable) -> tuple[bool, ...]:
        is_start_of_forecast = x.text("standard_name") == "forecast_reference_time"
        # WRF's own text is exact, and its XTIME only single precision.
        return not x.dims, is_start_of_forecast, x.name != "Times", not has_time_units(x)

    found = (
        x
        for x in coords.values()
        if has_time_units(x)
        or x.text("axis") == "T"
        or x.text("standard_name") == "time"
        or TIME_NAMES.fullmatch(x.name)
    )
    return sorted((x for x in found if len(x.dims) < 2), key=doubt)


def undated_time(
    variable: Variable, contents: Contents, timed: list[Variable]
) -> str | None:
    """Return the dimension that is time, of a variable that names no coordinate for it.

    `timed` are the variables of the file that have units of time.
    """
    for dim in variable.dims:
        if TIME_NAMES.fullmatch(dim) or any(x.dims == (dim,) for x in timed):
            return dim
    is_table = all(x.dims in ((), variable.dims) for x in contents.variables.values())
    return variable.dims[0] if is_table and len(variable.dims) == 1 else None


class Levels(NamedTuple):
    """A vertical coordinate. It has no dimension if it is a single level."""

    name: str
    dim: str | None
    values: Array  #: as the file has them
    units: str
    kind: LevelKind

    @property
    def heights(self) -> Array:
        """The values in metres, without the noise of single precision."""
        return np.round(self.values * (metres(self.units) or 1.0), 4)


def find_levels(
    dims: Iterable[str], coords: Mapping[str, Variable], sizes: Mapping[str, int]
) -> Levels | None:
    """Return the vertical coordinate along one of `dims`, or else a scalar one."""
    vertical = [x for x in coords.values() if x.is_numeric and is_vertical(x.name, x.attrs)]
    for dim in dims:
        # Along a list of stations there may be the altitude of each.
        is_named = LEVEL_NAMES.search(dim)
        along = [_as_levels(x) for x in vertical if x.dims == (dim,)]
        along = [x for x in along if is_named or x.name == dim or x.kind in _CERTAIN]
        if along:
            return min(along, key=lambda levels: levels.kind != "height")
        if is_named:
            return Levels(dim, dim, np.arange(sizes[dim], dtype=float), "", "other")
    for levels in (_as_levels(x) for x in vertical if not x.dims):
        # A scalar may be the altitude of a station, or a zero that means the surface.
        is_of_a_model = levels.kind == "other" and not re.search(
            "alt|elev", levels.name, re.I
        )
        if levels.values[0] > 0 and (levels.kind in _CERTAIN or is_of_a_model):
            return levels
    return None


def _as_levels(x: Variable) -> Levels:
    values = np.ravel(x.decoded()).astype(np.float64)
    kind = kind_of_levels(x.name, x.attrs, len(x.dims))
    return Levels(x.name, x.dims[0] if x.dims else None, values, x.text("units"), kind)
